"""A tournament's description as the JSON that is stored."""

import json
import re
from collections.abc import Collection
from typing import Any

from arena.errors import NoteKind, NoteRecord
from arena.results.pairs import GroupedPairs, Pairs, possible_pairs
from arena.results.store.records import Description

# The wording of the releases that stored only text. It must not follow later changes of wording.
_LEFT_OUT = re.compile(r"Left out (.*?): (.*)", re.DOTALL)
_SKIPPED_ROW = re.compile(
    r"(.*?): skipped row (\d+) \(line [^,)]+(?:, (.+?))?\): (.*)\.", re.DOTALL
)


def encoded(description: Description) -> str:
    """`notes` stays a list of texts, which earlier releases can read."""
    notes = description["notes"]
    stored = description | {
        "notes": [note.text for note in notes],
        "note_records": [note._asdict() for note in notes],
    }
    return json.dumps(stored, default=str, skipkeys=True)


def decoded(text: str) -> Description:
    """Raises ValueError, KeyError or TypeError for what is no description."""
    stored: Any = json.loads(text)
    if "note_records" in stored:
        stored["notes"] = list(map(_stored_note, stored.pop("note_records")))
    else:
        names = [entry["name"] for entry in stored["entries"]]
        stored["notes"] = [migrated_note(note, names) for note in stored["notes"]]
    return stored


def _stored_note(fields: dict[str, Any]) -> NoteRecord:
    """Kinds and fields that a later release adds are passed over, and the text still shows."""
    kind = next((kind for kind in NoteKind if kind == fields["kind"]), NoteKind.GENERAL)
    return NoteRecord(*(fields[key] for key in NoteRecord._fields))._replace(kind=kind)


def migrated_note(text: str, played: Collection[str]) -> NoteRecord:
    """The record of a note that was stored as text alone. Nothing else may read a note's words."""
    if found := _LEFT_OUT.fullmatch(text):
        name, reason = found.groups()
        # A table's own name goes before each submission's, as those who played show.
        if ": " in reason and any(other.startswith(f"{name}: ") for other in played):
            own, _, reason = reason.partition(": ")
            name = f"{name}: {own}"
        return NoteRecord(text, NoteKind.LEFT_OUT, name, reason)
    if found := _SKIPPED_ROW.fullmatch(text):
        file, row, name, reason = found.groups()
        return NoteRecord(text, NoteKind.SKIPPED_ROW, name, reason, file, int(row))
    return NoteRecord(text)


# The pairs named so far in each setting, as the description holds them.
#
# Readers take them from here, so results do not depend on how a later release would pair.


def possible_pairs_of(about: Description) -> Pairs:
    taken = [entry["role"] for entry in about["entries"]]
    return possible_pairs(taken, about["roles"], self_play=about["self_play"])


def named_pairs(about: Description, setting: int) -> Pairs:
    possible, record = possible_pairs_of(about), about["settings"][setting]
    if "groups" in record:
        return GroupedPairs(possible, record["groups"])
    return possible.only(record["pairs"]) if "pairs" in record else possible


def add_pairs(about: Description, setting: int, pairs: Pairs) -> None:
    """Raises ValueError for a pair that the setting has already, whose key would be the same."""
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
