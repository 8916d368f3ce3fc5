"""Corrects what a layout's pattern reads from each path, where a platform needs more than that.

Each correction takes all the uploads that a pattern matched. It leaves out those that only look
like the platform's.
"""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from arena import limits
from arena.loading.downloads.archives import UNREADABLE, Member
from arena.loading.downloads.hand_in import CODE_SUFFIXES, Person


class Upload(NamedTuple):
    """A file or folder of a download, with the parts that a pattern read from its path."""

    member: Member
    person: str
    id: str
    version: str
    file: str | None
    """Its path as the student knows it, or None if it is not part of the student's work."""
    late: bool | None = None
    group: tuple[Person, ...] = ()
    """The people that `person` stands for, if it is a group whose members are known."""
    note: str = ""

    @property
    def owner(self) -> tuple[str, str]:
        return self.person, self.id


def grouped(uploads: Iterable[Upload], key: Callable[[Upload], Hashable]) -> list[list[Upload]]:
    """Return a list of the uploads for each value of `key`."""
    groups = defaultdict(list)
    for upload in uploads:
        groups[key(upload)].append(upload)
    return list(groups.values())


def shared_start(names: list[str], separator: str) -> str:
    """Return the longest prefix that all names share and that ends with `separator`."""
    start, found, _ = os.path.commonprefix(names).rpartition(separator)  # noqa: RUF071 (no paths)
    return start + found


def moodle(uploads: list[Upload]) -> list[Upload]:
    """Merge the copies of a group's work, which older Moodle names "Group-Member" for each."""
    # Moodle then names everyone in this way, which sets a group apart from a double first name.
    if not all("-" in upload.person and upload.id for upload in uploads):
        return uploads
    students = {own[0].owner: own for own in grouped(uploads, lambda upload: upload.owner)}
    contents = {owner: _contents(own) for owner, own in students.items()}
    groups = defaultdict(list)
    for owner in students:
        # The group's name is the shortest start of the name under which all files are identical.
        starts = (owner[0][: hyphen.end()] for hyphen in re.finditer("-", owner[0]))
        for start in starts:
            others = [other for other in students if other[0].startswith(start)]
            if all(contents[other] == contents[owner] for other in others):
                shared = shared_start([name for name, _ in others], "-")
                groups[shared if len(others) > 1 else start].append(owner)
                break
        else:
            return uploads
    if len(groups) == len(students):
        return uploads
    merged = []
    for start, owners in groups.items():
        group = tuple(Person(name.removeprefix(start), id) for name, id in owners)
        name, id = (start[:-1], "") if len(owners) > 1 else owners[0]
        for owner in owners:
            for upload in students[owner]:
                file = upload.file if owner == owners[0] else None
                merged.append(upload._replace(person=name, id=id, group=group, file=file))
    return merged


def _contents(uploads: list[Upload]) -> set[tuple[str | None, bytes | int]]:
    """Return the name and digest of each file, or its size if the work is too large to play."""
    files = [upload for upload in uploads if upload.member.open]
    if sum(upload.member.size for upload in files) > limits.SUBMISSION_BYTES:
        return {(upload.file, upload.member.size) for upload in files}
    return {(upload.file, upload.member.digest()) for upload in files}


_RECEIPT_NAME = re.compile(r"\A[^:：\n]+[:：]\s*(.+) \((.+)\)\s*$", re.MULTILINE)
# In any language, a receipt has each file's original and stored names on two indented lines.
_RECEIPT_FILE = re.compile(r"^[ \t][^:：\n]+[:：] *(.+?)\s*$", re.MULTILINE)
_RECEIPT_BYTES = 2**20


def blackboard(uploads: list[Upload]) -> list[Upload]:
    """Take the assignment's name out of each id, and the real names from the attempts' receipts."""
    uploads = _named_by_blackboard(uploads)
    assignment = shared_start([upload.id for upload in uploads], "_")
    corrected = []
    for own in grouped(uploads, lambda upload: upload.id):
        person = id = own[0].id.removeprefix(assignment)
        original_names = {}
        # A receipt includes the student's comments, so it may rename only their own files.
        for receipt in (_receipt(upload.member) for upload in own if not upload.file):
            if named := _RECEIPT_NAME.search(receipt):
                person, id = named.groups()
            names = _RECEIPT_FILE.findall(receipt)
            for original, stored in pairwise(names):
                original_names[stored] = re.split(r"[/\\]", original)[-1].lstrip(".")
        for upload in own:
            file = original_names.get(upload.member.path) or upload.file if upload.file else None
            corrected.append(upload._replace(person=person, id=id, file=file))
    return corrected


