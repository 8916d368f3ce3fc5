"""The rows of numbers in a spreadsheet, each checked."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import Field

from arena.errors import InputError, counted
from arena.models import Model
from arena.sheets import location_traces as traces
from arena.sheets.addresses import masked
from arena.sheets.exported import exported_layout, unescaped
from arena.sheets.grid import Grid, read_grid
from arena.sheets.header import Unclear, column_number, headings, with_one_header
from arena.sheets.layout import Search, SheetLayout, find_layout
from arena.sheets.lines import Line, as_text
from arena.sheets.names import find_names, names_in
from arena.sheets.numbers import Cell, decimal_mark, number
from arena.sheets.repeats import replaced_rows
from arena.sheets.skipped import EmptyCell, Refused, illegal_rows, note_skipped
from arena.sheets.summaries import summary_lines
from arena.sheets.workbook import unsaved_formulas

Check = Callable[[Any], Any]


class Row(NamedTuple):
    number: int
    """Data rows are counted from 1, illegal ones included. Notes give the sheet's own row."""
    name: str
    value: Any


class Rows(list[Row]):
    headings: list[str] | None = None
    """One for each number of a row, if the file has them."""


class Sheet(Model):
    """A CSV, TSV or xlsx file, and whatever must be said to read it rightly."""

    path: Path = Field(alias="from")
    columns: tuple[int | str, ...] | None = None
    name_column: int | str | tuple[int | str, ...] | None = None
    header: bool | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    on_invalid: Literal["stop", "skip"] = "stop"
    blank: float | None = None
    keep: Literal["all", "first", "last"] = "all"

    def read(self, width: int, check: Callable[[Any], Any], *, named: bool = False) -> Rows:
        """Rows of `width` numbers, as `check` returns them. It raises ValueError to refuse one."""
        with self._grid(width) as grid:
            search = self._search(width, check)
            layout = exported_layout(grid.lines, search) or find_layout(grid.lines, search)
            return self._rows(grid, layout, width, check, named=named)

    def read_presence(
        self, locations: int, check: Check, *, first: int | None = None, named: bool = False
    ) -> Rows:
        """As `read`, but a row may also be just one location, counted from `first`."""
        with self._grid(locations) as grid:
            search = self._search(locations, check)
            if not (layout := traces.trace_layout(grid.lines, search)):
                layout = find_layout(grid.lines, search)
                return self._rows(grid, layout, locations, check, named=named)
            if first is None:
                first = traces.first_location(layout, locations, self.path.name)
            rows = self._rows(grid, layout, 1, _as_presence(check, locations, first), named=named)
            rows.headings = None
            return rows

    @contextmanager
    def _grid(self, width: int) -> Iterator[Grid]:
        tabular = len(self.columns or ()) == width
        grid = read_grid(self.path, width, self.encoding, self.sheet, tabular=tabular)
        grid = grid._replace(lines=unescaped(grid.lines))
        try:
            yield grid if self.header is False else grid._replace(lines=with_one_header(grid.lines))
        except Unclear as unclear:
            cause = unsaved_formulas(grid.lines)
            message = f"{masked(str(unclear))}{' Its ' if cause else ''}{cause}"
            raise InputError(f"{self.path}: {message}") from None

    def _search(self, width: int, check: Check) -> Search:
        def is_legal(values: list[float]) -> bool:
            return len(values) == width and not isinstance(_tried(check, values), ValueError)

        blanks = self.blank is not None
        return Search(self.path.name, width, is_legal, self.columns, self.header, blanks)

    def _rows(
        self, grid: Grid, layout: SheetLayout, width: int, check: Check, *, named: bool
    ) -> Rows:
        file = self.path.name
        cells = {line.position: layout.cells(line) for line in layout.rows}
        decimal = self.decimal or _decimal_mark(cells, grid.usual_decimal)

        def value_of(line: Line) -> Any:
            return check(_numbers(line, cells[line.position], layout, width, decimal, self.blank))

        values = {line.position: _tried(value_of, line) for line in layout.rows}
        summaries = summary_lines(
            layout, decimal, lambda line: not isinstance(values[line.position], ValueError), file
        )
        names = self._names(layout, named=named or self.keep != "all")
        rows = {
            line.position: Row(count, name, values[line.position])
            for count, (line, name) in enumerate(zip(layout.rows, names, strict=True), 1)
            if line.position not in summaries
        }
        if named or self.keep != "all":
            legal = {at for at, row in rows.items() if not isinstance(row.value, ValueError)}
            by_position = {at: row.name for at, row in rows.items()}
            for position in replaced_rows(layout, by_position, legal, self.keep, file):
                del rows[position]
        if not rows:
            raise Unclear("it has no rows of numbers.")
        found = Rows(row for row in rows.values() if not isinstance(row.value, ValueError))
        illegal = [
            Refused(at, row.name, row.value)
            for at, row in rows.items()
            if isinstance(row.value, ValueError)
        ]
        if illegal and not (found and self.on_invalid == "skip"):
            raise illegal_rows(illegal, self.path, any_legal=bool(found))
        note_skipped(illegal, file)
        found.headings = None if layout.listed else headings(layout.header, layout.columns)
        return found

    def _names(self, layout: SheetLayout, *, named: bool) -> list[str]:
        given = self.name_column
        if listed := (given,) if isinstance(given, int | str) else given:
            columns = [column_number(column, layout.header) for column in listed]
            return names_in(layout, columns, self.path.name)
        return find_names(layout, self.path.name) if named else [""] * len(layout.rows)


