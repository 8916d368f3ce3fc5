"""`memory_limit`, from inside an entrant's process."""

import resource
import sys
from contextlib import suppress

from arena.isolation.system import data_bytes


class MemoryLimit:
    """Makes an allocation beyond the limit raise MemoryError.

    An entrant could lift it, or go round it with other processes, so Arena also looks from outside.
    """

    def __init__(self, megabytes: float | None) -> None:
        self._before = resource.getrlimit(resource.RLIMIT_DATA)
        self._allowed = self._peak = 0
        if megabytes and sys.platform == "linux":
            self._allowed = data_bytes() + int(megabytes * 2**20)

    def impose(self) -> None:
        if self._allowed:
            with suppress(ValueError):  # the system's own limit is lower
                resource.setrlimit(resource.RLIMIT_DATA, (self._allowed, self._before[1]))

    def lift(self) -> None:
        if self._allowed:
            resource.setrlimit(resource.RLIMIT_DATA, self._before)
            self._peak = _peak_bytes()

    def impose_again(self) -> None:
        """What was taken while it was lifted, by Numba's compiler, counts as Arena's."""
        if self._allowed:
            self._allowed += _peak_bytes() - self._peak
            self.impose()


def _peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
