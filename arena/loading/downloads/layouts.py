"""Works out whose each file in a download is, from the way that each platform names files.

Each platform has a reader, which removes the items that it recognises from the listing.
docs/reference/submissions.md describes the layouts.
"""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Any

from arena.loading.downloads.archives import UNREADABLE, Member
from arena.loading.downloads.people import Person

_BROWSER_COPY = re.compile(r"(.+?) ?\((\d{1,3})\)((?:\.\w+)*)")
_CODE_SUFFIXES = (".py", ".ipynb", ".zip")


@dataclass
class HandIn:
    """The files that one student or group handed in, before they are unpacked."""

    name: str
    identifier: str
    """The platform's number or user name, which distinguishes students with the same name."""
    members: list[Member] = field(default_factory=list)
    """The files, under the names that the student gave them."""
    notes: list[str] = field(default_factory=list)
    people: list[Person] = field(default_factory=list)

    def add_versions(self, name: str, versions: list[Member]) -> None:
        """Add the last of `versions`, which are given oldest first, under the plain `name`.

        Numbered data files may not be versions at all, so they also stay under their own names.
        """
        *older, latest = versions
        self.members.append(latest.at(name))
        if not name.lower().endswith(_CODE_SUFFIXES):
            self.members += [version for version in versions if version.path != name]
        if older:
            self.notes.append(f"{latest.path} is used as the latest version of {name}.")

    def merge_copies(self) -> None:
        """Treat `bot (2).py` as a later version of `bot (1).py` and `bot.py`, and rename it."""
        loose = [member for member in self.members if member.is_loose_file]
        self.members = [member for member in self.members if not member.is_loose_file]
        copies = defaultdict(list)
        for member in loose:
            found = _BROWSER_COPY.fullmatch(member.path)
            name, number = (found[1] + found[3], int(found[2])) if found else (member.path, 0)
            copies[name].append((number, member))
        for name, numbered in copies.items():
            self.add_versions(name, [member for _, member in sorted(numbered, key=lambda n: n[0])])


Listing = dict[str, list[Member]]
"""For each file or folder directly in the download, all its members."""

GRADESCOPE_METADATA = "submission_metadata.yml"
_MOODLE = re.compile(
    r"(?P<who>(?P<name>.+?)(?:_(?P<id>\d+))?)_assignsubmission_[a-z]+_?(?P<file>.*)"
)
_BLACKBOARD = re.compile(r"(?P<who>.+?)_attempt_(?P<time>\d{4}(?:-\d\d){5})(?:\.txt|_(?P<file>.+))")
_CANVAS = re.compile(
    r"(?:(?:LATE_)?anon_(?P<anonymous>[^\W_]+)|(?P<name>[\w-]+?)(?:_LATE|_late)?_(?P<who>\d+))"
    r"_(?:(?P<upload>\d+)_(?P<file>.+)|(?P<page>(?:text|link)\.html))"
)
_CANVAS_RESUBMITTED = re.compile(r"(.+?)(?:-\d{1,2})+((?:\.\w+)*)")
_RECEIPT_NAME = re.compile(r"\A[^:\n]+: *(.+) \((.+)\)\s*$", re.MULTILINE)
_RECEIPT_FILE = re.compile(r"^\s+Original filename: (.+?)\s*\n\s+Filename: (.+?)\s*$", re.MULTILINE)
_YAML_DOCUMENT_MARK = re.compile(r"^(---|\.\.\.)[ \r]*$", re.MULTILINE)
_RECEIPT_BYTES, _METADATA_BYTES = 2**20, 2**28
_DATA = {".csv", ".tsv", ".xlsx", ".json", ".npy", ".npz", ".pkl", ".pt"}
_SUPPORTING_SUFFIXES = _DATA | {"", ".md", ".txt", ".toml", ".yml", ".yaml", ".html", ".log"}
_LEAST_WITH_PREFIX = 5


def listing_of(members: list[Member]) -> Listing:
    """Group members by the top-level file or folder that they belong to."""
    listing = defaultdict(list)
    for member in members:
        listing[member.parts[0]].append(member)
    return dict(listing)


def student_in(item: str) -> str | None:
    """Return the student that a name in Moodle's, Blackboard's or Canvas's style identifies."""
    found = _MOODLE.fullmatch(item) or _BLACKBOARD.fullmatch(item) or _CANVAS.fullmatch(item)
    return found and (found["who"] or found["anonymous"])


def count_students(items: Iterable[str]) -> int:
    """Count the students that these names identify in Moodle's or Blackboard's style."""
    # Canvas's style is left out, because a student's own file names may resemble it.
    matches = (_MOODLE.fullmatch(item) or _BLACKBOARD.fullmatch(item) for item in items)
    return len({match["who"] for match in matches if match})


