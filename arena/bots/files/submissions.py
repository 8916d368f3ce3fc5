"""A bot that is about to be entered, and where it lies among the other bots."""

import glob
import re
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from arena.errors import InputError, fixed_word
from arena.loading.downloads.copies import DownloadCopy
from arena.loading.downloads.download import StudentFolder
from arena.loading.plugins import registry
from arena.loading.plugins.candidates import Outline
from arena.loading.plugins.registry import Plugin
from arena.loading.sheets.text import missing_file

TRY_DOWNLOAD = 'With type = "submissions", a bot is found in any folder, zip or notebook.'


@dataclass
class SubmissionIndex:
    """Records where all the bots of a tournament lie, so that none is given another's files."""

    folder: Path
    """The folder of the tournament file."""
    stems: dict[Path, set[str]] = field(default_factory=lambda: defaultdict(set))
    """For each folder, the names of the entered files in it, without their suffix."""
    bots_under: Counter[Path] = field(default_factory=Counter)
    """How many bots each folder holds, at any depth."""
    searched: set[Path] = field(default_factory=set)
    """The folders in which a pattern looked for submissions."""
    searched_inside: set[Path] = field(default_factory=set)
    """The folders below those in `searched`. Each may be one student's or hold several."""
    refused: set[Path] = field(default_factory=set)
    """The folders that a wildcard matched, but in which the pattern found no file."""
    downloads: set[Path] = field(default_factory=set)
    libraries: frozenset[Path] = frozenset()
    """The libraries outside Python's install that the sandbox lets every bot read."""

    def add(self, file: Path) -> None:
        """Record that this file is entered as a bot."""
        if file.stem not in self.stems[file.parent]:
            self.stems[file.parent].add(file.stem)
            self.bots_under.update(file.parents)

    def reserve(self, path: Path) -> None:
        """Record that a path holds a bot, so it is not given to another as a package or a home."""
        self.bots_under.update([path, *path.parents])

    def add_download(self, download: Path) -> None:
        self.reserve(download)
        self.downloads.add(download)

    def is_entered(self, file: Path) -> bool:
        """Return whether this file is entered as a Python bot."""
        return file.suffix == ".py" and file.stem in self.stems[file.parent]

    @cached_property
    def shared_modules(self) -> list[Outline]:
        """Return the modules beside the tournament file, which every bot can import."""
        return [Outline(file) for file in self.folder.glob("*.py")]

    def owner(self, path: Path) -> str | None:
        """Return the name of the bot in the same folder that a file is named after, if any.

        For example, `ann.json` and `ann_weights.npy` belong to `ann.py`. The longest name wins,
        so `ann_weights.npy` belongs to `ann_weights.py` if that is entered too.
        """
        ends = [separator.start() for separator in re.finditer(r"[._ -]|$", path.name)]
        names = (path.name[:end] for end in reversed(ends))
        return next((name for name in names if name in self.stems[path.parent]), None)


@dataclass(frozen=True)
class Submission:
    """One bot that a [[players]] table stands for, before any of its code has run."""

    reference: str | type
    """The table's `type`, or the file that was chosen from a download."""
    index: SubmissionIndex
    file: Path | None = None
    name: str | None = None
    """The student's name, or what a pattern matched. None if the table names the bot itself."""
    own_folder: Path | None = None
    """A folder that is known to belong to this bot alone."""
    enclosing: tuple[Path, ...] = ()
    """Without `own_folder`, the first of these folders that holds no other bot is its home."""
    refusal: str | None = None
    """Why it cannot play, if that is known before anything is loaded."""
    notes: tuple[str, ...] = ()
    copy: DownloadCopy | None = None
    """The unpacked download that it came in, if any."""
    table: dict[str, Any] = field(default_factory=dict)
    """The keys of its [[players]] table."""
    position: int = 0
    """The position of that table in the tournament file."""
    student: StudentFolder | None = None
    """The student's or group's part of the download that it came in, if any."""

    def in_table(self, position: int, table: dict[str, Any]) -> Self:
        """Return this submission with its table. The table's `name` becomes a prefix of its own."""
        if self.name is None:
            return replace(self, position=position, table=table)
        name = f"{table['name']}: {self.name}" if table.get("name") else self.name
        return replace(self, position=position, table=table | {"name": name}, name=name)

    @property
    def may_be_left_out(self) -> bool:
        """Return whether the tournament goes on without this bot if the bot is invalid."""
        return fixed_word(str(self.table.get("on_invalid"))) == "skip"

    @property
    def role(self) -> str:
        """Return the `role` of its table in a standard spelling, or "" if the table has none."""
        return fixed_word(str(self.table.get("role") or ""))

    @property
    def shared_seed_name(self) -> str | None:
        """Return the name that seeds this bot in place of its own, if its table has `same_luck`."""
        return "(same luck)" if self.student and self.table.get("same_luck") is True else None

    @property
    def is_entered_by_another_table(self) -> bool:
        """Return whether one pattern found nothing in this folder, but another `type` did."""
        return bool(self.refusal and self.own_folder and self.index.bots_under[self.own_folder])

    @property
    def cwd(self) -> Path:
        """Return the folder in which the bot runs."""
        return self.file.parent if self.name and self.file else self.index.folder

    def shown(self, file: Path | None) -> str | None:
        """Return the path of one of the bot's files as tables show it.

        It starts in the student's folder or in the tournament's, so it names no private folder.
        """
        if file is None:
            return None
        if self.copy and file in self.copy.names:
            return self.copy.names[file]
        folder = self.index.folder
        return file.relative_to(folder).as_posix() if file.is_relative_to(folder) else file.name

    @cached_property
    def home(self) -> Path | None:
        """Return the folder that belongs to this submission alone, if there is one."""
        unshared = (folder for folder in self.enclosing if self.index.bots_under[folder] == 1)
        return self.own_folder or next(unshared, None)

    @cached_property
    def plugin(self) -> Plugin:
        """Locate the bot's code without importing it. Raises ValueError if it is not there."""
        if self.refusal:
            raise ValueError(self.refusal)
        assert isinstance(self.reference, str), "A class given as an object has nothing to locate."
        if self.name is None or self.file is None:
            return registry.locate(self.reference, registry.PLAYERS, self.index.folder)
        if not self.file.is_file():
            raise ValueError(_explain_missing(self.file))
        class_name = registry.split(self.reference)[1]
        return registry.in_file(self.file, class_name, self.cwd, self.index.folder)

    def locations(self) -> list[Path]:
        """Return the files and folders in which any part of the bot may lie."""
        paths = [self.own_folder, self.file, self.file and self.file.parent, self.home]
        if isinstance(self.reference, type):
            paths.append(registry.module_root(self.reference.__module__))
        elif self.file is None:
            with suppress(ValueError, InputError):  # Loading the bot will report the error.
                folder, top = self.plugin.folder, self.plugin.module[0]
                if folder:
                    paths += [folder / top, folder / f"{top}.py"]
                else:
                    paths.append(registry.module_root(top))
        return [path for path in paths if path]


def _explain_missing(file: Path) -> str:
    """Return the error for a student's missing file, with hints on where the bot may be."""
    message = missing_file(file)
    if deeper := min(file.parent.rglob(glob.escape(file.name)), default=None):
        message += f" There is one further down, {deeper}. Move that file up."
    if any(other.suffix in (".zip", ".ipynb") for other in file.parent.glob("*")):
        message += f" {TRY_DOWNLOAD}"
    return message
