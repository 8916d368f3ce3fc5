"""The Ray backend, on the caller's Ray, the cluster at an address, or an embedded one.

Ray is slow to import, so it and the modules that need it are imported only once it is wanted.
"""

import os
import pickle
import sys
import threading
from concurrent.futures import Future
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING

from arena.engine.workers.backend import Needs, WorkerHandle
from arena.engine.workers.job import Job
from arena.engine.workers.ray.leaks import LeakReportingWorker
from arena.errors import ArenaError, note
from arena.loading.plugins.tracebacks import one_line

if TYPE_CHECKING:
    from arena.engine.workers.ray.actors import Actors

_LONGEST_CLOSE = 30


def is_embedded(address: str | None) -> bool:
    """Return whether Arena would start its own Ray, because no other is running or named."""
    given = address or os.environ.get("RAY_ADDRESS")
    return not _is_initialized() and (not given or given == "local")


def _is_initialized() -> bool:
    ray = sys.modules.get("ray")
    return ray is not None and ray.is_initialized()


class RayBackend:
    """Provides actors on the Ray that the caller has initialised, or on the one at an address."""

    def __init__(self, address: str | None, job: Job, needs: Needs) -> None:
        self._address, self._needs = address, needs
        self._factory = pickle.dumps(partial(LeakReportingWorker, job, needs.threads))
        self._stack, self._is_callers = ExitStack(), _is_initialized()
        self._actors: Future[Actors] = Future()

    def is_ready(self, *, block: bool) -> bool:
        if not self._actors.done():
            if not self._is_callers:
                from arena.engine.workers.ray.cluster import connected

                self._stack.enter_context(connected(self._address or os.environ["RAY_ADDRESS"]))
            self._prepare_actors()
        return True

    def capacity(self) -> int:
        return self._actors.result().capacity()

    def start_worker(self) -> WorkerHandle:
        return self._actors.result().start_worker()

    def close(self) -> None:
        with self._stack:
            if self._actors.done() and not self._actors.exception():
                # Disconnecting frees the actors. Killing them could hang if a SIGTERM ended Ray.
                self._actors.result().close(kill=self._is_callers)

    def _prepare_actors(self) -> None:
        from arena.engine.workers.ray.actors import Actors

        self._actors.set_result(Actors(self._factory, self._needs))


class EmbeddedRayBackend(RayBackend):
    """Provides actors on a Ray that Arena starts on this machine.

    A thread starts Ray and then stays alive, because Ray's processes end when that thread does.
    """

    def __init__(self, workers: int, job: Job, needs: Needs) -> None:
        super().__init__(None, job, needs)
        self._workers, self._has_failed = workers, False
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run_ray, daemon=True)

    def is_ready(self, *, block: bool) -> bool:
        if self._thread.ident is None:
            self._thread.start()
            self._stack.callback(self._stop_ray)
        if not block and not self._actors.done():
            return False
        if (error := self._actors.exception()) is None:
            return True
        message = f"Ray cannot start here ({one_line(error)}). With --workers 0, it is not needed."
        failure = error if isinstance(error, ArenaError) else ArenaError(message)
        if block:
            raise failure
        if not self._has_failed:
            note(f"{failure} This run goes on without Ray, on this machine's CPUs.")
        self._has_failed = True
        return False

    def _run_ray(self) -> None:
        """Start Ray and keep it running until the backend is closed. This runs in the thread."""
        try:
            from arena.engine.workers.ray.embedded import embedded_ray

            with embedded_ray(self._workers, self._needs, len(self._factory)):
                self._prepare_actors()
                self._closing.wait()
        except BaseException as error:
            if not self._actors.done():
                self._actors.set_exception(error)

    def _stop_ray(self) -> None:
        self._closing.set()
        self._thread.join(_LONGEST_CLOSE)  # If a signal broke its start, Ray retries for minutes.
