"""The local backend: plain processes, which play on this machine until Ray's actors are ready.

They inherit nothing from the driver and get the same job as an actor, so results are the same.
"""

import multiprocessing
import os
import pickle
import signal
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

from arena.bots.isolation import linux
from arena.bots.isolation.environment import thread_limits
from arena.engine.workers.backend import Reply, WorkerHandle, WorkerLost
from arena.engine.workers.bootstrap import bootstrap_class
from arena.engine.workers.child_main import warm_up
from arena.engine.workers.job import Job
from arena.engine.workers.messages import ChannelPipe, Pipe
from arena.engine.workers.worker import Worker
from arena.loading.plugins.tracebacks import one_line
from arena.platforms import CAN_FORK, IS_POSIX
from arena.platforms.channels import open_channel
from arena.platforms.processes import (
    ProcessTree,
    end_with_parent,
    start_forking_python,
    start_python,
)
from arena.results.store.records import Match

_MOST_WORKERS = 64  # Each worker takes a file descriptor, and some systems allow only 256.
_EXIT_SECONDS = 1.0


class LocalBackend:
    """Provides up to `count` workers, each in a process on this machine."""

    def __init__(self, count: int, threads: int) -> None:
        self._threads, self._factory, self._unstarted = threads, b"", min(count, _MOST_WORKERS)
        self._workers: list[_LocalWorker] = []
        self._processes = (_Forks if CAN_FORK else _FreshProcesses)(self._unstarted, threads)

    def load(self, job: Job) -> None:
        """Set the job that the workers will load when they start."""
        self._factory = pickle.dumps(partial(Worker, job, self._threads))

    def is_ready(self, *, block: bool) -> bool:
        return True

    def capacity(self) -> int:
        """Return the number of live and unstarted workers. One that has ended is not replaced."""
        return self._unstarted + sum(not worker.has_ended for worker in self._workers)

    def start_worker(self) -> WorkerHandle:
        self._unstarted -= 1
        self._workers.append(_LocalWorker(self._processes.take(), self._factory))
        return self._workers[-1]

    def close(self) -> None:
        for worker in self._workers:
            worker.end()
        self._processes.close()


class _Forks:
    """Starts one process that warms up and then forks all the workers, which wait for a job."""

    def __init__(self, count: int, threads: int) -> None:
        pipes = [multiprocessing.Pipe() for _ in range(count)]
        self._pipes, far_ends = [near for near, _ in pipes], [far.fileno() for _, far in pipes]
        environment = os.environ | thread_limits(threads)
        self._process = start_forking_python(
            __name__, threads, far_ends, env=environment, descriptors=far_ends
        )
        for _, far in pipes:
            far.close()

    def take(self) -> Pipe:
        return self._pipes.pop()

    def close(self) -> None:
        assert IS_POSIX
        if self._process.poll() is None:
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGTERM)
        for pipe in self._pipes:
            pipe.close()
        self._process.wait()


class _FreshProcesses:
    """Starts each worker as a fresh interpreter, on systems that cannot fork."""

    def __init__(self, count: int, threads: int) -> None:
        self._threads, self._trees = threads, list[ProcessTree]()

    def take(self) -> Pipe:
        environment = os.environ | thread_limits(self._threads)
        self._trees.append(start_python(fresh_main, self._threads, env=environment))
        return ChannelPipe(self._trees[-1].channel)

    def close(self) -> None:
        """Give idle workers a moment to clean up and exit, and then end all that remain."""
        deadline = time.monotonic() + _EXIT_SECONDS
        for tree in self._trees:
            tree.exit_status(max(0.0, deadline - time.monotonic()))
            tree.end()


class _LocalWorker:
    """The handle of a local worker. A thread makes each call, so that the pool gets a Future."""

    def __init__(self, pipe: Pipe, factory: bytes) -> None:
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


def main(threads: int, descriptors: list[int]) -> None:
    """Warm up, fork one worker for each pipe descriptor, and wait until they have all exited."""
    assert IS_POSIX
    linux.die_with_parent()
    warm_up()
    worker = bootstrap_class(threads)()
    pipes = [Connection(descriptor) for descriptor in descriptors]
    while pipes:
        with pipes.pop() as pipe:
            if not os.fork():
                for other in pipes:
                    other.close()
                try:
                    _exit_on_sigterm()
                    _serve(worker, pipe)
                finally:
                    os._exit(0)
    with suppress(ChildProcessError):
        while True:
            os.wait()
    os._exit(0)


def fresh_main(reading: int, writing: int, threads: int) -> None:
    """Run one worker in a fresh interpreter."""
    end_with_parent()
    try:
        _serve(bootstrap_class(threads)(), ChannelPipe(open_channel(reading, writing)))
    finally:
        os._exit(0)


def _exit_on_sigterm() -> None:
    """Exit cleanly on SIGTERM, and ask to receive that signal when the parent process ends."""

    def exit_once(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # A second signal would stop the clean-up.
        raise SystemExit

    signal.signal(signal.SIGTERM, exit_once)
    linux.prctl(linux.PR_SET_PDEATHSIG, signal.SIGTERM)


def _serve(worker: Any, pipe: Pipe) -> None:
    """Call the worker's methods as the driver requests, until the pipe closes."""
    with closing(worker):
        while True:
            method, arguments = pipe.recv()
            try:
                answer = getattr(worker, method)(*arguments)
            except Exception as error:
                answer = WorkerLost(f"it failed with {one_line(error)}")
            pipe.send(answer)
