"""`Sheet`, which reads and checks the rows of numbers in a spreadsheet."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, Literal, NamedTuple, cast

from pydantic import Field

from arena.errors import InputError, listed
from arena.loading.sheets import location_traces as traces
from arena.loading.sheets.addresses import masked, note_about_file
from arena.loading.sheets.answers import (
    AnswerReader,
    Answers,
    Check,
    RejectedRow,
    any_legal,
    illegal_rows,
    note_skipped,
    result_or_error,
)
from arena.loading.sheets.exported import exported_layout, unescaped
from arena.loading.sheets.grid import Grid, read_grid
from arena.loading.sheets.header import (
    Column,
    UnclearSheet,
    column_number,
    headings,
    with_one_header,
)
from arena.loading.sheets.ids import Ids, check_not_published, set_ids, take_ids, without_ids
from arena.loading.sheets.labels import check_labels
from arena.loading.sheets.layout import NO_NUMBERS, Search, SheetLayout, add_groups, find_layout
from arena.loading.sheets.leftovers import check_leftovers
from arena.loading.sheets.names import find_names, names_in
from arena.loading.sheets.repeats import Keep, replaced_rows
from arena.loading.sheets.summaries import summary_lines
from arena.loading.sheets.workbook import unsaved_formulas
from arena.models import Model

Columns = tuple[Column, ...]


class Row(NamedTuple):
    """One legal answer from a sheet, with its row's number and name."""

    number: int
    """The row's place among the data rows, from 1, counting illegal ones too.

    Notes use the number that a spreadsheet shows beside the row instead.
    """
    name: str
    value: Any


class Rows(list[Row]):
    """The legal rows of a sheet, in the file's order."""

    headings: list[str] | None = None
    """A heading for each of a row's numbers, or None if the file has no usable headings."""


class Sheet(Model):
    """A CSV, TSV or xlsx file, with the options that say how to read it."""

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
        """Read rows of `width` numbers, and pass each list of numbers to `check`.

        `check` returns the row's value, or raises ValueError if the row is illegal. If `named` is
        true, look for a column of names too.
        """
        with self._grid(width) as (grid, ids):
            search = self._search(width, check)
            layout = exported_layout(grid.lines, search) or find_layout(grid.lines, search)
            return self._rows(grid, ids, layout, width, check, named=named)

    def read_presence(
        self, locations: int, check: Check, *, first: int | None = None, named: bool = False
    ) -> Rows:
        """Read a hider's presence in each round, as `read` does.

        A row may also be a single location. `first` is then the number of the first location.
        """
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
        """Return the columns of each of a row's answers, or () if `columns` is not set."""
        if self.columns is None:
            return ()
        nested = self.columns and isinstance(self.columns[0], tuple)
        return cast(tuple[Columns, ...], self.columns if nested else (self.columns,))

    @contextmanager
    def _grid(self, width: int) -> Iterator[tuple[Grid, Ids | None]]:
        """Yield the file's cells and ids, and turn an `UnclearSheet` into an InputError."""
        tabular = any(len(group) == width for group in self._groups)
        grid = read_grid(self.path, width, self.encoding, self.sheet, tabular=tabular)
        try:
            lines, ids = unescaped(grid.lines), None
            lines = lines if self.header is False else with_one_header(lines)
            if lines and (given := _as_columns(self.id_column)):
                lines, ids = take_ids(lines, given)
            yield grid._replace(lines=lines), ids
        except UnclearSheet as unclear:
            message = masked(str(unclear))
            if formulas := unsaved_formulas(grid.lines):
                message += f" Some {formulas}"
            raise InputError(f"{self.path}: {message}") from None

    def _search(self, width: int, check: Check) -> Search:
        """Describe what to look for in the file: rows of `width` numbers that `check` accepts."""

        def is_legal(values: list[float]) -> bool:
            return len(values) == width and not isinstance(
                result_or_error(check, values), ValueError
            )

        return Search(
            file=self.path.name,
            width=width,
            is_legal=is_legal,
            columns=next(iter(self._groups), None),
            has_header=self.header,
            allows_blanks=self.blank is not None,
        )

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
        """Read the answers from a known layout, drop the rows that do not play, and issue notes."""
        file, search = self.path.name, self._search(width, check)
        add_groups(layout, self._groups[1:], width)
        if ids:
            check_not_published(ids, [*layout.columns, *layout.reserved], "columns")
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
        legal = {position for position, row_answers in answers.items() if any_legal(row_answers)}
        replaced, spare = set[int](), set[int]()
        if named or self.keep != "all":
            replaced, spare = replaced_rows(
                layout, {at: names[at] for at in answers}, legal, self.keep, file
            )
        for position in replaced:
            del answers[position]
        rows, positions, illegal = _split_by_legality(answers, names, named=named)
        if illegal and not (rows and self.on_invalid == "skip"):
            raise illegal_rows(illegal, self.path, any_legal=bool(rows))
        if not rows:
            raise UnclearSheet(NO_NUMBERS)
        note_skipped(illegal, file, spare)
        skips = self.on_invalid == "skip"
        check_leftovers(grid.lines, layout, legal - replaced, search, skips=skips, named=named)
        if named:
            _note_numbering(rows, positions, file, rows_cited=bool(illegal or replaced))
            _note_groups(layout, self.keep, file)
        rows.headings = None if layout.listed else headings(layout.header, layout.columns)
        return rows

    def _names(self, layout: SheetLayout, ids: Ids | None, *, named: bool) -> dict[int, str]:
        """Return the name of each row, keyed by its position."""
        file = self.path.name
        if given := _as_columns(self.name_column):
            columns = [column_number(column, layout.header) for column in given]
            if ids:
                check_not_published(ids, columns, "name_column")
            names = names_in(layout, columns, file)
        else:
            names = find_names(layout, file) if named else [""] * len(layout.rows)
        names = without_ids(names, layout, file) if ids else names
        return {line.position: name for line, name in zip(layout.rows, names, strict=True)}


