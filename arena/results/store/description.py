"""Convert a tournament's description to and from JSON, and record its scheduled pairs in it.

Readers take the pairs from the description, so old results do not depend on how a later release
would pair the entries.
"""

import json
import re
from collections.abc import Collection
from typing import Any

from arena.errors import NoteKind, NoteRecord
from arena.results.pairs import GroupedPairs, Pairs, possible_pairs
from arena.results.store.records import Description

# These match the notes of releases that stored only text. Do not update them when notes change.
_LEFT_OUT = re.compile(r"Left out (.*?): (.*)", re.DOTALL)
_SKIPPED_ROW = re.compile(
    r"(.*?): skipped row (\d+) \(line [^,)]+(?:, (.+?))?\): (.*)\.", re.DOTALL
)


def encoded(description: Description) -> str:
    """Return a description as JSON. `notes` stays a list of texts, which older releases read."""
    notes = description["notes"]
    stored = description | {
        "notes": [note.text for note in notes],
        "note_records": [note._asdict() for note in notes],
    }
    return json.dumps(stored, default=str, skipkeys=True)


def decoded(text: str) -> Description:
    """Parse a stored description. Raise ValueError, KeyError or TypeError if it is malformed."""
    stored: Any = json.loads(text)
    if "note_records" in stored:
        stored["notes"] = list(map(_stored_note, stored.pop("note_records")))
    else:
        names = [entry["name"] for entry in stored["entries"]]
        stored["notes"] = [migrated_note(note, names) for note in stored["notes"]]
    return stored


def _stored_note(fields: dict[str, Any]) -> NoteRecord:
    """Rebuild a stored note, ignoring any kind or field that only a later release knows."""
    kind = next((kind for kind in NoteKind if kind == fields["kind"]), NoteKind.GENERAL)
    return NoteRecord(*(fields[key] for key in NoteRecord._fields))._replace(kind=kind)


def migrated_note(text: str, entry_names: Collection[str]) -> NoteRecord:
    """Parse a note that an older release stored as plain text into a record.

    `entry_names` holds the names of the entries that played. No other code may parse a note's text.
    """
    if parsed := _LEFT_OUT.fullmatch(text):
        name, reason = parsed.groups()
        # A [[players]] table's name may prefix its submissions' names. The entries show if it does.
        if ": " in reason and any(other.startswith(f"{name}: ") for other in entry_names):
            submission, _, reason = reason.partition(": ")
            name = f"{name}: {submission}"
        return NoteRecord(text, NoteKind.LEFT_OUT, name, reason)
    if parsed := _SKIPPED_ROW.fullmatch(text):
        file, row, name, reason = parsed.groups()
        return NoteRecord(text, NoteKind.SKIPPED_ROW, name, reason, file, int(row))
    return NoteRecord(text)


def possible_pairs_of(about: Description) -> Pairs:
    """Return all the pairs of entries that could meet in the described tournament."""
    entry_roles = [entry["role"] for entry in about["entries"]]
    return possible_pairs(entry_roles, about["roles"], self_play=about["self_play"])


def named_pairs(about: Description, setting: int) -> Pairs:
    """Return the pairs that have been scheduled so far in a setting."""
    possible, record = possible_pairs_of(about), about["settings"][setting]
    if "groups" in record:
        return GroupedPairs(possible, record["groups"])
    return possible.only(record["pairs"]) if "pairs" in record else possible


def add_pairs(about: Description, setting: int, pairs: Pairs) -> None:
    """Record further scheduled pairs in a setting of the description.

    Raise ValueError if the setting already has one of them, since the keys would clash.
    """
    possible, record = possible_pairs_of(about), about["settings"][setting]
    if earlier := named_pairs(about, setting):
        pairs = possible.only([*earlier, *pairs])
    record.pop("groups", None)
    record.pop("pairs", None)
    if len(pairs) == len(possible):
        return
    if isinstance(pairs, GroupedPairs):
        record["groups"] = pairs.groups.tolist()
    else:
        record["pairs"] = list(pairs)
