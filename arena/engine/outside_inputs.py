"""Keying an entry by the environment variables that it read, and saying what cannot be known."""

import os
from collections.abc import Iterator

from arena.bots.isolation.traces import ALL_VARIABLES, Trace
from arena.engine.planning.entries import Entry
from arena.loading.plugins.variables import SECRET, UNSET, hide_secrets, is_of_the_machine, state_of
from arena.results.store.entry_files import LISTED, STARTED, VARIABLE, WITHHELD, EntryFiles, Files

_DIFFERED = "differed on a node"
_SHORTEST_LIKELY_SECRET = 12


class OutsideInputs:
    def __init__(self, table: EntryFiles) -> None:
        self._table, self._environment = table, os.environ.copy()
        self._seen: set[tuple[tuple[str, int], str, str, str]] = set()

    def hold(self, uses: Files) -> bool:
        """Whether the variables that a revision read are as they were."""
        return all(self._state(name) == state for name, state in uses[VARIABLE].items())

    def note(self, key: tuple[str, int], entry: Entry, trace: Trace, *, is_sandboxed: bool) -> None:
        uses = self._in_sandbox(entry, trace) if is_sandboxed else self._in_the_open(trace)
        for use, name, state in uses:
            if (key, use, name, state) not in self._seen:
                self._seen.add((key, use, name, state))
                write = self._table.replace if state == _DIFFERED else self._table.add
                write(key, use, {name: state})

    def _in_the_open(self, trace: Trace) -> Iterator[tuple[str, str, str]]:
        for name, there in trace.variables.items():
            if name == ALL_VARIABLES:
                yield LISTED, name, ""
            elif not is_of_the_machine(name):
                here = self._state(name)
                # A secret may be kept on the nodes alone.
                agrees = there in (None, here) or (here, there) == (UNSET, SECRET)
                yield VARIABLE, name, here if agrees else _DIFFERED
        for program in trace.programs:
            yield STARTED, hide_secrets(program), ""

    def _in_sandbox(self, entry: Entry, trace: Trace) -> Iterator[tuple[str, str, str]]:
        """There it has only its own files and its declared variables, which count in any case."""
        for name in trace.variables.keys() - entry.type.variables.declared.keys():
            if name in self._environment and not is_of_the_machine(name):
                yield WITHHELD, name, ""

    def doubts(self, entry: Entry, uses: Files) -> Iterator[str]:
        """Notes on a revision, for every run that uses its matches."""
        declared, advice = entry.type.variables.declared, "in its entry's `environment`"
        if names := sorted(name for name, state in uses[VARIABLE].items() if state == _DIFFERED):
            yield (
                f"{entry.name} reads {', '.join(names)}, which was not the same on a node as it is "
                f"here, so another run will replay its matches. To send yours, name it {advice}."
            )
        if names := sorted(uses[WITHHELD]):
            yield (
                f"{entry.name} tried to read {', '.join(names)}, which the sandbox keeps from it. "
                f"If it may have that, name it {advice}."
            )
        if uses[LISTED] and not declared:
            yield (
                f"{entry.name} goes through the whole environment, so Arena cannot know which "
                f"variables it depends on. Name them {advice}."
            )
        if uses[STARTED] and not entry.type.declared.data_files:
            yield (
                f"{entry.name} starts another program ({min(uses[STARTED])}), and Arena cannot see "
                "what that reads. A change to it may not replay the matches, unless the files are "
                f"in its class's `data_files`, and the variables {advice}."
            )
        for name in sorted({*uses[VARIABLE], *declared}):
            if self._state(name) == SECRET and self._may_be_no_secret(name):
                yield (
                    f"{entry.name} reads {name}, which is taken for a secret by its name, so "
                    "changing it replays nothing. If it decides how the bot plays, rename it."
                )

    def _may_be_no_secret(self, name: str) -> bool:
        """Such as SORT_KEY=name."""
        is_short = len(self._environment[name]) < _SHORTEST_LIKELY_SECRET
        return is_short and not any(word in name.upper() for word in ("API", "SECRET", "PASS"))

    def _state(self, name: str) -> str:
        return state_of(name, self._environment.get(name))
