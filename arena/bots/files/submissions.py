"""A bot to be entered, and which files are its own.

Nothing here runs a plugin, so no entrant has a say in what a sandbox leaves open to it.
"""

import glob
import re
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from arena import limits
from arena.bots.files.libraries import outside_libraries
from arena.bots.files.readable import always_readable
from arena.bots.isolation.specs import Source
from arena.errors import InputError, NoteRecord, note
from arena.loading.downloads.copies import CopyFolder
from arena.loading.plugins import registry
from arena.loading.plugins.candidates import Outline
from arena.loading.plugins.dependencies import files_under
from arena.loading.plugins.registry import Place
from arena.loading.sheets.text import missing_file

TRY_DOWNLOAD = 'With type = "submissions", a bot is found in any folder, zip or notebook.'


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
    """The folders in which a pattern looked for submissions."""
    searched_inside: set[Path] = field(default_factory=set)
    """Those further down, each of which may be one student's or hold several."""
    refused: set[Path] = field(default_factory=set)
    """The folders that a pattern matched, and found nothing in."""
    copies: CopyFolder = field(default_factory=CopyFolder)
    """Where downloads are unpacked."""
    downloads: set[Path] = field(default_factory=set)
    libraries: frozenset[Path] = frozenset()
    """Those outside Python's install that a sandbox leaves open to all."""

    def add(self, file: Path) -> None:
        if file.stem not in self.stems[file.parent]:
            self.stems[file.parent].add(file.stem)
            self.below.update(file.parents)

    def add_download(self, download: Path) -> None:
        """So that no sandbox takes it for a package, or for part of a bot's folder."""
        self.below.update([download, *download.parents])
        self.downloads.add(download)

    def find_libraries(self, submissions: Iterable["Submission"]) -> None:
        """Once all submissions are found, so that none is taken for a library."""
        if self.sandboxed:
            theirs = (path for submission in submissions for path in submission.locations())
            paths = {*theirs, *self.searched, *self.downloads} - {self.folder, *self.folder.parents}
            self.libraries = outside_libraries(self.folder, paths)

    def enters(self, file: Path) -> bool:
        return file.suffix == ".py" and file.stem in self.stems[file.parent]

    @cached_property
    def shared_modules(self) -> list[Outline]:
        """Those beside the tournament file, which every bot can import."""
        return [Outline(file) for file in self.folder.glob("*.py")]

    def owner(self, path: Path) -> str | None:
        """In a shared folder `ann.json` and `ann_weights.npy` are ann's, unless `ann_w` enters."""
        ends = [found.start() for found in re.finditer(r"[._ -]|$", path.name)]
        names = (path.name[:end] for end in reversed(ends))
        return next((name for name in names if name in self.stems[path.parent]), None)


