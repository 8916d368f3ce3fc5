"""Tracks the files and variables that each bot reads while it plays, to know when to replay it.

An entry's digest covers what its source names. Whatever else it reads is recorded under a revision
number, and a later run reuses that revision's matches only if all of that is unchanged.
"""

import hashlib
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path

from arena.bots.contestants.lasting_state import warnings_about
from arena.bots.files.bot_files import BotFiles
from arena.bots.files.variables import SECRET, UNSET, is_of_the_machine, state_of
from arena.bots.isolation.usage_trace import ALL_VARIABLES, Trace
from arena.engine.planning.entries import Entry
from arena.engine.planning.plan import Plan
from arena.errors import ArenaError, NoteRecord
from arena.loading.plugins.secrets import hide_secrets
from arena.results.store.entry_files import (
    GENERATOR,
    LISTED,
    PRESENT,
    READ,
    REFUSED,
    STARTED,
    STATE,
    VARIABLE,
    WITHHELD,
    WRITTEN,
    EntryFiles,
    Files,
)
from arena.results.store.store import Store

_DIFFERED = "differed on a node"
_SHORTEST_LIKELY_SECRET = 12


class OutsideInputs:
    """Records the environment variables, the programs and the lasting state that bots use."""

    def __init__(self, table: EntryFiles) -> None:
        self._table, self._environment = table, os.environ.copy()
        self._seen: set[tuple[tuple[str, int], str, str, str]] = set()

    def are_unchanged(self, uses: Files) -> bool:
        """Return whether the variables that a revision read still have the same values."""
        return all(self._state(name) == state for name, state in uses[VARIABLE].items())

    def note(self, key: tuple[str, int], entry: Entry, trace: Trace, *, is_sandboxed: bool) -> None:
        """Store a trace's uses, apart from files, under `key`, an entry's digest and revision."""
        uses = self._in_sandbox(entry, trace) if is_sandboxed else self._unsandboxed(trace)
        lasting = (GENERATOR, trace.generators), (STATE, trace.states)
        examples = [(use, min(names), "") for use, names in lasting if names]
        for use, name, state in (*uses, *examples):
            if (key, use, name, state) not in self._seen:
                self._seen.add((key, use, name, state))
                write = self._table.replace if state == _DIFFERED else self._table.add
                write(key, use, {name: state})

    def _unsandboxed(self, trace: Trace) -> Iterator[tuple[str, str, str]]:
        """Yield (use, name, state) for each variable and program that an unsandboxed bot used."""
        for name, node_state in trace.variables.items():
            if name == ALL_VARIABLES:
                yield LISTED, name, ""
            elif not is_of_the_machine(name):
                local_state = self._state(name)
                # A secret may be set only on the nodes.
                agrees = node_state in (None, local_state) or (local_state, node_state) == (
                    UNSET,
                    SECRET,
                )
                yield VARIABLE, name, local_state if agrees else _DIFFERED
        for program in trace.programs:
            yield STARTED, hide_secrets(program), ""

    def _in_sandbox(self, entry: Entry, trace: Trace) -> Iterator[tuple[str, str, str]]:
        """Yield (use, name, state) for each variable that the sandbox withheld from a bot."""
        for name in trace.variables.keys() - entry.type.variables.declared.keys():
            if name in self._environment and not is_of_the_machine(name):
                yield WITHHELD, name, ""

    def warnings(self, entry: Entry, uses: Files) -> Iterator[str]:
        """Yield notes on a revision's inputs that were withheld, or that Arena cannot track."""
        declared, key = entry.type.variables.declared, "the entry's `environment`"
        if names := sorted(name for name, state in uses[VARIABLE].items() if state == _DIFFERED):
            yield (
                f"{entry.name} reads {', '.join(names)}, which was not the same on a node as it is "
                "here, so another run will replay its matches. To send your value to the nodes, "
                f"name the variable in {key}."
            )
        if names := sorted(uses[WITHHELD]):
            yield (
                f"{entry.name} tried to read {', '.join(names)}, which the sandbox keeps from it. "
                f"To pass a variable to the bot, name it in {key}."
            )
        if uses[LISTED] and not declared:
            yield (
                f"{entry.name} goes through the whole environment, so Arena cannot know which "
                f"variables it depends on. Name those variables in {key}."
            )
        if uses[STARTED] and not entry.type.declared.data_files:
            yield (
                f"{entry.name} starts another program ({min(uses[STARTED])}), and Arena cannot see "
                "what that program reads. So that a change replays the matches, list the program's "
                f"files in the class's `data_files`, and its variables in {key}."
            )
        for name in sorted({*uses[VARIABLE], *declared}):
            if self._state(name) == SECRET and self._may_be_no_secret(name):
                yield (
                    f"{entry.name} reads {name}, which is taken for a secret by its name, so "
                    "a new value will not replay any match. If the variable affects how the bot "
                    "plays, rename it."
                )

    def _may_be_no_secret(self, name: str) -> bool:
        """Return whether a variable named like a secret may be a setting, as SORT_KEY is."""
        is_short = len(self._environment[name]) < _SHORTEST_LIKELY_SECRET
        return is_short and not any(word in name.upper() for word in ("API", "SECRET", "PASS"))

    def _state(self, name: str) -> str:
        return state_of(name, self._environment.get(name))


