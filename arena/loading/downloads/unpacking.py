"""Unpacks one student's files, and the zips among them, within the limits on size."""

import filecmp
import shutil
import stat
import zipfile
from pathlib import Path
from zipfile import ZipFile

from arena import limits
from arena.loading.downloads.archives import (
    DEEPEST_PATH,
    UNREADABLE,
    Member,
    is_document,
    without_clutter,
    zip_members,
)

_TYPED_PAGES = {"onlinetext.html", "text.html", "link.html"}
"""The files in which Moodle and Canvas put what a student typed into a text box."""
_DEEPEST_ZIP = 3
_LISTING_SIZE = 5  # This field of a zip's end record holds the size of its central directory.
_HAND_IN_AGAIN = "Hand in the files again, unzipped or in an ordinary zip."


class Unpacker:
    """Writes one student's files into a folder, opening zips and enforcing the limits on size."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._bytes, self._files = folder, 0, 0
        self._opened: set[Path] = set()
        self._listing_bytes = 0

    def unpack(self, members: list[Member]) -> Path:
        """Write the members, and return the folder that holds the work, below any wrappers.

        Raises ValueError with the reason if the submission is refused.
        """
        self._folder.mkdir(parents=True)
        self._write(members, self._folder, [])
        folder = self._folder
        # Neither a report that was uploaded beside a zip, nor a typed comment, is part of the work.
        loose = {member.path for member in members if member.is_loose_file}
        has_zip = any(file.parent == folder for file in self._opened)
        beside = filter(is_document, loose) if has_zip else loose & _TYPED_PAGES
        ignored = self._opened | {folder / name for name in beside}
        while len(inside := {*folder.iterdir()} - ignored) == 1 and min(inside).is_dir():
            folder = min(inside)
        return folder

    def _write(self, members: list[Member], folder: Path, zips: list[str]) -> None:
        """Write members into `folder`, and open any zips. `zips` names those that enclose them."""
        self._check(members, zips[-1] if zips else "The submission")
        files = [member for member in members if member.open]
        for member in files:
            self._copy(member, folder, zips)
        for member in files:
            if member.path.lower().endswith(".zip"):
                self._open(folder.joinpath(*member.parts), [*zips, member.path])

    def _check(self, members: list[Member], container: str) -> None:
        """Raise ValueError if the members break a limit. `container` is their zip or folder."""
        for member in members:
            if member.reaches_outside:
                raise ValueError(
                    f"{container} reaches outside its folder, through the path "
                    f"{member.path or '.'}. Replace that path with an ordinary file, or remove it."
                )
            if len(member.parts) > DEEPEST_PATH:
                raise ValueError(
                    f"{container} has folders more than {DEEPEST_PATH} deep. "
                    "Move the files nearer to the top."
                )
        # A zip's stated sizes can be trusted, because reading a member stops at its stated size.
        self._bytes += sum(member.size for member in members)
        self._files += sum(member.open is not None for member in members)
        if self._bytes > limits.SUBMISSION_BYTES:
            limit = limits.SUBMISSION_BYTES // 2**20
            largest = max(members, key=lambda member: member.size)
            raise ValueError(
                f"{container} unpacks to more than the limit of {limit} MB for a student. "
                f"Its largest file is {largest.path}, with {largest.size // 2**20:,} MB. "
                "Remove the files that the bot does not need."
            )
        if self._files > limits.SUBMISSION_FILES:
            limit = limits.SUBMISSION_FILES
            raise ValueError(
                f"{container} has more than the limit of {limit:,} files for a student. "
                "Remove the files that the bot does not need."
            )

    def _copy(self, member: Member, folder: Path, zips: list[str]) -> None:
        """Write one file into `folder`, or raise ValueError. `zips` names those that enclose it."""
        assert member.open is not None
        target, label = folder.joinpath(*member.parts), " in ".join([member.path, *zips[::-1]])
        if not target.is_relative_to(folder):  # On Windows, a part may name a drive.
            raise ValueError(f"{label} reaches outside its folder. Rename the file.")
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            with member.open() as content, target.open("xb") as copy:
                shutil.copyfileobj(content, copy)
        except FileExistsError:
            raise ValueError(
                f"{label} has the same name as another file in the submission. Rename one."
            ) from None
        except (*UNREADABLE, ValueError) as error:
            raise ValueError(
                f"{label} cannot be unpacked: {_cause(error)}. {_HAND_IN_AGAIN}"
            ) from None
        if member.is_executable:
            target.chmod(target.stat().st_mode | stat.S_IXUSR)

    def _open(self, file: Path, zips: list[str]) -> None:
        """Unpack a zip beside itself, or into a new folder if names would clash.

        The zip stays, as a bot may read it. A second copy of the same zip is not unpacked again.
        """
        if len(zips) > _DEEPEST_ZIP:
            raise ValueError(
                f"{zips[0]} holds zips inside zips, more than {_DEEPEST_ZIP} deep. "
                "Put the files in a single zip."
            )
        if any(filecmp.cmp(file, other, shallow=False) for other in self._opened):
            self._opened.add(file)
            return
        self._opened.add(file)
        try:
            self._check_listing(file, zips[-1])
            with ZipFile(file) as archive:
                members, folder = without_clutter(zip_members(archive)), file.parent
                if any((folder / member.parts[0]).exists() for member in members):
                    folder /= f"{file.name} (unzipped)"
                self._write(members, folder, zips)
        except (*UNREADABLE, UnicodeError) as error:
            raise ValueError(
                f"{zips[-1]} cannot be unpacked: {_cause(error)}. {_HAND_IN_AGAIN}"
            ) from None

    def _check_listing(self, file: Path, name: str) -> None:
        """Raise ValueError if the zips' lists of files are too long to be read into memory."""
        with file.open("rb") as opened:
            # ZipFile has no public way to find the size of that list without reading all of it.
            end = zipfile._EndRecData(opened)  # type: ignore[attr-defined]
        self._listing_bytes += end[_LISTING_SIZE] if end else 0
        if self._listing_bytes > limits.ZIP_LISTING_BYTES:
            raise ValueError(
                f"{name} lists far more than the limit of {limits.SUBMISSION_FILES:,} files for a "
                "student. Remove the files that the bot does not need."
            )


def _cause(error: Exception) -> str:
    """Explain in a few words why a file could not be unpacked."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    if "encrypted" in str(error):
        return "it needs a password"
    return "it is damaged, or is not an ordinary zip"
