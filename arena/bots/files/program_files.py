"""Finds a program's files in advance, because Arena cannot watch what a program opens."""

import glob
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from pathlib import Path

from arena.bots.files.readable import always_readable
from arena.loading.plugins.dependencies import files_under, located, named_file

_SCRIPTS = (".js", ".mjs", ".cjs", ".ts", ".py", ".sh", ".pl", ".rb", ".lua", ".jar", ".java")
_COMPILED = (".c", ".cc", ".cpp", ".cxx", ".rs", ".go", ".java")
_SOURCES = (*_COMPILED, ".h", ".hh", ".hpp", ".hxx", ".inc")
_BUILT = ("", ".exe", ".out", ".class", ".jar")
_OPTIONAL_SUFFIXES = (".class", ".py", ".js")  # A command may leave these out, as `java Bot` does.
_WORD = re.compile(rb"[\w./+-]{2,200}")
_MOST_BYTES_READ, _MOST_FILES_READ = 2**22, 200


@dataclass(frozen=True)
class ProgramFiles:
    """Searches for the files that a program may use. A policy decides which of them it gets."""

    words: Sequence[str]
    """The program's command, split into words."""
    patterns: Sequence[str]
    """The patterns in its entry's `files` key."""
    cwd: Path
    home: Path | None
    """A folder that belongs to this program alone, if there is one."""

    def declared(self) -> set[Path]:
        """Return the files in the program's command, its entry's `files` key and its home.

        Raises ValueError if the command or the key names a file that does not exist.
        """
        self._check_script_exists()
        at_home = files_under(self.home) if self.home else []
        return {*self.in_command, *self._listed(), *(f for f in at_home if f.suffix != ".log")}

    @cached_property
    def in_command(self) -> list[Path]:
        """Return the files that the command names, apart from logs and the system's programs."""
        files: list[Path] = []
        for word in self.words:
            for part in filter(None, dict.fromkeys([word, *re.split(r"[\s=:;]+", word)])):
                path = located(part, self.cwd)
                if os.path.isdir(path) and self.cwd in path.parents:
                    files += sorted(files_under(path))
                candidates = [path, *(Path(f"{path}{suffix}") for suffix in _OPTIONAL_SUFFIXES)]
                files += [file for file in candidates if os.path.isfile(file)][:1]
                # Java compiles each inner class of Bot to a file such as Bot$1.class.
                files += map(Path, sorted(glob.glob(f"{glob.escape(str(path))}$*.class")))
        return [file for file in files if file.suffix != ".log" and not _is_system_file(file)]

    def with_mentioned(self, files: Iterable[Path]) -> set[Path]:
        """Return `files` and, recursively, the files that they name, as in `require("./lib")`."""
        reached = set(files)
        queue = sorted(
            reached, key=lambda file: (file not in self.in_command, len(file.parts), file)
        )
        for count, file in enumerate(queue):
            if count < _MOST_FILES_READ:
                new = sorted(set(self._mentioned_in(file)) - reached)
                queue += new
                reached.update(new)
        return reached

    def contents(self, files: Iterable[Path]) -> Iterator[bytes]:
        """Yield the start of the command's files and of `files`, to search for variables' names."""
        nearest = sorted(files, key=lambda file: (len(file.parts), file))
        return map(read_start, dict.fromkeys([*self.in_command, *nearest[:_MOST_FILES_READ]]))

    def outdated_builds(self) -> Iterator[tuple[Path, Path]]:
        """Yield (source, binary) for each binary that is older than a source, with its newest."""
        newest_sources = {}
        for source, built in sorted(self._builds(), key=lambda pair: (_modified(pair[0]), pair)):
            if _modified(source) > _modified(built) + 1:
                newest_sources[built] = source
        return ((source, built) for built, source in newest_sources.items())

    def _builds(self) -> Iterator[tuple[Path, Path]]:
        """Yield each of the program's sources and headers, with the binary built from it."""
        builds = [file for file in self.in_command if file.suffix in _BUILT]
        main_sources = {source: built for built in builds for source in _siblings(built, _COMPILED)}
        yield from main_sources.items()
        binaries = [file for file in builds if b"\0" in read_start(file)]
        # A command that names a source compiles it in every match.
        if not binaries or any(word.endswith(_COMPILED) for word in self.words):
            return
        files = self.with_mentioned(main_sources) | self.declared()
        sources = {source for file in files for source in _siblings(file, _SOURCES)}
        newest_binary = max(binaries, key=_modified)
        for source in sources - main_sources.keys():
            if source.suffix == ".java" and source.with_suffix(".class").is_file():
                yield source, source.with_suffix(".class")
            # A source with a binary of its own belongs to another program, such as a test.
            elif set(_siblings(source, ("", ".exe"))) <= set(binaries):
                yield source, newest_binary

    def _check_script_exists(self) -> None:
        """Raise ValueError if the command's first argument is a script that is not there."""
        arguments = self.words[1:]
        for count in range(2, len(arguments) + 1):
            path = " ".join(arguments[:count])
            if os.path.isfile(located(path, self.cwd)) and not self._exists(arguments[0]):
                raise ValueError(f"command: Put a path with spaces in quotes, as in '{path}'.")
        # A later argument may be a file that the program is going to write.
        for word in arguments[:1]:
            is_script = word.endswith(_SCRIPTS) and not re.search(r"^-|\s", word)
            if is_script and not self._exists(word):
                other = self._similar_file(Path(word).name)
                hint = f" There is {other.relative_to(self.cwd).as_posix()}." if other else ""
                raise ValueError(
                    f'command: The folder in which the bot runs has no file "{word}".{hint} '
                    "Correct the command, or put the file in that folder."
                )

    def _exists(self, name: str) -> bool:
        return os.path.exists(located(name, self.cwd))

    def _similar_file(self, name: str) -> Path | None:
        """Find a file with this name in a subfolder, in another case, or with an added suffix."""
        files = self.cwd.rglob("*") if self.home else self.cwd.glob("*")
        similar = (file for file in files if name.lower() in (file.name.lower(), file.stem.lower()))
        return min(similar, key=lambda file: (file.name != name, file), default=None)

    def _listed(self) -> Iterator[Path]:
        """Yield the files that the entry's `files` key matches."""
        for pattern in self.patterns:
            if not (names := glob.glob(pattern, root_dir=self.cwd, recursive=True)):
                raise ValueError(
                    f'files: "{pattern}" matches nothing in the folder in which the bot runs. '
                    "Correct the pattern, or remove it."
                )
            for name in names:
                yield from files_under(located(name, self.cwd))

    def _mentioned_in(self, file: Path) -> Iterator[Path]:
        """Yield the existing files whose relative paths appear in the text of `file`."""
        text = read_start(file)
        if file not in self.in_command and (b"\0" in text or file.suffix in (".csv", ".md")):
            return
        words = {word.decode() for word in set(_WORD.findall(text)) if not word[:1].isdigit()}
        if self.home and file.is_relative_to(self.home):
            # The rest of its home counts already, so look only for hidden files and for "../".
            words = {word for word in words if "/." in f"/{word}"}
        for word, folder in product(words, {file.parent, self.cwd}):
            yield from filter(None, (named_file(folder, n) for n in {word, word + file.suffix}))


def _siblings(file: Path, suffixes: Iterable[str]) -> list[Path]:
    """Return the existing files that have the name of `file`, but with one of these suffixes."""
    return [sibling for sibling in map(file.with_suffix, suffixes) if sibling.is_file()]


def _modified(file: Path) -> float:
    return file.stat().st_mtime


def _is_system_file(file: Path) -> bool:
    """Return whether a file is, like an interpreter, on every machine and in every sandbox."""
    return any(map(file.is_relative_to, always_readable()))


def read_start(file: Path) -> bytes:
    """Return the first _MOST_BYTES_READ bytes of a file, or no bytes if it cannot be read."""
    with suppress(OSError), file.open("rb") as opened:
        return opened.read(_MOST_BYTES_READ)
    return b""  # Hashing the file will report the error.
