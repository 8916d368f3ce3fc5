"""Shares and locks files between processes, and finds the terminal."""

import errno
import os
import sqlite3
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress

from arena.platforms import IS_POSIX

# On Windows, these flags keep line endings as they are, and delete the file at its last close.
_SHARED_FLAGS = os.O_RDWR | getattr(os, "O_BINARY", 0) | getattr(os, "O_TEMPORARY", 0)
_MOST_UNREAD = 2**22
_WINDOWS_OPEN_FILES = 8192  # This is the limit of the C runtime on Windows.
_LOCK_WAIT_SECONDS = 10**6


class SharedFile:
    """A temporary file that another process writes to. Unlike a pipe, it never blocks the writer.

    A file with a `size` is meant for `mmap`. In any other, every write is appended. Pass
    `named=True` to keep the file's name on disk, so that `open_shared` can open it.
    """

    def __init__(self, size: int = 0, *, named: bool = False) -> None:
        descriptor, self.name = tempfile.mkstemp(prefix="arena-")
        os.close(descriptor)
        self.descriptor = os.open(self.name, _SHARED_FLAGS | (0 if size else os.O_APPEND))
        os.ftruncate(self.descriptor, size)
        # Windows has no `pread`, and seeking would also move the position of a process that
        # inherited the descriptor, so reading needs a descriptor of its own.
        self._reading = self.descriptor if IS_POSIX else os.open(self.name, _SHARED_FLAGS)
        self._read_up_to, self._named = 0, named
        if not named:
            _remove_name(self.name)

    @property
    def size(self) -> int:
        return os.fstat(self.descriptor).st_size

    def text(self, most: int = _MOST_UNREAD) -> str:
        """Return up to `most` bytes from the start of the file, as text."""
        return read_at(self._reading, most, 0).decode(errors="replace")

    def unread(self, *, trim: bool = False) -> bytes:
        """Return up to 4 MB of what was written since the last call, and skip any more.

        With `trim`, a file that has grown large is emptied, which can lose a simultaneous write.
        """
        start, size = self._read_up_to, self.size
        if size <= start:
            return b""
        data = read_at(self._reading, min(size - start, _MOST_UNREAD), start)
        self._read_up_to = size
        if trim and size > _MOST_UNREAD:
            os.ftruncate(self.descriptor, 0)
            self._read_up_to = os.lseek(self.descriptor, 0, os.SEEK_SET)
        return data

    def close(self) -> None:
        for descriptor in {self.descriptor, self._reading}:
            os.close(descriptor)
        if self._named:
            _remove_name(self.name)


def open_shared(name: str, *, appending: bool = True) -> int:
    """Open another process's SharedFile, and remove its name. This works once for each file."""
    descriptor = os.open(name, _SHARED_FLAGS | (os.O_APPEND if appending else 0))
    _remove_name(name)
    return descriptor


def _remove_name(name: str) -> None:
    """Unlink a file, except on Windows, which deletes it when it is last closed."""
    if not hasattr(os, "O_TEMPORARY"):
        with suppress(FileNotFoundError):
            os.unlink(name)


def read_at(descriptor: int, count: int, offset: int) -> bytes:
    """Read up to `count` bytes at `offset`. On Windows, this moves the file's position."""
    if IS_POSIX:
        return os.pread(descriptor, count, offset)
    os.lseek(descriptor, offset, os.SEEK_SET)
    return os.read(descriptor, count)


def write_at(descriptor: int, data: bytes, offset: int) -> None:
    """Write `data` at `offset`. On Windows, this moves the file's position."""
    if IS_POSIX:
        os.pwrite(descriptor, data, offset)
    else:
        os.lseek(descriptor, offset, os.SEEK_SET)
        os.write(descriptor, data)


@contextmanager
def locked(file: str | os.PathLike[str], *, wait: bool) -> Iterator[None]:
    """Hold an exclusive lock on a file. The system releases it however the process ends.

    Raise BlockingIOError if the lock is held elsewhere and `wait` is false, or another OSError
    if the file system has no locks.
    """
    if IS_POSIX:
        import fcntl

        with open(file, "ab") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            yield
        return
    with ExitStack() as held:
        try:  # SQLite can lock files on every system, and an empty file is a valid database.
            timeout = _LOCK_WAIT_SECONDS if wait else 0
            database = held.enter_context(closing(sqlite3.connect(file, timeout=timeout)))
            database.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            is_held = error.sqlite_errorname.startswith("SQLITE_BUSY")
            raise OSError(errno.EAGAIN if is_held else errno.ENOLCK, str(error)) from None
        yield


def terminal_names() -> list[str]:
    """Return the device names of the keyboard and the screen, or [] if there is no terminal."""
    with suppress(OSError):
        if sys.platform != "win32":
            return [os.ttyname(0), os.ttyname(2)]
        if os.isatty(0) and os.isatty(2):
            return ["CONIN$", "CONOUT$"]
    return []


def most_open_files() -> int:
    """Return the number of files that this process may have open at once."""
    if IS_POSIX:
        import resource

        most = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
        return most if most != resource.RLIM_INFINITY else 2**20
    return _WINDOWS_OPEN_FILES
