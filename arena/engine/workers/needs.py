"""The resources that each match reserves."""

import math
from typing import NamedTuple

from arena.errors import counted


def room_for(available: float, each: float) -> int:
    """How many fit. Ray counts in ten-thousandths, so 0.1 goes into 1 ten times."""
    return round(available * 10_000) // max(1, round(each * 10_000))


class Needs(NamedTuple):
    cpus: float = 1
    gpus: float = 0
    threads: int = 1
    """For numerical libraries in the referee's process."""

    @property
    def resources(self) -> dict[str, float]:
        """By Ray's names."""
        return {"CPU": self.cpus} | ({"GPU": self.gpus} if self.gpus else {})

    def __str__(self) -> str:
        """As in "the cluster has no free CPU"."""
        if self.cpus <= 1 and not self.gpus:
            return "free CPU"
        gpus = f" and {self.gpus:g} GPU" * bool(self.gpus)
        return f"node with {counted(math.ceil(self.cpus), 'CPU')}{gpus} free"
