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
_RUNS = [  # tidy ones first, so that the 7 of "Team 7 10,10,10" stays with the name
    re.compile(rf"(?<![\w.]){_LISTED_NUMBER}(?:{separator}{_LISTED_NUMBER})+")
    for separator in (r"\s*,[\s,]*", r"\s*[;/|]\s*", r"(?:[\s,;/|]+(?:and\s+)?|[-–])")
]
_BULLET = re.compile(r"\s*(\d+[.)]|[-*•])\s+")
_TIMESTAMP = re.compile(
    r"\[?(\d+[-/.]\d+[-/.]\d+[ T,]+)?\d\d?:\d\d(:\d\d)?( ?[AP]M)?\]?[ ,;\t-]+", re.IGNORECASE
)
_MARKS = re.compile(r"[^\d\s]:|:\s|\s[-–—=]\s|[\[({]\s*\d|^\s*(\d+[.)]|[-*•])\s")


def items(cell: Cell) -> list[Cell]:
    """What a cell lists: numbers, if all is well."""
    if not isinstance(cell, str):
        return [cell]
    if _PLAIN.fullmatch(cell):  # the usual case, made quick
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
        parts = text.split(mark)  # which leaves commas free to be decimal
    else:
        parts = _SEPARATOR.split(text)
    return [part.strip(_WRAPPING) for part in parts]


@lru_cache(maxsize=4096)
def listed_numbers(cell: Cell, width: int) -> tuple[float, ...] | None:
    """The numbers of a cell that lists just `width` of them."""
    if width < 2 or len(found := items(cell)) != width:
        return None
    values = tuple(value for item in found if (value := number(item)) is not None)
    return values if len(values) == width else None


def rejoined(row: list[str], delimiter: str) -> list[str]:
    """The row with a bracketed list, which the delimiter cut up, in one cell again."""
    for start, cell in enumerate(row):
        if cell[:1] in ("[", "(", "{") and number(cell.lstrip(_BRACKETS).strip()) is not None:
            for end in range(start + 1, len(row)):
                if row[end].rstrip().endswith(("]", ")", "}")):
                    return [*row[:start], delimiter.join(row[start : end + 1]), *row[end + 1 :]]
    return row


def looks_typed(line: str) -> bool:
    """Whether a colon, dash, bracket or bullet shows the line to be no row of a table."""
    return bool(_MARKS.search(line))


def typed_cells(line: str, width: int) -> list[str]:
    """A line such as 'Ann Lee: 4, 4, 4 (safe)' as its name, its list and its remark."""
    line = line.strip().strip('"')
    if opening := _BULLET.match(line) or _TIMESTAMP.match(line):
        line = line[opening.end() :]
    if not any(map(str.isalnum, line)):
        return []
    start, end = _list_span(line, width)
    if any(map(str.isdigit, line[end:])) or line[end : end + 1].isalpha():
        end = len(line)  # it may be part of the answer, which is then in doubt
    name, remark = (part.strip(' \t,;:=|-–—"[]{}') for part in (line[:start], line[end:]))
    return [name, line[start:end], remark]


def _list_span(line: str, width: int) -> tuple[int, int]:
    colons = [found.end() for found in re.finditer(":", line)]
    runs = [found for pattern in (_BRACKETED, *_RUNS) for found in pattern.finditer(line)]
    fitting = [run for run in runs if listed_numbers(run[0], width)]
    if not runs:
        return (colons[0] if colons else len(line)), len(line)
    run = fitting[0] if fitting else max(runs, key=lambda run: len(run[0]))
    # All that follows a colon is the answer, so that a stray number cannot pass for a name.
    start = max((colon for colon in colons if colon <= run.start()), default=run.start())
    return start, run.end()
