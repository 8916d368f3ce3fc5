"""Lists the files of a folder or a zip in one form, and unpacks a student's files within limits."""

import filecmp
import hashlib
import lzma
import os
import posixpath
import re
import shutil
import stat
import unicodedata
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import IO, Any, NamedTuple
from zipfile import ZIP_BZIP2, ZIP_LZMA, BadZipFile, ZipFile, ZipInfo

from arena import limits

UNREADABLE = (OSError, BadZipFile, EOFError, RuntimeError, zlib.error, lzma.LZMAError)
"""The errors that reading a damaged, encrypted or unusually compressed zip can raise."""
DEEPEST_PATH = 30
_CLUTTER = {"__MACOSX", "__pycache__", "Thumbs.db", "desktop.ini", "site-packages"}
_ENVIRONMENT_MARK = "pyvenv.cfg"
_ENVIRONMENT_PARTS = {_ENVIRONMENT_MARK, "CACHEDIR.TAG", "etc", "man", "share"}
_ENVIRONMENT_PARTS |= {"bin", "include", "lib", "lib64", "Include", "Lib", "Scripts"}
_UTF8_FLAG, _LONGEST_LINK, _HASHED_BYTES = 0x800, 4096, 2**20
_COMPRESSED_BYTES_AT_ONCE = 32
_DOCUMENTS = {".pdf", ".doc", ".docx", ".odt", ".rtf", ".pages", ".ppt", ".pptx", ".md", ".txt"}
_DOCUMENTS |= {".html", ".png", ".jpg", ".jpeg", ".gif", ".heic", ".mp4", ".mov", ".webm"}
_TYPED_PAGES = {"onlinetext.html", "text.html", "link.html"}
"""The files in which Moodle and Canvas put what a student typed into a text box."""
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
        """Hash the file's first megabyte, whatever its line endings, and a larger file's size."""
        assert self.open is not None
        try:
            with self.open() as content:
                start = content.read(_HASHED_BYTES).replace(b"\r\n", b"\n")
        except (*UNREADABLE, ValueError):
            start = repr(self.parts).encode()  # Unpacking the file will report the error.
        return hashlib.sha256(b"%d %b" % (max(self.size, _HASHED_BYTES), start)).digest()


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


_DEEPEST_ZIP = 3
_ZIP_LISTING_BYTES = 5 * 2**20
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
        if self._listing_bytes > _ZIP_LISTING_BYTES:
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
