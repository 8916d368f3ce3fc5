"""Expands a `type` into its submissions: one bot, or all the bots that a pattern matches."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from arena import limits
from arena.bots.files.submissions import TRY_DOWNLOAD, Submission, SubmissionIndex
from arena.engine.planning.students import submissions_in
from arena.errors import note
from arena.loading.downloads.archives import is_of_environment, is_only_an_environment
from arena.loading.downloads.layouts import student_in
from arena.loading.plugins import registry
from arena.loading.plugins.candidates import Candidates
from arena.loading.plugins.dependencies import files_under, located, needed_files

_STARS = re.compile(r"(\*+)")
_WILDCARDS = re.compile(r"((?:[*?]|\[[!^]?[^\]]+\])+)")
_NO_SUBMISSION = re.compile(r"\..*|__\w+(\.py)?")  # Examples are .git, __MACOSX and __init__.py.


class PathMatch(NamedTuple):
    """A path that a pattern matched, with the words from which its entry is named."""

    path: Path
    words: tuple[str, ...] = ()
    """What the wildcards matched."""
    short_words: tuple[str, ...] = ()
    """The same, without what a `**` matched inside another wildcard's folder."""
    folder: Path | None = None
    """The last folder that a wildcard other than `**` matched."""


def has_wildcard(text: str) -> bool:
    return bool(_WILDCARDS.search(text))


def is_ignored(path: Path) -> bool:
    """Return whether a path is hidden, was left behind by a tool, or is a virtual environment."""
    is_environment = is_only_an_environment(path) or is_of_environment(path)
    return is_environment or bool(_NO_SUBMISSION.fullmatch(path.name))


def search(start: Path, parts: tuple[str, ...]) -> "Search":
    """Match a pattern's parts below `start`, taking brackets and `?` literally if that matches."""
    literal = Search(start, parts, _STARS)
    if any(match.path.exists() for match in literal.matches):
        return literal
    return Search(start, parts, _WILDCARDS)


class Search:
    """The paths that one pattern matches. Unlike `glob`, it records what each wildcard matched."""

    def __init__(self, start: Path, parts: tuple[str, ...], wildcards: re.Pattern[str]) -> None:
        self.base: Path | None = None
        """The folder in which the first wildcard looked."""
        self.folders: list[PathMatch] = []
        """The folders that may each be a student's, whether or not a file matched in them."""
        self._wildcards = wildcards
        self.matches = list(self._walk(PathMatch(start), parts, must_exist=True))
        """The matching files. With `*/bot.py`, a folder gives a match even if it has no bot.py."""

    def _walk(
        self, so_far: PathMatch, parts: tuple[str, ...], *, must_exist: bool
    ) -> Iterator[PathMatch]:
        """Yield the matches of the remaining `parts` below the path matched so far."""
        if not parts:
            if not must_exist or so_far.path.is_file() or so_far.path.is_symlink():
                yield so_far
        elif parts[0] == "**":
            yield from self._at_any_depth(so_far, parts[1:])
        elif not self._wildcards.search(parts[0]) or self._is_named(so_far.path, parts[0]):
            inner = so_far._replace(path=so_far.path / parts[0])
            yield from self._walk(inner, parts[1:], must_exist=must_exist)
        else:
            self.base = self.base or so_far.path
            for path in _inside(so_far.path):
                words = self._words(parts[0], path.name)
                if words is not None and path.is_dir() == bool(parts[1:]):
                    folder = path if parts[1:] else so_far.folder
                    inner = PathMatch(
                        path, so_far.words + words, so_far.short_words + words, folder
                    )
                    if parts[1:]:
                        self.folders.append(inner)
                    yield from self._walk(inner, parts[1:], must_exist=False)

    def _at_any_depth(self, so_far: PathMatch, rest: tuple[str, ...]) -> Iterator[PathMatch]:
        """Yield the matches of `**` followed by `rest`."""
        self.base = self.base or so_far.path
        yield from self._walk(so_far, rest, must_exist=True)
        for path in _inside(so_far.path):
            is_outermost = so_far.path == self.base
            if path.is_dir() and (is_outermost or not path.is_symlink()):
                short_words = (
                    so_far.short_words if so_far.folder else (*so_far.short_words, path.name)
                )
                inner = PathMatch(path, (*so_far.words, path.name), short_words, so_far.folder)
                if is_outermost:
                    self.folders.append(inner)
                yield from self._at_any_depth(inner, rest)

    @staticmethod
    def _is_named(folder: Path, part: str) -> bool:
        """Return whether a part has no `*`, and is the exact name of something in the folder."""
        return "*" not in part and (folder / part).exists()

    def _words(self, part: str, name: str) -> tuple[str, ...] | None:
        """Return what each wildcard in `part` matches in `name`, or None if there is no match."""
        pieces = self._wildcards.split(part)
        for star in (".+", ".*"):  # A star matches at least one character if it can.
            expression = "".join(
                f"({_expression(piece, star)})" if position % 2 else re.escape(piece)
                for position, piece in enumerate(pieces)
            )
            try:
                if match := re.fullmatch(expression, name, re.DOTALL):
                    return tuple(filter(None, match.groups()))
            except re.error:
                raise ValueError(
                    f"The pattern {part} has a range that runs backwards. "
                    "Put the lower end first, as in [a-z]."
                ) from None
        return None


