"""What runs first in a worker's process, and can say so when its node lacks this Arena."""

from typing import Any

from arena.bots.isolation.environment import thread_limits
from arena.version import build


def bootstrap_class(threads: int) -> type:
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
