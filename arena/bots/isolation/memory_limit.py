"""Enforces `memory_limit`, on Linux.

`MemoryWatch` runs in Arena's process, and measures the memory that a bot really uses. `MemoryLimit`
runs in the bot's process, and makes a huge allocation fail at once.
"""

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
    """Caps what the bot's process can reserve, and reports memory that is not the bot's own.

    The kernel can limit only reserved memory. Threads and libraries reserve far more than they
    use, so this cap is well above `memory_limit`.
    """

    def __init__(self, megabytes: float | None, state: memoryview) -> None:
        self._state, self._cap = state, 0
        self._original_rlimit = 0, 0
        self._compiler_bytes = self._peak_before_compiling = 0
        self._mapped_files: dict[tuple[int, int], int] = {}
        if megabytes and IS_LINUX:
            import resource

            self._original_rlimit = resource.getrlimit(resource.RLIMIT_DATA)
            self._cap = data_bytes() + int(2 * megabytes * 2**20) + _SPARE_RESERVATION
            sys.addaudithook(self._note_mapped_file)

    def impose(self) -> None:
        """Apply the cap, and write the excused amounts of memory to the clock's state."""
        self._state[COMPILER_BYTES] = self._compiler_bytes
        self._state[MAPPED_BYTES] = sum(self._mapped_files.values())
        if self._cap:
            self._set_soft_limit(self._cap + self._compiler_bytes)

    def lift(self) -> None:
        """Remove the cap, so that Arena's own code can allocate."""
        if self._cap:
            self._set_soft_limit(self._original_rlimit[0])

    def begin_compiling(self) -> None:
        """Remove the cap while Numba compiles, and claim the largest allowance for it."""
        if self._cap:
            self._state[COMPILER_BYTES] = MOST_COMPILER_BYTES
            self._peak_before_compiling = _peak_bytes()
            self.lift()

    def end_compiling(self) -> None:
        """Excuse the memory that the compiler took, and apply the cap again."""
        if self._cap:
            self._compiler_bytes += _peak_bytes() - self._peak_before_compiling
            self.impose()

    def _note_mapped_file(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Record the size of each file that the bot maps into memory. This is an audit hook.

        The kernel counts a mapped file in a process's peak memory, and keeps no record of the file
        once it is closed.
        """
        if event == "mmap.__new__":
            with suppress(OSError):  # The mapping is anonymous.
                file = os.fstat(arguments[0])
                self._mapped_files[file.st_dev, file.st_ino] = file.st_size
                self._state[MAPPED_BYTES] = sum(self._mapped_files.values())

    def _set_soft_limit(self, most: int) -> None:
        assert IS_LINUX
        import resource

        with suppress(ValueError, OverflowError):  # The system's own limit is lower.
            resource.setrlimit(resource.RLIMIT_DATA, (most, self._original_rlimit[1]))


def _peak_bytes() -> int:
    """Return the most memory that this process has ever held in RAM."""
    assert IS_LINUX
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


_SIZE = re.compile(r"^(\w+):\s+(\d+) kB", re.MULTILINE)
_MEMORY_FILES = ("/memfd:", "/dev/shm/")
_STACK_START = 25  # This is its index among the fields of /proc/PID/stat after the name.


class MemoryUsage:
    """Measures the memory that a template and its descendants use, by reading /proc.

    Pages that are only reserved do not count, nor do pages of files such as libraries. Create
    this before the template runs the bot's code: whatever it holds then is taken to be Arena's.
    """

    def __init__(self, template: int) -> None:
        self._template, self._stack_start = template, _stack_start(template)
        self._inherited = _read_sizes(template, "status").get("RssAnon", 0)
        self._peak_file_bytes: dict[int, int] = {}

    def processes(self) -> list[int]:
        """Return the ids of the template and all its descendants."""
        pids = [self._template]
        for pid in pids:
            pids += children(pid)
        return pids

    def peak_bytes(self, pid: int, mapped: int = 0) -> int:
        """Return the most memory that a process has ever held, less what it inherited.

        `mapped` is the size of the files that it has mapped. That is subtracted from its past peak,
        but not from what it holds now.
        """
        # Check for a fork before reading the sizes. Otherwise a fork that started another program
        # between the two reads would be charged for Arena's memory.
        inherited, status = self._inherited * self._is_fork(pid), _read_sizes(pid, "status")
        files = max(status.get("RssFile", 0), self._peak_file_bytes.get(pid, 0))
        self._peak_file_bytes[pid] = files  # The kernel may have dropped some since the peak.
        return max(status.get("VmHWM", 0) - files - mapped, _resident(status)) - inherited

    def total_bytes(self, processes: list[int]) -> int:
        """Return the memory that the processes hold now, counting each shared page once."""
        private = shared = 0
        statuses = {pid: _read_sizes(pid, "status") for pid in processes}
        # A child made by vfork shows its parent's memory until it starts its own program.
        vforks = {
            child
            for pid in processes
            for child in children(pid)
            if statuses.get(child) == statuses[pid]
        }
        for pid in statuses.keys() - vforks:
            status = statuses[pid]
            # A process can hide this file, so its status is the fallback.
            shares = _read_sizes(pid, "smaps_rollup")
            private += shares.get("Pss_Anon", status.get("RssAnon", 0)) + shares.get("SwapPss", 0)
            shared += shares.get("Pss_Shmem", status.get("RssShmem", 0))
        inherited = self._inherited * any(map(self._is_fork, processes))
        return private + max(shared, _memory_file_bytes(processes)) - inherited

    def rough_bytes(self, processes: list[int]) -> int:
        """Return a quick upper bound on `total_bytes`, which counts shared pages repeatedly."""
        resident = sum(_resident(_read_sizes(pid, "status")) for pid in processes)
        return resident + _memory_file_bytes(processes)

    def forget_processes(self) -> None:
        """Forget every process except the template, whose peak lasts from match to match."""
        self._peak_file_bytes = {self._template: self._peak_file_bytes.get(self._template, 0)}

    def _is_fork(self, pid: int) -> bool:
        """Return whether a process is a fork of the template that has started no other program."""
        # A process that has just ended shows no address, or 0.
        return _stack_start(pid) in (self._stack_start, [], ["0"])


def _read_sizes(pid: int, file: str) -> dict[str, int]:
    """Return the sizes in bytes that a process's file in /proc lists, keyed by name."""
    return {
        name: int(size) * 1024 for name, size in _SIZE.findall(read_text(f"/proc/{pid}/{file}"))
    }


def _resident(status: dict[str, int]) -> int:
    """Return the bytes that a process holds in RAM or swap, not counting mapped files."""
    return sum(status.get(name, 0) for name in ("RssAnon", "RssShmem", "VmSwap"))


def _stack_start(pid: int) -> list[str]:
    """Return the address of a process's stack, which forks share, as a list of 0 or 1 items."""
    fields = read_text(f"/proc/{pid}/stat").rpartition(")")[2].split()
    return fields[_STACK_START : _STACK_START + 1]


def _memory_file_bytes(processes: list[int]) -> int:
    """Return the size of the processes' open in-memory files, which need not be mapped."""
    sizes = {}
    for pid in processes:
        with suppress(OSError):
            for entry in list(os.scandir(f"/proc/{pid}/fd")):
                with suppress(OSError):
                    if os.readlink(entry).startswith(_MEMORY_FILES):
                        file = entry.stat()  # Its `st_blocks` counts blocks of 512 bytes.
                        sizes[file.st_dev, file.st_ino] = getattr(file, "st_blocks", 0) * 512
    return sum(sizes.values())


_CHECK_SECONDS = 0.05
# These are the ways in which Python, C and other runtimes report a refused allocation.
_REFUSED = re.compile(
    "MemoryError|(cannot|can't|could not|unable to|failed to) allocate|out of memory|bad_alloc"
    "|memory allocation .*failed|can't start new thread|failed to map segment",
    re.IGNORECASE,
)


class MemoryWatch:
    """Checks a bot's memory from a thread, and suspends the bot if it exceeds the limit.

    A thread is needed because the bot also runs while Arena is busy with its opponent.
    """

    def __init__(self, template: int, megabytes: float, state: Callable[[], Sequence[int]]) -> None:
        """Prepare to watch. `state` returns the clock's state, where MemoryLimit reports."""
        self._usage, self._limit_bytes = MemoryUsage(template), megabytes * 2**20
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
        """Return whether the limit was ever exceeded, even briefly by the process `playing`."""
        if self._is_over(self._usage.peak_bytes(playing, self._state()[MAPPED_BYTES])):
            self.was_exceeded = True
        return self.was_exceeded

    def _watch(self) -> None:
        while not self._stopping.wait(_CHECK_SECONDS):
            processes = self._usage.processes()
            if any(map(self.is_exceeded, processes)) or self._are_over_together(processes):
                self.was_exceeded = True
                _suspend(processes)  # They can then grow no further before Arena ends them.

    def _are_over_together(self, processes: list[int]) -> bool:
        """Return whether the processes together hold more than the limit."""
        # The total is taken twice, because it is wrong if a process ends during the count.
        return (
            self._is_over(self._usage.rough_bytes(processes))
            and self._is_over(self._usage.total_bytes(processes))
            and self._is_over(self._usage.total_bytes(self._usage.processes()))
        )

    def _is_over(self, used: int) -> bool:
        """Return whether `used` bytes exceed the limit plus the allowance for Numba's compiler."""
        return used > self._limit_bytes + min(
            max(self._state()[COMPILER_BYTES], 0), MOST_COMPILER_BYTES
        )


def name_memory_limit(failure: Failure, last_printed: str, megabytes: float) -> None:
    """Add memory_limit to a failure's cause if a refused allocation seems to explain it.

    A refused allocation can end in many errors other than MemoryError, or in a crash.
    """
    cause_shows_refusal = bool(_REFUSED.search(failure.cause))
    if failure.kind in ("exception", "crash") and (
        cause_shows_refusal or _REFUSED.search(last_printed)
    ):
        failure.cause += f". The bot seems to have run into memory_limit ({megabytes:g} MB)"
        if cause_shows_refusal or failure.kind == "crash":
            failure.kind = "memory"


def _suspend(processes: list[int]) -> None:
    assert IS_LINUX
    for pid in processes:
        with suppress(OSError):
            os.kill(pid, signal.SIGSTOP)