_ABSENT, _CHANGED = "absent", "changed during the run"
# The store records these as the reasons for which the sandbox refused a file.
_NEAR, _NOT_OWN, _TO_WRITE = "", "not its own", "to write"
_REFUSALS = {
    _NEAR: "tried to read {}, which the sandbox keeps from it. If the file belongs to the bot, "
    "give the bot a folder of its own, or start the file's name with the bot's.",
    _NOT_OWN: "tried to read {}, which is not its own, and the sandbox refused. To let every bot "
    "read the file, put it in a package on PYTHONPATH.",
    _TO_WRITE: "tried to write {}, which the sandbox refused. A bot can write only in "
    "tempfile.gettempdir().",
}


class Revisions:
    """Chooses each bot's revision, and records the files that it uses during a run."""

    def __init__(self, plan: Plan, store: Store, began_ns: int) -> None:
        """Set the revision of each bot in the plan. `began_ns` is the time when the run began."""
        self._plan, self._table, self._began = plan, EntryFiles(store), began_ns
        self._state, self._outside = cache(_state), OutsideInputs(self._table)
        self._keys: dict[int, tuple[str, int]] = {}
        self._seen: dict[int, Trace] = {}
        self._bots = [entry.type.files for entry in plan.entries if entry.type.files]
        self._copies = {bot.copy for bot in self._bots if bot.copy}
        for index, entry in enumerate(plan.entries):
            if entry.type.files:
                digest = entry.digest(plan.folder)
                self._keys[index] = digest, self._choose(digest, entry.type.files)
                plan.entries[index] = replace(entry, revision=self._keys[index][1])

    def _choose(self, digest: str, bot: BotFiles) -> int:
        """Return the stored revision whose inputs are all unchanged, or else a new number."""
        known = self._table.revisions(digest)
        current = (number for number, files in known.items() if self._is_current(files, bot))
        return next(current, max(known, default=-1) + 1)

    def _is_current(self, files: Files, bot: BotFiles) -> bool:
        """Return whether the files and variables that a revision used are all unchanged.

        Arena cannot see the files that C code opens, so everything in the bot's home counts too,
        apart from the files that the bot wrote.
        """
        home_files = () if bot.copy else bot.home_files  # A copy is in the entry's digest.
        present = {self._name(str(file)) for file in home_files} | files[PRESENT].keys()
        expected = {name: files[PRESENT].get(name) for name in present - files[WRITTEN].keys()}
        return self._outside.are_unchanged(files) and all(
            self._state(os.path.join(self._plan.folder, name)) == state
            for name, state in (*expected.items(), *files[READ].items())
        )

    def note_planning(self) -> None:
        """Record each bot's home, and what it read on import and in hooks before any match."""
        for index, key in self._keys.items():
            player_type = self._plan.entries[index].type
            assert player_type.files is not None
            self._table.add(key, PRESENT, self._states(map(str, player_type.files.home_files)))
            self.note(index, self._plan.processes.traces[player_type.files])

    def note(self, index: int, trace: Trace) -> None:
        """Record what a bot used in a match. Call this before the match is stored.

        Raises ArenaError if the bot looked for a file that exists here but was not uploaded.
        """
        entry = self._plan.entries[index]
        is_sandboxed = entry.type.is_sandboxed(self._plan.processes)
        self._outside.note(self._keys[index], entry, trace, is_sandboxed=is_sandboxed)
        if is_sandboxed:
            trace = self._without_refused(index, trace)
        # A class that declares its files may well list a folder of which it needs only those.
        listings = {} if entry.type.declared.data_files else trace.listings
        unlisted = (
            os.path.join(folder, name)
            for folder, names in listings.items()
            if os.path.isdir(folder)
            for name in set(os.listdir(folder)) - {*names, "__pycache__"}
            if not name.startswith(".")
        )
        for path in sorted({*trace.missing, *unlisted}):
            if os.path.exists(path) and os.stat(path).st_ctime_ns < self._began:
                raise ArenaError(
                    f"{entry.name} looks for {path}, which did not reach the node where it played. "
                    "List the files that it needs in its `data_files`, and open them by relative "
                    "paths; or put them on every node."
                )
        seen = self._seen.setdefault(index, Trace())
        if read := trace.read - seen.read:
            self._table.add(self._keys[index], READ, self._states(read))
        if written := trace.written - seen.written:
            self._table.add(self._keys[index], WRITTEN, dict.fromkeys(map(self._name, written), ""))
        seen.read |= read
        seen.written |= written

    def _without_refused(self, index: int, trace: Trace) -> Trace:
        """Record the accesses that the sandbox refused, and return a trace of the allowed reads.

        A bot can forge its trace, so the trace is trusted only for files that the bot may read.
        """
        entry = self._plan.entries[index]
        assert entry.type.files is not None
        allowed_paths = (
            entry.type.files.readable | entry.data | self._plan.processes.limits.game_files
        )
        files = [Path(os.path.normpath(path)) for path in trace.read if os.path.isfile(path)]
        allowed = {file for file in files if _is_within(file, allowed_paths)}
        cwd, refused = entry.type.files.cwd, {}
        for file in set(files) - allowed:
            if _is_within(file, self._readable_by_any_bot):
                refused[file.name] = _NOT_OWN
            elif file.is_relative_to(cwd):
                refused[file.name] = _NEAR
            elif file.is_relative_to(self._plan.folder):  # The original download is an example.
                refused[file.name] = _NOT_OWN
        for file in map(Path, trace.written):
            if file.parent == cwd or _is_within(file, allowed_paths):
                refused[file.name] = _TO_WRITE
        if refused:
            first_refusals = {name: why for why, name in _first_of_each(refused).items()}
            self._table.add(self._keys[index], REFUSED, first_refusals)
        return Trace(read=set(map(str, allowed)))

    @cached_property
    def _readable_by_any_bot(self) -> frozenset[Path]:
        """Return all the paths that the sandbox opens to any bot."""
        return frozenset(path for bot in self._bots for path in bot.readable)

    def warnings(self) -> list[NoteRecord]:
        """Return notes on what the bots were denied, and on inputs that Arena cannot track."""
        notes = list(map(NoteRecord, self._refusals()))
        for index, (digest, revision) in self._keys.items():
            uses = self._table.revisions(digest).get(revision, defaultdict(dict))
            entry = self._plan.entries[index]
            notes += map(NoteRecord, self._outside.warnings(entry, uses))
            notes += warnings_about(entry.name, uses[GENERATOR], uses[STATE])
        return notes

    def _refusals(self) -> list[str]:
        """Return notes on refused files, since a bot may catch the error and play on."""
        if self._plan.processes.limits.isolation != "sandbox":
            return []
        return [
            f"{self._plan.entries[index].name} {_REFUSALS[why].format(name)}"
            for index, (digest, revision) in self._keys.items()
            if (files := self._table.revisions(digest).get(revision, {}).get(REFUSED))
            for why, name in _first_of_each(files).items()
        ]

    def invalidate_changed(self) -> list[str]:
        """Mark the files that changed during the run, so that their matches are never reused.

        Call this at the end of the run. It returns a note for each bot that is affected.
        """
        notes = []
        for index, seen in self._seen.items():
            if changed := sorted(self._name(path) for path in seen.read if self._has_changed(path)):
                self._table.replace(self._keys[index], READ, dict.fromkeys(changed, _CHANGED))
                notes.append(
                    f"{self._plan.entries[index].name} reads {os.path.basename(changed[0])}, which "
                    "changed during the run, so its results may depend on the order of matches. "
                    "Another run will replay them."
                )
        return notes

    def _states(self, paths: Iterable[str]) -> dict[str, str]:
        """Return the state to store for each path, by its stored name."""
        return {
            self._name(path): _CHANGED if self._has_changed(path) else self._state(path)
            for path in paths
            if not self._is_as_unpacked(path)  # A download's files are in the entry's digest.
        }

    def _is_as_unpacked(self, path: str) -> bool:
        """Return whether a path is in the copy of a download, and no bot has written to it."""
        return any(copy.is_as_unpacked(Path(path)) for copy in self._copies)

    def _name(self, path: str) -> str:
        """Make a path inside the tournament's folder relative, so that the folder can move."""
        return path.removeprefix(os.path.join(self._plan.folder, ""))

    def _has_changed(self, path: str) -> bool:
        """Return whether a file has changed since the run began."""
        try:
            is_new = os.path.isfile(path) and os.stat(path).st_ctime_ns > self._began
            return is_new and not self._is_as_unpacked(path)
        except OSError:
            return True


def _state(path: str) -> str:
    """Return a hash of a file's content or of a folder's listing, or _ABSENT."""
    try:
        if os.path.isdir(path):
            names = sorted(set(os.listdir(os.fsencode(path))) - {b"__pycache__"})
            return hashlib.sha256(b"/".join(names)).hexdigest()
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        pass
    return _ABSENT


def _is_within(file: Path, paths: frozenset[Path]) -> bool:
    """Return whether a file is one of `paths`, or lies in one of them."""
    return not paths.isdisjoint([file, *file.parents])


def _first_of_each(refused: dict[str, str]) -> dict[str, str]:
    """Map each reason for refusal to the alphabetically first file that was refused for it."""
    return {why: name for name, why in sorted(refused.items(), reverse=True)}
