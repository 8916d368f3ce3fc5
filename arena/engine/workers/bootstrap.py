"""The first code to run in a worker's process. It checks that the node has the same Arena."""

from typing import Any

from arena.bots.isolation.environment import thread_limits
from arena.version import build


def bootstrap_class(threads: int) -> type:
    """Return the class that starts a worker and forwards calls to it.

    The class is defined inside this function so that Ray sends its code and not just its name,
    which lets it run on a node without Arena. Its methods return a message if the run must stop.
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
                        f"The {node} has a different Arena, {build()}; the driver has {wanted}. "
                        "Install the same one on every node."
                    )
                from arena.errors import ArenaError

                make_worker = pickle.loads(pickled_factory)
            except ImportError as error:
                return f"Arena is missing on {node} ({error}). Install {wanted} on every node."
            try:
                self.worker = make_worker()
            except ArenaError as error:
                return f"On {node}: {error}"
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
