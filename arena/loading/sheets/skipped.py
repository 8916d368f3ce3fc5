"""Telling which rows do not play, and why. A row has the number that a spreadsheet shows."""

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from arena.errors import InputError, NoteKind, NoteRecord, counted, note

_ROWS_LISTED = 200


class EmptyCell(ValueError):
    """Which `blank` would have filled."""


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
