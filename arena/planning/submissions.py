"""From each `type` to the submissions that it stands for, and which files are whose.

Nothing here runs a plugin, so no entrant has a say in what a sandbox leaves open to it.
"""

import glob
import os
import re
import sys
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from arena import limits
from arena.errors import note
from arena.isolation.sandbox import always_readable
from arena.isolation.specs import Source
from arena.plugins import registry
from arena.plugins.dependencies import files_under, located
from arena.plugins.registry import Place
from arena.sheets.text import missing_file

_NO_SUBMISSION = re.compile(r"\..*|__\w+")  # .git, ._bot.py, __MACOSX, __pycache__, __init__
_MOST_LISTED = 20


@dataclass
class SubmissionIndex:
    """What all submissions of a tournament share."""

    folder: Path
    sandboxed: bool
    stems: dict[Path, set[str]] = field(default_factory=lambda: defaultdict(set))
    """By folder, the names of entrants' files in it."""
    below: Counter[Path] = field(default_factory=Counter)
    """How many entrants' files each folder holds, at any depth."""
    searched: set[Path] = field(default_factory=set)
    """The folders in which a `*` found submissions."""

    def add(self, file: Path) -> None:
        if file.stem not in self.stems[file.parent]:
            self.stems[file.parent].add(file.stem)
            self.below.update(file.parents)

    def note_passed_over(self) -> None:
        """Once all are added: what lies among submissions without being one, or part of one."""
        for folder in sorted(self.searched - {self.folder}):
            others = [
                path.name
                for path in sorted(folder.iterdir())
                if not (self.below[path] or _NO_SUBMISSION.fullmatch(path.name))
                and (not self.owner(path) or path.suffix.lower() in (".ipynb", ".zip"))
            ]
            if others:
                listed = ", ".join(others[:_MOST_LISTED]) + ", ..." * (len(others) > _MOST_LISTED)
                note(f"In {folder.name}, these match no `type` and were not entered: {listed}.")

    def owner(self, path: Path) -> str | None:
        """In a shared folder `ann.json` and `ann_weights.npy` are ann's, unless `ann_w` enters."""
        ends = [found.start() for found in re.finditer(r"[._ -]|$", path.name)]
        names = (path.name[:end] for end in reversed(ends))
        return next((name for name in names if name in self.stems[path.parent]), None)


