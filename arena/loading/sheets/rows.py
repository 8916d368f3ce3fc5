"""The rows of numbers in a spreadsheet, each checked."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, Literal, NamedTuple, cast

from pydantic import Field

from arena.errors import InputError, listed
from arena.loading.sheets import location_traces as traces
from arena.loading.sheets.addresses import masked, remark
from arena.loading.sheets.answers import (
    AnswerReader,
    Answers,
    Check,
    Refused,
    any_legal,
    illegal_rows,
    note_skipped,
    tried,
)
from arena.loading.sheets.exported import exported_layout, unescaped
from arena.loading.sheets.grid import Grid, read_grid
from arena.loading.sheets.header import Column, Unclear, column_number, headings, with_one_header
from arena.loading.sheets.ids import Ids, refuse_published, set_ids, take_ids, without_ids
from arena.loading.sheets.labels import check_labels
from arena.loading.sheets.layout import Search, SheetLayout, add_groups, find_layout
from arena.loading.sheets.leftovers import check_leftovers
from arena.loading.sheets.names import find_names, names_in
from arena.loading.sheets.repeats import Keep, replaced_rows
from arena.loading.sheets.summaries import summary_lines
from arena.loading.sheets.workbook import unsaved_formulas
from arena.models import Model

Columns = tuple[Column, ...]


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
    columns: tuple[int | str, ...] | tuple[tuple[int | str, ...], ...] | None = None
    name_column: int | str | tuple[int | str, ...] | None = None
    id_column: int | str | tuple[int | str, ...] | None = None
    header: bool | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    on_invalid: Literal["stop", "skip"] = "stop"
    blank: float | None = None
    keep: Keep = "all"

    def read(self, width: int, check: Callable[[Any], Any], *, named: bool = False) -> Rows:
        """Rows of `width` numbers, as `check` returns them. It raises ValueError to refuse one."""
        with self._grid(width) as (grid, ids):
            search = self._search(width, check)
            layout = exported_layout(grid.lines, search) or find_layout(grid.lines, search)
            return self._rows(grid, ids, layout, width, check, named=named)

    def read_presence(
        self, locations: int, check: Check, *, first: int | None = None, named: bool = False
    ) -> Rows:
        """As `read`, but a row may also be just one location, counted from `first`."""
        with self._grid(locations) as (grid, ids):
            search = self._search(locations, check)
            if not (layout := traces.trace_layout(grid.lines, search)):
                layout = find_layout(grid.lines, search)
                return self._rows(grid, ids, layout, locations, check, named=named)
            if first is None:
                first = traces.first_location(layout, locations, self.path.name)
            presence = _as_presence(check, locations, first)
            rows = self._rows(grid, ids, layout, 1, presence, named=named)
            rows.headings = None
            return rows

    @property
    def _groups(self) -> tuple[Columns, ...]:
        """The columns of each of a row's answers, if they were given."""
        if self.columns is None:
            return ()
        nested = self.columns and isinstance(self.columns[0], tuple)
        return cast(tuple[Columns, ...], self.columns if nested else (self.columns,))

    @contextmanager
    def _grid(self, width: int) -> Iterator[tuple[Grid, Ids | None]]:
        tabular = any(len(group) == width for group in self._groups)
        grid = read_grid(self.path, width, self.encoding, self.sheet, tabular=tabular)
        try:
            lines, ids = unescaped(grid.lines), None
            lines = lines if self.header is False else with_one_header(lines)
            if lines and (given := _as_columns(self.id_column)):
                lines, ids = take_ids(lines, given)
            yield grid._replace(lines=lines), ids
        except Unclear as unclear:
            cause = unsaved_formulas(grid.lines)
            message = f"{masked(str(unclear))}{' Its ' if cause else ''}{cause}"
            raise InputError(f"{self.path}: {message}") from None

    def _search(self, width: int, check: Check) -> Search:
        def is_legal(values: list[float]) -> bool:
            return len(values) == width and not isinstance(tried(check, values), ValueError)

        columns, blanks = next(iter(self._groups), None), self.blank is not None
        return Search(self.path.name, width, is_legal, columns, self.header, blanks)

    def _rows(
        self,
        grid: Grid,
        ids: Ids | None,
        layout: SheetLayout,
        width: int,
        check: Check,
        *,
        named: bool,
    ) -> Rows:
        file, search = self.path.name, self._search(width, check)
        add_groups(layout, self._groups[1:], width)
        if ids:
            refuse_published(ids, [*layout.columns, *layout.reserved], "columns")
            set_ids(layout, ids)
        reader = AnswerReader(layout)
        decimal = self.decimal or reader.decimal_mark(grid.usual_decimal)
        answers = reader.read(width, check, decimal, self.blank)
        for position in summary_lines(
            layout, decimal, lambda line: any_legal(answers[line.position]), file
        ):
            del answers[position]
        check_labels(layout, answers, search)
        names = self._names(layout, ids, named=named or self.keep != "all")
        legal = {position for position, own in answers.items() if any_legal(own)}
        replaced, spare = set[int](), set[int]()
        if named or self.keep != "all":
            replaced, spare = replaced_rows(
                layout, {at: names[at] for at in answers}, legal, self.keep, file
            )
        for position in replaced:
            del answers[position]
        rows, positions, illegal = _sorted_out(answers, names, named=named)
        if illegal and not (rows and self.on_invalid == "skip"):
            raise illegal_rows(illegal, self.path, any_legal=bool(rows))
        if not rows:
            raise Unclear("it has no rows of numbers.")
        note_skipped(illegal, file, spare)
        skips = self.on_invalid == "skip"
        check_leftovers(grid.lines, layout, legal - replaced, search, skips=skips, named=named)
        if named:
            _note_numbering(rows, positions, file, rows_cited=bool(illegal or replaced))
            _note_groups(layout, self.keep, file)
        rows.headings = None if layout.listed else headings(layout.header, layout.columns)
        return rows

    def _names(self, layout: SheetLayout, ids: Ids | None, *, named: bool) -> dict[int, str]:
        """Each row's, by its position."""
        file = self.path.name
        if given := _as_columns(self.name_column):
            columns = [column_number(column, layout.header) for column in given]
            if ids:
                refuse_published(ids, columns, "name_column")
            names = names_in(layout, columns, file)
        else:
            names = find_names(layout, file) if named else [""] * len(layout.rows)
        names = without_ids(names, layout, file) if ids else names
        return {line.position: name for line, name in zip(layout.rows, names, strict=True)}


