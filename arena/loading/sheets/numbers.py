"""Numbers as spreadsheets spell them."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

Cell = str | float

_NUMBER = re.compile(r"[+-]?(\d+([.,' ]\d+)*[.,]?|[.,]\d+)([eE][+-]?\d+)?( ?%)?", re.ASCII)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ]\d{3})+")


@lru_cache(maxsize=4096)
def _spelling(cell: str) -> str | None:
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'")
    text = text.removeprefix("'")  # how spreadsheets mark a number kept as text
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    return text if _NUMBER.fullmatch(text) else None


def _value(text: str, decimal: str) -> float | None:
    percent = text.endswith("%")
    digits, _, exponent = text.rstrip(" %").lower().partition("e")
    whole, _, fraction = digits.partition(decimal)
    if _GROUPED.fullmatch(whole):
        whole = re.sub(r"[.,' ]", "", whole)
    try:
        return float(f"{whole}.{fraction}e{int(exponent or 0) - 2 * percent}")
    except ValueError:
        return None


@lru_cache(maxsize=4096)
def number(cell: Cell, decimal: str = ".") -> float | None:
    """The cell's value. The other decimal mark is accepted where it cannot group thousands."""
    if isinstance(cell, float):
        return cell
    text = None if cell[:1].isalpha() or ":" in cell else _spelling(cell)
    if text is None:
        return None
    value = _value(text, decimal)
    return _value(text, "," if decimal == "." else ".") if value is None else value


def decimal_mark(cells: Iterable[Cell], usual: str | None) -> str:
    """The mark that the cells show to be decimal.

    Raises ValueError with the cell where, as in 1,234, nothing settles it but `usual` disagrees.
    """
    shown: set[str] = set()
    doubtful: dict[str, str] = {}
    for text in {_spelling(cell) for cell in cells if isinstance(cell, str)}:
        if not text:
            continue
        if match := _EITHER_WAY.fullmatch(text):
            doubtful[match[1]] = max(text, doubtful.get(match[1], ""))
        elif (marks := re.findall(r"[.,]", text)) and marks.count(marks[-1]) == 1:
            shown.add(marks[-1])
    if len(shown) == 1:
        return shown.pop()
    for mark, text in sorted(doubtful.items()):
        if mark != usual or shown:
            raise ValueError(text)
    return "."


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
