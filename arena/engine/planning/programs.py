"""Loads a bot that is a program, from a [[players]] table with a `command`."""

import os
import shutil
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from arena import limits
from arena.bots.contestants.contestant import Contestant, Seating
from arena.bots.contestants.declarations import Declarations
from arena.bots.contestants.program import ProgramContestant
from arena.bots.contestants.program_protocol import VERSION, ProgramKeys
from arena.bots.files.policies import policy_for
from arena.bots.files.program_files import ProgramFiles
from arena.bots.files.program_hints import backslash_hint, failure_hints
from arena.bots.files.submissions import Submission, SubmissionIndex
from arena.bots.isolation.failures import Failure
from arena.bots.isolation.pool import BotProcessPool
from arena.bots.isolation.program_launcher import load_program
from arena.bots.isolation.specs import BotSpec, Loader
from arena.bots.isolation.usage_trace import Trace
from arena.engine.planning.player_types import PlayerType
from arena.errors import note
from arena.loading.downloads.copies import DownloadCopy
from arena.loading.downloads.download import StudentFolder
from arena.loading.plugins.dependencies import digest_of, files_under, located
from arena.loading.plugins.options import arguments_for
from arena.loading.plugins.registry import Plugin
from arena.player import Player, Seat

_EXECUTABLE_STARTS = (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe")
"""The first bytes of a script, of a Linux binary and of a macOS binary."""


@dataclass(frozen=True)
class ProgramType(PlayerType):
    """The type of a bot that runs as a separate program, in any language."""

    keys: ProgramKeys = field(kw_only=True)
    hints: tuple[str, ...] = field(kw_only=True)
    """The likely causes of any failure, which were found in the program's command and files."""

    @property
    def loader(self) -> Loader:
        return partial(load_program, words=self.keys.words, variables=self.variables)

    def contestant(self, seating: Seating) -> Contestant:
        return ProgramContestant(seating, self.keys, self.hints)

    def is_isolated(self, processes: BotProcessPool) -> bool:
        return True

    def checked(
        self, options: dict[str, Any], processes: BotProcessPool, seed: int
    ) -> tuple[dict[str, Any], list[Path]]:
        """Reject every option, since the keys that a program accepts were removed earlier."""
        return arguments_for(Player, options), []

    def _mistakes(self, seat: Seat) -> Iterator[str]:
        may_react = getattr(seat.rules, "hiding", None) == "reactive" and seat.role == "hider"
        if may_react and self.keys.reacts is None:
            yield "This program will not react to the seeker unless its entry has reacts = true."


@dataclass(frozen=True)
class ProgramSubmission(Submission):
    """A program that is about to be entered."""

    keys: ProgramKeys = field(kw_only=True)
    folder: Path = field(kw_only=True)
    """The folder in which the command runs."""

    def locations(self) -> list[Path]:
        return [self.own_folder] if self.own_folder else []

    def load(self, processes: BotProcessPool, environment: Any) -> ProgramType:
        """Find the program's files and variables, and check that its command can start.

        `environment` is its table's key of that name. Raises ValueError for the user.
        """
        if self.refusal:
            raise ValueError(self.refusal)
        keys, policy = self.keys, policy_for(processes.limits.isolation)
        program = ProgramFiles(keys.words, keys.files or (), self.folder, self.own_folder)
        try:
            files = replace(policy.program_files(program), copy=self.copy)
        except ValueError as error:
            hint = backslash_hint(keys.command) if str(error).startswith("command:") else ""
            raise ValueError(f"{error}{hint}") from None
        if (size := sum(file.stat().st_size for file in files.needed)) > limits.BUNDLE_BYTES:
            raise ValueError(
                f"The program's files take {size // 2**20:,} MB, over the limit of "
                f"{limits.BUNDLE_BYTES // 2**20} MB. Remove the files that it does not need."
            )
        label = self._label(program)
        for text in (*self.notes, *(_unbuilt(*pair) for pair in program.outdated_builds())):
            note(f"{self.name or label}: {text}")
        decisive = VERSION, keys.words, keys.options, bool(keys.reacts), keys.observed
        code = keys.command.encode(), *program.contents(files.needed)
        variables = policy.variables(environment, code)
        if processes.limits.isolation == "sandbox" and (withheld := variables.undeclared(code)):
            note(
                f"{self.name or label} mentions {', '.join(withheld)}, which the sandbox keeps "
                "from it. To pass a variable to the bot, name it in the entry's `environment`."
            )
        plugin = Plugin(None, label, repr(decisive) + digest_of(files.needed, self.folder))
        declared = _declarations(label, reacts=bool(keys.reacts))
        is_submission, file = (
            self.name is not None,
            self.shown(next(iter(program.in_command), None)),
        )
        hints = tuple(failure_hints(keys.command, program, files.needed))
        kind = ProgramType(
            plugin, declared, files, is_submission, variables, file, keys=keys, hints=hints
        )
        self._check_command(BotSpec(kind.loader, plugin, files, label, 0), processes)
        # Marking its files as read lets Arena notice an edit during the run.
        processes.traces[files].read.update(map(str, files.needed))
        return kind

    def _label(self, program: ProgramFiles) -> str:
        """Return the program's default name: its folder's, its first file's or its command's."""
        if self.own_folder and not self.name:
            return self.own_folder.name
        return next(iter(program.in_command), Path(self.keys.words[0])).stem

    def _check_command(self, bot: BotSpec, processes: BotProcessPool) -> None:
        """Raise ValueError unless the bot's own process can find the command, as a match will."""
        try:
            processes.release(processes.take(bot, Trace()), may_reuse=False)
        except Failure as failure:
            raise ValueError(failure.message("preparing its process")) from None
        except ValueError as refusal:
            name, hint = self.keys.words[0], backslash_hint(self.keys.command)
            is_sandboxed = processes.limits.isolation == "sandbox"
            if is_sandboxed and not os.path.dirname(name) and (executable := shutil.which(name)):
                hint = (
                    " The sandbox runs only the system's programs, and those named by their "
                    f"whole path, such as {os.path.realpath(executable)}."
                )
            raise ValueError(f"command: {refusal}{hint}") from None
        finally:
            processes.reclaim()


def program_of(keys: ProgramKeys, index: SubmissionIndex) -> ProgramSubmission:
    """Return the submission of a `type = "program"` table. Raises ValueError for a bad `folder`."""
    cwd = located(keys.folder or ".", index.folder)
    if not cwd.is_dir():
        raise ValueError(
            f"folder: There is no folder {cwd}. Give a path from the tournament file's folder."
        )
    home = None if index.folder.resolve().is_relative_to(cwd.resolve()) else cwd
    if home:
        if not files_under(home):
            raise ValueError(f"folder: {home} holds no files. Put the program's files in it.")
        index.reserve(home)
    return ProgramSubmission(keys.command, index, own_folder=home, keys=keys, folder=cwd)


def student_program(
    student: StudentFolder, copy: DownloadCopy, keys: ProgramKeys, index: SubmissionIndex
) -> ProgramSubmission:
    """Return the submission that runs the table's command in one student's folder."""
    for file in [] if student.refusal else files_under(student.home):
        with file.open("rb") as opened:
            if opened.read(4).startswith(_EXECUTABLE_STARTS):  # A download loses permissions.
                file.chmod(0o755)
    return ProgramSubmission(
        keys.command,
        index,
        name=student.name,
        own_folder=student.home,
        refusal=student.refusal,
        notes=tuple(student.notes),
        keys=keys,
        copy=copy,
        folder=student.work,
    )


def note_untracked_reads(keys: ProgramKeys, *, has_folder: bool) -> None:
    """Warn that Arena cannot see which files a program reads, unless its table lists `files`."""
    if keys.files is None:
        tracked = "its folder" if has_folder else "the files in its command"
        note(
            f'Arena cannot see what "{keys.command}" reads, so its matches are replayed only '
            f"after a change to {tracked}, or to a file or variable named there. List anything "
            "else that it reads in the entry's `files` and `environment`, or set files = [] if "
            "there is nothing else."
        )


def _unbuilt(source: Path, built: Path) -> str:
    """Return the note for a binary that is older than its source."""
    return f"{source.name} is newer than {built.name}, which the command runs. Rebuild the bot."


class _Listener(Player):
    """A Python player with the same hooks and feedback levels as a program."""

    feedback_levels = ("outcomes", "total")

    def act(self) -> None: ...

    def observe(self, feedback: Any) -> None: ...


def _declarations(name: str, *, reacts: bool) -> Declarations:
    """Return what a program would declare if it were a Python player."""
    usual = Declarations.of(_Listener)
    calls = usual.overridden | {"react"} if reacts else usual.overridden
    keys = tuple(ProgramKeys.file_keys())
    return usual.model_copy(update={"name": name, "overridden": calls, "options": keys})
