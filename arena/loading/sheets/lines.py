"""A row of a file as a list of cells, before its meaning is known."""

from collections.abc import Iterable
from typing import NamedTuple

from arena.loading.sheets.numbers import Cell, number


class Line(NamedTuple):
    """A row that is not empty. `position` is the number that a spreadsheet shows beside it."""

    position: int
    cells: list[Cell]
    unsaved: tuple[int, ...] = ()
    """The columns whose formula has no saved value."""
    parts: tuple["Line", ...] = ()
    """The original rows, if this line is a header that was joined from several."""

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    def text(self, column: int) -> str:
        return as_text(self.cell(column))

    def texts(self) -> list[str]:
        return list(map(as_text, self.cells))

    def filled(self) -> int:
        """Count the cells that are not empty."""
        return len(self.cells) - self.cells.count("")

    def numeric_columns(self) -> list[int]:
        return [at for at, value in enumerate(map(number, self.cells)) if value is not None]


def as_text(cell: Cell) -> str:
    return " ".join(cell.split()) if isinstance(cell, str) else f"{cell:.15g}"


def line_of(position: int, values: Iterable[object]) -> Line:
    """Build a line from raw values, stripping spaces and invisible characters from text."""
    cells = [
        value.replace("\u200b", "").strip("\ufeff").strip()
        if isinstance(value, str)
        else _typed_cell(value)
        for value in values
    ]
    return trimmed_line(position, cells)


def trimmed_line(position: int, cells: list[Cell]) -> Line:
    """Build a line from cells, dropping the empty cells at the end."""
    while cells and cells[-1] == "":
        cells.pop()
    return Line(position, cells)


def _typed_cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value)
