"""From a `type` to the submissions that it stands for: one, or all that a pattern matches."""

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


_CODE = (".py", ".ipynb", ".zip")


def submissions_of(reference: str | type, index: SubmissionIndex) -> list[Submission]:
    """Raises ValueError if a pattern matches nothing."""
    where = "" if isinstance(reference, type) else registry.split(reference)[0]
    if isinstance(reference, type) or not where.lower().endswith(".py"):
        return [Submission(reference, index)]
    path, found = located(where, index.folder), []
    if has_wildcard(where) and not path.exists():
        found = _Pattern(reference, path, index).submissions()
        if not found and "*" in where:
            raise ValueError(f"nothing matches {path}. The pattern starts from the tournament file")
    found = found or [Submission(reference, index, path)]
    for submission in found:
        if submission.file:
            index.add(submission.file)
    return found


class _Pattern:
    def __init__(self, reference: str, pattern: Path, index: SubmissionIndex) -> None:
        self._reference, self._pattern, self._index = reference, pattern, index
        fixed = len(Path(os.path.commonpath([pattern, index.folder])).parts)
        self._search: Search = search(Path(*pattern.parts[:fixed]), pattern.parts[fixed:])
        self._matches, self._base = self._search.matches, self._search.base or pattern.parent
        self._within = pattern.parts[len(self._base.parts) :]
        if (count := len(self._matches)) > limits.ENTRIES:
            raise ValueError(f"it matches {count:,} files; the limit is {limits.ENTRIES:,} entries")
        files = (match.path for match in self._matches if match.path.is_file())
        self._candidates = Candidates(files, index.shared_modules)

    def submissions(self) -> list[Submission]:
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
        name = "/".join(match.short_words if is_alone else match.words) or match.path.stem
        found = Submission(self._reference, self._index, match.path, name)
        if match.folder and "**" not in self._within and not has_wildcard(self._pattern.name):
            self._index.searched.add(match.folder.parent)
            return replace(found, own_folder=match.folder)
        # These folders may be one student's, or a section's with a file for each student.
        between = match.path.parents[: len(match.path.parts) - len(self._base.parts) - 1]
        self._index.searched_inside.update(between)
        enclosing = [match.folder, match.path.parent] if between else []
        return replace(found, enclosing=tuple(filter(None, enclosing)))

    def _may_play(self, file: Path) -> bool:
        return file.is_file() and self._candidates.may_play(file)

    def _is_only_a_base(self, file: Path, bots: list[Path]) -> bool:
        known = self._candidates
        return known.is_abstract(file) and any(known.is_base_of(file, bot) for bot in bots)

    def _helpers(self) -> Iterator[Path]:
        """Files with no player that a bot imports, or that share a student's folder with one."""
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
                    if not helper.name.startswith(bot.stem):  # it might have been somebody's bot
                        note(f"{helper.name} has no player, and is taken for a helper, no entry.")
                    yield helper

    def _without_a_match(self) -> Iterator[Submission]:
        """The outermost folders that a wildcard matched, and in which the rest found nothing."""
        covered = {folder for match in self._matches for folder in match.path.parents}
        for match in self._search.folders:
            folder = match.path
            if folder in covered or folder.parent not in covered:
                continue
            files = sorted(path.relative_to(folder).as_posix() for path in files_under(folder))
            has_code = any(file.lower().endswith(_CODE) for file in files)
            if has_code or folder.parent != self._index.folder:  # where the results are, too
                held = ", ".join(files[:5]) + ", ..." * (len(files) > 5) or "nothing"
                refusal = f"nothing in it matches {'/'.join(self._within)}. It holds {held}."
                refusal += f" {TRY_DOWNLOAD}" * has_code
                name = "/".join(match.words) or folder.name
                self._index.refused.add(folder)
                yield Submission(self._reference, self._index, None, name, folder, refusal=refusal)

    def _misses_part_of_a_download(self) -> bool:
        """Whether it is meant for all of a platform's download, and does not fit some student.

        Where it fits all, names stay as the pattern gives them, since they seed the entries.
        """
        if self._within[0] not in ("*", "*.py") or self._index.folder.is_relative_to(self._base):
            return False
        students = [student_in(p.name) for p in self._base.iterdir() if not is_ignored(p)]
        files: dict[str | None, list[Path]] = {student: [] for student in students}
        for match in self._matches:
            files[student_in(match.path.relative_to(self._base).parts[0])].append(match.path)
        return 2 * students.count(None) < len(students) and not all(
            own[0].is_file() if len(own) == 1 else own and all(map(self._may_play, own))
            for student, own in files.items()
            if student
        )

    def _as_download(self) -> list[Submission]:
        note(
            f"{self._base.name} is a platform's download that {'/'.join(self._within)} does not "
            'fit, so it is read as with type = "submissions".'
        )
        found = submissions_in(self._base, [self._pattern.name], self._index)
        return [replace(submission, reference=self._reference) for submission in found]


_CODE_OR_ARCHIVE = (".py", ".py.txt", ".ipynb", ".zip", ".rar", ".7z", ".tar", ".gz", ".tgz")
_DOCUMENTS = (".pdf", ".doc", ".docx")


def passed_over(index: SubmissionIndex, used: Collection[Path]) -> Iterator[tuple[str, str]]:
    """The name of each that looks like somebody's work, with the reason. The rest get a note."""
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
                yield name, f"it is in {folder.name}, and matches no `type`. {TRY_DOWNLOAD}"
            elif is_code or (is_shared and not is_owned):
                others.append(path.name)
        if others:
            note(f"In {folder.name}, these were not entered: {', '.join(others)}.")
