"""Which files are a program's. Arena cannot watch what it opens, so they are found beforehand."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import product
from pathlib import Path

from arena.bots.contestants.program_protocol import ProgramKeys
from arena.bots.files.readable import always_readable
from arena.loading.plugins.dependencies import files_under, located, named_file

_SCRIPTS = (".js", ".mjs", ".cjs", ".ts", ".py", ".sh", ".pl", ".rb", ".lua", ".jar", ".java")
_COMPILED = (".c", ".cc", ".cpp", ".rs", ".go", ".java")
_IMPLIED = (".class", ".py", ".js")  # as in `java Bot`
_WORD = re.compile(rb"[\w./+-]{2,200}")
_MOST_READ, _MOST_FILES_READ = 2**22, 200


class ProgramFiles:
    def __init__(self, keys: ProgramKeys, cwd: Path, home: Path | None, *, sandboxed: bool) -> None:
        """All of `home` is its own, if it has one."""
        self._keys, self._cwd, self._home, self._sandboxed = keys, cwd, home, sandboxed

    @cached_property
    def all(self) -> frozenset[Path]:
        """Those that count for its results and travel with it. Raises ValueError for the user."""
        self._check_scripts()
        inside = files_under(self._home) if self._home else []
        found = {*self.in_command, *self._listed(), *(f for f in inside if f.suffix != ".log")}
        if self._sandboxed:  # naming a file, or linking to it, does not make it one's own
            return frozenset(filter(self._is_plain, found))
        return frozenset(self._with_mentioned(found))

    @property
    def readable(self) -> frozenset[Path]:
        """What a sandbox leaves open to it."""
        outside = (file for file in self.all if not self._is_at_home(file))
        return frozenset(filter(None, [self._home, *outside]))

    @cached_property
    def in_command(self) -> list[Path]:
        found: list[Path] = []
        for word in self._keys.words:
            for part in filter(None, dict.fromkeys([word, *re.split(r"[\s=:;]+", word)])):
                path = located(part, self._cwd)
                if os.path.isdir(path) and self._cwd in path.parents:
                    found += sorted(files_under(path))
                names = [path, *(Path(f"{path}{suffix}") for suffix in _IMPLIED)]
                found += [file for file in names if os.path.isfile(file)][:1]
                found += map(Path, sorted(glob.glob(f"{glob.escape(str(path))}$*.class")))
        return [file for file in found if file.suffix != ".log" and not _is_of_the_system(file)]

    def contents(self) -> Iterator[bytes]:
        """In which to look for the names of variables. A binary holds them as text too."""
        nearest = sorted(self.all, key=lambda file: (len(file.parts), file))
        return map(_start_of, dict.fromkeys([*self.in_command, *nearest[:_MOST_FILES_READ]]))

    def unbuilt(self) -> Iterator[tuple[Path, Path]]:
        """Each source that is newer than what the command runs, with that."""
        for built in self.in_command:
            if built.suffix in ("", ".exe", ".class"):
                for source in (built.with_suffix(suffix) for suffix in _COMPILED):
                    if source.is_file() and source.stat().st_mtime > built.stat().st_mtime + 1:
                        yield source, built

    def _check_scripts(self) -> None:
        """Of the first argument, as a later one may be a file to write."""
        arguments = self._keys.words[1:]
        for count in range(2, len(arguments) + 1):
            whole = " ".join(arguments[:count])
            if os.path.isfile(located(whole, self._cwd)) and not self._has(arguments[0]):
                raise ValueError(f"command: put a path with spaces in quotes, as in '{whole}'")
        for word in arguments[:1]:
            is_script = word.endswith(_SCRIPTS) and not re.search(r"^-|\s", word)
            if is_script and not self._has(word):
                other = self._named_like(Path(word).name)
                hint = f". There is {other.relative_to(self._cwd).as_posix()}" if other else ""
                raise ValueError(f'command: there is no file "{word}" in its folder{hint}')

    def _has(self, name: str) -> bool:
        return os.path.exists(located(name, self._cwd))

    def _named_like(self, name: str) -> Path | None:
        """In another subfolder, in another case, or with the suffix that an editor added."""
        files = self._cwd.rglob("*") if self._home else self._cwd.glob("*")
        alike = (file for file in files if name.lower() in (file.name.lower(), file.stem.lower()))
        return min(alike, key=lambda file: (file.name != name, file), default=None)

    def _listed(self) -> Iterator[Path]:
        for pattern in self._keys.files or ():
            if not (names := glob.glob(pattern, root_dir=self._cwd, recursive=True)):
                raise ValueError(f'files: "{pattern}" matches nothing, starting from its folder')
            for name in names:
                yield from files_under(located(name, self._cwd))

    def _with_mentioned(self, files: Iterable[Path]) -> set[Path]:
        """And the files that those name, as in `require("./lib")`, and so on."""
        found = set(files)
        waiting = sorted(
            found, key=lambda file: (file not in self.in_command, len(file.parts), file)
        )
        for count, file in enumerate(waiting):
            if count < _MOST_FILES_READ:
                waiting += (new := sorted(set(self._mentioned(file)) - found))
                found.update(new)
        return found

    def _mentioned(self, file: Path) -> Iterator[Path]:
        text = _start_of(file)
        if file not in self.in_command and (b"\0" in text or file.suffix in (".csv", ".md")):
            return
        words = {word.decode() for word in set(_WORD.findall(text)) if not word[:1].isdigit()}
        if self._is_at_home(file):  # where only what is hidden or outside can be new
            words = {word for word in words if "/." in f"/{word}"}
        for word, folder in product(words, {file.parent, self._cwd}):
            yield from filter(None, (named_file(folder, n) for n in {word, word + file.suffix}))

    def _is_at_home(self, file: Path) -> bool:
        return self._home is not None and file.is_relative_to(self._home)

    def _is_plain(self, file: Path) -> bool:
        if self._home is None or not self._is_at_home(file):
            return True
        return file.resolve().is_relative_to(self._home.resolve())


def _is_of_the_system(file: Path) -> bool:
    """Such as an interpreter, which is installed on every node and open in every sandbox."""
    return any(map(file.is_relative_to, always_readable()))


def _start_of(file: Path) -> bytes:
    with suppress(OSError), file.open("rb") as opened:
        return opened.read(_MOST_READ)
    return b""  # taking its digest will say what is wrong
