"""The local backend: plain processes, which play on this machine until Ray's actors are ready.

They inherit nothing from the driver and get the same job as an actor, so results are the same.
"""

import os
import pickle
import signal
import subprocess
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from functools import partial
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any

from arena.isolation import system
from arena.isolation.fork_client import thread_limits
from arena.plugins.tracebacks import one_line
from arena.store.records import Match
from arena.workers.backend import Reply, WorkerHandle, WorkerLost
from arena.workers.bootstrap import bootstrap_class
from arena.workers.job import Job
from arena.workers.worker import Worker, warm_up

_MOST = 64  # each takes a descriptor, of which some systems allow 256
_START = (
    "import sys; sys.path[:] = sys.argv[3:]; del sys.argv[3:]; "
    "from arena.workers.local import main; main(*sys.argv[1:])"
)


class LocalBackend:
    def __init__(self, count: int, threads: int) -> None:
        """One process starts now, warms up, and forks the workers, which wait for `load`."""
        self._threads, self._factory = threads, b""
        self._workers: list[_LocalWorker] = []
        pipes = [Pipe() for _ in range(min(count, _MOST))]
        self._pipes, far_ends = [near for near, _ in pipes], [far.fileno() for _, far in pipes]
        numbers = " ".join(map(str, far_ends))
        path = [os.path.abspath(folder) for folder in sys.path]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, str(threads), numbers, *path],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=far_ends,
            env=os.environ | thread_limits(threads),
            start_new_session=True,  # Ctrl-C is for the driver, which then ends them
        )
        for _, far in pipes:
            far.close()

    def load(self, job: Job) -> None:
        self._factory = pickle.dumps(partial(Worker, job, self._threads))

    def is_ready(self, *, block: bool) -> bool:
        return True

    def capacity(self) -> int:
        """A process that has ended is not replaced."""
        return len(self._pipes) + sum(not worker.has_ended for worker in self._workers)

    def start_worker(self) -> WorkerHandle:
        self._workers.append(_LocalWorker(self._pipes.pop(), self._factory))
        return self._workers[-1]

    def close(self) -> None:
        for worker in self._workers:
            worker.end()
        if self._process.poll() is None:
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGTERM)
        for pipe in self._pipes:
            pipe.close()
        self._process.wait()


class _LocalWorker:
    def __init__(self, pipe: Connection, factory: bytes) -> None:
        self._pipe, self._factory, self._caller = pipe, factory, ThreadPoolExecutor(1)
        self.has_ended = False

    def start(self) -> "Future[Any]":
        return self._caller.submit(self._call, "start", self._factory)

    def play(self, batch: list[Match], seconds: float) -> "Future[Any]":
        return self._caller.submit(self._call, "play", batch, seconds)

    def answer(self, call: "Future[Any]") -> Reply | str | None:
        try:
            answer = call.result()
        except (EOFError, OSError):
            raise WorkerLost("its process on this machine was killed or crashed") from None
        if isinstance(answer, WorkerLost):
            raise answer
        return answer

    def is_placed(self) -> bool:
        return True

    def end(self) -> None:
        if not self.has_ended:
            self.has_ended = True
            self._caller.submit(self._pipe.close)
            self._caller.shutdown(wait=False)

    def _call(self, method: str, *arguments: Any) -> Any:
        self._pipe.send((method, arguments))
        return self._pipe.recv()


def main(threads: str, descriptors: str) -> None:
    system.die_with_parent()
    warm_up()
    worker = bootstrap_class(int(threads))()
    pipes = [Connection(int(number)) for number in descriptors.split()]
    while pipes:
        with pipes.pop() as pipe:
            if not os.fork():
                for other in pipes:
                    other.close()
                try:
                    _serve(worker, pipe)
                finally:
                    os._exit(0)
    with suppress(ChildProcessError):
        while True:
            os.wait()
    os._exit(0)


def _serve(worker: Any, pipe: Connection) -> None:
    """Until the pipe closes, or the driver ends."""

    def exit_once(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a second would interrupt the clean-up
        raise SystemExit

    signal.signal(signal.SIGTERM, exit_once)
    system.prctl(system.PR_SET_PDEATHSIG, signal.SIGTERM)
    with closing(worker):
        while True:
            method, arguments = pipe.recv()
            try:
                answer = getattr(worker, method)(*arguments)
            except Exception as error:
                answer = WorkerLost(f"it failed with {one_line(error)}")
            pipe.send(answer)
