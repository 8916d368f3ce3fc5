"""Parsing of single numbers, with any usual decimal mark and thousands separator."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

Cell = str | float

_NUMBER = re.compile(r"[+-]?(\d+([.,' ]\d+)*[.,]?|[.,]\d+)([eE][+-]?\d+)?( ?%)?", re.ASCII)
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ]\d{3})+")


@lru_cache(maxsize=4096)
def _normalised(cell: str) -> str | None:
    """Return a cell's text in a standard form if it looks like a number, or else None."""
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'")
    text = text.removeprefix("'")  # Spreadsheets use this to mark a number stored as text.
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    return text if _NUMBER.fullmatch(text) else None


def _value(text: str, decimal: str) -> float | None:
    """Parse the text with this decimal mark, or return None if that is impossible."""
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
    """Return a cell's value, or None if it is not a number.

    The other decimal mark is accepted too, wherever it cannot be a thousands separator.
    """
    if isinstance(cell, float):
        return cell
    text = None if cell[:1].isalpha() or ":" in cell else _normalised(cell)
    if text is None:
        return None
    value = _value(text, decimal)
    return _value(text, "," if decimal == "." else ".") if value is None else value


def decimal_mark(cells: Iterable[Cell], usual: str | None) -> str:
    """Return the decimal mark that the cells use.

    A cell such as 1,234 can be read both ways. If neither the other cells nor the `usual` mark for
    this kind of file settle it, raise ValueError with that cell's text.
    """
    certain_marks: set[str] = set()
    ambiguous: dict[str, str] = {}
    for text in {_normalised(cell) for cell in cells if isinstance(cell, str)}:
        if not text:
            continue
        if match := _AMBIGUOUS.fullmatch(text):
            ambiguous[match[1]] = max(text, ambiguous.get(match[1], ""))
        elif (marks := re.findall(r"[.,]", text)) and marks.count(marks[-1]) == 1:
            certain_marks.add(marks[-1])
    if len(certain_marks) == 1:
        return certain_marks.pop()
    for mark, text in sorted(ambiguous.items()):
        if mark != usual or certain_marks:
            raise ValueError(text)
    return "."
