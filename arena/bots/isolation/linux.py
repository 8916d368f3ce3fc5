"""Controls and inspects processes through Linux's prctl and /proc.

On other systems, the functions that read /proc return zero or an empty value.
"""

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
    """Set an option of this process with Linux's prctl. Do nothing on other systems."""
    if IS_LINUX:
        libc.prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))


def die_with_parent() -> None:
    """Have the kernel kill this process when its parent ends."""
    assert IS_POSIX
    prctl(PR_SET_PDEATHSIG, signal.SIGKILL)


def adopt_orphans() -> None:
    """Become the parent of any orphaned descendant, so that none can escape being ended."""
    prctl(PR_SET_CHILD_SUBREAPER, 1)


def kill(child: int) -> str:
    """Kill a child and its process group, and return how the child ended, in words."""
    assert IS_POSIX
    for send in (os.killpg, os.kill):
        with suppress(OSError):
            send(child, signal.SIGKILL)
    return wait(child)


def wait(child: int) -> str:
    """Wait for a child to end, and return how it ended, in words."""
    return ending_of(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))


def children(pid: int) -> list[int]:
    """Return the ids of a process's direct children."""
    lists = glob(f"/proc/{pid}/task/*/children")
    return [int(child) for file in lists for child in read_text(file).split()]


def has_children() -> bool:
    """Return whether this process has a running child. Reap any that have ended."""
    assert IS_POSIX
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass
        return True
    return False


def thread_count() -> int:
    """Return the number of threads in this process, including those started from C."""
    with suppress(OSError):
        # The sandbox forbids listing this folder, but its link count gives the same answer.
        return os.stat("/proc/self/task").st_nlink - 2
    return 0


def seconds_queued(pid: int) -> float:
    """Return the total seconds that a process has spent waiting for a processor."""
    fields = read_text(f"/proc/{pid}/schedstat").split()
    return int(fields[1]) / 1e9 if fields else 0.0


def data_bytes() -> int:
    """Return the size of this process's memory as RLIMIT_DATA counts it."""
    return _bytes_of("VmData", read_text("/proc/self/status"))


def private_bytes(pid: int) -> int:
    """Return a lower bound on the memory freed by ending a process and its descendants."""
    dirty_bytes = _bytes_of("Private_Dirty", read_text(f"/proc/{pid}/smaps_rollup"))
    return dirty_bytes + sum(map(private_bytes, children(pid)))


def is_fork_unsafe() -> bool:
    """Return whether this process has threads or children that a fork of it would lack."""
    if max(threading.active_count(), thread_count()) > 1 or has_children():
        return True
    # GNU OpenMP cannot be forked even when it has no threads, and Numba ends a fork that tries.
    with suppress(KeyError, ValueError):  # These mean that nothing parallel has been compiled.
        return sys.modules["numba"].threading_layer() == "omp"
    return False


def resident_bytes(pid: int) -> int:
    """Return the memory that a process has in RAM, not counting mapped files."""
    return _bytes_of("RssAnon", read_text(f"/proc/{pid}/status"))


def _bytes_of(field: str, text: str) -> int:
    """Return the size that a /proc file's text gives for `field`, or 0 if there is none."""
    match = re.search(rf"^{field}:\s+(\d+) kB", text, re.MULTILINE)
    return int(match[1]) * 1024 if match else 0


def read_text(path: str) -> str:
    """Return a file's text, or "" if it cannot be read, as when its process has ended."""
    with suppress(OSError), open(path, "rb", buffering=0) as file:
        return file.read().decode(errors="replace")
    return ""
