"""Reading and checking of the answers in each row, and reporting of the illegal ones.

An answer is one list of numbers, such as an allocation. A row may hold several answers.
"""

from collections.abc import Callable, Collection
from itertools import chain, repeat
from pathlib import Path
from typing import Any, NamedTuple

from arena.errors import InputError, NoteKind, NoteRecord, counted, note
from arena.loading.sheets.addresses import masked
from arena.loading.sheets.header import UnclearSheet
from arena.loading.sheets.layout import SheetLayout
from arena.loading.sheets.lines import Line, as_text
from arena.loading.sheets.numbers import Cell, decimal_mark, number
from arena.loading.sheets.workbook import unsaved_formulas

_ROWS_LISTED = 200

Check = Callable[[Any], Any]
Answers = dict[int, Any]
"""A row's answers, keyed by the index of their group of columns. Illegal ones are ValueErrors."""


class EmptyCell(ValueError):
    """A cell that needs a number is empty, and the `blank` key is not set."""


def result_or_error(function: Check, argument: Any) -> Any:
    """Return `function(argument)`, or the ValueError that the call raises."""
    try:
        return function(argument)
    except ValueError as reason:
        return reason.with_traceback(None)


def any_legal(answers: Answers) -> bool:
    return not all(map(isinstance, answers.values(), repeat(ValueError)))


class AnswerReader:
    """Turns the cells of a sheet's rows into checked answers."""

    def __init__(self, layout: SheetLayout) -> None:
        self._layout, self._groups = layout, layout.groups()
        self._cells = [list(map(group.cells, layout.rows)) for group in self._groups]
        self._distinct = set(chain.from_iterable(chain.from_iterable(self._cells)))

    def decimal_mark(self, usual: str | None) -> str:
        """Return the sheet's decimal mark, or raise if its numbers leave the mark unclear."""
        try:
            return decimal_mark(self._distinct, usual)
        except ValueError as ambiguous:
            rows = self._layout.rows
            line = next((line for line in rows if str(ambiguous) in line.cells), rows[0])
            raise UnclearSheet(
                f'row {line.position}: The mark in "{ambiguous}" could be a decimal mark '
                'or a thousands separator. Set decimal = "," or decimal = ".".'
            ) from None

    def read(
        self, width: int, check: Check, decimal: str, blank: float | None
    ) -> dict[int, Answers]:
        """Return each row's answers, keyed by the row's position.

        A group of empty cells is ignored. A row in which every group is empty is illegal.
        """
        meanings = {cell: number(cell, decimal) for cell in self._distinct} | {"": blank}
        row_answers: dict[int, Answers] = {line.position: {} for line in self._layout.rows}
        for index, (group, rows) in enumerate(zip(self._groups, self._cells, strict=True)):
            for line, cells in zip(group.rows, rows, strict=True):
                try:
                    if values := _numbers(line, cells, group, width, meanings):
                        row_answers[line.position][index] = check(values)
                except ValueError as reason:
                    row_answers[line.position][index] = reason.with_traceback(None)
        return {
            position: answers or {0: ValueError("it has no numbers")}
            for position, answers in row_answers.items()
        }


def _numbers(
    line: Line,
    cells: list[Cell],
    layout: SheetLayout,
    width: int,
    meanings: dict[Cell, float | None],
) -> list[Any]:
    """Return the numbers in one group of a row's cells, or [] if the cells are all empty.

    `meanings` maps each cell to its value. Raise ValueError if a number is missing or extra.
    """
    if line.unsaved and (unsaved := tuple(at for at in line.unsaved if at in layout.columns)):
        raise ValueError(unsaved_formulas([line._replace(unsaved=unsaved)]).rstrip("."))
    if cells.count("") == len(cells):
        return []
    values = list(map(meanings.__getitem__, cells))
    if None in values:
        index = values.index(None)
        raise _not_a_number_error(cells[index], index, layout)
    if len(values) != width:
        raise ValueError(f"it has {counted(len(values), 'number')}, not {width}")
    if (beyond := line.cells[layout.extent :]) and any(number(c) is not None for c in beyond):
        raise ValueError(f"it has more than {counted(width, 'number')}")
    return values


def _not_a_number_error(cell: Cell, index: int, layout: SheetLayout) -> ValueError:
    """Build the error for a cell that should hold a number and does not."""
    place = f"item {index + 1}" if layout.listed else layout.label(layout.columns[index])
    if not (text := masked(as_text(cell))[:40]):
        return EmptyCell(f"{place} is empty")
    if layout.ids:  # A stray comma may have pushed an id into this cell, so do not quote it.
        return ValueError(f"{place} is not a number")
    return ValueError(f'{place} holds "{text}", which is not a number')


class RejectedRow(NamedTuple):
    """A row that does not play, with the reason."""

    position: int
    name: str
    error: ValueError

    @property
    def reason(self) -> str:
        """Return the error's message, without any advice that is meant for programmers."""
        return str(getattr(self.error, "reason", self.error))

    def __str__(self) -> str:
        return f"{row_label(self.position, self.name)}: {self.reason}"


def row_label(position: int, name: str) -> str:
    return f"row {position} ({name})" if name else f"row {position}"


def note_skipped(rows: list[RejectedRow], file: str, spare: Collection[int] = ()) -> None:
    """Issue a note for each skipped row.

    `spare` holds the positions of the rows whose entrant is represented by another row.
    """
    for row in rows:
        text = f"{file}: Arena skipped {row}."
        kind = NoteKind.SPARE_ROW if row.position in spare else NoteKind.SKIPPED_ROW
        note(NoteRecord(text, kind, row.name or None, row.reason, file, row.position))
    if hint := _blank_hint(rows):
        note(f"{file}:{hint}")


def illegal_rows(rows: list[RejectedRow], path: Path, *, any_legal: bool) -> InputError:
    """Build the error that lists the illegal rows. `any_legal` chooses its advice."""
    listed = [f"  {row}" for row in rows[:_ROWS_LISTED]]
    if len(rows) > len(listed):
        listed.append(f"  and {len(rows) - len(listed):,} more")
    fix = (
        'Correct these rows, or set on_invalid = "skip" to leave them out.'
        if any_legal
        else "No row is legal. Check the game's size and `columns`."
    )
    total = counted(len({row.position for row in rows}), "illegal row")
    return InputError(
        "\n".join([f"{path}: The file has {total}:", *listed, fix + _blank_hint(rows)])
    )


def _blank_hint(rows: list[RejectedRow]) -> str:
    blanks = any(isinstance(row.error, EmptyCell) for row in rows)
    return " To read empty cells as 0, set blank = 0." if blanks else ""
