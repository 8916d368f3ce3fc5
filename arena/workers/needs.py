"""The resources that each match reserves."""

from typing import NamedTuple

from arena.errors import counted


class Needs(NamedTuple):
    cpus: int = 1
    gpus: float = 0
    threads: int = 1
    """For numerical libraries in the referee's process."""

    @property
    def resources(self) -> dict[str, float]:
        """By Ray's names."""
        return {"CPU": self.cpus} | ({"GPU": self.gpus} if self.gpus else {})

    def __str__(self) -> str:
        """As in "the cluster has no free CPU"."""
        if self.resources == {"CPU": 1}:
            return "free CPU"
        gpus = f" and {self.gpus:g} GPU" * bool(self.gpus)
        return f"node with {counted(self.cpus, 'CPU')}{gpus} free"
