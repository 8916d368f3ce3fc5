"""Naming and checking the entries that tables were split into, such as the rows of spreadsheets."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from arena.engine.config.problems import Problems
from arena.engine.planning.entries import Entry
from arena.errors import listed, note
from arena.games.base import Game
from arena.loading.sheets.repeats import name_key

Part = tuple[str, Entry]
"""An entry, after the name of its source."""
Split = Mapping[str, Mapping[str, Any]]
"""What `split_entry` returns: names, each with its options."""


def common_rows(splits: list[Split], file: str, *, has_stages: bool) -> Split:
    """Those of the first game of a sweep that all its games take, as they share one field."""
    if len(splits) == 1:
        return splits[0]
    # Matched by their options: a repeated name gains its row only where both rows are legal.
    common = set.intersection(*({*map(repr, split.values())} for split in splits))
    lost = {name for split in splits for name, row in split.items() if repr(row) not in common}
    if lost and has_stages:
        note(f"{file}: left out, as not legal in every stage: {listed(sorted(lost))}.")
    elif lost:
        note(
            f"{file}: left out of every setting, though legal in some: {listed(sorted(lost))}. "
            "A sweep has the same entries throughout; run a setting alone to let them play in it."
        )
    return {name: row for name, row in splits[0].items() if repr(row) in common}


def named_apart(parts: list[Part], others: list[Entry], problems: Problems) -> list[Entry]:
    """A name used twice gets its source in front, or its role if one source fills both seats."""
    uses = Counter(entry.name for entry in [*others, *(part for _, part in parts)])
    roles = defaultdict(set)
    for source, part in parts:
        roles[source, part.name].add(part.role)
    entries: dict[str, Entry] = {}
    for source, part in parts:
        prefix = part.role if len(roles[source, part.name]) > 1 and part.role else source
        name = f"{prefix}: {part.name}" if uses[part.name] > 1 else part.name
        if name in entries:
            message = f'name: two tables make entries called "{prefix}: …". Give each a `name`'
            problems.add(("players", part.position), message)
        entries[name] = part if name == part.name else replace(part, name=name)
    return list(entries.values())


def note_repeats(parts: list[Part]) -> None:
    """Of names in several files. Within one, its reader does so."""
    groups = defaultdict(list)
    for source, part in parts:
        name = re.sub(r" \(row \d+\)$", "", part.name)
        if not re.fullmatch(r"row \d+", name):
            groups[part.role, name_key(name)].append((source, part))
    told = [
        " and ".join(f"{part.name} ({source})" for source, part in group)
        for group in groups.values()
        if len({part.position for _, part in group}) > 1
    ]
    if told:
        note(
            f"Entered in more than one table, and playing once for each: {listed(told)}. "
            "`keep` chooses only within a file: join the files, or delete the spare rows."
        )


def note_doubts(parts: list[Part], game: Game) -> None:
    """Of rows that are legal, and yet may be no entries."""
    for source, part in parts:
        if doubt := game.doubt_about_row(part.options.get("action")):
            note(
                f'{source}: "{part.name}" plays as an entry, but {doubt}. Delete it if it is none.'
            )
