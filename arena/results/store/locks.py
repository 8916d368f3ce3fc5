"""One run at a time in a folder."""

import errno
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from arena.errors import ArenaError
from arena.platforms import IS_POSIX
from arena.platforms.files import locked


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
        for name, take in ((".lock", partial(locked, wait=False)), (".record-lock", _record_lock)):
            open(folder / name, "ab").close()  # so that no permission is not taken for a lock
            try:
                held.enter_context(take(folder / name))
            except OSError as error:
                if error.errno in (errno.EAGAIN, errno.EACCES):
                    raise ArenaError(
                        f"{folder}: another run is already writing here. "
                        "Wait for it to end, or use another --out."
                    ) from None
                if take is _record_lock:
                    raise no_locks(folder) from None
        yield


@contextmanager
def _record_lock(file: Path) -> Iterator[None]:
    if IS_POSIX:
        import fcntl

        with open(file, "ab") as lock:
            fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            yield
    else:
        with locked(file, wait=False):
            yield
