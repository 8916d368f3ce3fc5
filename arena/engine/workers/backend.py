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
    """The matches that the worker hands back, so that they need not wait behind a long match."""
    printed: str


class WorkerLost(Exception):
    """A worker stopped answering. The message is a clause that gives the cause.

    A player's crash does not lose the worker, which reports it as a forfeit.
    """

    def __init__(
        self, cause: str, *, advice: str = "Run again.", is_temporary: bool = False
    ) -> None:
        """Record the cause. If it `is_temporary`, new workers may fail to start until --wait."""
        super().__init__(cause)
        self.advice, self.is_temporary = advice, is_temporary
        self.suspect: Match | None = None
        """The match that probably caused the loss."""
        self.forfeit: Outcome | None = None
        """That match's outcome, once the backend is sure whose fault it was."""


class WorkerHandle(Protocol):
    """The driver's end of one worker, which takes one call at a time."""

    def start(self) -> "Future[Any]":
        """Ask the worker to load the job."""

    def play(self, batch: list[Match], seconds: float) -> "Future[Any]":
        """Ask the worker to finish its current match, play these, and reply after `seconds`."""

    def answer(self, call: "Future[Any]") -> Reply | str | None:
        """Return the result of a finished call, or raise WorkerLost.

        The result is a Reply from `play`, None from `start`, or a message if the run must stop.
        """

    def is_placed(self) -> bool:
        """Return whether the worker has been given its CPUs, which can be long before it starts."""

    def end(self) -> None: ...


class Backend(Protocol):
    """A source of workers for one job."""

    def is_ready(self, *, block: bool) -> bool:
        """Return whether workers can be started. The first call starts the backend.

        With `block`, wait until it is ready, or raise ArenaError if it cannot start.
        """

    def capacity(self) -> int:
        """Return how many workers there is room for, including those already started."""

    def start_worker(self) -> WorkerHandle: ...

    def close(self) -> None:
        """Shut down the backend and all its workers."""


def room_for(available: float, per_worker: float) -> int:
    """Return how many times `per_worker` fits into `available`.

    Like Ray, this counts in ten-thousandths, so that 0.1 fits into 1 exactly ten times.
    """
    return round(available * 10_000) // max(1, round(per_worker * 10_000))


class Needs(NamedTuple):
    """The resources that one worker needs."""

    cpus: float = 1
    gpus: float = 0
    threads: int = 1
    """The number of threads that numerical libraries may use in the referee's process."""

    @property
    def resources(self) -> dict[str, float]:
        """Return the amounts, keyed by Ray's names for them."""
        return {"CPU": self.cpus} | ({"GPU": self.gpus} if self.gpus else {})

    def __str__(self) -> str:
        """Describe the needs in words that complete "The cluster has no ..."."""
        if self.cpus <= 1 and not self.gpus:
            return "free CPU"
        gpus = f" and {self.gpus:g} GPU" if self.gpus else ""
        return f"node with {counted(math.ceil(self.cpus), 'CPU')}{gpus} free"
