"""Turns the [[players]] tables into entries, and reports the bots that are left out."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from arena import limits
from arena.bots.contestants.find_player import is_function, player_of_function
from arena.bots.contestants.program_protocol import ProgramKeys, is_program
from arena.bots.files.policies import policy_for
from arena.bots.files.submissions import Submission, SubmissionIndex
from arena.bots.isolation.pool import BotProcessPool
from arena.engine.config.problems import Problems
from arena.engine.config.settings import Setting, later_games
from arena.engine.config.submissions import SubmissionsKeys, is_download
from arena.engine.config.sweeps import combinations, label, plain, swept_keys
from arena.engine.config.tournament import EntryKeys, Tournament
from arena.engine.planning.classes import (
    Absent,
    Entered,
    alternatives,
    check_class,
    language_of,
    people_of,
)
from arena.engine.planning.entries import Entry, level_for, role_for
from arena.engine.planning.parts import (
    Split,
    common_rows,
    note_repeats,
    note_suspect_rows,
    with_unique_names,
)
from arena.engine.planning.patterns import passed_over, submissions_of
from arena.engine.planning.player_types import PlayerType
from arena.engine.planning.programs import ProgramSubmission, note_untracked_reads, program_of
from arena.engine.planning.students import downloaded, downloaded_programs
from arena.engine.planning.symmetry import note_unequal_seats
from arena.errors import (
    ImportFailure,
    InputError,
    NoteKind,
    NoteRecord,
    nearest,
    note,
)
from arena.loading.downloads.copies import with_own_names
from arena.loading.plugins.requirements import note_missing_packages
from arena.models import respelled
from arena.results.store.records import PersonRecord

_FIX_OR_SKIP = 'Fix the bot, or set on_invalid = "skip" to leave it out.'


class Roster:
    """Builds a tournament's entries, recording the mistakes that it finds in `problems`."""

    def __init__(
        self,
        tournament: Tournament,
        settings: list[Setting],
        processes: BotProcessPool,
        problems: Problems,
    ) -> None:
        self._tournament, self._settings = tournament, settings
        self._processes, self._seed, self._problems = processes, tournament.seed, problems
        self._index = SubmissionIndex(processes.limits.folder)
        self._refused_students: Counter[str] = Counter()
        self._absent: Absent = []
        self.roles = settings[0].game.roles
        self.people: list[PersonRecord] = []
        """Those whose work a download or a pattern entered. It is filled in by `read`."""

    def read(self) -> list[Entry]:
        """Return the entries of all the [[players]] tables."""
        # All bots are found before any is run, so that none is given another's files.
        index, submissions = self._index, []
        for position, given in enumerate(self._tournament.players):
            submissions += self._submissions(position, given, index)
        submissions = [each for each in submissions if not each.is_entered_by_another_table]
        index.libraries = policy_for(self._tournament.isolation).shared_libraries(
            index, submissions
        )
        entered = [pair for choices in alternatives(submissions) for pair in self._entries(choices)]
        entries = [entry for entry, _ in entered]
        if entries and not any(entry.role for entry in entries):
            note_unequal_seats([setting.game for setting in self._settings])
        used = {file for entry in entries for file in entry.data}
        used |= {file for entry in entries if entry.type.files for file in entry.type.files.needed}
        for name, reason in passed_over(index, used):
            self._leave_out(name, reason, None)
        note_missing_packages({s.name: s.home for s in submissions if s.name and s.home})
        check_class(entered, self._absent)
        self.people = people_of(entered, self._absent)
        return entries

    def _leave_out(self, name: str, reason: str, submission: Submission | None) -> None:
        """Leave out a submission, or else work that a pattern passed over."""
        self._absent.append((leave_out(name, reason, self._processes), submission))

    def load(self, reference: Any, environment: Sequence[str] = ()) -> PlayerType:
        """Load one bot that the tournament does not list. Raises ValueError if that fails."""
        submission, *others = submissions_of(_type_of({"type": reference}), self._index)
        if others:
            raise ValueError("The pattern matches several files. Name only one.")
        return PlayerType.load(submission, self._processes, self._seed, environment)

    def add(self, reference: Any, name: str, keys: EntryKeys, options: Mapping[str, Any]) -> Entry:
        """Return an entry for a bot that the tournament does not list, or raise ValueError.

        The entry gets only those of `options` that the bot accepts.
        """
        player_type, mistakes = self.load(reference, keys.environment), Problems()
        accepted = (
            options.keys()
            if player_type.declared.takes_any_option
            else player_type.declared.options
        )
        chosen = {key: value for key, value in options.items() if key in accepted}
        entry = Entry(
            name, player_type, None, "outcomes", keys.troops, len(self._tournament.players)
        )
        with mistakes.at(keys=_keys_of(player_type)):
            return self._seated(entry.with_options(name, chosen, self._processes, self._seed), keys)
        raise ValueError("\n".join(mistakes.found))

    def _submissions(self, position: int, given: Any, index: SubmissionIndex) -> list[Submission]:
        """Return the submissions that one [[players]] table stands for."""
        table = given if isinstance(given, Mapping) else {"type": given}
        table, submissions = respelled(table, EntryKeys.file_keys()), []
        if is_download(table.get("type")):
            with self._problems.at("players", position):
                keys, table = SubmissionsKeys.taken_from(table)
                if "command" in respelled(table, ["command"]):
                    program, table = ProgramKeys.taken_from(table)
                    submissions = downloaded_programs(keys, program, index)
                    self._note_untracked_reads(program, submissions[0])
                else:
                    with self._problems.at("players", position, "from"):
                        submissions = downloaded(keys, index)
        elif is_program(table.get("type")):
            with self._problems.at("players", position):
                program, table = ProgramKeys.taken_from(table)
                submissions = [program_of(program, index)]
                self._note_untracked_reads(program, submissions[0])
        else:
            with self._problems.at("players", position, "type"):
                submissions = submissions_of(_type_of(table), index)
        return [submission.in_table(position, table) for submission in submissions]

    def _note_untracked_reads(self, program: ProgramKeys, submission: Submission) -> None:
        # In the sandbox a program can read only the files that Arena knows about.
        if self._tournament.isolation != "sandbox":
            note_untracked_reads(program, has_folder=submission.own_folder is not None)

    def _entries(self, choices: list[Submission]) -> Entered:
        """Return the entries of one bot: several if it is swept, and none after a mistake.

        `choices` has several submissions if the tables offer a student several languages.
        """
        first = choices[0]
        if not (first.may_be_left_out or first.name):
            return [(entry, first) for entry in self._entries_or_problem(first)]
        entered: Entered = []
        failures: list[tuple[Submission, str]] = []
        for each in choices:
            entries, reason = self._entries_or_reason(each)
            if not entries:
                failures.append((each, reason))
            elif any(each.name == other.name for _, other in entered):
                text = (
                    f"{language_of(each)} could run this submission too, but the first table wins."
                )
                note(NoteRecord(f"{each.name}: The table for {text}", subject=each.name))
            else:
                entered += [(entry, each) for entry in entries]
        if not entered:
            self._refuse(failures)
        elif broken := next((each for each, _ in failures if each.file), None):
            playing = entered[0][1]
            text = f"{language_of(playing)} plays, since {broken.shown(broken.file)} does not load."
            note(NoteRecord(f"{playing.name}: {text}", subject=playing.name))
        return entered

    def _loaded(self, submission: Submission) -> PlayerType:
        """Load a submission as a program or a Python player. Raise ValueError if that fails."""
        environment = submission.table.get("environment")
        if isinstance(submission, ProgramSubmission):
            return submission.load(self._processes, environment)
        return PlayerType.load(submission, self._processes, self._seed, environment)

    def _entries_or_problem(self, submission: Submission) -> list[Entry]:
        """Return the entries of a bot that the file names, reporting any mistake at its key."""
        place = "players", submission.position
        names_its_key = isinstance(submission, ProgramSubmission)
        with self._problems.at(*(place if names_its_key else (*place, "type"))):
            try:
                kind = self._loaded(submission)
            except ImportFailure as error:
                raise ValueError(f"{error}\n{_FIX_OR_SKIP}") from None
            with self._problems.at(*place, keys=_keys_of(kind)):
                return list(self._swept(kind, submission.table, submission.position))
        return []

    def _entries_or_reason(self, submission: Submission) -> tuple[list[Entry], str]:
        """Return the entries of a bot that is optional or one of many, or else why it has none."""
        mistakes = Problems()
        with mistakes.at():
            kind = self._loaded(submission)
            with mistakes.at(keys=_keys_of(kind)):
                table, seed_name = _without_same_luck(submission, kind)
                entries = self._swept(kind, table, submission.position)
                return [replace(entry, shared_seed_name=seed_name) for entry in entries], ""
        return [], with_own_names("\n".join(mistakes.found))

    def _refuse(self, failures: list[tuple[Submission, str]]) -> None:
        """Handle a bot that failed in every language: skip it if allowed, or record an error."""
        submission, reason = min(failures, key=lambda failure: failure[0].may_be_left_out)
        name = str(submission.table.get("name") or submission.table["type"])
        if len({text for _, text in failures}) > 1:
            reason = "\n".join(f"With {language_of(each)}: {text}" for each, text in failures)
        if submission.student:  # The bot may be in an attempt that was passed over.
            reason = "\n".join([reason, *submission.student.notes])
        if submission.may_be_left_out:
            # Identical notes are printed once, so number students who have the same name.
            if is_download(submission.table["type"]):
                self._refused_students[name] += 1
                if (count := self._refused_students[name]) > 1:
                    name += f" ({count})"
            self._leave_out(name, reason, submission)
        else:
            message = f'submission "{name}": {reason}\n{_FIX_OR_SKIP}'
            self._problems.add(("players", submission.position), message)

    def _swept(self, kind: PlayerType, table: dict[str, Any], position: int) -> Iterator[Entry]:
        """Yield an entry for each combination of the values that a table sweeps."""
        declared = kind.declared
        entry_keys = plain({key: table[key] for key in EntryKeys.file_keys() if key in table})
        options = {key: value for key, value in table.items() if key not in entry_keys}
        if "on_invalid" in entry_keys and (
            "on_invalid" in declared.options
            or (declared.takes_any_option and not kind.is_submission)
        ):  # A player's own option of this name takes precedence over Arena's key.
            options["on_invalid"] = entry_keys["on_invalid"]
            if not kind.is_submission:
                del entry_keys["on_invalid"]
        if "environment" in entry_keys and (
            "environment" in declared.options or declared.takes_any_option
        ):
            del entry_keys["environment"]
            options["environment"] = table["environment"]
        options = {
            key: plain(value) if key in declared.plain_options else value
            for key, value in respelled(options, declared.options).items()
        }

        def check(chosen: dict[str, Any]) -> object:
            return kind.checked(chosen, self._processes, self._seed)

        swept = [
            k
            for k in ("feedback", "troops")
            if isinstance(entry_keys.get(k), list) and entry_keys[k]
        ]
        if any(isinstance(value, list | tuple) for value in options.values()):
            swept += swept_keys(options, check)
        for choice in combinations(entry_keys | options, swept, limits.ENTRIES):
            keys = EntryKeys.model_validate(
                {key: choice.get(key, v) for key, v in entry_keys.items()}
            )
            name = (keys.name or kind.plugin.label) + (f" ({label(choice)})" if choice else "")
            chosen = {key: choice.get(key, value) for key, value in options.items()}
            entry = Entry(name, kind, None, "outcomes", keys.troops, position, choice=choice)
            # Options come first, as a misspelt `role` is best reported as that.
            entry = entry.with_options(name, chosen, self._processes, self._seed)
            yield self._seated(entry, keys)

    def _seated(self, entry: Entry, keys: EntryKeys) -> Entry:
        """Check that an entry fits the game, and return it with its role and feedback level."""
        try:
            for setting in self._settings:
                setting.fixture((keys.troops, keys.troops))
        except ValueError as error:
            raise ValueError(f"troops: {error}") from None
        game = self._settings[0].game
        role = role_for(entry.type, keys.role, game)
        if entry.type.is_submission and role and not keys.role and game.symmetric:
            raise ValueError(f'This bot can only be the "{role}", but its table has no `role`.')
        level = level_for(entry.type, keys.feedback, [s.game for s in self._settings], entry.name)
        entry = replace(entry, role=role, feedback=level, may_be_left_out=keys.on_invalid == "skip")
        if entry.type.files:
            entry.type.note_mistakes(keys.name or entry.plugin.label, entry.seat(self._settings[0]))
        return entry

    def split(self, entries: list[Entry]) -> list[Entry]:
        """Replace each entry that stands for many, such as a spreadsheet, with its parts."""
        unsplit: list[Entry] = []
        parts: list[tuple[str, Entry]] = []
        for entry in entries:
            with judging(entry, self._problems, self._processes, set()):
                split = self._split(entry, self._settings[0], len(parts))
                if split is None:
                    unsplit.append(entry)
                    continue
                if entry.data and "on_invalid" in entry.type.declared.options:
                    splits, file = [split, *self._later_splits(entry)], min(entry.data).name
                    split = common_rows(splits, file, has_stages=bool(self._tournament.stages))
                unnamed = entry.name == entry.plugin.label and entry.data
                source = min(entry.data).stem if unnamed else entry.name
                parts += [(source, self._part(entry, name, keys)) for name, keys in split.items()]
        with_files = {entry.position for entry in entries if entry.data}
        rows = [(source, part) for source, part in parts if part.position in with_files]
        note_repeats(rows)
        note_suspect_rows(rows, self._settings[0].game)
        return unsplit + with_unique_names(parts, unsplit, self._problems)

    def _split(self, entry: Entry, setting: Setting, others: int) -> Split | None:
        """Call an entry's `split_entry`, if it has one. `others` counts the parts made so far."""
        if not entry.overrides("split_entry"):
            return None
        split = entry.call_hook("split_entry", entry.seat(setting), self._processes, self._seed)
        if split is not None:
            _check_split(entry, split, others)
        return split

    def _later_splits(self, entry: Entry) -> Iterator[Split]:
        """Split a spreadsheet for each later game of a sweep, where other rows may be legal."""
        for setting in (self._settings[index] for index in later_games(self._settings)):
            try:
                yield self._split(entry, setting, 0) or {}
            except (ValueError, InputError) as error:
                raise ValueError(f"at {label(setting.parameters)}, {error}") from None

    def _part(self, entry: Entry, name: str, options: Mapping[str, Any]) -> Entry:
        """Return one part of a split entry, with its own name and options."""
        part = entry.with_options(name, options, self._processes, self._seed)
        # The sandbox opens the files that options name, but the bot itself chose these options.
        return replace(part, data=entry.data) if entry.type.is_sandboxed(self._processes) else part


