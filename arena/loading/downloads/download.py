"""Copies each student's files out of a download, which itself is never changed."""

import shutil
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple
from zipfile import ZipFile

from arena import limits
from arena.errors import note
from arena.loading.downloads.archives import (
    DEEPEST_PATH,
    UNREADABLE,
    Member,
    folder_members,
    listing_of,
    without_clutter,
    zip_members,
)
from arena.loading.downloads.gradescope import GRADESCOPE_METADATA
from arena.loading.downloads.hand_in import HandIn, Person
from arena.loading.downloads.layouts import Layout, count_students, hand_ins, student_in
from arena.loading.downloads.unpacking import Unpacker
from arena.loading.sheets.text import missing_file


class StudentFolder(NamedTuple):
    """One student's or group's unpacked files."""

    name: str
    """The student's name, which is unique within the download."""
    home: Path
    """The folder that holds only this student's files, under the names that they gave them."""
    work: Path
    """`home`, or the folder inside it that holds everything but zips that were opened."""
    refusal: str | None
    """Why the submission was refused, if it was. The folder then does not exist."""
    notes: list[str]
    """Notes on which attempt, or which version of a file, was chosen."""
    people: list[Person]
    download: Path


def unpack_download(
    download: Path, into: Path, layout: Layout | None = None
) -> list[StudentFolder]:
    """Unpack each submission into a numbered folder in `into`, and return them sorted by name.

    `layout` is tried before the known ones. Raises ValueError if the whole download is unusable.
    """
    with ExitStack() as stack:
        members = _members(download, stack)
        has_repositories = any(member.parts[-1] in (".git", ".github") for member in members)
        members, title = without_clutter(members), download.stem
        if layout:
            members = _fitted(members, layout)
        else:
            members, title = _unwrapped(members, download)
        listing = listing_of(members)
        submissions = hand_ins(listing, title, layout, has_repositories=has_repositories)
        if listing:
            note(
                f"In {download.name}, these files are nobody's submission: {', '.join(listing)}. "
                "If one is a student's work, move it into that student's folder."
            )
        if not submissions:
            raise ValueError(
                f"{download} holds no submissions. "
                "Name a folder or zip that has a file or folder for each student."
            )
        if len(submissions) > limits.ENTRIES:
            raise ValueError(
                f"The download has {len(submissions):,} submissions, but the limit is "
                f"{limits.ENTRIES:,}. Split the submissions between several tournaments."
            )
        return [
            _unpacked(hand_in, into / str(index), download.resolve())
            for index, hand_in in enumerate(submissions)
        ]


def _members(download: Path, stack: ExitStack) -> list[Member]:
    """List a folder or a zip. A zip stays open until `stack` closes."""
    if not download.exists():
        raise ValueError(missing_file(download).replace("such file", "such file or folder"))
    try:
        if download.is_dir():
            return folder_members(download)
        members = zip_members(stack.enter_context(ZipFile(download)))
    except PermissionError as error:
        raise ValueError(
            f"{download} cannot be read ({error.strerror}). Check its permissions."
        ) from None
    except (*UNREADABLE, UnicodeError):
        raise ValueError(
            f"{download} is neither a folder nor a complete zip. Download it again, or unpack it."
        ) from None
    if outside := [member.path for member in members if member.parts[0] == ".."]:
        note(
            f"In {download.name}, these paths lead outside the zip and are skipped: "
            f"{', '.join(outside)}. If they are students' work, make the zip again."
        )
    return [member for member in members if member.parts[0] != ".."]


def _unwrapped(members: list[Member], download: Path) -> tuple[list[Member], str]:
    """Strip any folders that wrap the whole class. Return the members and the last one's name."""
    title, is_zipped_folder = download.stem, download.is_file()
    while len(tops := {member.parts[0] for member in members}) == 1 and not student_in(min(tops)):
        inside = [member.at(*member.parts[1:]) for member in members if len(member.parts) > 1]
        loose = [member.path for member in inside if member.is_loose_file]
        is_class = any(name == GRADESCOPE_METADATA or student_in(name) for name in loose)
        has_code = any(name.endswith((".py", ".ipynb")) for name in loose)
        if not inside or (has_code and not is_class and not is_zipped_folder):
            break  # This folder is the work of the only student.
        members, title, is_zipped_folder = inside, min(tops), False
    return members, title


def _fitted(members: list[Member], layout: Layout) -> list[Member]:
    """Strip wrapping folders so that a layout finds the most students. Raise ValueError if none."""

    def students(level: list[Member]) -> int:
        return len({upload.owner for upload in layout.uploads(level)})

    levels = [members]
    while len({member.parts[0] for member in levels[-1]}) == 1 and len(levels) <= DEEPEST_PATH:
        levels.append([m.at(*m.parts[1:]) for m in levels[-1] if len(m.parts) > 1])
    best = max(levels, key=students)
    if not students(best) and (paths := [member.path for member in members if member.open]):
        raise ValueError(
            f'No file in the download fits `layout`. Make it match a path such as "{paths[0]}".'
        )
    return best


def _unpacked(hand_in: HandIn, home: Path, download: Path) -> StudentFolder:
    """Unpack one submission into `home`. If it is refused, remove the folder and say why."""
    try:
        work = Unpacker(home).unpack(hand_in.members)
        if not any(home.iterdir()):
            raise ValueError("The submission has no files. Hand it in again with the bot's files.")
        if (students := count_students(path.name for path in work.iterdir())) > 1:
            raise ValueError(
                f"This submission holds the work of {students} students. To enter them all, "
                "name it in the `from` key of another [[players]] table."
            )
    except ValueError as refusal:
        shutil.rmtree(home, ignore_errors=True)
        return StudentFolder(
            hand_in.name, home, home, str(refusal), hand_in.notes, hand_in.people, download
        )
    return StudentFolder(hand_in.name, home, work, None, hand_in.notes, hand_in.people, download)