def _expression(wildcards: str, star: str) -> str:
    """Translate a run of wildcards to a regular expression, in which `star` stands for `*`."""

    def translated(found: re.Match[str]) -> str:
        if found[2] is None:
            return "." if found[0] == "?" else star
        characters = "-".join(map(re.escape, found[2].split("-")))
        return f"[^{characters}]" if found[1] else f"[{characters}]"

    return re.sub(r"\*+|\?|\[([!^]?)([^\]]+)\]", translated, wildcards)


def _inside(folder: Path) -> list[Path]:
    """List a folder in order, without the ignored paths."""
    try:
        return [path for path in sorted(folder.iterdir()) if not is_ignored(path)]
    except OSError:
        return []


_CODE = (".py", ".ipynb", ".zip")


def submissions_of(reference: str | type, index: SubmissionIndex) -> list[Submission]:
    """Return the submissions that a `type` stands for, and record their files in the index.

    Raises ValueError if a pattern matches nothing.
    """
    location = "" if isinstance(reference, type) else registry.split(reference)[0]
    if isinstance(reference, type) or not location.lower().endswith(".py"):
        return [Submission(reference, index)]
    path, submissions = located(location, index.folder), []
    if has_wildcard(location) and not path.exists():
        submissions = _Pattern(reference, path, index).submissions()
        if not submissions and "*" in location:
            raise ValueError(
                f"Nothing matches {path}. A pattern starts from the tournament file's folder."
            )
    submissions = submissions or [Submission(reference, index, path)]
    for submission in submissions:
        if submission.file:
            index.add(submission.file)
    return submissions


