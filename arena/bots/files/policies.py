"""The two policies that decide what belongs to a bot: one for the sandbox, and one for the rest.

Outside the sandbox a bot can read anything, so whatever it names counts as its own. In the
sandbox it has only what the tournament's layout gives it: naming a file or a variable, or linking
to a file, gains it nothing. `SandboxPolicy` is therefore the sandbox's boundary.
"""

import glob
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

from arena import limits
from arena.bots.files.bot_files import BotFiles
from arena.bots.files.libraries import outside_libraries
from arena.bots.files.program_files import ProgramFiles
from arena.bots.files.readable import always_readable
from arena.bots.files.submissions import Submission, SubmissionIndex
from arena.bots.files.variables import Variables
from arena.loading.plugins import registry
from arena.loading.plugins.dependencies import files_under, smallest_within
from arena.loading.plugins.source import blocks, check_size

_SUBMISSIONS_SNAPSHOT_BYTES = 2**17


class Policy(Protocol):
    """Decides which files and environment variables belong to a bot."""

    def python_files(self, submission: Submission) -> BotFiles:
        """Return a Python bot's files. Raises ValueError with a message for the user."""

    def program_files(self, program: ProgramFiles) -> BotFiles:
        """Return a program's files. Raises ValueError with a message for the user."""

    def requested_files(self, patterns: Iterable[str], folder: Path) -> list[Path]:
        """Return the paths that a bot gets by listing `patterns` in its class's `data_files`."""

    def variables(self, declared: Any, code: Iterable[bytes]) -> Variables:
        """Return a bot's environment variables, given its entry's `environment` and its code."""

    def shared_libraries(
        self, index: SubmissionIndex, submissions: Iterable[Submission]
    ) -> frozenset[Path]:
        """Return the libraries outside Python's install that must be opened to every bot.

        Call this once all submissions are found, so that none is mistaken for a library.
        """


def policy_for(isolation: str) -> Policy:
    """Return the policy for a value of the tournament's `isolation` key."""
    return SandboxPolicy() if isolation == "sandbox" else OpenPolicy()


class OpenPolicy(Policy):
    """The policy without a sandbox: a bot owns its folder and everything that it names."""

    def python_files(self, submission: Submission) -> BotFiles:
        home = submission.home
        home_files = files_under(home) if home else []
        return _python_files(submission, submission.plugin.files, home, home_files)

    def program_files(self, program: ProgramFiles) -> BotFiles:
        needed = frozenset(program.with_mentioned(program.declared()))
        return BotFiles(program.cwd, needed, home=program.home)

    def requested_files(self, patterns: Iterable[str], folder: Path) -> list[Path]:
        return [path for pattern in patterns for path in folder.glob(pattern)]

    def variables(self, declared: Any, code: Iterable[bytes]) -> Variables:
        return Variables.of(declared, code)

    def shared_libraries(
        self, index: SubmissionIndex, submissions: Iterable[Submission]
    ) -> frozenset[Path]:
        return frozenset()


class SandboxPolicy(Policy):
    """The policy in the sandbox: a bot gets only what the tournament gives it."""

    def python_files(self, submission: Submission) -> BotFiles:
        plugin, home = submission.plugin, _sandbox_home(submission)
        needed = frozenset(
            {file for file in plugin.files if _may_read(submission, home, file)}
            | set(() if home else _data_named_after(submission))
        )
        home_files = [f for f in files_under(home) if _is_link_free(f, home)] if home else []
        files = _python_files(submission, needed, home, home_files)
        readable = _home_and_files_outside(home, needed)
        if plugin.folder is None and (package := registry.module_root(plugin.module[0])):
            readable |= {package}
        _check_tournament_is_hidden(submission.index.folder, readable)
        return replace(files, readable=readable | submission.index.libraries)

    def program_files(self, program: ProgramFiles) -> BotFiles:
        home = program.home
        needed = frozenset(file for file in program.declared() if not _links_out_of(home, file))
        readable = _home_and_files_outside(home, needed)
        return BotFiles(program.cwd, needed, home=home, readable=readable)

    def requested_files(self, patterns: Iterable[str], folder: Path) -> list[Path]:
        return []

    def variables(self, declared: Any, code: Iterable[bytes]) -> Variables:
        return Variables.of(declared)

    def shared_libraries(
        self, index: SubmissionIndex, submissions: Iterable[Submission]
    ) -> frozenset[Path]:
        bots = (path for submission in submissions for path in submission.locations())
        private = {*bots, *index.searched, *index.downloads}
        return outside_libraries(index.folder, private - {index.folder, *index.folder.parents})


