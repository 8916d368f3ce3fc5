"""From a download to a folder for each student. The download itself is only read."""

import shutil
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple
from zipfile import ZipFile

from arena import limits
from arena.errors import note
from arena.loading.downloads.archives import (
    UNREADABLE,
    Member,
    Unpacker,
    folder_members,
    without_clutter,
    zip_members,
)
from arena.loading.downloads.layouts import (
    GRADESCOPE_METADATA,
    HandIn,
    count_students,
    hand_ins,
    listing_of,
    student_in,
)
from arena.loading.sheets.text import missing_file


class StudentFolder(NamedTuple):
    name: str
    """Clean, and unlike any other in the download."""
    home: Path
    """Holds all her files, under her own names for them, and nobody else's."""
    work: Path
    """`home`, or the folder inside it that holds everything but zips that were opened."""
    refusal: str | None
    """Why there is nothing in it, if so."""
    notes: list[str]
    """Which versions were taken."""


def unpack_download(download: Path, into: Path) -> list[StudentFolder]:
    """Everyone who handed in, by name. Raises ValueError if the download as a whole is no use."""
    with ExitStack() as stack:
        members = _members(download, stack)
        has_repositories = any(member.parts[-1] in (".git", ".github") for member in members)
        members, title = _unwrapped(without_clutter(members), download)
        listing = listing_of(members)
        found = hand_ins(listing, title, has_repositories=has_repositories)
        if listing:
            note(f"In {download.name}, these are nobody's submission: {', '.join(listing)}.")
        if not found:
            raise ValueError(f"{download} holds no submissions")
        if len(found) > limits.ENTRIES:
            raise ValueError(f"it has {len(found):,} submissions; the limit is {limits.ENTRIES:,}")
        return [_unpacked(hand_in, into / str(at)) for at, hand_in in enumerate(found)]


def _members(download: Path, stack: ExitStack) -> list[Member]:
    if not download.exists():
        raise ValueError(missing_file(download).replace("such file", "such file or folder"))
    try:
        if download.is_dir():
            return folder_members(download)
        members = zip_members(stack.enter_context(ZipFile(download)))
    except PermissionError as error:
        raise ValueError(f"{download} cannot be read ({error.strerror})") from None
    except (*UNREADABLE, UnicodeError):
        raise ValueError(
            f"{download} is neither a folder nor a whole zip. Download it again, or unpack it"
        ) from None
    if astray := [member.path for member in members if member.parts[0] == ".."]:
        note(f"In {download.name}, these reach outside, and are passed over: {', '.join(astray)}.")
    return [member for member in members if member.parts[0] != ".."]


def _unwrapped(members: list[Member], download: Path) -> tuple[list[Member], str]:
    """What is inside any folders that wrap the whole class, and the name of the last."""
    title, is_zipped_folder = download.stem, download.is_file()
    while len(tops := {member.parts[0] for member in members}) == 1 and not student_in(min(tops)):
        inside = [member.at(*member.parts[1:]) for member in members if len(member.parts) > 1]
        loose = [member.path for member in inside if member.is_loose_file]
        is_class = any(name == GRADESCOPE_METADATA or student_in(name) for name in loose)
        has_code = any(name.endswith((".py", ".ipynb")) for name in loose)
        if not inside or (has_code and not is_class and not is_zipped_folder):
            break  # a class of one
        members, title, is_zipped_folder = inside, min(tops), False
    return members, title


def _unpacked(hand_in: HandIn, home: Path) -> StudentFolder:
    try:
        work = Unpacker(home).unpack(hand_in.members)
        if not any(home.iterdir()):
            raise ValueError("the submission has no files")
        if (students := count_students(path.name for path in work.iterdir())) > 1:
            raise ValueError(
                f"it holds the submissions of {students} students. "
                "Give it an entry of its own, with `from` naming it"
            )
    except ValueError as refusal:
        shutil.rmtree(home, ignore_errors=True)
        return StudentFolder(hand_in.name, home, home, str(refusal), [])
    return StudentFolder(hand_in.name, home, work, None, hand_in.notes)
