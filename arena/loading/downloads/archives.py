"""Lists the files of a folder or a zip in one form."""

import hashlib
import lzma
import os
import posixpath
import re
import stat
import unicodedata
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import IO, Any, NamedTuple
from zipfile import ZIP_BZIP2, ZIP_LZMA, BadZipFile, ZipFile, ZipInfo

UNREADABLE = (OSError, BadZipFile, EOFError, RuntimeError, zlib.error, lzma.LZMAError)
"""The errors that reading a damaged, encrypted or unusually compressed zip can raise."""
DEEPEST_PATH = 30
_CLUTTER = {"__MACOSX", "__pycache__", "Thumbs.db", "desktop.ini", "site-packages"}
_ENVIRONMENT_MARK = "pyvenv.cfg"
_ENVIRONMENT_PARTS = {_ENVIRONMENT_MARK, "CACHEDIR.TAG", "etc", "man", "share"}
_ENVIRONMENT_PARTS |= {"bin", "include", "lib", "lib64", "Include", "Lib", "Scripts"}
_UTF8_FLAG, _LONGEST_LINK, _BLOCK_BYTES = 0x800, 4096, 2**20
_COMPRESSED_BYTES_AT_ONCE = 32
_DOCUMENTS = {".pdf", ".doc", ".docx", ".odt", ".rtf", ".pages", ".ppt", ".pptx", ".md", ".txt"}
_DOCUMENTS |= {".html", ".png", ".jpg", ".jpeg", ".gif", ".heic", ".mp4", ".mov", ".webm"}
_DOUBLE_BYTE_PAGES = "cp932", "gbk", "cp950"
"""The code pages in which a character's second byte may equal a backslash."""
# A lone accented letter at the end of a word, as in "José\bot.py", is not such a character.
_SECOND_BYTE_BACKSLASH = re.compile(rb"(?<![A-Za-z])[\x81-\xfe](?:.[\x81-\xfe])?\\|[\x81-\xfe]\\\.")


class Member(NamedTuple):
    """A file or folder in a download, which has not been unpacked yet."""

    parts: tuple[str, ...]
    open: Callable[[], IO[bytes]] | None = None
    """Opens the content. It is None for a folder, and for anything else with nothing to copy."""
    size: int = 0
    is_executable: bool = False
    reaches_outside: bool = False

    @property
    def path(self) -> str:
        return "/".join(self.parts)

    @property
    def is_loose_file(self) -> bool:
        """Return whether this is a file at the top level, outside any folder."""
        return len(self.parts) == 1 and self.open is not None

    def at(self, *parts: str) -> "Member":
        """Return the same member under another path."""
        return self._replace(parts=parts)

    def text(self, most_bytes: int) -> str:
        """Return at most the first `most_bytes` bytes of the file, decoded as UTF-8."""
        assert self.open is not None
        with self.open() as content:
            return content.read(most_bytes).decode("utf-8-sig", errors="replace")

    def digest(self) -> bytes:
        """Hash the whole file. A file that cannot be read is equal to no other."""
        assert self.open is not None
        digest = hashlib.sha256()
        try:
            with self.open() as content:
                while block := content.read(_BLOCK_BYTES):
                    digest.update(block)
        except (*UNREADABLE, ValueError):
            return repr(self.parts).encode()  # Unpacking the file will report the error.
        return digest.digest()


Listing = dict[str, list[Member]]
"""For each file or folder directly in the download, all its members."""


def listing_of(members: list[Member]) -> Listing:
    """Group members by the top-level file or folder that they belong to."""
    listing = defaultdict(list)
    for member in members:
        listing[member.parts[0]].append(member)
    return dict(listing)


def contents_of(item: list[Member]) -> list[Member]:
    """Move a top-level folder's contents up to the top level. A loose file stays as it is."""
    moved = (member if member.is_loose_file else member.at(*member.parts[1:]) for member in item)
    return [member for member in moved if member.parts or member.reaches_outside]


def is_document(name: str) -> bool:
    """Return whether a file's name is that of a report, a picture or a video."""
    return posixpath.splitext(name.lower())[1] in _DOCUMENTS and not name.lower().endswith(
        ".py.txt"
    )


def is_clutter(name: str) -> bool:
    """Return whether a name is hidden, or is one that systems and tools leave behind."""
    return name in _CLUTTER or (name.startswith(".") and name != "..")


def is_of_environment(path: Path) -> bool:
    """Return whether a path is part of a virtual environment, which may lie among work."""
    return path.name in _ENVIRONMENT_PARTS and os.path.isfile(path.parent / _ENVIRONMENT_MARK)


def is_only_an_environment(folder: Path) -> bool:
    """Return whether a folder holds a virtual environment and nothing else."""
    return os.path.isfile(folder / _ENVIRONMENT_MARK) and all(
        is_clutter(path.name) or path.name in _ENVIRONMENT_PARTS for path in folder.glob("*")
    )