class _Pattern:
    """Turns the matches of one pattern into named submissions."""

    def __init__(self, reference: str, pattern: Path, index: SubmissionIndex) -> None:
        self._reference, self._pattern, self._index = reference, pattern, index
        fixed = len(Path(os.path.commonpath([pattern, index.folder])).parts)
        self._search: Search = search(Path(*pattern.parts[:fixed]), pattern.parts[fixed:])
        self._matches, self._base = self._search.matches, self._search.base or pattern.parent
        self._within = pattern.parts[len(self._base.parts) :]
        if (count := len(self._matches)) > limits.ENTRIES:
            raise ValueError(
                f"The pattern matches {count:,} files, but the limit is {limits.ENTRIES:,} "
                "entries. Use a narrower pattern."
            )
        files = (match.path for match in self._matches if match.path.is_file())
        self._candidates = Candidates(files, index.shared_modules)

    def submissions(self) -> list[Submission]:
        """Return a submission for each matched bot, and a refused one for each empty match.

        An empty match is a student's folder in which no file fits the pattern.
        """
        if not self._matches:
            return []
        if self._misses_part_of_a_download():
            return self._as_download()
        helpers = set(self._helpers()) if has_wildcard(self._pattern.name) else set()
        entered = [match for match in self._matches if match.path not in helpers]
        uses = Counter(match.short_words for match in entered)
        self._index.searched.add(self._base)
        return [
            *(self._submission(match, is_alone=uses[match.short_words] == 1) for match in entered),
            *self._without_a_match(),
        ]

    def _submission(self, match: PathMatch, *, is_alone: bool) -> Submission:
        """Name a match and find its folder. `is_alone` means that its short name is unique."""
        name = "/".join(match.short_words if is_alone else match.words) or match.path.stem
        submission = Submission(self._reference, self._index, match.path, name)
        if match.folder and "**" not in self._within and not has_wildcard(self._pattern.name):
            self._index.searched.add(match.folder.parent)
            return replace(submission, own_folder=match.folder)
        # These folders may be one student's, or a section's with a file for each student.
        between = match.path.parents[: len(match.path.parts) - len(self._base.parts) - 1]
        self._index.searched_inside.update(between)
        enclosing = [match.folder, match.path.parent] if between else []
        return replace(submission, enclosing=tuple(filter(None, enclosing)))

    def _may_play(self, file: Path) -> bool:
        return file.is_file() and self._candidates.may_play(file)

    def _is_only_a_base(self, file: Path, bots: list[Path]) -> bool:
        """Return whether a file only holds an abstract base class of one of the bots."""
        known = self._candidates
        return known.is_abstract(file) and any(known.is_base_of(file, bot) for bot in bots)

    def _helpers(self) -> Iterator[Path]:
        """Yield the files with no player that a bot imports, or that share one bot's folder."""
        groups = defaultdict(list)
        for match in self._matches:
            groups[match.folder or match.path.parent].append(match.path)
        for folder, files in groups.items():
            bots = list(filter(self._may_play, files))
            bots = [file for file in bots if not self._is_only_a_base(file, bots)]
            if not (others := set(files) - set(bots)):
                continue
            if len(bots) == 1 and folder != self._base:
                yield from others
                continue
            for bot in bots:
                for helper in sorted(others & needed_files(bot.parent, [bot.stem], bot.parent)):
                    if not helper.name.startswith(bot.stem):  # It may be somebody's unfinished bot.
                        note(
                            f"{helper.name} defines no player, so it is treated as a helper "
                            "module and is not entered."
                        )
                    yield helper

    def _without_a_match(self) -> Iterator[Submission]:
        """Yield a refused submission for each outermost folder in which no file matched."""
        covered = {folder for match in self._matches for folder in match.path.parents}
        for match in self._search.folders:
            folder = match.path
            if folder in covered or folder.parent not in covered:
                continue
            files = sorted(path.relative_to(folder).as_posix() for path in files_under(folder))
            has_code = any(file.lower().endswith(_CODE) for file in files)
            # Beside the tournament file, a folder without code may just hold the results.
            if has_code or folder.parent != self._index.folder:
                held = ", ".join([*files[:5], "..."] if len(files) > 5 else files) or "nothing"
                refusal = (
                    f"No file in this folder matches {'/'.join(self._within)}. It holds {held}."
                )
                if has_code:
                    refusal += f" {TRY_DOWNLOAD}"
                name = "/".join(match.words) or folder.name
                self._index.refused.add(folder)
                yield Submission(self._reference, self._index, None, name, folder, refusal=refusal)

    def _misses_part_of_a_download(self) -> bool:
        """Return whether the pattern covers a platform's download, but does not fit some student.

        If it fits every student it stays a pattern, as the names that it gives seed the entries.
        """
        if self._within[0] not in ("*", "*.py") or self._index.folder.is_relative_to(self._base):
            return False
        students = [student_in(p.name) for p in self._base.iterdir() if not is_ignored(p)]
        files: dict[str | None, list[Path]] = {student: [] for student in students}
        for match in self._matches:
            files[student_in(match.path.relative_to(self._base).parts[0])].append(match.path)
        is_download = 2 * students.count(None) < len(students)
        return is_download and not all(
            self._fits(paths) for student, paths in files.items() if student
        )

    def _fits(self, files: list[Path]) -> bool:
        """Return whether one student's matches are a single file, or are all possible bots."""
        if len(files) == 1:
            return files[0].is_file()
        return bool(files) and all(map(self._may_play, files))

    def _as_download(self) -> list[Submission]:
        """Read the pattern's folder as a download, preferring the pattern's file name."""
        note(
            f"{self._base.name} looks like a course platform's download, but "
            f"{'/'.join(self._within)} does not match every student's bot. "
            'The folder is read as it would be with type = "submissions".'
        )
        submissions = submissions_in(self._base, [self._pattern.name], self._index)
        return [replace(submission, reference=self._reference) for submission in submissions]


_CODE_OR_ARCHIVE = (".py", ".py.txt", ".ipynb", ".zip", ".rar", ".7z", ".tar", ".gz", ".tgz")
_DOCUMENTS = (".pdf", ".doc", ".docx")


def passed_over(index: SubmissionIndex, used: Collection[Path]) -> Iterator[tuple[str, str]]:
    """Yield the name and the reason for each path that looks like work, but was not entered.

    Other unused files in the searched folders are listed in a note.
    """
    in_use = {*used, *(folder for file in used for folder in file.parents), *index.refused}
    for folder in sorted((index.searched | index.searched_inside) - {index.folder}):
        is_shared, others = folder in index.searched or index.bots_under[folder] > 1, []
        for path in sorted(folder.iterdir()):
            if (
                index.bots_under[path]
                or path in in_use
                or index.is_entered(path)
                or is_ignored(path)
            ):
                continue
            is_code, is_owned = path.name.lower().endswith(_CODE_OR_ARCHIVE), index.owner(path)
            is_work = is_code or path.is_dir() or path.suffix.lower() in _DOCUMENTS
            if is_shared and is_work and not is_owned:
                name = path.name if folder in index.searched else f"{folder.name}/{path.name}"
                yield name, f"It lies in {folder.name}, but no `type` matches it. {TRY_DOWNLOAD}"
            elif is_code or (is_shared and not is_owned):
                others.append(path.name)
        if others:
            note(f"In {folder.name}, these files were not entered: {', '.join(others)}.")
