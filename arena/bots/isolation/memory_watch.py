"""Holding an entrant to `memory_limit`, from outside its process."""

import os
import re
import signal
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress

from arena.bots.isolation.clock import COMPILER_BYTES, MAPPED_BYTES
from arena.bots.isolation.failures import Failure
from arena.bots.isolation.memory import MOST_COMPILER_BYTES
from arena.bots.isolation.memory_usage import MemoryUsage
from arena.platforms import IS_LINUX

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