def _python_files(
    submission: Submission, needed: frozenset[Path], home: Path | None, home_files: list[Path]
) -> BotFiles:
    """Build a Python bot's `BotFiles`. Raises ValueError if its home or its code is too large."""
    if (size := sum(file.stat().st_size for file in home_files)) > limits.BUNDLE_BYTES:
        raise ValueError(
            f"The folder {home} holds {size // 2**20:,} MB, over the limit of "
            f"{limits.BUNDLE_BYTES // 2**20} MB. Remove the files that the bot does not need."
        )
    modules = in_memory = frozenset(file for file in needed if file.suffix == ".py")
    if submission.name is not None and modules:
        largest = submission.shown(max(sorted(modules), key=lambda file: file.stat().st_size))
        name = f"{largest}, with the bot's other modules," if len(modules) > 1 else str(largest)
        check_size(name, (block for file in sorted(modules) for block in blocks(file)))
        in_memory = frozenset(smallest_within(modules, _SUBMISSIONS_SNAPSHOT_BYTES))
    return BotFiles(
        submission.cwd,
        needed,
        extra=needed - submission.plugin.files,
        home=home,
        home_files=frozenset(home_files),
        code={file: file.read_bytes() for file in in_memory},
        code_on_disk=modules - in_memory,
        copy=submission.copy,
    )


def _sandbox_home(submission: Submission) -> Path | None:
    """Return the folder that the sandbox opens to a bot as a whole, if there is one.

    A bot that the tournament names by its file gets that file's folder, unless the folder also
    holds another bot or the tournament file.
    """
    if submission.name is not None or submission.file is None:
        return submission.home
    folder, index = submission.file.parent, submission.index
    is_alone = index.bots_under[folder] == 1 and not index.folder.is_relative_to(folder)
    return folder if is_alone else None


def _may_read(submission: Submission, home: Path | None, file: Path) -> bool:
    """Return whether the sandbox lets a bot read a file that its source names.

    It may read its home, its own file, and the modules and packages that lie beside it or beside
    the tournament file and belong to no other bot.
    """
    plugin, index, own_file = submission.plugin, submission.index, submission.file
    assert plugin.folder is not None
    if home and file.is_relative_to(home):
        return _is_link_free(file, home)
    if file == own_file:
        # The organiser may name a link, but a student may not hand one in.
        return submission.name is None or not file.is_symlink()
    for folder in (plugin.folder, index.folder):
        if file.suffix == ".py" and file.is_relative_to(folder):
            top = folder / file.relative_to(folder).parts[0]
            if own_file is None and top.stem == plugin.module[0]:
                return True  # The tournament names this module or package as the bot.
            if top == file or ((top / "__init__.py").is_file() and not index.bots_under[top]):
                own_name = own_file.stem if own_file and top.parent == own_file.parent else None
                return index.owner(top) in (None, own_name) and _is_link_free(file, folder)
    return False


def _data_named_after(submission: Submission) -> Iterator[Path]:
    """Yield the files that are named after a bot, in a folder that it shares with other bots."""
    bot, index = submission.file, submission.index
    if bot is None or bot.parent == index.folder:
        return
    for path in bot.parent.glob(f"{glob.escape(bot.stem)}*"):
        if index.owner(path) == bot.stem:
            yield from (file for file in files_under(path) if _is_link_free(file, bot.parent))


def _is_link_free(file: Path, folder: Path) -> bool:
    """Return whether the way from `folder` to `file` passes through no symbolic link."""
    return file.resolve() == folder.resolve() / file.relative_to(folder)


def _links_out_of(home: Path | None, file: Path) -> bool:
    """Return whether a file seems to be in `home`, but is a link to somewhere outside it."""
    if home is None or not file.is_relative_to(home):
        return False
    return not file.resolve().is_relative_to(home.resolve())


def _home_and_files_outside(home: Path | None, files: frozenset[Path]) -> frozenset[Path]:
    """Return the paths that the sandbox must open for a bot to read its home and its files."""
    if home is None:
        return files
    return frozenset([home, *(file for file in files if not file.is_relative_to(home))])


def _check_tournament_is_hidden(tournament_folder: Path, readable: frozenset[Path]) -> None:
    """Raise ValueError if a sandboxed bot could read the tournament's folder."""
    folder = tournament_folder.resolve()
    for opened in (*readable, *map(Path, always_readable())):
        if folder.is_relative_to(opened.resolve()):
            raise ValueError(
                f"This bot could read the tournament's folder, because the sandbox opens {opened} "
                "to it. Move the tournament out of that folder."
            )