def _as_columns(given: Column | Columns | None) -> Columns:
    return (given,) if isinstance(given, int | str) else given or ()


def _sorted_out(
    answers: dict[int, Answers], names: dict[int, str], *, named: bool
) -> tuple[Rows, list[int], list[Refused]]:
    """The legal answers, the position of each, and the illegal ones."""
    rows, positions, illegal = Rows(), [], []
    for count, (position, name) in enumerate(names.items(), 1):
        for index, value in answers.get(position, {}).items():
            entry = f" (entry {index + 1})" if index else ""
            if isinstance(value, ValueError):
                own = name + entry if name else entry.strip(" ()")
                illegal.append(Refused(position, own, value))
            else:
                own = (name or f"row {count}") + entry if entry and named else name
                rows.append(Row(count, own, value))
                positions.append(position)
    return rows, positions, illegal


def _note_numbering(rows: Rows, positions: list[int], file: str, *, rows_cited: bool) -> None:
    """An entry without a name of its own gets its `number`, which is not the row in notes."""
    uses = Counter(row.name for row in rows)
    for row, position in zip(rows, positions, strict=True):
        numbered = uses[row.name] > 1 if row.name else rows_cited
        if numbered and row.number != position:
            remark(
                file,
                'a "row" in an entry\'s name counts the answers, unlike the rows in these notes: '
                f"answer {row.number} is in row {position} of the spreadsheet.",
            )
            return


def _note_groups(layout: SheetLayout, keep: Keep, file: str) -> None:
    """The same key was released as a sweep, whose entries had other names, and so other luck."""
    if not layout.further:
        return
    uses = Counter(at for group in layout.groups() for at in group.columns)
    shared = listed(layout.label(at) for at, count in uses.items() if count > 1)
    remark(
        file,
        'each list in `columns` is an entry of its row, and the second is called "… (entry 2)". '
        + f"Several of the lists read {shared}. " * bool(shared)
        + "`keep` chooses whole rows. " * (keep != "all")
        + "For a sweep, as earlier releases made of this, give each list its own [[players]].",
    )


def _as_presence(check: Check, locations: int, first: int) -> Check:
    @cache
    def presence_at(location: float) -> Any:
        if not (location.is_integer() and first <= location < first + locations):
            last = first + locations - 1
            raise ValueError(f"{location:.15g} is no location: they are numbered {first} to {last}")
        return check([float(place == location) for place in range(first, first + locations)])

    return lambda values: presence_at(values[0])
