"""Holding an entrant to `memory_limit`, from outside its process."""

import os
import re
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from arena.bots.isolation.clock import COMPILER_BYTES, MAPPED_BYTES
from arena.bots.isolation.failures import Failure
from arena.bots.isolation.linux import children, data_bytes, read_text
from arena.platforms import IS_LINUX

MOST_COMPILER_BYTES = 300 * 2**20
_SPARE_RESERVATION = 2 * 2**30


class MemoryLimit:
    """Makes a huge allocation fail at once, and reports memory that is not the entrant's own.

    The kernel can limit only what is reserved. Threads and libraries reserve far more than they
    use, so this cap lies well above the limit.
    """

    def __init__(self, megabytes: float | None, state: memoryview) -> None:
        self._state, self._cap = state, 0
        self._before = 0, 0
        self._compiler_bytes = self._peak_before_compiling = 0
        self._mapped_files: dict[tuple[int, int], int] = {}
        if megabytes and IS_LINUX:
            import resource

            self._before = resource.getrlimit(resource.RLIMIT_DATA)
            self._cap = data_bytes() + int(2 * megabytes * 2**20) + _SPARE_RESERVATION
            sys.addaudithook(self._note_mapped_file)

    def impose(self) -> None:
        self._state[COMPILER_BYTES] = self._compiler_bytes
        self._state[MAPPED_BYTES] = sum(self._mapped_files.values())
        if self._cap:
            self._set(self._cap + self._compiler_bytes)

    def lift(self) -> None:
        if self._cap:
            self._set(self._before[0])

    def begin_compiling(self) -> None:
        if self._cap:
            self._state[COMPILER_BYTES] = MOST_COMPILER_BYTES
            self._peak_before_compiling = _peak_bytes()
            self.lift()

    def end_compiling(self) -> None:
        """What the compiler took counts as Arena's."""
        if self._cap:
            self._compiler_bytes += _peak_bytes() - self._peak_before_compiling
            self.impose()

    def _note_mapped_file(self, event: str, arguments: tuple[Any, ...]) -> None:
        """The kernel counts its pages in the peak, and leaves no sign of it once it is closed."""
        if event == "mmap.__new__":
            with suppress(OSError):  # it maps no file
                file = os.fstat(arguments[0])
                self._mapped_files[file.st_dev, file.st_ino] = file.st_size
                self._state[MAPPED_BYTES] = sum(self._mapped_files.values())

    def _set(self, most: int) -> None:
        assert IS_LINUX
        import resource

        with suppress(ValueError, OverflowError):  # the system's own limit is lower
            resource.setrlimit(resource.RLIMIT_DATA, (most, self._before[1]))


def _peak_bytes() -> int:
    assert IS_LINUX
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


# The memory that a template and all below it have in use, as Linux's /proc tells it.
#
# Pages that were only reserved do not count, nor do those of files, such as libraries' code.

_SIZE = re.compile(r"^(\w+):\s+(\d+) kB", re.MULTILINE)
_MEMORY_FILES = ("/memfd:", "/dev/shm/")
_STACK_START = 25  # among the fields of /proc/PID/stat that follow the name


class MemoryUsage:
    """Made before the template runs an entrant's code, so that all it holds then is Arena's."""

    def __init__(self, template: int) -> None:
        self._template, self._layout = template, _layout(template)
        self._inherited = _sizes(template, "status").get("RssAnon", 0)
        self._most_of_files: dict[int, int] = {}

    def processes(self) -> list[int]:
        found = [self._template]
        for pid in found:
            found += children(pid)
        return found

    def peak_bytes(self, pid: int, mapped: int = 0) -> int:
        """The most that one process has held, even for a moment, beyond what it had from Arena.

        Files of `mapped` bytes may have been in its peak. They excuse nothing that it holds now.
        """
        # In this order, or a fork that ran a program in between would be charged for Arena's.
        inherited, status = self._inherited * self._is_fork(pid), _sizes(pid, "status")
        files = max(status.get("RssFile", 0), self._most_of_files.get(pid, 0))
        self._most_of_files[pid] = files  # as the kernel may have dropped some since the peak
        return max(status.get("VmHWM", 0) - files - mapped, _resident(status)) - inherited

    def total_bytes(self, processes: list[int]) -> int:
        """What they hold now, with each shared page counted once."""
        private = shared = 0
        statuses = {pid: _sizes(pid, "status") for pid in processes}
        # Until it runs its program, a child made by vfork shows its parent's very memory.
        vforks = {
            child
            for pid in processes
            for child in children(pid)
            if statuses.get(child) == statuses[pid]
        }
        for pid in statuses.keys() - vforks:
            status = statuses[pid]
            shares = _sizes(pid, "smaps_rollup")  # which a process can hide, unlike its status
            private += shares.get("Pss_Anon", status.get("RssAnon", 0)) + shares.get("SwapPss", 0)
            shared += shares.get("Pss_Shmem", status.get("RssShmem", 0))
        inherited = self._inherited * any(map(self._is_fork, processes))
        return private + max(shared, _memory_file_bytes(processes)) - inherited

    def rough_bytes(self, processes: list[int]) -> int:
        """Quick, and never below `total_bytes`, as it counts a shared page for each process."""
        resident = sum(_resident(_sizes(pid, "status")) for pid in processes)
        return resident + _memory_file_bytes(processes)

    def forget_processes(self) -> None:
        """All but the template, whose peak outlasts a match."""
        self._most_of_files = {self._template: self._most_of_files.get(self._template, 0)}

    def _is_fork(self, pid: int) -> bool:
        """Of Arena's process, as opposed to one that has gone on to run another program."""
        return _layout(pid) in (self._layout, [], ["0"])  # or it has just ended, and shows none


