"""Workers without Ray, which play on this machine until its actors are ready.

They are started from nothing and get the same job as an actor, so it cannot matter who played.
"""

import os
import signal
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from importlib import import_module
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any

from arena.isolation import system
from arena.isolation.fork_client import thread_limits
from arena.plugins.tracebacks import one_line
from arena.workers.handle import Handle, Lost, shell_class

_MOST = 64  # each takes a descriptor, of which some systems allow 256
_START = (
    "import sys; sys.path[:] = sys.argv[4:]; del sys.argv[4:]; "
    "from arena.workers.local import main; main(*sys.argv[1:])"
)


class LocalWorkers:
    def __init__(self, count: int, threads: int, warm_up: Callable[[], None]) -> None:
        """One process starts now, calls `warm_up`, and forks the others."""
        pipes = [Pipe() for _ in range(min(count, _MOST))]
        self._pipes, far_ends = [near for near, _ in pipes], [far.fileno() for _, far in pipes]
        name, numbers = f"{warm_up.__module__}:{warm_up.__name__}", " ".join(map(str, far_ends))
        path = [os.path.abspath(folder) for folder in sys.path]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, name, str(threads), numbers, *path],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=far_ends,
            env=os.environ | thread_limits(threads),
            start_new_session=True,  # Ctrl-C is for the driver, which then ends them
        )
        for _, far in pipes:
            far.close()

    def start_workers(self, most: int, pickled_factory: bytes) -> list[Handle]:
        """Once. Any others leave."""
        pipes, self._pipes = self._pipes, []
        for pipe in pipes[most:]:
            pipe.close()
        return [_LocalWorker(pipe, pickled_factory) for pipe in pipes[:most]]

    def close(self) -> None:
        if self._process.poll() is None:
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGTERM)
        for pipe in self._pipes:
            pipe.close()
        self._process.wait()


class _LocalWorker:
    def __init__(self, pipe: Connection, job: bytes) -> None:
        self._pipe, self._job, self._caller = pipe, job, ThreadPoolExecutor(1)

    def start(self) -> "Future[Any]":
        return self.call("start", self._job)

    def call(self, method: str, *arguments: Any) -> "Future[Any]":
        def exchange() -> Any:
            self._pipe.send((method, arguments))
            return self._pipe.recv()

        return self._caller.submit(exchange)

    def answer(self, call: "Future[Any]") -> Any:
        try:
            answer = call.result()
        except (EOFError, OSError):
            raise Lost("its process on this machine was killed or crashed") from None
        if isinstance(answer, Lost):
            raise answer
        return answer

    def is_placed(self) -> bool:
        return True

    def end(self) -> None:
        self._caller.submit(self._pipe.close)
        self._caller.shutdown(wait=False)


def main(warm_up: str, threads: str, descriptors: str) -> None:
    system.die_with_parent()
    module, _, function = warm_up.partition(":")
    getattr(import_module(module), function)()
    shell = shell_class(int(threads))()
    pipes = [Connection(int(number)) for number in descriptors.split()]
    while pipes:
        with pipes.pop() as pipe:
            if not os.fork():
                for other in pipes:
                    other.close()
                try:
                    _serve(shell, pipe)
                finally:
                    os._exit(0)
    with suppress(ChildProcessError):
        while True:
            os.wait()
    os._exit(0)


def _serve(shell: Any, pipe: Connection) -> None:
    """Until the pipe closes, or the driver ends."""

    def leave(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a second would cut the tidying short
        raise SystemExit

    signal.signal(signal.SIGTERM, leave)
    system.prctl(system.PR_SET_PDEATHSIG, signal.SIGTERM)
    with closing(shell):
        while True:
            method, arguments = pipe.recv()
            try:
                answer = getattr(shell, method)(*arguments)
            except Exception as error:
                answer = Lost(f"it failed with {one_line(error)}")
            pipe.send(answer)
