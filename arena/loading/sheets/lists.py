"""Parsing of lists of numbers that were typed into one cell or on one line."""

import re
import unicodedata
from functools import lru_cache

from arena.loading.sheets.numbers import Cell, number

_BRACKETS = "[](){}<>"
_WRAPPING = _BRACKETS + "\"'“”‘’ \t\n"
_DASHED = re.compile(r"\d+( ?[-–] ?\d+){2,}|\d+ [-–] \d+|\d+[-–]\d+")
_SEPARATOR = re.compile(r"\s*,\s*(?:and\s+)?|\s+(?:and\s+|&\s+)?")
_PLAIN = re.compile(r"[0-9]+(?:(?:, ?| )[0-9]+)*")
_DATE = re.compile(r"\d{4}([-/])\d\d?\1\d\d?|\d\d?([-/])\d\d?\2\d{4}")

_LISTED_NUMBER = r"[-−]?(?:\d+(?:\.\d+)?|\.\d+)%?"
_BRACKETED = re.compile(rf"[\[({{]\s*{_LISTED_NUMBER}[^\[\](){{}}]*[\])}}]")
# The strict patterns come first, so that the 7 of "Team 7 10,10,10" stays with the name.
_RUNS = [
    re.compile(rf"(?<![\w.]){_LISTED_NUMBER}(?:{separator}{_LISTED_NUMBER})+")
    for separator in (r"\s*,[\s,]*", r"\s*[;/|]\s*", r"(?:[\s,;/|]+(?:and\s+)?|[-–])")
]
_BULLET = re.compile(r"\s*(\d+[.)]|[-*•])\s+")
_TIMESTAMP = re.compile(
    r"\[?(\d+[-/.]\d+[-/.]\d+[ T,]+)?\d\d?:\d\d(:\d\d)?( ?[AP]M)?\]?[ ,;\t-]+", re.IGNORECASE
)
_MARKS = re.compile(r"[^\d\s]:|:\s|\s[-–—=]\s|[\[({]\s*\d|^\s*(\d+[.)]|[-*•])\s")


def items(cell: Cell) -> list[Cell]:
    """Split a cell into the items that it lists, which may or may not be numbers."""
    if not isinstance(cell, str):
        return [cell]
    if _PLAIN.fullmatch(cell):  # This is a fast path for the usual case.
        return list(cell.replace(",", " ").split())
    text = unicodedata.normalize("NFKC", cell).replace("、", ",")
    text = text.strip(_WRAPPING).rstrip(",;.").strip(_WRAPPING)
    if not text:
        return []
    if _DATE.fullmatch(text):
        return [text]
    if _DASHED.fullmatch(text):
        parts = re.split("[-–]", text)
    elif mark := next((mark for mark in ";|/" if mark in text), None):
        parts = text.split(mark)  # Any commas are then decimal marks.
    else:
        parts = _SEPARATOR.split(text)
    return [part.strip(_WRAPPING) for part in parts]


@lru_cache(maxsize=4096)
def listed_numbers(cell: Cell, width: int) -> tuple[float, ...] | None:
    """Return the numbers in a cell if it lists exactly `width` of them, or else None."""
    if width < 2 or len(found := items(cell)) != width:
        return None
    values = tuple(value for item in found if (value := number(item)) is not None)
    return values if len(values) == width else None


def rejoined(row: list[str], delimiter: str) -> list[str]:
    """Put a bracketed list that was split at the delimiter back into one cell."""
    for start, cell in enumerate(row):
        if cell[:1] in ("[", "(", "{") and number(cell.lstrip(_BRACKETS).strip()) is not None:
            for end in range(start + 1, len(row)):
                if row[end].rstrip().endswith(("]", ")", "}")):
                    return [*row[:start], delimiter.join(row[start : end + 1]), *row[end + 1 :]]
    return row


def looks_typed(line: str) -> bool:
    """Return whether a colon, dash, bracket or bullet shows that a line was typed freely."""
    return bool(_MARKS.search(line))


def typed_cells(line: str, width: int) -> list[str]:
    """Split a line such as "Ann Lee: 4, 4, 4 (safe)" into its name, list and comment."""
    line = line.strip().strip('"')
    if opening := _BULLET.match(line) or _TIMESTAMP.match(line):
        line = line[opening.end() :]
    if not any(map(str.isalnum, line)):
        return []
    start, end = _list_span(line, width)
    if any(map(str.isdigit, line[end:])) or line[end : end + 1].isalpha():
        end = len(line)  # The rest may be part of the answer, so it must be checked too.
    name, comment = (part.strip(' \t,;:=|-–—"[]{}') for part in (line[:start], line[end:]))
    return [name, line[start:end], comment]


def _list_span(line: str, width: int) -> tuple[int, int]:
    """Return the start and end of the part of a typed line that lists the numbers."""
    colons = [found.end() for found in re.finditer(":", line)]
    runs = [found for pattern in (_BRACKETED, *_RUNS) for found in pattern.finditer(line)]
    fitting = [run for run in runs if listed_numbers(run[0], width)]
    if not runs:
        return (colons[0] if colons else len(line)), len(line)
    run = fitting[0] if fitting else max(runs, key=lambda run: len(run[0]))
    # All that follows a colon is the answer, so that a stray number cannot pass for a name.
    start = max((colon for colon in colons if colon <= run.start()), default=run.start())
    return start, run.end()
