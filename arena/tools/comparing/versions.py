"""Lookup of the two versions to compare, which are then given the same random numbers."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from arena.engine.config.tournament import EntryKeys, Tournament
from arena.engine.planning.entries import Entry
from arena.engine.planning.roster import Roster
from arena.errors import InputError, fixed_word, note, suggestion
from arena.loading.plugins import registry
from arena.loading.plugins.dependencies import located

Version = str | os.PathLike[str] | Callable[..., Any]
"""An entry's name, a bot's file, or a Player class or function."""


class Versions:
    """Finds the two versions among a tournament's entries, and adds any that is missing."""

    def __init__(
        self, tournament: Tournament, new: Version, old: Version, role: str | None
    ) -> None:
        self._tournament, self._role = tournament, role
        self._given = [
            version if callable(version) else os.fspath(version) for version in (new, old)
        ]
        self.names: list[str] = []
        """The entry names of the new and the old version. `amend` fills them in."""

    def amend(self, roster: Roster, entries: list[Entry]) -> list[Entry]:
        """Return the entries, with any missing version added and both versions sharing a seed.

        `make_plan` calls this after it has read the tournament's entries.
        """
        entries = list(entries)
        version_entries = [self._find(given, entries) for given in self._given]
        for index, given in enumerate(self._given):
            if version_entries[index] is None:
                added = self._enter(given, version_entries[1 - index], roster, entries)
                entries.append(added)
                version_entries[index] = added
        new, old = filter(None, version_entries)
        if new is old or self._given[0] == self._given[1]:
            raise InputError(f'Both versions are "{new.name}". Give a copy of the old file as OLD.')
        if new.role != old.role:
            raise InputError(
                f"{new.name} and {old.name} have different roles, so they share no opponent. "
                "Compare two entries that have the same role."
            )
        if self._role and fixed_word(self._role) != fixed_word(new.role or ""):
            actual = f'the role "{new.role}"' if new.role else "no role"
            raise InputError(
                f'--role: You asked for "{self._role}", but {new.name} has {actual} in this '
                "tournament. Leave out --role, which is only for bots that could play either role."
            )
        self.names = [new.name, old.name]
        # The seed ignores the order, so swapping the versions only changes the result's sign.
        seed_name = min(new.seed_name, old.seed_name)
        return [
            replace(entry, shared_seed_name=seed_name) if entry.name in self.names else entry
            for entry in entries
        ]

    def _find(self, given: Any, entries: list[Entry]) -> Entry | None:
        """Return the entry that a name, file or class refers to, or None for a bot not entered."""
        if callable(given):
            candidates = [entry for entry in entries if self._table(entry).get("type") is given]
        elif not (candidates := [entry for entry in entries if entry.name == given]):
            if _is_file(given):
                candidates = [entry for entry in entries if self._plays_from(entry, given)]
            else:
                candidates = [
                    entry for entry in entries if fixed_word(entry.name) == fixed_word(given)
                ]
                if not candidates:
                    hint = suggestion(given, [entry.name for entry in entries])
                    if given.lower().endswith(registry.OTHER_LANGUAGES) or os.path.isdir(given):
                        hint += " To compare programs, enter each version in the tournament file."
                    raise InputError(f'"{given}" is neither an entry nor a .py file. {hint}')
        if len(candidates) > 1:
            names = ", ".join(f'"{entry.name}"' for entry in candidates[:10])
            raise InputError(f"{given} matches several entries. Name one of: {names}.")
        return candidates[0] if candidates else None

    def _table(self, entry: Entry) -> Mapping[str, Any]:
        """Return the entry's [[players]] table, which is empty for an entry that was added here."""
        given = [*self._tournament.players, {}][entry.position]
        table = given if isinstance(given, Mapping) else {"type": given}
        return {fixed_word(str(key)): value for key, value in table.items()}

    def _file(self, given: str) -> Path:
        """Return the path of a bot's file, trying the current folder and then the tournament's."""
        where = registry.split(given)[0]
        here, beside = Path(where).absolute(), located(where, self._tournament._folder)
        return beside if beside.exists() and not here.exists() else here

    def _plays_from(self, entry: Entry, given: str) -> bool:
        """Return whether the entry's bot comes from the given file, and class if one is named."""
        plugin = entry.plugin
        if plugin.file:
            is_named = registry.split(given)[1] in (None, plugin.name, entry.type.declared.name)
            with suppress(OSError):
                return is_named and plugin.file.samefile(self._file(given))
        return False

    def _enter(
        self, given: Any, other: Entry | None, roster: Roster, entries: list[Entry]
    ) -> Entry:
        """Create an entry for a version that is not in the tournament.

        The entry copies the `other` version's role, troops and feedback, and those of its options
        that the new bot accepts.
        """
        reference, keys = given, self._seat_of(other) if other else self._free_seat(entries, roster)
        if isinstance(given, str):
            class_name = registry.split(given)[1]
            reference = f"{self._file(given)}{f':{class_name}' if class_name else ''}"
        name = given if isinstance(given, str) else getattr(given, "__name__", "bot")
        while any(entry.name == name for entry in entries):
            name += " (other)"
        try:
            entry = roster.add(reference, name, keys, other.options if other else {})
        except ValueError as error:
            needs_role = not keys.role and str(error).startswith("role: ")
            hint = "\nChoose a role with --role." if needs_role else ""
            raise InputError(f"{name}: {error}{hint}") from None
        if other and entry.options:
            options = ", ".join(f"{key} = {value!r}" for key, value in entry.options.items())
            note(f"{name} plays with the options of {other.name}: {options}.")
        if entry.role is None and any(existing.role for existing in entries):
            raise InputError(f"{name} fits both roles. Choose one with --role.")
        return entry

    def _seat_of(self, other: Entry) -> EntryKeys:
        """Return the keys that give a new entry the same role, troops and feedback as `other`."""
        table = self._table(other)
        is_own_option = "environment" in other.options
        return EntryKeys(
            type=None,
            role=other.role,
            troops=other.troops,
            feedback=other.feedback if "feedback" in table else None,
            environment=() if is_own_option else table.get("environment", ()),
        )

    def _free_seat(self, entries: list[Entry], roster: Roster) -> EntryKeys:
        """Return keys with the requested role, or else with the only role that no entry has."""
        free = set(roster.roles) - {entry.role for entry in entries}
        return EntryKeys(type=None, role=self._role or (free.pop() if len(free) == 1 else None))


def _is_file(given: str) -> bool:
    return registry.split(given)[0].lower().endswith(".py")
