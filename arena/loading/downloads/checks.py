"""Looks for signs that a download was misread, or that a student's own work is not what plays.

The checks use only names and contents, so they also cover layouts that Arena does not know.
"""

import hashlib
import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from arena.errors import listed, note
from arena.loading.downloads.archives import is_document
from arena.loading.downloads.download import StudentFolder
from arena.loading.downloads.versions import MONTH

_DAY, _GAP = r"(?<!\d)[0-3]?\d(?!\d)", "[-_., ]*"
_DATE_OR_VERSION = re.compile(
    rf"(?:(?<!\d)20\d\d{_GAP}[01]\d{_GAP}[0-3]\d"
    rf"|(?:{_DAY}{_GAP}(?:{MONTH}|{_DAY})|{MONTH}{_GAP}{_DAY}){_GAP}20\d\d)(?:[-_. t:]*\d)*"
    r"|(?<![^\W_])(?:v|ver|version|rev|attempt|try)[-_. ]?\d+|\(\d+\)"
)
_FILLER = re.compile(
    r"(?:final|late|new|old|copy|fixed|updated?|revised|(?:re)?submi(?:ssion|t|tted)|and)\d*|[ap]m"
)
_GENERIC = {"team", "group", "student", "bot", "player", "anon", "user"}
_SEVERAL_PEOPLE = re.compile(r"[&+]|[ _-]and[ _-]")
_MOST_LISTED = 12
_BLOCK_BYTES = 2**20


class Outcome(NamedTuple):
    """What became of one student's or group's submission."""

    name: str
    """Its name in the results."""
    student: StudentFolder
    plays: bool
    bot: Path | None = None
    """The file that plays, if that is known."""


def note_suspect_submissions(outcomes: list[Outcome]) -> None:
    """Print a note on each repeated person, identical submission and handed-out bot."""
    # A student may be entered by several tables, such as one for each role.
    by_student: dict[tuple[Path, str], Outcome] = {}
    for each in outcomes:
        by_student.setdefault((each.student.download, each.student.name), each)
    students = list(by_student.values())
    for group in _repeated_people(students):
        names = (each.name if each.plays else f"{each.name} (left out)" for each in group)
        note(
            f"One person seems to be in several submissions: {listed(names, _MOST_LISTED)}. "
            "If they are attempts at the same work, keep only the one that should play, or "
            "describe the download's names with `layout`."
        )
    digests = {each.student.home: _digests(each.student.home) for each in outcomes}
    playing = (each for each in students if each.plays)
    for group in _sharing((_work(digests[each.student.home]), each) for each in playing):
        note(
            f"These submissions are identical, apart from any documents: {_names(group)}. "
            "Each one plays, so keep only one if they are copies of a group's work."
        )
    owners = Counter(d for each in students for d in set(digests[each.student.home].values()))
    bots = ((o.bot and digests[o.student.home].get(o.bot), o) for o in outcomes)
    for digest, group in _by_key(bots).items():
        assert isinstance(digest, bytes)
        # Two students with one bot and nothing else are reported as identical.
        if 2 * owners[digest] > len(students) and owners[digest] > min(2, len(group)):
            note(
                f"The bot of {_names(group)} is the same as a file that {owners[digest]} of the "
                f"{len(students)} submissions have, so it may be one that was handed out. Check "
                "the column `file` of the table `entrants`, and name the right file in `prefer`."
            )


def _names(group: list[Outcome]) -> str:
    return listed(each.name for each in group)


def _digests(home: Path) -> dict[Path, bytes]:
    """Hash each of a student's files, except for documents and for zips, which were unpacked."""
    files = (f for f in home.rglob("*") if not is_document(f.name) and f.suffix.lower() != ".zip")
    return {file: _digest(file) for file in files if file.is_file()}


def _digest(file: Path) -> bytes:
    """Hash a whole file, whatever its line endings."""
    digest = hashlib.sha256()
    try:
        # Text mode translates the line endings, and Latin-1 leaves every other byte as it is.
        with file.open(encoding="latin-1") as content:
            while block := content.read(_BLOCK_BYTES):
                digest.update(block.encode("latin-1"))
    except OSError:
        return bytes(file)  # A file that cannot be read is equal to no other.
    return digest.digest()


def _work(digests: Mapping[Path, bytes]) -> frozenset[bytes]:
    """Return the digests that decide how a submission plays. A notebook counts by its script."""
    return frozenset(
        digest
        for file, digest in digests.items()
        if file.with_name(f"{file.name}.py") not in digests
    )


def _by_key(keyed: Iterable[tuple[Hashable, Outcome]]) -> dict[Hashable, list[Outcome]]:
    """Group submissions by key, leaving out those whose key is empty."""
    groups = defaultdict(list)
    for key, outcome in keyed:
        if key:
            groups[key].append(outcome)
    return groups


def _sharing(keyed: Iterable[tuple[Hashable, Outcome]]) -> list[list[Outcome]]:
    """Return each group of several submissions that have the same key."""
    return [group for group in _by_key(keyed).values() if len(group) > 1]


def _repeated_people(students: list[Outcome]) -> Iterable[list[Outcome]]:
    """Return each group of submissions that share an id, or whose names suggest one person."""
    people = [(person, each) for each in students for person in each.student.people]
    ids = ((person.id and (each.student.download, person.id), each) for person, each in people)
    names = [(_words(person.name), each) for person, each in people]
    similar = [*_sharing(names), *_sharing_words(names)]
    groups = {}
    for group in [*_sharing(ids), *(group for group in similar if not _are_namesakes(group))]:
        distinct = {each.name: each for each in group}
        if len(distinct) > 1:
            groups[frozenset(distinct)] = [distinct[name] for name in sorted(distinct)]
    return [group for key, group in groups.items() if not any(key < other for other in groups)]


def _are_namesakes(group: list[Outcome]) -> bool:
    """Return whether one platform's ids already show who is who in these submissions."""
    people = (person for each in group for person in each.student.people)
    is_one_download = len({each.student.download for each in group}) == 1
    return is_one_download and all(person.id not in (None, person.name) for person in people)


def _words(name: str) -> tuple[str, ...]:
    """Return the words of a name, without those that date or number an attempt."""
    words = re.split(r"[-\s_.,&+()\[\]]+", _DATE_OR_VERSION.sub(" ", name.casefold()))
    return tuple(word for word in words if word and not _FILLER.fullmatch(word))


def _sharing_words(names: list[tuple[tuple[str, ...], Outcome]]) -> Iterator[list[Outcome]]:
    """Yield the submissions whose names contain another's, ignoring numbers and shared words."""
    shared = set.intersection(*(set(words) for words, _ in names)) if names else set()
    own = [
        frozenset(word for word in words if not word.isdigit()) - shared - _GENERIC
        for words, _ in names
    ]
    holders = defaultdict(set)
    for position, words in enumerate(own):
        for word in words:
            holders[word].add(position)
    for words in filter(None, dict.fromkeys(own)):
        yield [
            names[position][1]
            for position in set.intersection(*(holders[word] for word in words))
            # One word, such as a first name, is too little to find a person in a longer name.
            if len(words) > 1
            or own[position] == words
            or _SEVERAL_PEOPLE.search(names[position][1].student.name)
        ]