@dataclass(frozen=True)
class Submission:
    reference: str | type
    index: SubmissionIndex
    file: Path | None = None
    name: str | None = None
    """A student's, or what a pattern matched. None if the tournament names the bot itself."""
    own_folder: Path | None = None
    enclosing: tuple[Path, ...] = ()
    """Failing `own_folder`, the first of these that holds no other entrant is its own."""
    refusal: str | None = None
    """Why it cannot play, if that is known before anything is loaded."""
    notes: tuple[str, ...] = ()

    @property
    def is_entered_otherwise(self) -> bool:
        """Whether it is a folder where one pattern found nothing, and another `type` did."""
        return bool(self.refusal and self.own_folder and self.index.below[self.own_folder])

    @cached_property
    def place(self) -> Place | None:
        """None for a class given as an object. Raises ValueError if there is no such file."""
        if self.refusal:
            raise ValueError(self.refusal)
        if isinstance(self.reference, type):
            return None
        if self.name is None or self.file is None:
            return registry.locate(self.reference, registry.PLAYERS, self.index.folder)
        if not self.file.is_file():
            deeper = min(self.file.parent.rglob(glob.escape(self.file.name)), default=None)
            hint = f" There is one further down, {deeper}: move it up." if deeper else ""
            packed = any(file.suffix in (".zip", ".ipynb") for file in self.file.parent.glob("*"))
            raise ValueError(missing_file(self.file) + hint + f" {TRY_DOWNLOAD}" * packed)
        class_name = registry.split(self.reference)[1]
        return registry.in_file(self.file, class_name, self._cwd, self.index.folder)

    def locations(self) -> list[Path]:
        """The files and folders in which any part of it may lie."""
        paths = [self.own_folder, self.file, self.file and self.file.parent, self.home]
        if isinstance(self.reference, type):
            paths.append(registry.module_root(self.reference.__module__))
        elif self.file is None:
            with suppress(ValueError, InputError):  # which loading it will report
                place = self.place
                assert place is not None
                top = place.module[0]
                beside = [place.folder / top, place.folder / f"{top}.py"] if place.folder else []
                paths += beside or [registry.module_root(top)]
        return [path for path in paths if path]

    def tell_notes(self) -> None:
        for text in (*self.notes, *self._hidden_modules(), *self._hidden_entrants()):
            name = self.name or (self.file and self.file.name)
            note(NoteRecord(f"{name}: {text}", subject=self.name))

    def _hidden_entrants(self) -> Iterator[str]:
        """Or the failed import would read as the student's mistake."""
        if self.name and self.place:
            for file in sorted(filter(self.index.enters, self.place.files - self.files)):
                yield (
                    f"the sandbox hides {file.name} from it, as that is entered too. "
                    'If both are one student\'s, use type = "submissions".'
                )

    def _hidden_modules(self) -> Iterator[str]:
        """Python's own modules come first, which a script's author would not expect."""
        if self.home and self.file:
            for file in sorted(self.home_files - {self.file}):
                beside = file.parent == self.file.parent and file.suffix == ".py"
                if beside and file.stem in sys.stdlib_module_names:
                    yield (
                        f"`import {file.stem}` gives Python's own module, not its {file.name}. "
                        "Rename that."
                    )

    def source(self) -> Source:
        assert self.place is not None
        if self.index.sandboxed:
            self._check_tournament_is_hidden()
        code = {file: file.read_bytes() for file in self.files if file.suffix == ".py"}
        return Source(self._cwd, self.place, None, code, self._readable | self.index.libraries)

    @cached_property
    def files(self) -> frozenset[Path]:
        """Those that travel with it, besides `home_files`."""
        assert self.place is not None
        if not self.index.sandboxed:
            return self.place.files
        return frozenset(filter(self._may_have, self.place.files)) | self._data_named_after_it

    @cached_property
    def home_files(self) -> frozenset[Path]:
        if self.home is None:
            return frozenset()
        files = frozenset(filter(self._may_have, files_under(self.home)))
        if (size := sum(file.stat().st_size for file in files)) > limits.BUNDLE_BYTES:
            raise ValueError(
                f"{self.home} holds {size // 2**20:,} MB, over the limit of "
                f"{limits.BUNDLE_BYTES // 2**20} MB"
            )
        return files

    def _check_tournament_is_hidden(self) -> None:
        folder = self.index.folder.resolve()
        for opened in (*self._readable, *map(Path, always_readable())):
            if folder.is_relative_to(opened.resolve()):
                raise ValueError(
                    f"it could read the tournament's folder through {opened}, in the sandbox too. "
                    "Move one of them"
                )

    @property
    def _cwd(self) -> Path:
        return self.file.parent if self.name and self.file else self.index.folder

    @cached_property
    def home(self) -> Path | None:
        """A folder that is all its own."""
        if self.name is not None or self.file is None or not self.index.sandboxed:
            unshared = (folder for folder in self.enclosing if self.index.below[folder] == 1)
            return self.own_folder or next(unshared, None)
        folder = self.file.parent
        alone = self.index.below[folder] == 1 and not self.index.folder.is_relative_to(folder)
        return folder if alone else None

    @cached_property
    def _readable(self) -> frozenset[Path]:
        assert self.place is not None
        if not self.index.sandboxed:
            return frozenset()
        installed = None if self.place.folder else registry.module_root(self.place.module[0])
        outside = (f for f in self.files if not (self.home and f.is_relative_to(self.home)))
        return frozenset(filter(None, [self.home, installed, *outside]))

    @cached_property
    def _data_named_after_it(self) -> frozenset[Path]:
        """Its data in a folder of submissions that it shares."""
        if self.home or self.file is None or self.file.parent == self.index.folder:
            return frozenset()
        alike = self.file.parent.glob(f"{glob.escape(self.file.stem)}*")
        own = (path for path in alike if self.index.owner(path) == self.file.stem)
        return frozenset(
            file for path in own for file in files_under(path) if self._is_plain(file, path.parent)
        )

    def _may_have(self, file: Path) -> bool:
        """Naming a file, or linking to it, does not make it one's own."""
        assert self.place is not None and self.place.folder is not None
        if not self.index.sandboxed:
            return True
        if self.home and file.is_relative_to(self.home):
            return self._is_plain(file, self.home)
        if file == self.file:
            return self.name is None or not file.is_symlink()
        for folder in (self.place.folder, self.index.folder):
            if file.suffix == ".py" and file.is_relative_to(folder):
                top = folder / file.relative_to(folder).parts[0]
                if self.file is None and top.stem == self.place.module[0]:
                    return True
                if top == file or ((top / "__init__.py").is_file() and not self.index.below[top]):
                    mine = self.file and top.parent == self.file.parent and self.file.stem
                    return self.index.owner(top) in (None, mine) and self._is_plain(file, folder)
        return False

    @staticmethod
    def _is_plain(file: Path, folder: Path) -> bool:
        return file.resolve() == folder.resolve() / file.relative_to(folder)