def hand_ins(listing: Listing, title: str, *, has_repositories: bool) -> list[HandIn]:
    """Return every submission under a unique name, leaving in `listing` what belongs to nobody.

    `title` is the name of the download's folder.
    """
    readers = _gradescope, _moodle, _blackboard, _canvas
    submissions = [hand_in for reader in readers for hand_in in reader(listing)]
    submissions += _plain(listing, _repository_prefix(listing, title, has_repositories))
    for hand_in in submissions:
        hand_in.name = " ".join(hand_in.name.split()) or hand_in.identifier
        hand_in.people = hand_in.people or [Person(hand_in.name)]
        hand_in.merge_copies()
    uses = Counter(hand_in.name.casefold() for hand_in in submissions)
    occurrences: Counter[str] = Counter()
    for hand_in in submissions:
        if uses[hand_in.name.casefold()] > 1 and hand_in.identifier != hand_in.name:
            hand_in.name += f" ({hand_in.identifier})"
        occurrences[hand_in.name] += 1
        if (count := occurrences[hand_in.name]) > 1:
            hand_in.name += f" ({count})"
    return sorted(submissions, key=lambda hand_in: hand_in.name)


def _pop_matching(
    listing: Listing, shape: re.Pattern[str]
) -> list[tuple[re.Match[str], list[Member]]]:
    """Remove the items whose names match `shape` from the listing, and return them."""
    matches = filter(None, map(shape.fullmatch, list(listing)))
    return [(found, listing.pop(found.string)) for found in matches]


def _renamed(members: list[Member], name: str) -> list[Member]:
    """Rename a top-level item. If `name` is empty, move a folder's contents up to the top level."""
    if not name and members[0].is_loose_file:
        return members
    moved = (member.at(*filter(None, [name]), *member.parts[1:]) for member in members)
    return [member for member in moved if member.parts or member.reaches_outside]


def _moodle(listing: Listing) -> Iterator[HandIn]:
    """Yield the submissions in Moodle's layout."""
    students: dict[str, HandIn] = {}
    for found, members in _pop_matching(listing, _MOODLE):
        student = students.setdefault(found["who"], HandIn(found["name"], found["id"] or "group"))
        student.members += _renamed(members, found["file"])
        student.people = [Person(found["name"], found["id"])]
    yield from students.values()


def _named_by_canvas(listing: Listing) -> list[re.Match[str]]:
    """Return the matches for the items that Canvas really named.

    Canvas gives each student one number, and never repeats a file name for a student. So
    `ann_2025_03_01.py` and `bo_2025_03_02.py` only look like its names, as do `cs_101_1234_bot.py`
    and `cs_101_5678_bot.py`. Each of these pairs is two students.
    """
    by_number = defaultdict(list)
    for found in filter(None, map(_CANVAS.fullmatch, listing)):
        by_number[found["who"] or found["anonymous"]].append(found)
    return [
        found
        for student_matches in by_number.values()
        if len({match["name"] for match in student_matches}) == 1
        and len({match["file"] or match["page"] for match in student_matches})
        == len(student_matches)
        for found in student_matches
    ]


def _canvas(listing: Listing) -> Iterator[HandIn]:
    """Yield the submissions in Canvas's layout, with the latest upload of each file."""
    students: dict[str, HandIn] = {}
    versions: dict[tuple[str, str], list[Member]] = defaultdict(list)
    uploads = [(match, listing.pop(match.string)) for match in _named_by_canvas(listing)]
    uploads.sort(key=lambda upload: int(upload[0]["upload"] or 0))
    for match, members in uploads:
        who, name = match["who"] or match["anonymous"], match["file"] or match["page"]
        students.setdefault(who, HandIn(match["name"] or f"anon_{who}", who))
        is_late = f"late_{who}_" in match.string.lower() or match.string.startswith("LATE_")
        students[who].people = [Person(students[who].name, who, is_late)]
        if members[0].is_loose_file:
            resubmitted = _CANVAS_RESUBMITTED.fullmatch(name)
            versions[who, resubmitted[1] + resubmitted[2] if resubmitted else name] += _renamed(
                members, name
            )
        else:
            students[who].members += _renamed(members, name)
    for (who, name), members in versions.items():
        students[who].add_versions(name, members)
    yield from students.values()


