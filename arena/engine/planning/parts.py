"""Names and checks the entries made by splitting a table, such as the rows of a spreadsheet."""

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
"""The name of a source, such as a spreadsheet, and one entry that came from it."""
Split = Mapping[str, Mapping[str, Any]]
"""The options of each new entry, keyed by its name, as `split_entry` returns them."""


def common_rows(splits: list[Split], file: str, *, has_stages: bool) -> Split:
    """Return the rows that are legal in every game of a sweep, and note any that are left out.

    `splits` has the legal rows of each game. All the games must have the same entries.
    """
    if len(splits) == 1:
        return splits[0]
    # Compare options and not names. A repeated name gets its row number as a suffix only in the
    # games where both rows are legal.
    common = set.intersection(*({*map(repr, split.values())} for split in splits))
    lost = {name for split in splits for name, row in split.items() if repr(row) not in common}
    if lost and has_stages:
        note(
            f"{file}: These rows are left out, as they are not legal in every stage: "
            f"{listed(sorted(lost))}."
        )
    elif lost:
        note(
            f"{file}: These rows are left out of every setting, though legal in some: "
            f"{listed(sorted(lost))}. A sweep has the same entries throughout, so run a setting "
            "alone to let them play in it."
        )
    return {name: row for name, row in splits[0].items() if repr(row) in common}


def with_unique_names(parts: list[Part], others: list[Entry], problems: Problems) -> list[Entry]:
    """Return the parts as entries with unique names.

    A repeated name is prefixed with its source, or with its role if one source fills both roles.
    """
    uses = Counter(entry.name for entry in [*others, *(part for _, part in parts)])
    roles = defaultdict(set)
    for source, part in parts:
        roles[source, part.name].add(part.role)
    entries: dict[str, Entry] = {}
    for source, part in parts:
        prefix = part.role if len(roles[source, part.name]) > 1 and part.role else source
        name = f"{prefix}: {part.name}" if uses[part.name] > 1 else part.name
        if name in entries:
            message = f'name: Two tables make entries called "{prefix}: …". Give each a `name`.'
            problems.add(("players", part.position), message)
        entries[name] = part if name == part.name else replace(part, name=name)
    return list(entries.values())


def note_repeats(parts: list[Part]) -> None:
    """Add a note about names that appear in several tables. The reader handles a single file."""
    groups = defaultdict(list)
    for source, part in parts:
        name = re.sub(r" \(row \d+\)$", "", part.name)
        if not re.fullmatch(r"row \d+", name):
            groups[part.role, name_key(name)].append((source, part))
    repeats = [
        " and ".join(f"{part.name} ({source})" for source, part in group)
        for group in groups.values()
        if len({part.position for _, part in group}) > 1
    ]
    if repeats:
        note(
            f"These names are in more than one table, and play once for each: {listed(repeats)}. "
            "`keep` chooses only within a file, so join the files or delete the spare rows."
        )


def note_suspect_rows(parts: list[Part], game: Game) -> None:
    """Add a note for each row that is legal, but that the game suspects is not a real entry."""
    for source, part in parts:
        if reason := game.doubt_about_row(part.options.get("action")):
            note(
                f'{source}: "{part.name}" plays as an entry, but {reason}. '
                "Delete the row if it is not an entry."
            )
