"""The interface between the pool and the two backends, Ray and local processes."""

import math
from concurrent.futures import Future
from typing import Any, NamedTuple, Protocol

from arena.engine.matches.play import Outcome
from arena.errors import counted
from arena.results.store.records import Match


class Reply(NamedTuple):
    """A worker's answer to `play`."""

    finished: list[Outcome]
    unstarted: list[Match]
    """Handed back, so that they need not wait behind a long match."""
    printed: str


class WorkerLost(Exception):
    """The message says why. A player's crash is no such loss: the worker makes it a forfeit."""

    def __init__(
        self, cause: str, *, advice: str = "Run again.", is_temporary: bool = False
    ) -> None:
        """While the cause `is_temporary`, new workers may fail to start for up to --wait."""
        super().__init__(cause)
        self.advice, self.is_temporary = advice, is_temporary
        self.suspect: Match | None = None
        """The match that probably caused it."""
        self.forfeit: Outcome | None = None
        """That match's outcome, once the backend is sure whose fault it was."""


class WorkerHandle(Protocol):
    """The driver's end of one worker, which takes one call at a time."""

    def start(self) -> "Future[Any]":
        """Load the job."""

    def play(self, batch: list[Match], seconds: float) -> "Future[Any]":
        """Finish the match under way, if any, and play these. It replies after about `seconds`."""

    def answer(self, call: "Future[Any]") -> Reply | str | None:
        """A reply, why the run must stop, or None once it has started. Raises WorkerLost."""

    def is_placed(self) -> bool:
        """Whether it has its CPUs, which can be long before it has started."""

    def end(self) -> None: ...


class Backend(Protocol):
    """A source of workers for one job."""

    def is_ready(self, *, block: bool) -> bool:
        """The first call starts it. With `block`, it gets ready or raises ArenaError."""

    def capacity(self) -> int:
        """How many workers it has room for, those it has started included."""

    def start_worker(self) -> WorkerHandle: ...

    def close(self) -> None:
        """End its workers too."""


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
