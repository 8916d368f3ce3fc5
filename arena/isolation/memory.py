"""`memory_limit`, from inside an entrant's process. `memory_watch` enforces it from outside."""

from contextlib import suppress

from arena.isolation.clock import COMPILER_BYTES
from arena.isolation.system import data_bytes
from arena.platforms import IS_LINUX

MOST_COMPILER_BYTES = 300 * 2**20
_SPARE_RESERVATION = 2 * 2**30


class MemoryLimit:
    """Makes a huge allocation fail at once, and reports what Numba's compiler has taken.

    The kernel can limit only what is reserved. Threads and libraries reserve far more than they
    use, so this cap lies well above the limit.
    """

    def __init__(self, megabytes: float | None, state: memoryview) -> None:
        self._state, self._cap = state, 0
        self._before = 0, 0
        self._compiler_bytes = self._peak_before_compiling = 0
        if megabytes and IS_LINUX:
            import resource

            self._before = resource.getrlimit(resource.RLIMIT_DATA)
            self._cap = data_bytes() + int(2 * megabytes * 2**20) + _SPARE_RESERVATION

    def impose(self) -> None:
        self._state[COMPILER_BYTES] = self._compiler_bytes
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

    def _set(self, most: int) -> None:
        assert IS_LINUX
        import resource

        with suppress(ValueError, OverflowError):  # the system's own limit is lower
            resource.setrlimit(resource.RLIMIT_DATA, (most, self._before[1]))


def _peak_bytes() -> int:
    assert IS_LINUX
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