def _sizes(pid: int, file: str) -> dict[str, int]:
    return {
        name: int(size) * 1024 for name, size in _SIZE.findall(read_text(f"/proc/{pid}/{file}"))
    }


def _resident(status: dict[str, int]) -> int:
    return sum(status.get(name, 0) for name in ("RssAnon", "RssShmem", "VmSwap"))


def _layout(pid: int) -> list[str]:
    fields = read_text(f"/proc/{pid}/stat").rpartition(")")[2].split()
    return fields[_STACK_START : _STACK_START + 1]


def _memory_file_bytes(processes: list[int]) -> int:
    """Of the open files that live in memory, which can be filled without being mapped."""
    sizes = {}
    for pid in processes:
        with suppress(OSError):
            for entry in list(os.scandir(f"/proc/{pid}/fd")):
                with suppress(OSError):
                    if os.readlink(entry).startswith(_MEMORY_FILES):
                        found = entry.stat()
                        sizes[found.st_dev, found.st_ino] = getattr(found, "st_blocks", 0) * 512
    return sum(sizes.values())


_SECONDS = 0.05
# How Python, the C library, the loader and other runtimes say that they were refused memory.
_REFUSED = re.compile(
    "MemoryError|(cannot|can't|could not|unable to|failed to) allocate|out of memory|bad_alloc"
    "|memory allocation .*failed|can't start new thread|failed to map segment",
    re.IGNORECASE,
)


class MemoryWatch:
    """A thread watches, as an entrant also runs while Arena is busy with its opponent."""

    def __init__(self, template: int, megabytes: float, state: Callable[[], Sequence[int]]) -> None:
        """`state` reads the clock's, where the entrant's `MemoryLimit` reports."""
        self._usage, self._most = MemoryUsage(template), megabytes * 2**20
        self._state = state
        self.was_exceeded = False
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self) -> None:
        if self._thread is None:
            self._stopping.clear()
            self._thread = threading.Thread(target=self._watch, daemon=True)
            self._thread.start()

    def stop(self) -> None:
        if self._thread is not None:
            self._stopping.set()
            self._thread.join()
            self._thread = None
            self._usage.forget_processes()

    def is_exceeded(self, playing: int) -> bool:
        """Also by a peak of this process that came and went between two looks."""
        if self._is_over(self._usage.peak_bytes(playing, self._state()[MAPPED_BYTES])):
            self.was_exceeded = True
        return self.was_exceeded

    def _watch(self) -> None:
        while not self._stopping.wait(_SECONDS):
            processes = self._usage.processes()
            if any(map(self.is_exceeded, processes)) or self._are_over_together(processes):
                self.was_exceeded = True
                _suspend(processes)  # so that they grow no further until Arena ends them

    def _are_over_together(self, processes: list[int]) -> bool:
        """Asked twice, as shares shift when a process ends in the middle of the count."""
        return (
            self._is_over(self._usage.rough_bytes(processes))
            and self._is_over(self._usage.total_bytes(processes))
            and self._is_over(self._usage.total_bytes(self._usage.processes()))
        )

    def _is_over(self, used: int) -> bool:
        return used > self._most + min(max(self._state()[COMPILER_BYTES], 0), MOST_COMPILER_BYTES)


def name_memory_limit(failure: Failure, last_printed: str, megabytes: float) -> None:
    """A refused reservation ends in many an error besides MemoryError, or in a crash."""
    says_so = bool(_REFUSED.search(failure.cause))
    if failure.kind in ("exception", "crash") and (says_so or _REFUSED.search(last_printed)):
        failure.cause += (
            f". It seems to have been refused memory by memory_limit ({megabytes:g} MB)"
        )
        if says_so or failure.kind == "crash":
            failure.kind = "memory"


def _suspend(processes: list[int]) -> None:
    assert IS_LINUX
    for pid in processes:
        with suppress(OSError):
            os.kill(pid, signal.SIGSTOP)
