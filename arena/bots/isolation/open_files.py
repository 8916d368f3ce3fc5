"""Handles a bot's open files, whose positions and buffers a fork would otherwise get wrong."""

import gc
import io
import os
import stat
import sys
from contextlib import suppress

from arena.bots.isolation.linux import libc
from arena.platforms import IS_POSIX

_DESCRIPTORS_SEARCHED = 256
_BUFFERED = (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom)


def read_positions() -> dict[int, int]:
    """Return the position in each file that is open read-only, keyed by descriptor.

    A fork shares these positions with its parent, so they must be reset after each match.
    """
    assert IS_POSIX
    import fcntl

    positions = {}
    for descriptor in range(3, _DESCRIPTORS_SEARCHED):
        with suppress(OSError):
            reading = not fcntl.fcntl(descriptor, fcntl.F_GETFL) & (os.O_WRONLY | os.O_RDWR)
            if reading and stat.S_ISREG(os.fstat(descriptor).st_mode):
                positions[descriptor] = os.lseek(descriptor, 0, os.SEEK_CUR)
    return positions


def buffered_files() -> list[io.IOBase]:
    """Return the buffered file objects that were created since the last `gc.freeze`."""
    return [thing for thing in gc.get_objects() if type(thing) in _BUFFERED]


def flush(files: list[io.IOBase]) -> None:
    """Flush these files, the standard streams and C's streams, which `os._exit` would not do."""
    for file in (sys.stdout, sys.stderr, *files):
        with suppress(Exception):
            file.flush()
    if libc:
        libc.fflush(None)


def open_streams() -> None:
    """Send all prints to standard error unbuffered, so that none is lost in a crash."""
    stream = open(2, "w", 1, "utf-8", "backslashreplace", "\n", closefd=False)  # noqa: SIM115
    stream.reconfigure(write_through=True)
    sys.stdout = sys.stderr = stream