@dataclass(frozen=True)
class Submission:
    reference: str | type
    field: SubmissionIndex
    file: Path | None = None
    name: str | None = None
    """What a pattern's stars matched."""
    matched_folder: Path | None = None

    @cached_property
    def place(self) -> Place | None:
        """None for a class given as an object. Raises ValueError if there is no such file."""
        if isinstance(self.reference, type):
            return None
        if self.name is None or self.file is None:
            return registry.locate(self.reference, registry.PLAYERS, self.field.folder)
        if not self.file.is_file():
            deeper = min(self.file.parent.rglob(glob.escape(self.file.name)), default=None)
            hint = f" There is one further down, {deeper}: move it up." if deeper else ""
            raise ValueError(missing_file(self.file) + hint)
        class_name = registry.split(self.reference)[1]
        return registry.in_file(self.file, class_name, self._cwd, self.field.folder)

    def note_hidden_modules(self) -> None:
        """Python's own modules come first, which a script's author would not expect."""
        if self._home and self.file:
            for file in sorted(self.home_files - {self.file}):
                beside = file.parent == self.file.parent and file.suffix == ".py"
                if beside and file.stem in sys.stdlib_module_names:
                    note(
                        f"{self.name or self.file.name}: `import {file.stem}` gives Python's own "
                        f"module, not its {file.name}. Rename that."
                    )

    def source(self) -> Source:
        assert self.place is not None
        if self.field.sandboxed:
            self._check_tournament_is_hidden()
        code = {file: file.read_bytes() for file in self.files if file.suffix == ".py"}
        return Source(self._cwd, self.place, None, code, self._readable)

    @cached_property
    def files(self) -> frozenset[Path]:
        """Those that travel with it, besides `home_files`."""
        assert self.place is not None
        if not self.field.sandboxed:
            return self.place.files
        return frozenset(filter(self._may_have, self.place.files)) | self._namesakes

    @cached_property
    def home_files(self) -> frozenset[Path]:
        if self._home is None:
            return frozenset()
        files = frozenset(filter(self._may_have, files_under(self._home)))
        if (size := sum(file.stat().st_size for file in files)) > limits.BUNDLE_BYTES:
            raise ValueError(
                f"{self._home} holds {size // 2**20:,} MB, over the limit of "
                f"{limits.BUNDLE_BYTES // 2**20} MB"
            )
        return files

    def _check_tournament_is_hidden(self) -> None:
        folder = self.field.folder.resolve()
        for opened in (*self._readable, *map(Path, always_readable())):
            if folder.is_relative_to(opened.resolve()):
                raise ValueError(
                    f"it could read the tournament's folder through {opened}, in the sandbox too. "
                    "Move one of them"
                )

    @property
    def _cwd(self) -> Path:
        return self.file.parent if self.name and self.file else self.field.folder

    @cached_property
    def _home(self) -> Path | None:
        """A folder that is all its own."""
        if self.name is not None or self.file is None or not self.field.sandboxed:
            return self.matched_folder
        folder = self.file.parent
        alone = self.field.below[folder] == 1 and not self.field.folder.is_relative_to(folder)
        return folder if alone else None

    @cached_property
    def _readable(self) -> frozenset[Path]:
        assert self.place is not None
        if not self.field.sandboxed:
            return frozenset()
        installed = None if self.place.folder else registry.module_root(self.place.module[0])
        outside = (f for f in self.files if not (self._home and f.is_relative_to(self._home)))
        return frozenset(filter(None, [self._home, installed, *outside]))

    @cached_property
    def _namesakes(self) -> frozenset[Path]:
        """Its data in a folder of submissions that it shares."""
        if self._home or self.file is None or self.file.parent == self.field.folder:
            return frozenset()
        alike = self.file.parent.glob(f"{glob.escape(self.file.stem)}*")
        own = (path for path in alike if self.field.owner(path) == self.file.stem)
        return frozenset(
            file for path in own for file in files_under(path) if self._is_plain(file, path.parent)
        )

    def _may_have(self, file: Path) -> bool:
        """Naming a file, or linking to it, does not make it one's own."""
        assert self.place is not None and self.place.folder is not None
        if not self.field.sandboxed:
            return True
        if self._home and file.is_relative_to(self._home):
            return self._is_plain(file, self._home)
        if file == self.file:
            return self.name is None or not file.is_symlink()
        for folder in (self.place.folder, self.field.folder):
            if file.suffix == ".py" and file.is_relative_to(folder):
                top = folder / file.relative_to(folder).parts[0]
                if self.file is None and top.stem == self.place.module[0]:
                    return True
                if top == file or ((top / "__init__.py").is_file() and not self.field.below[top]):
                    mine = self.file and top.parent == self.file.parent and self.file.stem
                    return self.field.owner(top) in (None, mine) and self._is_plain(file, folder)
        return False

    @staticmethod
    def _is_plain(file: Path, folder: Path) -> bool:
        return file.resolve() == folder.resolve() / file.relative_to(folder)


def submissions_of(reference: str | type, field: SubmissionIndex) -> list[Submission]:
    """One, unless the type has a `*`. Raises ValueError if a pattern matches nothing."""
    where = "" if isinstance(reference, type) else registry.split(reference)[0]
    if not where.lower().endswith(".py"):
        return [Submission(reference, field)]
    path = located(where, field.folder)
    is_pattern = "*" in where and not path.exists()
    found = (
        _matching(reference, path, field) if is_pattern else [Submission(reference, field, path)]
    )
    for submission in found:
        if submission.file:
            field.add(submission.file)
    return found


def _matching(reference: str | type, pattern: Path, field: SubmissionIndex) -> list[Submission]:
    """A matching folder counts even if it lacks the file, so that nobody is overlooked."""
    own = len(Path(os.path.commonpath([pattern, field.folder])).parts)
    last = max(at for at, part in enumerate(pattern.parts) if "*" in part)
    fixed, starred = Path(*pattern.parts[:own]), "/".join(pattern.parts[own : last + 1])
    rest, pieces = pattern.parts[last + 1 :], re.split(r"\*+", starred)
    shape = re.compile("([^/]+)".join(map(re.escape, pieces)), re.DOTALL)
    found = []
    for path in sorted(fixed.glob("*".join(map(glob.escape, pieces)))):
        stars = shape.fullmatch(path.relative_to(fixed).as_posix())
        if not stars or path.is_dir() != bool(rest):
            continue
        if not any(map(_NO_SUBMISSION.fullmatch, stars.groups())):
            name = "/".join(stars.groups())
            field.searched.add(path.parent)
            found.append(
                Submission(reference, field, path.joinpath(*rest), name, path if rest else None)
            )
    if not found:
        raise ValueError(f"nothing matches {pattern}. The pattern starts from the tournament file")
    if len(found) > limits.ENTRIES:
        raise ValueError(
            f"it matches {len(found):,} files; the limit is {limits.ENTRIES:,} entries"
        )
    return found