def _as_columns(given: Column | Columns | None) -> Columns:
    return (given,) if isinstance(given, int | str) else given or ()


def _split_by_legality(
    answers: dict[int, Answers], names: dict[int, str], *, named: bool
) -> tuple[Rows, list[int], list[RejectedRow]]:
    """Return the legal answers, the position of each one's row, and the illegal answers."""
    rows, positions, illegal = Rows(), [], []
    for count, (position, name) in enumerate(names.items(), 1):
        for index, value in answers.get(position, {}).items():
            suffix = f" (entry {index + 1})" if index else ""
            if isinstance(value, ValueError):
                entry_name = name + suffix if name else suffix.strip(" ()")
                illegal.append(RejectedRow(position, entry_name, value))
            else:
                entry_name = (name or f"row {count}") + suffix if suffix and named else name
                rows.append(Row(count, entry_name, value))
                positions.append(position)
    return rows, positions, illegal


def _note_numbering(rows: Rows, positions: list[int], file: str, *, rows_cited: bool) -> None:
    """Explain row numbers in a note, if those in entries' names differ from the sheet's.

    An entry with no unique name is named after its `Row.number`. `rows_cited` is true if other
    notes have mentioned rows of the sheet.
    """
    uses = Counter(row.name for row in rows)
    for row, position in zip(rows, positions, strict=True):
        numbered = uses[row.name] > 1 if row.name else rows_cited
        if numbered and row.number != position:
            note_about_file(
                file,
                "Row numbers in entries' names count only the answers, while these notes use the "
                "spreadsheet's row numbers. For instance, "
                f"answer {row.number} is in row {position} of the spreadsheet.",
            )
            return


def _note_groups(layout: SheetLayout, keep: Keep, file: str) -> None:
    """Explain in a note how several lists in `columns` are read.

    An earlier release read the same value as a sweep, which gave other names and results.
    """
    if not layout.further:
        return
    uses = Counter(at for group in layout.groups() for at in group.columns)
    shared = listed(layout.label(at) for at, count in uses.items() if count > 1)
    sentences = ['Each list in `columns` makes a separate entry, named like "Ann (entry 2)".']
    if shared:
        sentences.append(f"Several of the lists read {shared}.")
    if keep != "all":
        sentences.append("`keep` chooses whole rows.")
    sentences.append("To sweep over the lists instead, give each its own [[players]] table.")
    note_about_file(file, " ".join(sentences))


def _as_presence(check: Check, locations: int, first: int) -> Check:
    """Adapt a check of presence so that it takes a row with a single location."""

    @cache
    def presence_at(location: float) -> Any:
        if not (location.is_integer() and first <= location < first + locations):
            last = first + locations - 1
            raise ValueError(f"{location:.15g} is not a location from {first} to {last}")
        return check([float(place == location) for place in range(first, first + locations)])

    return lambda values: presence_at(values[0])
