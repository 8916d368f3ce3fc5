"""The table `grades`, which has a row for each person who handed in."""

import re
import tomllib
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from pathlib import PurePath
from typing import Any

from arena.errors import fixed_word
from arena.loading.plugins import registry
from arena.results.store.records import Description, EntryRecord, PersonRecord
from arena.results.table import Table, from_rows
from arena.results.tables.entrants import reasons_left_out

_COLUMNS = "id", "name", "entry", "status", "rank", "score", "late", "reason"
_PATTERN = re.compile(r"[*?]|\[.+\]")


def grades(about: Description, entrants: Table, swept_keys: list[str]) -> Table:
    """Build the table, by giving each row of `entrants` to every person behind it."""
    people = defaultdict(list)
    for person in about.get("people") or _inferred_people(about):
        people[person["entry"]].append(person)
    columns = [*swept_keys, *_COLUMNS]
    rows = ({**row, **person} for row in entrants for person in people[row["player"]])
    return from_rows("grades", [{key: row[key] for key in columns} for row in rows], columns)


def _inferred_people(about: Description) -> list[PersonRecord]:
    """Return a person for each name that is not a reference bot's, where no people are stored.

    This serves spreadsheets, and the results of earlier releases.
    """
    tables = _player_tables(about["text"])
    # A download is the class if there is one, then a pattern, and only then a spreadsheet.
    of_files = [table for table in tables if fixed_word(table["type"]) == "submissions"]
    of_files = of_files or [table for table in tables if _PATTERN.search(table["type"])]
    of_class = of_files or [table for table in tables if _is_spreadsheet(table)]
    if tables and not of_class:
        return []
    roles = {fixed_word(str(table.get("role", ""))) for table in of_class}
    single = [t for t in tables if t not in of_class and not _PATTERN.search(t["type"])]
    references = {str(table.get("name") or table["type"]) for table in single}
    unnamed = [table["type"] for table in single if not table.get("name")]
    built_in = registry.installed(registry.PLAYERS)

    def is_person(entry: EntryRecord) -> bool:
        kind, name = entry["type"], entry.get("family", entry["name"])
        if "" not in roles and roles and fixed_word(entry["role"] or "") not in roles:
            return False
        if name in references or name.partition(" (")[0] in references:
            return False
        if name.partition(" (")[0] == kind:
            # An unnamed bot is called after its class or file, but so may a student's file be.
            return bool(of_files) and not any(_may_be_called(each, kind) for each in unnamed)
        if kind == "fixed" and entry["options"]:
            return not of_files and bool(of_class or about.get("headings"))
        # A tournament that was built in Python has no file, so each named bot may be a student's.
        return bool(of_files) if tables else "people" not in about and kind not in built_in

    names = [entry["name"] for entry in about["entries"] if is_person(entry)]
    if names or tables:
        names += [name for name in reasons_left_out(about) if name not in references]
    return [PersonRecord(entry=name, name=name, id=None, late=None) for name in names]


def _player_tables(text: str) -> list[dict[str, Any]]:
    """Return the [[players]] tables of a tournament file, with their keys in standard spelling."""
    with suppress(tomllib.TOMLDecodeError):
        keys = _respelled(tomllib.loads(text))
        return [_respelled(table) for table in keys.get("players", [])]
    return []


def _respelled(table: Mapping[str, Any] | str) -> dict[str, Any]:
    if isinstance(table, str):
        return {"type": table}
    return {fixed_word(key): value for key, value in table.items()}


def _is_spreadsheet(table: Mapping[str, Any]) -> bool:
    return fixed_word(table["type"]) == "fixed" and "from" in table


def _may_be_called(reference: str, label: str) -> bool:
    """Return whether the bot that a table's `type` names may have this label."""
    where, name = registry.split(reference)
    is_class_in_file = where.endswith(".py") and not name and label[:1].isupper()
    return is_class_in_file or fixed_word(name or PurePath(where).stem) == fixed_word(label)
