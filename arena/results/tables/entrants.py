"""The table `entrants`, which lists every submission, whether or not it played."""

import re
from collections.abc import Mapping
from itertools import groupby
from pathlib import PurePath
from typing import Any

from arena.errors import NoteKind, NoteRecord
from arena.results.store.records import Description
from arena.results.table import Table, from_rows

PLAYED, LEFT_OUT = "played", "left out"
_COLUMNS = "player", "status", "rank", "score", "forfeits", "reason", "file"


def entrants(about: Description, leaderboard: Table, swept_keys: list[str]) -> Table:
    """Build the table. For each setting it lists the ranked entries, and then those left out."""
    absent = [
        {"player": name, "status": LEFT_OUT, "reason": _without_traceback(reason)}
        for name, reason in reasons_left_out(about).items()
    ]
    files = {entry["name"]: entry.get("file") for entry in about["entries"]}
    rows = []
    for setting, ranked in groupby(leaderboard, lambda row: {key: row[key] for key in swept_keys}):
        played = [
            {key: row.get(key) for key in _COLUMNS}
            | {"status": PLAYED, "file": files[row["player"]]}
            for row in ranked
        ]
        rows += [setting | row for row in played + absent]
    return from_rows("entrants", rows, [*swept_keys, *_COLUMNS])


def reasons_left_out(about: Description) -> dict[str, str]:
    """Return why each submission did not play, keyed by a name that no other entry has."""
    options = {entry["name"]: entry["options"] for entry in about["entries"]}
    used_names = set(options)
    reasons: dict[str, str] = {}
    for note in absences(about["notes"], options):
        # The file is named to avoid confusion with an entry called "row 3", which is the third
        # answer and not the sheet's third row.
        place = f"row {note.row} of {note.file}"
        name = note.subject or place
        if name in used_names and note.row is not None:
            name = f"{name} ({place})"
        reasons[unused_name(name, used_names)] = note.reason or note.text
    return reasons


def unused_name(name: str, used_names: set[str]) -> str:
    """Return a unique name for a submission that was left out, and add it to `used_names`."""
    while name in used_names:
        name += " (left out)"
    used_names.add(name)
    return name


def absences(notes: list[NoteRecord], options: Mapping[str, Mapping[str, Any]]) -> list[NoteRecord]:
    """Return one note for each submission that did not play.

    `options` maps the name of each entry that played to its options. A row that a sweep skipped in
    every setting counts once. An unnamed row of a file that a player reads as data does not count.
    """
    data_files = {
        PurePath(str(entry_options.get("from", ""))).name for entry_options in options.values()
    }
    if any(re.fullmatch(r"(.*: )?row \d+", name) for name in options):
        data_files = set()  # The data file's rows may be entries too.
    first_notes: dict[object, NoteRecord] = {}
    for note in notes:
        if note.kind == NoteKind.LEFT_OUT:
            first_notes.setdefault(note, note)
        elif note.kind == NoteKind.SKIPPED_ROW and (note.subject or note.file not in data_files):
            first_notes.setdefault((note.file, note.row, note.subject), note)
    return list(first_notes.values())


def _without_traceback(reason: str) -> str:
    return " ".join(line for line in reason.splitlines() if not line.startswith(" "))
