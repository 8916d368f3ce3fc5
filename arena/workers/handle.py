"""What the pool talks to: a shell that can say so when its node lacks this Arena."""

from concurrent.futures import Future
from typing import Any, NamedTuple, Protocol

from arena.isolation.fork_client import thread_limits
from arena.store.records import Match
from arena.version import build


class Reply(NamedTuple):
    """What a worker's `play` returns."""

    finished: list[Any]
    """Each has its `match`."""
    unstarted: list[Match]
    """Handed back, so that they need not wait behind a long match."""
    printed: str
    leak: Any = None
    """The player to blame, if any, should its node run out of memory now."""


class Lost(Exception):
    """A worker is gone. The message says why."""

    def __init__(self, cause: str, *, for_memory: bool = False) -> None:
        super().__init__(cause)
        self.for_memory = for_memory


class Handle(Protocol):
    """Of a shell, on Ray or not."""

    def start(self) -> "Future[Any]": ...

    def call(self, method: str, *arguments: Any) -> "Future[Any]": ...

    def answer(self, call: "Future[Any]") -> Any:
        """Raises Lost."""

    def is_placed(self) -> bool:
        """Whether it has its CPUs, which can be long before it has started."""

    def end(self) -> None: ...


def shell_class(threads: int) -> type:
    """Defined in here so that Ray sends the class itself, which imports nothing until it runs.

    Its methods answer with a string when the job must stop.
    """
    wanted, limits = build(), thread_limits(threads)

    class ArenaWorker:
        def start(self, pickled_factory: bytes) -> str | None:
            import os
            import pickle
            import socket

            os.environ.update(limits)
            node = f"node {socket.gethostname()}"
            try:
                from arena.version import build

                if build() != wanted:
                    return (
                        f"{node} has a different Arena, {build()}; the driver has {wanted}. "
                        "Install the same one on every node."
                    )
                from arena.errors import ArenaError

                make_worker = pickle.loads(pickled_factory)
            except ImportError as error:
                return f"Arena is missing on {node} ({error}). Install {wanted} on every node."
            try:
                self.worker = make_worker()
            except ArenaError as error:
                return f"on {node}, {error}"
            return None

        def play(self, batch: list[Any], seconds: float) -> Any:
            from arena.errors import ArenaError

            try:
                return self.worker.play(batch, seconds)
            except ArenaError as error:
                return str(error)

        def close(self) -> None:
            if hasattr(self, "worker"):
                self.worker.close()

    return ArenaWorker
