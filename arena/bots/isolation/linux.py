"""What Linux tells about processes. On other systems these know nothing, and answer with zeros."""

import ctypes
import os
import re
import signal
import sys
import threading
from contextlib import suppress
from glob import glob
from typing import Any

from arena.platforms import IS_LINUX, IS_POSIX
from arena.platforms.processes import ending_of

PR_SET_PDEATHSIG, PR_SET_CHILD_SUBREAPER, PR_SET_NO_NEW_PRIVS = 1, 36, 38
libc: Any = ctypes.CDLL(None, use_errno=True) if IS_POSIX else None


def prctl(option: int, value: int) -> None:
    if IS_LINUX:
        libc.prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))


def die_with_parent() -> None:
    assert IS_POSIX
    prctl(PR_SET_PDEATHSIG, signal.SIGKILL)


def adopt_orphans() -> None:
    """So that nothing below this process can slip away by losing its parent."""
    prctl(PR_SET_CHILD_SUBREAPER, 1)


def kill(child: int) -> str:
    """End a child and its group, and say how it ended, in case it had done so by itself."""
    assert IS_POSIX
    for send in (os.killpg, os.kill):
        with suppress(OSError):
            send(child, signal.SIGKILL)
    return wait(child)


def wait(child: int) -> str:
    return ending_of(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))


def children(pid: int) -> list[int]:
    lists = glob(f"/proc/{pid}/task/*/children")
    return [int(child) for file in lists for child in read_text(file).split()]


def has_children() -> bool:
    """Of this process. Those that have ended are reaped on the way."""
    assert IS_POSIX
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass
        return True
    return False


def thread_count() -> int:
    """Of this process, those started from C included. It reads nothing, as a sandbox could not."""
    with suppress(OSError):
        return os.stat("/proc/self/task").st_nlink - 2
    return 0


def seconds_queued(pid: int) -> float:
    """How long a process has stood waiting for a processor."""
    fields = read_text(f"/proc/{pid}/schedstat").split()
    return int(fields[1]) / 1e9 if fields else 0.0


def data_bytes() -> int:
    """What RLIMIT_DATA counts of this process."""
    return _bytes_of("VmData", read_text("/proc/self/status"))


def private_bytes(pid: int) -> int:
    """The memory that ending a process and all below it would free, at the least."""
    own = _bytes_of("Private_Dirty", read_text(f"/proc/{pid}/smaps_rollup"))
    return own + sum(map(private_bytes, children(pid)))


def is_fork_unsafe() -> bool:
    """Whether a fork of this process would lack something that it has started."""
    if max(threading.active_count(), thread_count()) > 1 or has_children():
        return True
    # GNU OpenMP cannot be forked even when it has no threads, and Numba ends a fork that tries.
    with suppress(KeyError, ValueError):  # nothing parallel has been compiled
        return sys.modules["numba"].threading_layer() == "omp"
    return False


def resident_bytes(pid: int) -> int:
    return _bytes_of("RssAnon", read_text(f"/proc/{pid}/status"))


def _bytes_of(field: str, text: str) -> int:
    found = re.search(rf"^{field}:\s+(\d+) kB", text, re.MULTILINE)
    return int(found[1]) * 1024 if found else 0


def read_text(path: str) -> str:
    with suppress(OSError), open(path, "rb", buffering=0) as file:
        return file.read().decode(errors="replace")
    return ""
