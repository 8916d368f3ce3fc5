"""One run at a time in a folder."""

import errno
import fcntl
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from arena.errors import ArenaError


def no_locks(folder: Path) -> ArenaError:
    return ArenaError(
        f"{folder}: its file system has no working file locks, without which results could be "
        "damaged. Use a folder on a local disk, and copy it here when the run has ended."
    )


@contextmanager
def only_writer(folder: Path) -> Iterator[None]:
    """The system releases the lock however the process ends."""
    with ExitStack() as held:
        # `flock` also tells apart two runs in one process, but some file systems lack it. SQLite
        # cannot do without record locks. Each has a file, as on NFS one would block the other.
        for name, take in ((".lock", fcntl.flock), (".record-lock", fcntl.lockf)):
            lock = held.enter_context(open(folder / name, "a"))
            try:
                take(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                if error.errno in (errno.EAGAIN, errno.EACCES):
                    raise ArenaError(
                        f"{folder}: another run is already writing here. "
                        "Wait for it to end, or use another --out."
                    ) from None
                if take is fcntl.lockf:
                    raise no_locks(folder) from None
        yield