def _tried(function: Check, argument: Any) -> Any:
    """The result, or the ValueError that says why there is none."""
    try:
        return function(argument)
    except ValueError as reason:
        return reason.with_traceback(None)


def _as_presence(check: Check, locations: int, first: int) -> Check:
    @cache
    def presence_at(location: float) -> Any:
        if not (location.is_integer() and first <= location < first + locations):
            last = first + locations - 1
            raise ValueError(f"{location:.15g} is no location: they are numbered {first} to {last}")
        return check([float(place == location) for place in range(first, first + locations)])

    return lambda values: presence_at(values[0])


def _decimal_mark(rows: dict[int, list[Cell]], usual: str | None) -> str:
    try:
        return decimal_mark({cell for cells in rows.values() for cell in cells}, usual)
    except ValueError as doubtful:
        position = next((at for at, cells in rows.items() if str(doubtful) in cells), min(rows))
        raise Unclear(
            f'row {position}: the mark in "{doubtful}" could be decimal or group thousands. '
            'Set decimal = "," or decimal = ".".'
        ) from None


def _numbers(
    line: Line,
    cells: list[Cell],
    layout: SheetLayout,
    width: int,
    decimal: str,
    blank: float | None,
) -> list[float]:
    if line.unsaved and (unsaved := tuple(at for at in line.unsaved if at in layout.columns)):
        raise ValueError(unsaved_formulas([line._replace(unsaved=unsaved)]).rstrip("."))
    if cells.count("") == len(cells):
        raise ValueError("it has no numbers")
    values = []
    for index, cell in enumerate(cells):
        value = blank if cell == "" else number(cell, decimal)
        if value is None:
            text = masked(as_text(cell))[:40]
            place = f"item {index + 1}" if layout.listed else layout.label(layout.columns[index])
            if not text:
                raise EmptyCell(f"{place} is empty")
            raise ValueError(f'{place} holds "{text}", which is not a number')
        values.append(value)
    if len(values) != width:
        raise ValueError(f"it has {counted(len(values), 'number')}, not {width}")
    if any(number(cell) is not None for cell in line.cells[layout.extent :]):
        raise ValueError(f"it has more than {counted(width, 'number')}")
    return values