def _blackboard(listing: Listing) -> Iterator[HandIn]:
    """Yield the submissions in Blackboard's layout, each with its last attempt that has files."""
    items = _pop_matching(listing, _BLACKBOARD)
    assignment = _shared_start([match["who"] for match, _ in items], "_")
    students: dict[str, HandIn] = {}
    attempts: dict[str, dict[str, list[Member]]] = defaultdict(lambda: defaultdict(list))
    original_names: dict[str, str] = {}
    for match, members in sorted(items, key=lambda item: bool(item[0]["file"])):
        who, user = match["who"], match["who"].removeprefix(assignment)
        student = students.setdefault(who, HandIn(user, user))
        if match["file"]:
            name = original_names.get(match.string, match["file"])
            attempts[who][match["time"]] += _renamed(members, name)
            continue
        receipt = _receipt(members[0])
        if named := _RECEIPT_NAME.search(receipt):
            student.name, student.identifier = named.groups()
        for original, stored in _RECEIPT_FILE.findall(receipt):
            # A receipt includes the student's comments, so it may rename only their own files.
            if stored.startswith(match.string.removesuffix(".txt")):
                original_names[stored] = re.split(r"[/\\]", original)[-1].lstrip(".") or stored
    for who, student in students.items():
        student.people = [Person(student.name, student.identifier)]
        if times := sorted(attempts[who]):
            student.members = attempts[who][times[-1]]
        if len(times) > 1:
            student.notes.append(f"The latest of {len(times)} attempts is used, from {times[-1]}.")
        yield student


def _receipt(member: Member) -> str:
    """Return the text of a Blackboard receipt, or "" if it cannot be read."""
    try:
        return member.text(_RECEIPT_BYTES) if member.open else ""
    except UNREADABLE:
        return ""


def _gradescope(listing: Listing) -> Iterator[HandIn]:
    """Yield the latest submission of each student or group in Gradescope's layout."""
    if GRADESCOPE_METADATA not in listing:
        return
    by_people = defaultdict(list)
    for folder, (people, time) in _metadata(listing.pop(GRADESCOPE_METADATA)[0]).items():
        names = " & ".join(person.get(":name") or "" for person in people)
        student = HandIn(names or folder, folder.removeprefix("submission_"))
        student.members = _renamed(listing.pop(folder), "") if folder in listing else []
        student.people = [
            Person(p.get(":name") or folder, p.get(":sid") or p.get(":email")) for p in people
        ]
        # A name alone does not show that two submissions are one person's.
        who = frozenset(p.get(":email") or p.get(":sid") or folder for p in people) or folder
        by_people[who].append((time, student))
    for submissions in by_people.values():
        time, student = max(submissions, key=lambda submission: submission[0])
        if len(submissions) > 1:
            student.notes.append(
                f"The latest of {len(submissions)} submissions is used, from {time}."
            )
        yield student


def _metadata(member: Member) -> dict[str, tuple[list[dict[str, str]], str]]:
    """Read Gradescope's metadata, and return the submitters and the time for each folder."""
    import yaml

    try:
        text = _YAML_DOCUMENT_MARK.sub("", member.text(_METADATA_BYTES) if member.open else "")
        # This loader builds only text, lists and tables.
        metadata: Any = yaml.load(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)) or {}
        return {
            folder: (
                [{k: str(v) for k, v in p.items()} for p in details.get(":submitters") or ()],
                str(details.get(":created_at", "")),
            )
            for folder, details in metadata.items()
        }
    except (yaml.YAMLError, AttributeError, *UNREADABLE):
        raise ValueError(
            f"The download's {GRADESCOPE_METADATA} cannot be read. Export the submissions again."
        ) from None


def _repository_prefix(listing: Listing, title: str, has_repositories: bool) -> str:
    """Return the assignment's name that GitHub Classroom put before each student's, or ""."""
    folders = [item for item, members in listing.items() if not members[0].is_loose_file]
    slug = title.removesuffix("submissions")
    if slug.endswith("-") and any(folder.startswith(slug) for folder in folders):
        return slug
    prefix = _shared_start(folders, "-")
    is_numbered = any(folder.removeprefix(prefix).isdigit() for folder in folders)
    is_likely = has_repositories or (len(folders) >= _LEAST_WITH_PREFIX and not is_numbered)
    return prefix if is_likely else ""


def _shared_start(names: list[str], separator: str) -> str:
    """Return the longest prefix that all names share and that ends with `separator`."""
    start, found, _ = os.path.commonprefix(names).rpartition(separator)  # noqa: RUF071 (no paths)
    return start + found


def _plain(listing: Listing, prefix: str) -> list[HandIn]:
    """Return one submission for each remaining folder or file of work.

    Files such as `ann.json` and `ann_weights.npy` go with `ann.py`.
    """
    students: dict[str, HandIn] = {}
    for item, members in list(listing.items()):
        if not members[0].is_loose_file:
            name, student_members = item, _renamed(members, "")
        elif (
            path := PurePosixPath(item.removesuffix(".txt"))
        ).suffix.lower() not in _SUPPORTING_SUFFIXES:
            name, student_members = re.sub(r"\.tar$", "", path.stem), members
        else:
            continue
        del listing[item]
        students.setdefault(
            name, HandIn(name.removeprefix(prefix), name)
        ).members += student_members
    for item in list(listing):
        starts = (item[: found.start()] for found in re.finditer(r"[._ -]", item))
        if owners := [start for start in starts if start in students]:
            students[owners[-1]].members += listing.pop(item)
    return list(students.values())
