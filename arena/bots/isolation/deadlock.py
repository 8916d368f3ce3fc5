"""Detects a program that can do nothing until it receives more input, from Linux's /proc."""

import os
import re
import signal
from collections.abc import Iterator

from arena.bots.isolation import linux
from arena.platforms import IS_POSIX

# These threads of Java's runtime wake at intervals, but they run none of the program's code.
_JAVA_HOUSEKEEPING = re.compile(
    r"VM Thread|VM Periodic|C[12] Compiler|G1 |Common-Cleaner|Monitor Deflat|Sweeper thread"
)
_NO_TIMEOUT = 0xFFFFFFFF  # This is -1 as a C int.
# Only Arena and the program itself can write to these, unlike a socket or a timer.
_INTERNAL_FILES = ("pipe:", "anon_inode:[eventfd]", "anon_inode:[io_uring]")


def awaits_input(parent: int, program: int) -> bool:
    """Return whether `program` is waiting for its input, and nothing else can wake it.

    Every thread of every descendant of `parent` must be blocked with no timeout, since any of them
    might still produce the answer. In doubt, and on systems other than Linux, return False.
    """
    awaited: set[str] = set()
    try:
        for thread in _threads_below(parent):
            files = _awaited_files(thread)
            if files is None or not all(file.startswith(_INTERNAL_FILES) for file in files):
                return False
            awaited.update(files)
        return os.readlink(f"/proc/{program}/fd/0") in awaited
    except OSError:
        return False


def _threads_below(parent: int) -> Iterator[str]:
    """Yield the /proc folder of each thread of each descendant of a process."""
    for child in linux.children(parent):
        yield from (f"/proc/{child}/task/{thread}" for thread in os.listdir(f"/proc/{child}/task"))
        yield from _threads_below(child)


def _awaited_files(thread: str) -> list[str] | None:
    """Return the files on which a thread is blocked, or None if it might wake by itself."""
    arguments = [int(word, 16) for word in linux.read_text(f"{thread}/syscall").split()[1:5]]
    if len(arguments) < 4:  # The thread is not in a system call.
        return None
    if _handles_alarms(thread):  # An alarm may be pending, and /proc does not show that.
        return None
    descriptor, _, _, timeout = arguments
    kernel_function = linux.read_text(f"{thread}/wchan")
    if "pipe_read" in kernel_function:
        return [os.readlink(f"{thread}/fd/{descriptor}")]
    if re.search("ep_poll|epoll_wait", kernel_function) and timeout & _NO_TIMEOUT == _NO_TIMEOUT:
        watched = re.findall(r"tfd:\s+(\d+)", linux.read_text(f"{thread}/fdinfo/{descriptor}"))
        return [os.readlink(f"{thread}/fd/{number}") for number in watched]
    if "futex" in kernel_function:  # The thread is waiting for another thread.
        is_housekeeping = _JAVA_HOUSEKEEPING.match(linux.read_text(f"{thread}/comm"))
        return [] if not timeout or is_housekeeping else None
    return [] if kernel_function == "do_wait" else None  # That function waits for a child.


def _handles_alarms(thread: str) -> bool:
    """Return whether a thread has a handler for SIGALRM, which can interrupt any wait."""
    assert IS_POSIX
    mask = re.search(r"^SigCgt:\s*(\w+)", linux.read_text(f"{thread}/status"), re.MULTILINE)
    caught = int(mask[1], 16) if mask else 0
    alarm, cpu_limit = 1 << (signal.SIGALRM - 1), 1 << (signal.SIGXCPU - 1)
    # A program such as `sort` catches every fatal signal, but only to clean up before it exits.
    return bool(caught & alarm and not caught & cpu_limit)
