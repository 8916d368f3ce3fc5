"""The answers in each row: its numbers as a check returns them, or why they are illegal."""

from collections.abc import Callable, Collection
from itertools import chain, repeat
from pathlib import Path
from typing import Any, NamedTuple

from arena.errors import InputError, NoteKind, NoteRecord, counted, note
from arena.loading.sheets.addresses import masked
from arena.loading.sheets.header import Unclear
from arena.loading.sheets.layout import SheetLayout
from arena.loading.sheets.lines import Line, as_text
from arena.loading.sheets.numbers import Cell, decimal_mark, number
from arena.loading.sheets.workbook import unsaved_formulas

_ROWS_LISTED = 200

Check = Callable[[Any], Any]
Answers = dict[int, Any]
"""A row's, by their group of columns, from 0. An illegal one is a ValueError."""


class EmptyCell(ValueError):
    """Which `blank` would have filled."""


def tried(function: Check, argument: Any) -> Any:
    """The result, or the ValueError that says why there is none."""
    try:
        return function(argument)
    except ValueError as reason:
        return reason.with_traceback(None)


def any_legal(answers: Answers) -> bool:
    return not all(map(isinstance, answers.values(), repeat(ValueError)))


class AnswerReader:
    def __init__(self, layout: SheetLayout) -> None:
        self._layout, self._groups = layout, layout.groups()
        self._cells = [list(map(group.cells, layout.rows)) for group in self._groups]
        self._distinct = set(chain.from_iterable(chain.from_iterable(self._cells)))

    def decimal_mark(self, usual: str | None) -> str:
        try:
            return decimal_mark(self._distinct, usual)
        except ValueError as doubtful:
            rows = self._layout.rows
            line = next((line for line in rows if str(doubtful) in line.cells), rows[0])
            raise Unclear(
                f'row {line.position}: the mark in "{doubtful}" could be decimal or group '
                'thousands. Set decimal = "," or decimal = ".".'
            ) from None

    def read(
        self, width: int, check: Check, decimal: str, blank: float | None
    ) -> dict[int, Answers]:
        """By the row's position. A group that was left empty is no answer, unless all were."""
        meanings = {cell: number(cell, decimal) for cell in self._distinct} | {"": blank}
        found: dict[int, Answers] = {line.position: {} for line in self._layout.rows}
        for index, (group, rows) in enumerate(zip(self._groups, self._cells, strict=True)):
            for line, cells in zip(group.rows, rows, strict=True):
                try:
                    if values := _numbers(line, cells, group, width, meanings):
                        found[line.position][index] = check(values)
                except ValueError as reason:
                    found[line.position][index] = reason.with_traceback(None)
        return {at: own or {0: ValueError("it has no numbers")} for at, own in found.items()}


def _numbers(
    line: Line,
    cells: list[Cell],
    layout: SheetLayout,
    width: int,
    meanings: dict[Cell, float | None],
) -> list[Any]:
    if line.unsaved and (unsaved := tuple(at for at in line.unsaved if at in layout.columns)):
        raise ValueError(unsaved_formulas([line._replace(unsaved=unsaved)]).rstrip("."))
    if cells.count("") == len(cells):
        return []
    values = list(map(meanings.__getitem__, cells))
    if None in values:
        index = values.index(None)
        raise _no_number(cells[index], index, layout)
    if len(values) != width:
        raise ValueError(f"it has {counted(len(values), 'number')}, not {width}")
    if (beyond := line.cells[layout.extent :]) and any(number(c) is not None for c in beyond):
        raise ValueError(f"it has more than {counted(width, 'number')}")
    return values


def _no_number(cell: Cell, index: int, layout: SheetLayout) -> ValueError:
    place = f"item {index + 1}" if layout.listed else layout.label(layout.columns[index])
    if not (text := masked(as_text(cell))[:40]):
        return EmptyCell(f"{place} is empty")
    if layout.ids:  # a stray comma may have pushed one into this cell
        return ValueError(f"{place} is not a number")
    return ValueError(f'{place} holds "{text}", which is not a number')


class Refused(NamedTuple):
    position: int
    name: str
    error: ValueError

    @property
    def reason(self) -> str:
        """Without any advice for programmers."""
        return str(getattr(self.error, "reason", self.error))

    def __str__(self) -> str:
        return f"{row_label(self.position, self.name)}: {self.reason}"


def row_label(position: int, name: str) -> str:
    return f"row {position} ({name})" if name else f"row {position}"


def note_skipped(rows: list[Refused], file: str, spare: Collection[int] = ()) -> None:
    """`spare` are the positions of those for whose entrant another row stands."""
    for row in rows:
        text = f"{file}: skipped {row}."
        kind = NoteKind.SPARE_ROW if row.position in spare else NoteKind.SKIPPED_ROW
        note(NoteRecord(text, kind, row.name or None, row.reason, file, row.position))
    if hint := _blank_hint(rows):
        note(f"{file}:{hint}")


def illegal_rows(rows: list[Refused], path: Path, *, any_legal: bool) -> InputError:
    listed = [f"  {row}" for row in rows[:_ROWS_LISTED]]
    if len(rows) > len(listed):
        listed.append(f"  and {len(rows) - len(listed):,} more")
    fix = (
        'Mend them, or set on_invalid = "skip" to leave them out.'
        if any_legal
        else "No row is legal: check the game's size and `columns`."
    )
    total = counted(len({row.position for row in rows}), "illegal row")
    return InputError("\n".join([f"{path}: {total}:", *listed, fix + _blank_hint(rows)]))


def _blank_hint(rows: list[Refused]) -> str:
    blanks = any(isinstance(row.error, EmptyCell) for row in rows)
    return " blank = 0 reads empty cells as 0." if blanks else ""