@contextmanager
def judging(
    entry: Entry, problems: Problems, processes: BotProcessPool, left_out: set[str]
) -> Iterator[None]:
    """Catch a ValueError about an entry, and leave the entry out or else record a problem."""
    mistakes = Problems() if entry.may_be_left_out else problems
    with mistakes.at(*(() if entry.may_be_left_out else ("players", entry.position))):
        yield
    if entry.may_be_left_out and mistakes.found:
        leave_out(entry.name, "\n".join(mistakes.found), processes)
        left_out.add(entry.name)


def leave_out(name: str, reason: str, processes: BotProcessPool) -> str:
    """Print the note that an entry is left out, and why. Return its name as the note has it."""
    # The note goes into the report, which should name no folder of this machine.
    reason = with_own_names(reason)
    name, reason = (text.replace(f"{processes.limits.folder}/", "") for text in (name, reason))
    note(NoteRecord(f"Left out {name}: {reason}", NoteKind.LEFT_OUT, name, reason))
    return name


def _without_same_luck(
    submission: Submission, kind: PlayerType
) -> tuple[dict[str, Any], str | None]:
    """Return a submission's table without Arena's key `same_luck`, and the seed name it asks for.

    A player's own option of this name takes precedence, and stays in the table.
    """
    table = dict(submission.table)
    if "same_luck" not in table or not is_download(table["type"]):
        return table, None
    if "same_luck" in kind.declared.options:
        note(
            f"{submission.name} has its own option same_luck, so the key does not change its "
            "random numbers. To give it the same numbers as the class, rename the option."
        )
        return table, None
    del table["same_luck"]
    return table, submission.shared_seed_name


