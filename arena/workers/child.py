"""The process in which a worker's matches run.

A player in the referee's process may get stuck in C code, or kill the process. Only another
process can then stop it or name it. So the worker forks, and watches the clock that it shares with
its child. A fork also replaces a dead child in milliseconds, where a new actor takes seconds.
"""

import faulthandler
import mmap
import os
import signal
import tempfile
import time
import warnings
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection, wait
from typing import Any, NoReturn

from arena.errors import ArenaError
from arena.isolation import system
from arena.isolation.clock import Clock
from arena.isolation.open_files import open_streams
from arena.matches.play import play
from arena.planning.plan import Plan
from arena.plugins.tracebacks import dumped_traceback, one_line, plugin_traceback
from arena.store.records import Match
from arena.workers.job import Job

_MOST_PRINTED = 2**20


class ChildDied(Exception):
    """The message says how."""


class Child:
    def __init__(self, job: Job, root: str) -> None:
        self.clock = Clock(job.limits.call_timeout)
        self.player_pids = memoryview(mmap.mmap(-1, 16)).cast("q")
        """By side, the top process of a plugin (the child itself if not isolated), or else 0."""
        self._printed = bytearray()
        self._stack_file = tempfile.TemporaryFile()  # noqa: SIM115  (closed in `stop`)
        self._pipe, far_end = Pipe()
        self._output, far_output = os.pipe()
        parent = os.getpid()
        with warnings.catch_warnings():
            # Python warns of Ray's threads, whose work the child never touches.
            warnings.simplefilter("ignore")
            self.pid = os.fork()
        if not self.pid:
            self._become_child(job, root, far_end, far_output, parent)
        far_end.close()
        os.close(far_output)
        os.set_blocking(self._output, False)
        self._ending: str | None = None

    def send(self, message: Any) -> None:
        with suppress(OSError):  # `receive` will find that it died
            self._pipe.send(message)

    def receive(self, timeout: float) -> Any:
        """Its next message, or None if there is none yet."""
        ready = wait([self._pipe, self._output], timeout)
        self._read_output()
        if self._pipe in ready:
            with suppress(EOFError, OSError):
                message = self._pipe.recv()
                if isinstance(message, ArenaError):
                    raise message
                return message
            raise ChildDied(self._end())
        if self._has_ended():  # a process that it started is keeping the pipe open
            raise ChildDied(self._end())
        return None

    def take_printed(self) -> str:
        printed, self._printed = self._printed, bytearray()
        return printed.decode(errors="replace")

    def stop(self, *, dump_stack: bool = False) -> str:
        """End it, and return the plugin's part of the stack that it last dumped."""
        if dump_stack and self._ending is None:
            os.kill(self.pid, signal.SIGUSR1)
            time.sleep(0.05)
        self._end()
        self._read_output()
        self._stack_file.seek(0)
        dump = self._stack_file.read().decode(errors="replace")
        for resource in (self._stack_file, self._pipe):
            resource.close()
        os.close(self._output)
        return dumped_traceback(dump, below=play.__code__.co_filename)

    def _read_output(self) -> None:
        with suppress(BlockingIOError):
            chunk = os.read(self._output, 2**16)
            if len(self._printed) < _MOST_PRINTED:
                self._printed += chunk

    def _has_ended(self) -> bool:
        """Without `os.waitid`, which macOS lacks before Python 3.13."""
        ended, status = os.waitpid(self.pid, os.WNOHANG)
        if ended:
            with suppress(OSError):
                os.killpg(self.pid, signal.SIGKILL)
            code = os.waitstatus_to_exitcode(status)
            self._ending = f"exit status {code}" if code >= 0 else signal.strsignal(-code)
        return bool(ended)

    def _end(self) -> str:
        if self._ending is None:
            self._ending = system.kill(self.pid)
        return self._ending

    def _become_child(
        self, job: Job, root: str, pipe: Connection, output: int, parent: int
    ) -> NoReturn:
        try:
            os.setsid()
            system.die_with_parent()
            self._pipe.close()
            self._reset_signals_and_streams(output)
            if os.getppid() == parent:
                self._serve(job, root, pipe)
        finally:
            os._exit(1)

    def _reset_signals_and_streams(self, output: int) -> None:
        faulthandler.disable()
        for name in ("TERM", "INT", "SEGV", "ABRT", "FPE", "ILL", "BUS"):
            signal.signal(getattr(signal, f"SIG{name}"), signal.SIG_DFL)
        faulthandler.enable(self._stack_file, all_threads=False)
        faulthandler.register(signal.SIGUSR1, self._stack_file, all_threads=False)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(output, 1)
        os.dup2(output, 2)

    def _serve(self, job: Job, root: str, pipe: Connection) -> None:
        open_streams()
        try:
            plan = job.open(root)
        except BaseException as error:
            pipe.send(
                ArenaError(
                    f"a plugin cannot be loaded: {one_line(error)}\n{plugin_traceback(error)}"
                )
            )
            return
        pipe.send(True)
        with self.clock.pausing_for_numba():
            while True:
                match = pipe.recv()
                self._record_player_pids(plan, match)
                open_streams()  # the last players may have closed or replaced them
                try:
                    answer: Any = play(plan, match, self.clock)
                except ArenaError as error:
                    answer = ArenaError(str(error))
                pipe.send(answer)

    def _record_player_pids(self, plan: Plan, match: Match) -> None:
        entries = plan.entries[match.first], plan.entries[match.second]

        def record(name: str, twin: bool, pid: int) -> None:
            self.player_pids[int(twin or name != entries[0].name)] = pid

        plan.processes.on_take = record
        for side, entry in enumerate(entries):
            is_here = entry.type.shares_process(plan.processes)
            self.player_pids[side] = os.getpid() if is_here else 0
