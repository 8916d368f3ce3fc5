"""Works out whose each file in a download is, from the way that each platform names files.

A layout is a pattern for a file's path, with the named parts person, id, version and file.
docs/reference/submissions.md describes the layouts.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from io import BytesIO
from pathlib import PurePosixPath
from typing import NamedTuple

from arena.errors import listed, note, suggestion
from arena.loading.downloads import corrections
from arena.loading.downloads.archives import Listing, Member, contents_of
from arena.loading.downloads.corrections import Upload, grouped, shared_start
from arena.loading.downloads.gradescope import gradescope
from arena.loading.downloads.hand_in import Attempt, HandIn, Person


class Layout(NamedTuple):
    """The way in which one platform names the files in a download."""

    pattern: str
    """A regular expression for a whole path. A folder's path ends with a slash."""
    correct: Callable[[list[Upload]], Iterable[Upload]] = list
    extra_file: str = ""
    """A file that the platform adds to the download, and that is nobody's work."""

    def uploads(self, members: Iterable[Member]) -> list[Upload]:
        """Return the members that the pattern matches, with their parts."""
        pattern, uploads = re.compile(self.pattern, re.DOTALL), []
        for member in members:
            if found := pattern.fullmatch(member.path if member.open else f"{member.path}/"):
                parts = found.groupdict("")
                person, id, version, file = (parts.get(name, "") for name in _PARTS)
                late = bool(parts["late"]) if "late" in parts else None
                uploads.append(Upload(member, person or id, id, version, file, late))
        return uploads


_PARTS = "person", "id", "version", "file"
_MOODLE = Layout(
    r"(?P<person>[^/]+?)(?:_(?P<id>\d+))?_assignsubmission_[a-z]+_?(?P<file>.*)", corrections.moodle
)
_BLACKBOARD = Layout(
    r"(?P<id>[^/]+?)_[^\d_/]+_(?P<version>\d{4}(?:-\d\d){5})(?:\.txt|_(?P<file>.+))",
    corrections.blackboard,
)
_BRIGHTSPACE = Layout(
    r"(?P<id>\d+)-\d+ - (?P<person>[^/]+?) - (?P<version>(?=(?:(?! - )[^/])*\d{4}\D+\d)[^/]+?)"
    r"(?:/| - )(?P<file>.*)",
    extra_file="index.html",
)
_CANVAS_FILE = r"_(?:(?P<version>\d+)_|(?=(?:text|link)\.html$))(?P<file>.+)"
_CANVAS_ANONYMOUS = Layout(
    rf"(?P<late>LATE_)?(?P<person>anon_(?P<id>[^\W_]+)){_CANVAS_FILE}", corrections.canvas
)
_CANVAS = Layout(
    # A name keeps its combining marks, which \w does not match.
    rf"(?P<person>[-\w\u0300-\U0010ffff]+?)(?P<late>_LATE|_late)?_(?P<id>\d+){_CANVAS_FILE}",
    corrections.canvas,
)
_UNMISTAKABLE = _MOODLE, _BLACKBOARD, _BRIGHTSPACE
_LAYOUTS = *_UNMISTAKABLE, _CANVAS_ANONYMOUS, _CANVAS

_DATA = {".csv", ".tsv", ".xlsx", ".json", ".npy", ".npz", ".pkl", ".pt"}
_SUPPORTING_SUFFIXES = _DATA | {"", ".md", ".txt", ".toml", ".yml", ".yaml", ".html", ".log"}
_LEAST_WITH_PREFIX, _MOST_LISTED = 5, 8


def layout_from(template: str) -> Layout:
    """Return the layout that a text such as "{id} - {person}/{file}" describes.

    Raises ValueError if the text is not valid.
    """
    pattern, names = "", []
    for literal, name, star in re.findall(r"([^{*]+|\{(?![^{}]*\}))|\{([^{}]*)\}|(\*+)", template):
        if literal or star:
            pattern += re.escape(literal) or "[^/]*?"
        elif name not in _PARTS:
            raise ValueError(f"{{{name}}} is not a part of a layout. {suggestion(name, _PARTS)}")
        elif name in names:
            pattern += f"(?P={name})"
        else:
            names.append(name)
            pattern += "(?P<file>.*)" if name == "file" else f"(?P<{name}>[^/]+?)"
    if not {"person", "id"} & set(names):
        raise ValueError('The layout needs {person} or {id}, as in "{id} - {person}/{file}".')
    if "file" not in names:
        pattern += "(?P<file>.*)" if template.endswith("/") else "(?:/(?P<file>.*))?"
    return Layout(pattern)


def student_in(item: str) -> str | None:
    """Return the name and id in a file's or folder's name, if it has a known platform's style."""
    uploads = (upload for layout in _LAYOUTS for upload in layout.uploads(_named([item])))
    return next(("_".join(upload.owner) for upload in uploads), None)


