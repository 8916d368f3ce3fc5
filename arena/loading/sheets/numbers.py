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