def without_clutter(members: list[Member]) -> list[Member]:
    """Drop clutter and virtual environments. A folder that held nothing else stays, empty."""
    environments = {m.parts[:-1] for m in members if m.parts[-1] == _ENVIRONMENT_MARK} - {()}
    kept = []
    for member in members:
        for depth, name in enumerate(member.parts):
            is_installed = name in _ENVIRONMENT_PARTS and member.parts[:depth] in environments
            if ".." not in member.parts and (is_clutter(name) or is_installed):
                if depth:
                    kept.append(Member(member.parts[:depth]))
                break
        else:
            kept.append(member)
    return kept


def folder_members(folder: Path) -> list[Member]:
    """List everything in a folder, at any depth.

    A link directly in the folder was made by the organiser, and is followed. A deeper link may not
    lead out of its student's folder, and is marked if it does.
    """
    members: list[Member] = []
    for top in sorted(folder.iterdir()):
        if folder.resolve().is_relative_to(real_path := Path(os.path.realpath(top))):
            members.append(Member((top.name,), reaches_outside=True))
        else:
            members += _walk(real_path, (_composed(top.name),), real_path)
    return members


def _walk(path: Path, parts: tuple[str, ...], top: Path) -> Iterator[Member]:
    """Yield the member at `path` and all below it, marking links that lead out of `top`."""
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
            is_wanted &= len(parts) <= DEEPEST_PATH + 1  # This depth is enough to get it refused.
            if is_wanted and path.is_dir() and not path.is_symlink():
                for inner in sorted(path.iterdir()):
                    yield from _walk(inner, (*parts, _composed(inner.name)), top)
    except OSError as error:  # Raise it later, when it affects only this student.
        yield Member(parts, partial(_raise, error))


def _raise(error: OSError) -> IO[bytes]:
    raise error


def zip_members(archive: ZipFile) -> list[Member]:
    """List everything in a zip, sorted by path."""
    encoding = _code_page(archive)
    members = (_zip_member(archive, info, encoding) for info in archive.infolist())
    return sorted((member for member in members if member.parts), key=lambda member: member.parts)


def _zip_member(archive: ZipFile, info: ZipInfo, encoding: str) -> Member:
    """Describe one item of a zip, marking it if its name or its link leads out of the zip."""
    # The upper 16 bits of the attributes hold the file's Unix mode.
    name, mode = _zip_name(info, encoding), info.external_attr >> 16
    parts = tuple(part for part in name.split("/") if part not in ("", "."))
    if ".." in parts or PureWindowsPath(name).anchor:
        return Member(parts, reaches_outside=True)
    if name.endswith("/"):
        return Member(parts)
    is_executable = bool(mode & stat.S_IXUSR)
    member = Member(parts, partial(_open_item, archive, info), info.file_size, is_executable)
    if not stat.S_ISLNK(mode):
        return member
    try:
        target = posixpath.normpath(posixpath.join(*parts[:-1], member.text(_LONGEST_LINK)))
    except UNREADABLE:
        return member
    return Member(parts, reaches_outside=target.partition("/")[0] in ("", ".."))


def _open_item(archive: ZipFile, info: ZipInfo) -> IO[bytes]:
    """Open an item of a zip so that reading it takes little memory, however well it compresses."""
    content: Any = archive.open(info)
    if info.compress_type in (ZIP_BZIP2, ZIP_LZMA):
        # With these methods, Python expands all the input that it has read at once, and 40 bytes
        # of bzip2 can hold 45 MB. ZipFile has no public way to read less input at a time.
        read_input = content._read2
        content._read2 = lambda size: read_input(min(size, _COMPRESSED_BYTES_AT_ONCE))
        content.MIN_READ_SIZE = _COMPRESSED_BYTES_AT_ONCE
    return content


def _code_page(archive: ZipFile) -> str:
    """Return the encoding to try for the names that a zip does not declare to be UTF-8.

    A zip does not name its code page. One is guessed only if a path would otherwise be split in
    the middle of a character.
    """
    undeclared = (info for info in archive.infolist() if not info.flag_bits & _UTF8_FLAG)
    names = [info.orig_filename.encode("cp437", "replace") for info in undeclared]
    if any(map(_SECOND_BYTE_BACKSLASH.search, names)):
        for encoding in ("utf-8", *_DOUBLE_BYTE_PAGES):
            with suppress(UnicodeError):
                b"\n".join(names).decode(encoding)
                return encoding
    return "utf-8"


def _zip_name(info: ZipInfo, encoding: str) -> str:
    """Return an item's name, allowing for backslashes and for an undeclared `encoding`."""
    name = info.filename
    if not info.flag_bits & _UTF8_FLAG:
        # On Windows, `filename` has already lost the bytes that look like backslashes.
        raw = name if encoding == "utf-8" else info.orig_filename
        with suppress(UnicodeError):
            name = raw.encode("cp437").decode(encoding)
    return _composed(name.replace("\\", "/"))


def _composed(name: str) -> str:
    """Join each accent to its letter, since macOS stores them as separate characters."""
    return unicodedata.normalize("NFC", name)
