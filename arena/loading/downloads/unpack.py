"""Writing one student's files into her own folder, with her zips opened, within limits."""

import filecmp
import shutil
import stat
from pathlib import Path
from zipfile import ZipFile

from arena import limits
from arena.loading.downloads.members import (
    DEEPEST_PATH,
    UNREADABLE,
    Member,
    without_clutter,
    zip_members,
)
from arena.loading.plugins.copies import mark_unpacked

_DEEPEST_ZIP = 3


class Unpacker:
    def __init__(self, folder: Path) -> None:
        self._folder, self._bytes, self._files = folder, 0, 0
        self._opened: set[Path] = set()

    def unpack(self, members: list[Member]) -> Path:
        """Returns where the work is, inside any folders that only wrap it.

        Raises ValueError with the reason for refusing it all.
        """
        self._folder.mkdir(parents=True)
        self._write(members, self._folder, [])
        folder = self._folder
        while len(inside := {*folder.iterdir()} - self._opened) == 1 and min(inside).is_dir():
            folder = min(inside)
        return folder

    def _write(self, members: list[Member], folder: Path, zips: list[str]) -> None:
        """`zips` names those that the members are inside."""
        self._check(members, zips[-1] if zips else "the submission")
        files = [member for member in members if member.open]
        for member in files:
            self._copy(member, folder, zips)
        for member in files:
            if member.path.lower().endswith(".zip"):
                self._open(folder.joinpath(*member.parts), [*zips, member.path])

    def _check(self, members: list[Member], whole: str) -> None:
        """Stated sizes can be trusted, as reading a member of a zip stops at its own."""
        for member in members:
            if member.reaches_outside:
                raise ValueError(f"{whole} reaches outside its folder, with {member.path or '.'}")
            if len(member.parts) > DEEPEST_PATH:
                raise ValueError(f"{whole} has folders more than {DEEPEST_PATH} deep")
        self._bytes += sum(member.size for member in members)
        self._files += sum(member.open is not None for member in members)
        if self._bytes > limits.SUBMISSION_BYTES:
            most = limits.SUBMISSION_BYTES // 2**20
            raise ValueError(f"{whole} unpacks to more than the limit of {most} MB for a student")
        if self._files > limits.SUBMISSION_FILES:
            most = limits.SUBMISSION_FILES
            raise ValueError(f"{whole} has more than the limit of {most:,} files for a student")

    def _copy(self, member: Member, folder: Path, zips: list[str]) -> None:
        assert member.open is not None
        target, shown = folder.joinpath(*member.parts), " in ".join([member.path, *zips[::-1]])
        if not target.is_relative_to(folder):  # on Windows, a part may name a drive
            raise ValueError(f"{shown} reaches outside its folder")
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            with member.open() as content, target.open("xb") as copy:
                shutil.copyfileobj(content, copy)
        except FileExistsError:
            raise ValueError(f"{shown} has the name of another of its files") from None
        except (*UNREADABLE, ValueError) as error:
            raise ValueError(f"{shown} cannot be unpacked: {_cause(error)}") from None
        if member.is_executable:
            target.chmod(target.stat().st_mode | stat.S_IXUSR)
        mark_unpacked(target)

    def _open(self, file: Path, zips: list[str]) -> None:
        """The zip stays, as a bot may read it. Its files go beside it, unless names would clash."""
        if len(zips) > _DEEPEST_ZIP:
            raise ValueError(f"{zips[0]} holds zips inside zips, more than {_DEEPEST_ZIP} deep")
        if any(filecmp.cmp(file, other, shallow=False) for other in self._opened):
            self._opened.add(file)
            return
        self._opened.add(file)
        try:
            with ZipFile(file) as archive:
                members, folder = without_clutter(zip_members(archive)), file.parent
                if any((folder / member.parts[0]).exists() for member in members):
                    folder /= f"{file.name} (unzipped)"
                self._write(members, folder, zips)
        except (*UNREADABLE, UnicodeError) as error:
            raise ValueError(f"{zips[-1]} cannot be unpacked: {_cause(error)}") from None


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    if "encrypted" in str(error):
        return "it needs a password"
    return "it is damaged, or is not an ordinary zip"
