"""`memory_limit`, from inside an entrant's process. `memory_watch` enforces it from outside."""

import os
import sys
from contextlib import suppress
from typing import Any

from arena.bots.isolation.clock import COMPILER_BYTES, MAPPED_BYTES
from arena.bots.isolation.system import data_bytes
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
