"""Matching a path with `*`, `?`, `[abc]` and `**` as a shell does, keeping what each matched."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from arena.loading.downloads.archives import is_of_environment, is_only_an_environment

_STARS = re.compile(r"(\*+)")
_WILDCARDS = re.compile(r"((?:[*?]|\[[!^]?[^\]]+\])+)")
_NO_SUBMISSION = re.compile(r"\..*|__\w+(\.py)?")  # .git, ._bot.py, __MACOSX, __init__.py


class PathMatch(NamedTuple):
    path: Path
    words: tuple[str, ...] = ()
    """What the wildcards matched."""
    short_words: tuple[str, ...] = ()
    """Less what a `**` matched inside another wildcard's folder."""
    folder: Path | None = None
    """The last that a wildcard other than `**` matched."""


def has_wildcard(text: str) -> bool:
    return bool(_WILDCARDS.search(text))


def is_ignored(path: Path) -> bool:
    """Hidden files, what tools leave behind, and virtual environments."""
    is_environment = is_only_an_environment(path) or is_of_environment(path)
    return is_environment or bool(_NO_SUBMISSION.fullmatch(path.name))


def search(start: Path, parts: tuple[str, ...]) -> "Search":
    """A name with brackets or a `?` of its own comes before their meaning as wildcards."""
    literal = Search(start, parts, _STARS)
    if any(match.path.exists() for match in literal.matches):
        return literal
    return Search(start, parts, _WILDCARDS)


class Search:
    def __init__(self, start: Path, parts: tuple[str, ...], wildcards: re.Pattern[str]) -> None:
        self.base: Path | None = None
        """The folder in which the first wildcard looked."""
        self.folders: list[PathMatch] = []
        """Those that may each be somebody's, whether or not the rest matched in them."""
        self._wildcards = wildcards
        self.matches = list(self._walk(PathMatch(start), parts, must_exist=True))
        """One whose last wildcard is a folder's counts even if the folder lacks the file."""

    def _walk(
        self, at: PathMatch, parts: tuple[str, ...], *, must_exist: bool
    ) -> Iterator[PathMatch]:
        if not parts:
            if not must_exist or at.path.is_file() or at.path.is_symlink():
                yield at
        elif parts[0] == "**":
            yield from self._at_any_depth(at, parts[1:])
        elif not self._wildcards.search(parts[0]) or self._is_named(at.path, parts[0]):
            inner = at._replace(path=at.path / parts[0])
            yield from self._walk(inner, parts[1:], must_exist=must_exist)
        else:
            self.base = self.base or at.path
            for path in _inside(at.path):
                words = self._words(parts[0], path.name)
                if words is not None and path.is_dir() == bool(parts[1:]):
                    folder = path if parts[1:] else at.folder
                    inner = PathMatch(path, at.words + words, at.short_words + words, folder)
                    self.folders += [inner] * bool(parts[1:])
                    yield from self._walk(inner, parts[1:], must_exist=False)

    def _at_any_depth(self, at: PathMatch, rest: tuple[str, ...]) -> Iterator[PathMatch]:
        self.base = self.base or at.path
        yield from self._walk(at, rest, must_exist=True)
        for path in _inside(at.path):
            is_outermost = at.path == self.base
            if path.is_dir() and (is_outermost or not path.is_symlink()):
                short_words = at.short_words + (path.name,) * (at.folder is None)
                inner = PathMatch(path, (*at.words, path.name), short_words, at.folder)
                self.folders += [inner] * is_outermost
                yield from self._at_any_depth(inner, rest)

    @staticmethod
    def _is_named(folder: Path, part: str) -> bool:
        return "*" not in part and (folder / part).exists()

    def _words(self, part: str, name: str) -> tuple[str, ...] | None:
        """None if the name does not match. A star takes a character if it can."""
        pieces = self._wildcards.split(part)
        for star in (".+", ".*"):
            shape = "".join(
                f"({_expression(piece, star)})" if at % 2 else re.escape(piece)
                for at, piece in enumerate(pieces)
            )
            try:
                if found := re.fullmatch(shape, name, re.DOTALL):
                    return tuple(filter(None, found.groups()))
            except re.error:
                raise ValueError(f"{part} has a range that runs backwards") from None
        return None


def _expression(wildcards: str, star: str) -> str:
    def translated(found: re.Match[str]) -> str:
        if found[2] is None:
            return "." if found[0] == "?" else star
        return f"[{'^' * bool(found[1])}{'-'.join(map(re.escape, found[2].split('-')))}]"

    return re.sub(r"\*+|\?|\[([!^]?)([^\]]+)\]", translated, wildcards)


def _inside(folder: Path) -> list[Path]:
    try:
        return [path for path in sorted(folder.iterdir()) if not is_ignored(path)]
    except OSError:
        return []