def _named_by_blackboard(uploads: list[Upload]) -> list[Upload]:
    """Return the uploads in which the word before the time is "attempt" in some language.

    In `hw_ann_lee_2025-03-01-09-30-00_bot.py` the word is part of a name. A translation comes with
    a receipt, or else is the same for the whole class.
    """

    def word(upload: Upload) -> str:
        return upload.member.path.removeprefix(f"{upload.id}_").partition("_")[0]

    attempts = grouped(uploads, lambda upload: (upload.id, upload.version))
    words = {word(own[0]) for own in attempts if len({bool(upload.file) for upload in own}) == 2}
    if len(set(map(word, uploads))) == 1 and len({u.id for u in uploads if u.file}) > 1:
        return uploads
    return [upload for upload in uploads if word(upload) in {"attempt", *words}]


def _receipt(member: Member) -> str:
    """Return the text of a Blackboard receipt, or "" if it cannot be read."""
    try:
        return member.text(_RECEIPT_BYTES) if member.open else ""
    except UNREADABLE:
        return ""


_NUMBERED_FILE = re.compile(r"(?:(\d+)_|(?=(?:text|link)\.html$))(.+)", re.DOTALL)
# Canvas adds -1 to -7 to a name that the student has uploaded before, and after that a UUID.
_REPEAT = r"-(?:[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|\d{1,2})"
_LAST_REPEAT = re.compile(rf"(?<=.){_REPEAT}(?=(?:\.\w+)*$)")
_FEWEST_ID_DIGITS = 3


def canvas(uploads: list[Upload]) -> Iterator[Upload]:
    """Give each file its student's own name for it.

    A download has only the latest attempt, so the version numbers a file and not an attempt.
    """
    for own in grouped(_with_whole_names(uploads), lambda upload: upload.id):
        # Canvas gives each student one number, and never repeats a file name for a student. So
        # `ann_2025_03_01.py` and `bo_2025_03_02.py` only look like its names, as do
        # `cs_101_1234_bot.py` and `cs_101_5678_bot.py`. Each of these pairs is two students.
        items = {(upload.member.parts[0], str(upload.file).partition("/")[0]) for upload in own}
        if len({u.person for u in own}) > 1 or len({name for _, name in items}) < len(items):
            continue
        own.sort(key=lambda upload: int(upload.version or 0))
        own = [upload._replace(version="") for upload in own]
        yield from (upload for upload in own if not upload.member.is_loose_file)
        loose = (upload for upload in own if upload.member.is_loose_file)
        for repeats in grouped(loose, lambda upload: _former_names(upload)[-1]):
            yield from _under_plain_name(repeats)


def _with_whole_names(uploads: list[Upload]) -> Iterator[Upload]:
    """Move a number from the id to the name where it belongs there, as in `team_2_1005_5011_a.py`.

    The reading that is chosen has numbers as long as those of the rest of the class.
    """
    readings = [list(_readings(upload)) for upload in uploads]
    clear = [first for first, *others in readings if not others]
    owners = {upload.owner for upload in clear}
    id_digits = median([len(upload.id) for upload in clear] or [0])
    version_digits = median([len(upload.version) for upload in clear if upload.version] or [0])

    def oddness(upload: Upload) -> tuple[bool, float]:
        if not clear:
            return True, len(upload.id) < _FEWEST_ID_DIGITS
        distance = abs(len(upload.version) - version_digits) if upload.version else 0
        return upload.owner not in owners, distance + abs(len(upload.id) - id_digits)

    return (min(choices, key=oddness) for choices in readings)


def _readings(upload: Upload) -> Iterator[Upload]:
    """Yield each way to divide a Canvas name into its parts, with the shortest name first."""
    yield upload
    if upload.version and not upload.late and (found := _NUMBERED_FILE.fullmatch(str(upload.file))):
        person, version = "_".join(upload.owner), found[1] or ""
        yield from _readings(
            upload._replace(person=person, id=upload.version, version=version, file=found[2])
        )


def _former_names(upload: Upload) -> list[str]:
    """Return a file's name, and then each name that Canvas may have made it from."""
    names = [str(upload.file)]
    while (shorter := _LAST_REPEAT.sub("", names[-1])) != names[-1]:
        names.append(shorter)
    return names


def _under_plain_name(repeats: list[Upload]) -> Iterator[Upload]:
    """Give the last of the files that differ only in Canvas's suffixes the name without any."""
    *older, latest = repeats
    plain = _former_names(latest)[-1]
    own_names = {upload.file for upload in repeats}
    note = f"{latest.file} is used as the latest version of {plain}." if older else ""
    if plain.lower().endswith(CODE_SUFFIXES) and (plain in own_names or not older):
        yield from (upload._replace(file=None) for upload in older)
        yield latest._replace(file=plain, note=note)
        return
    # The student may have numbered these files, so each also keeps every name that it may have had.
    by_name = {name: upload for upload in repeats for name in _former_names(upload)}
    by_name |= {str(upload.file): upload for upload in repeats if upload.file != plain}
    yield from (upload._replace(file=None) for upload in older if upload.file == plain)
    if older and plain not in own_names:
        note = f"{latest.file} is also copied to {plain}, in case it is a version of that file."
    yield from (upload._replace(file=name, note=note) for name, upload in by_name.items())