def _keys_of(kind: PlayerType) -> list[str]:
    """Return all the keys that a table of this type accepts."""
    return [*EntryKeys.file_keys(), *kind.declared.options]


def _type_of(table: dict[str, Any]) -> str | type:
    """Return a table's `type` as a name or a class. Raises ValueError if it is neither."""
    if is_function(given := table.get("type")):
        return player_of_function(given)
    if not isinstance(given, str | type):
        near = [key for key in table if key != "type" and nearest(key, ["type"])]
        hint = f' Is "{near[0]}" misspelt?' if near else ""
        raise ValueError(
            f'This key is needed.{hint} Give a name such as "exp3-oe", a function '
            "act(seat, history), or a class (not an instance)."
        )
    return given


def _check_split(entry: Entry, split: Any, part_count: int) -> None:
    """Raise ValueError unless `split` is a valid result of the entry's `split_entry`.

    `part_count` is the number of entries that earlier splits have made.
    """
    if entry.type.is_submission:
        raise ValueError("A submission is one entry, so its split_entry must return None.")
    if not isinstance(split, Mapping) or not all(isinstance(v, Mapping) for v in split.values()):
        raise ValueError("split_entry must return a dict that maps each name to a dict of options.")
    if part_count + len(split) > limits.ENTRIES:
        raise ValueError(
            f"Splitting this entry exceeds the limit of {limits.ENTRIES:,} entries. "
            "Remove some rows or other entries."
        )
