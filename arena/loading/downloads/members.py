"""The files of a folder or of a zip, listed alike and without unpacking any."""

import lzma
import os
import posixpath
import stat
import unicodedata
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import IO, NamedTuple
from zipfile import BadZipFile, ZipFile, ZipInfo

UNREADABLE = (OSError, BadZipFile, EOFError, RuntimeError, zlib.error, lzma.LZMAError)
"""What a damaged, encrypted or oddly compressed zip raises."""
DEEPEST_PATH = 30
_CLUTTER = {"__MACOSX", "__pycache__", "Thumbs.db", "desktop.ini", "site-packages"}
_ENVIRONMENT_MARK = "pyvenv.cfg"
_ENVIRONMENT_PARTS = {_ENVIRONMENT_MARK, "CACHEDIR.TAG", "etc", "man", "share"}
_ENVIRONMENT_PARTS |= {"bin", "include", "lib", "lib64", "Include", "Lib", "Scripts"}
_UTF8_FLAG, _LONGEST_LINK = 0x800, 4096


class Member(NamedTuple):
    parts: tuple[str, ...]
    open: Callable[[], IO[bytes]] | None = None
    """None for a folder, and for whatever else has no content to copy."""
    size: int = 0
    is_executable: bool = False
    reaches_outside: bool = False

    @property
    def path(self) -> str:
        return "/".join(self.parts)

    @property
    def is_loose_file(self) -> bool:
        return len(self.parts) == 1 and self.open is not None

    def at(self, *parts: str) -> "Member":
        return self._replace(parts=parts)

    def text(self, most_bytes: int) -> str:
        assert self.open is not None
        with self.open() as content:
            return content.read(most_bytes).decode("utf-8-sig", errors="replace")


def is_clutter(name: str) -> bool:
    """Hidden files, and what systems and tools leave behind."""
    return name in _CLUTTER or (name.startswith(".") and name != "..")


def is_of_environment(path: Path) -> bool:
    """Whether it is a part of a virtual environment, which may be made in a folder of work."""
    return path.name in _ENVIRONMENT_PARTS and os.path.isfile(path.parent / _ENVIRONMENT_MARK)


def is_only_an_environment(folder: Path) -> bool:
    return os.path.isfile(folder / _ENVIRONMENT_MARK) and all(
        is_clutter(path.name) or path.name in _ENVIRONMENT_PARTS for path in folder.glob("*")
    )


def without_clutter(members: list[Member]) -> list[Member]:
    """The parts of virtual environments go too. A folder that held only clutter stays, empty."""
    environments = {m.parts[:-1] for m in members if m.parts[-1] == _ENVIRONMENT_MARK} - {()}
    kept = []
    for member in members:
        for depth, name in enumerate(member.parts):
            is_installed = name in _ENVIRONMENT_PARTS and member.parts[:depth] in environments
            if ".." not in member.parts and (is_clutter(name) or is_installed):
                kept += [Member(member.parts[:depth])] * bool(depth)
                break
        else:
            kept.append(member)
    return kept


def folder_members(folder: Path) -> list[Member]:
    """A link directly in the folder is its owner's, and is followed. Others may not lead out."""
    members: list[Member] = []
    for top in sorted(folder.iterdir()):
        if folder.resolve().is_relative_to(own := Path(os.path.realpath(top))):
            members.append(Member((top.name,), reaches_outside=True))
        else:
            members += _walked(own, (_composed(top.name),), own)
    return members


def _walked(path: Path, parts: tuple[str, ...], top: Path) -> Iterator[Member]:
    try:
        if not Path(os.path.realpath(path)).is_relative_to(top):
            yield Member(parts, reaches_outside=True)
        elif path.is_file():
            status = path.stat()
            is_executable = bool(status.st_mode & stat.S_IXUSR)
            yield Member(parts, lambda: path.open("rb"), status.st_size, is_executable)
        else:
            yield Member(parts)
            is_wanted = not (is_clutter(parts[-1]) or is_of_environment(path))
            is_wanted &= len(parts) <= DEEPEST_PATH + 1  # enough to have it refused
            if is_wanted and path.is_dir() and not path.is_symlink():
                for inner in sorted(path.iterdir()):
                    yield from _walked(inner, (*parts, _composed(inner.name)), top)
    except OSError as error:  # it is raised again when this student's files are copied
        yield Member(parts, partial(_raise, error))


def _raise(error: OSError) -> IO[bytes]:
    raise error


def zip_members(archive: ZipFile) -> list[Member]:
    members = (_zip_member(archive, info) for info in archive.infolist())
    return sorted((member for member in members if member.parts), key=lambda member: member.parts)


def _zip_member(archive: ZipFile, info: ZipInfo) -> Member:
    name, mode = _zip_name(info), info.external_attr >> 16
    parts = tuple(part for part in name.split("/") if part not in ("", "."))
    if ".." in parts or PureWindowsPath(name).anchor:
        return Member(parts, reaches_outside=True)
    if name.endswith("/"):
        return Member(parts)
    member = Member(parts, partial(archive.open, info), info.file_size, bool(mode & stat.S_IXUSR))
    if not stat.S_ISLNK(mode):
        return member
    try:
        target = posixpath.normpath(posixpath.join(*parts[:-1], member.text(_LONGEST_LINK)))
    except UNREADABLE:
        return member
    return Member(parts, reaches_outside=target.partition("/")[0] in ("", ".."))


def _zip_name(info: ZipInfo) -> str:
    """Many programs write UTF-8 without saying so, and some write backslashes."""
    name = info.filename
    if not info.flag_bits & _UTF8_FLAG:
        try:
            name = name.encode("cp437").decode()
        except UnicodeError:
            name = info.filename
    return _composed(name.replace("\\", "/"))


def _composed(name: str) -> str:
    """macOS writes an accent apart from its letter."""
    return unicodedata.normalize("NFC", name)
