"""The files that an entrant has open, which a fork would get wrong."""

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


def reading_places() -> dict[int, int]:
    """The place in each file that is open for reading only. A fork moves its parent's too."""
    assert IS_POSIX
    import fcntl

    places = {}
    for descriptor in range(3, _DESCRIPTORS_SEARCHED):
        with suppress(OSError):
            reading = not fcntl.fcntl(descriptor, fcntl.F_GETFL) & (os.O_WRONLY | os.O_RDWR)
            if reading and stat.S_ISREG(os.fstat(descriptor).st_mode):
                places[descriptor] = os.lseek(descriptor, 0, os.SEEK_CUR)
    return places


def buffered_files() -> list[io.IOBase]:
    """Those made since the last `gc.freeze`."""
    return [thing for thing in gc.get_objects() if type(thing) in _BUFFERED]


def flush(files: list[io.IOBase]) -> None:
    """Python would do this on its way out, which a fork never takes."""
    for file in (sys.stdout, sys.stderr, *files):
        with suppress(Exception):
            file.flush()
    if libc:
        libc.fflush(None)


def open_streams() -> None:
    """Unbuffered, so that nothing printed is lost in a crash."""
    stream = open(2, "w", 1, "utf-8", "backslashreplace", "\n", closefd=False)  # noqa: SIM115
    stream.reconfigure(write_through=True)
    sys.stdout = sys.stderr = stream