def count_students(items: Iterable[str]) -> int:
    """Count the students that these names of files and folders identify beyond doubt."""
    # A student's own names may resemble Canvas's, and those of their logs Blackboard's.
    logs = tuple(_SUPPORTING_SUFFIXES - {""})
    members = _named(item for item in items if not item.endswith(logs))
    return len({u.owner for layout in _UNMISTAKABLE for u in _corrected(layout, members)})


def _named(items: Iterable[str]) -> list[Member]:
    """Return an empty file and an empty folder of each name, for a pattern to be tried on."""
    return [Member((item,), content) for item in items for content in (BytesIO, None)]


def hand_ins(
    listing: Listing, title: str, given: Layout | None, *, has_repositories: bool
) -> list[HandIn]:
    """Return every submission under a unique name, leaving in `listing` what belongs to nobody.

    `title` is the name of the download's folder, and `given` is the teacher's own layout.
    """
    submissions = _read(given, listing) if given else []
    others = gradescope(listing)
    others += [hand_in for layout in _LAYOUTS for hand_in in _read(layout, listing)]
    others += _plain(listing, _repository_prefix(listing, title, has_repositories))
    if given and others:
        note(
            "These submissions do not fit `layout`, and are read as if it were not given: "
            f"{listed((hand_in.name for hand_in in others), _MOST_LISTED)}."
        )
    submissions += others
    for hand_in in submissions:
        hand_in.name = " ".join(hand_in.name.split()) or hand_in.identifier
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


def _corrected(layout: Layout, members: Iterable[Member]) -> list[Upload]:
    return list(layout.correct(layout.uploads(members)))


def _read(layout: Layout, listing: Listing) -> list[HandIn]:
    """Remove the items that have a layout from the listing, and return their submissions."""
    uploads = _corrected(layout, (member for members in listing.values() for member in members))
    if not uploads:
        return []
    listing.pop(layout.extra_file, None)
    matched = {upload.member.parts for upload in uploads}
    members = (member for item in {parts[0] for parts in matched} for member in listing.pop(item))
    if unmatched := sorted(m.path for m in members if m.open and m.parts not in matched):
        note(
            f"These files do not fit `layout`, and are skipped: {listed(unmatched, _MOST_LISTED)}."
        )
    return [_hand_in(own) for own in grouped(uploads, lambda upload: upload.owner)]


def _hand_in(uploads: list[Upload]) -> HandIn:
    """Return the submission that one student's or group's uploads make."""
    name, id = uploads[0].owner
    late = None if uploads[0].late is None else any(upload.late for upload in uploads)
    people = list(uploads[0].group) or [Person(" ".join(name.split()), id or None, late)]
    hand_in = HandIn(name, id or "group", people)
    hand_in.notes += dict.fromkeys(upload.note for upload in uploads if upload.note)
    hand_in.choose_attempt(
        [
            Attempt(own[0].version, list(filter(None, map(_as_handed_in, own))))
            for own in grouped(uploads, lambda upload: upload.version)
        ]
    )
    return hand_in


def _as_handed_in(upload: Upload) -> Member | None:
    """Return a member under the student's own path for it, or None if it is not their work."""
    member = upload.member
    if upload.file is None:
        return None
    parts = [part for part in upload.file.split("/") if part]
    if ".." in parts:  # A name such as "ann_7_99_.." must not lead out of the student's folder.
        return Member(tuple(parts), reaches_outside=True)
    if parts or member.reaches_outside:
        return member.at(*parts)
    return member.at(member.parts[-1]) if member.open else None


def _repository_prefix(listing: Listing, title: str, has_repositories: bool) -> str:
    """Return the assignment's name that GitHub Classroom put before each student's, or ""."""
    folders = [item for item, members in listing.items() if not members[0].is_loose_file]
    slug = title.removesuffix("submissions")
    if slug.endswith("-") and any(folder.startswith(slug) for folder in folders):
        return slug
    prefix = shared_start(folders, "-")
    is_numbered = any(folder.removeprefix(prefix).isdigit() for folder in folders)
    is_likely = has_repositories or (len(folders) >= _LEAST_WITH_PREFIX and not is_numbered)
    return prefix if is_likely else ""


def _plain(listing: Listing, prefix: str) -> list[HandIn]:
    """Return one submission for each remaining folder or file of work.

    Files such as `ann.json` and `ann_weights.npy` go with `ann.py`.
    """
    students: dict[str, HandIn] = {}
    for item, members in list(listing.items()):
        if not members[0].is_loose_file:
            name, student_members = item, contents_of(members)
        elif (
            path := PurePosixPath(item.removesuffix(".txt"))
        ).suffix.lower() not in _SUPPORTING_SUFFIXES:
            name, student_members = re.sub(r"\.tar$", "", path.stem), members
        else:
            continue
        del listing[item]
        user = name.removeprefix(prefix)
        person = Person(user, user if user != name else None)
        students.setdefault(name, HandIn(user, name, [person])).members += student_members
    for item in list(listing):
        starts = (item[: found.start()] for found in re.finditer(r"[._ -]", item))
        if owners := [start for start in starts if start in students]:
            students[owners[-1]].members += listing.pop(item)
    return list(students.values())
