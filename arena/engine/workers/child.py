"""Starts and controls the child process that plays a worker's matches (see `child_main`).

A player in the referee's process may get stuck in C code, or kill the process. Only another
process can then stop it or identify it. So the worker has a child, and watches a clock that they
share. A fork also replaces a dead child in milliseconds, whereas a new actor takes seconds.
"""

import mmap
import multiprocessing
import os
import signal
import time
import warnings
from abc import ABC, abstractmethod
from contextlib import closing, suppress
from typing import Any

from arena.bots.isolation import linux
from arena.bots.isolation.clock import STACK_WANTED, STATE_BYTES, Clock
from arena.engine.matches.play import play
from arena.engine.workers import child_main
from arena.engine.workers.job import Job
from arena.engine.workers.messages import ChannelPipe, Pipe
from arena.errors import ArenaError
from arena.loading.plugins.tracebacks import dumped_traceback
from arena.platforms import CAN_FORK, IS_POSIX
from arena.platforms.files import SharedFile
from arena.platforms.processes import ending_of, start_python

_MOST_PRINTED = 2**20


class ChildDied(Exception):
    """The child process ended unexpectedly. The message describes how it ended."""


def start_child(job: Job, root: str) -> "Child":
    """Start a child by forking, or as a fresh interpreter on systems that cannot fork."""
    return _ForkedChild(job, root) if CAN_FORK else _FreshChild(job, root)


class Child(ABC):
    """The worker's handle on its child process."""

    clock: Clock
    pid: int
    _pipe: Pipe

    def __init__(self) -> None:
        self.player_pids = memoryview(mmap.mmap(-1, 16)).cast("q")
        """The id of each side's top process, or 0 for a built-in player.

        A bot that is not isolated has the child's own id. Only a forked child fills these in.
        """
        self._printed = bytearray()
        self._output, self._stack_file = SharedFile(), SharedFile(named=not CAN_FORK)
        self._ending: str | None = None

    def send(self, message: Any) -> None:
        with suppress(OSError):  # If the child has died, `receive` will report it.
            self._pipe.send(message)

    def receive(self, timeout: float) -> Any:
        """Return the child's next message, or None if none arrives within `timeout` seconds.

        Raise ChildDied if the child has ended, or the ArenaError that it sent.
        """
        is_ready = self._pipe.poll(timeout)
        self._read_output()
        if is_ready:
            with suppress(EOFError, OSError):
                message = self._pipe.recv()
                if isinstance(message, ArenaError):
                    raise message
                return message
            raise ChildDied(self._end())
        if self._has_ended():  # A process that the child started may keep the pipe open.
            raise ChildDied(self._end())
        return None

    def take_printed(self) -> str:
        """Return what the child has printed since the last call."""
        printed, self._printed = self._printed, bytearray()
        return printed.decode(errors="replace")

    def stop(self, *, dump_stack: bool = False) -> str:
        """End the child, and return the plugin's part of the stack that it last dumped."""
        if dump_stack and self._ending is None:
            self._dump_stack()
        self._end()
        self._read_output()
        dump = self._stack_file.text()
        for resource in (self._stack_file, self._output, self._pipe):
            resource.close()
        return dumped_traceback(dump, below=play.__code__.co_filename)

    def _read_output(self) -> None:
        """Add the child's new output to the buffer, dropping whatever exceeds the limit."""
        self._printed += self._output.unread(trim=True)[: _MOST_PRINTED - len(self._printed)]

    def _end(self) -> str:
        """Kill the child unless it has ended already, and return a description of how it ended."""
        if self._ending is None:
            self._ending = self._kill()
        return self._ending

    @abstractmethod
    def _has_ended(self) -> bool: ...

    @abstractmethod
    def _dump_stack(self) -> None: ...

    @abstractmethod
    def _kill(self) -> str: ...


class _ForkedChild(Child):
    def __init__(self, job: Job, root: str) -> None:
        assert IS_POSIX
        super().__init__()
        self.clock = Clock(job.limits.call_timeout)
        self._pipe, far_end = multiprocessing.Pipe()
        parent = os.getpid()
        with warnings.catch_warnings():
            # Python warns about forking with threads, but the child never uses Ray's threads.
            warnings.simplefilter("ignore")
            self.pid = os.fork()
        if not self.pid:
            try:
                self._pipe.close()
                child_main.leave_parent(self._output.descriptor, self._stack_file.descriptor)
                if os.getppid() == parent:
                    child_main.serve(job, root, far_end, self.clock, self.player_pids)
            finally:
                os._exit(1)
        far_end.close()

    def _has_ended(self) -> bool:
        assert IS_POSIX
        ended, status = os.waitpid(self.pid, os.WNOHANG)
        if ended:
            with suppress(OSError):
                os.killpg(self.pid, signal.SIGKILL)
            self._ending = ending_of(os.waitstatus_to_exitcode(status))
        return bool(ended)

    def _dump_stack(self) -> None:
        assert IS_POSIX
        os.kill(self.pid, signal.SIGUSR1)
        time.sleep(0.05)

    def _kill(self) -> str:
        return linux.kill(self.pid)


class _FreshChild(Child):
    def __init__(self, job: Job, root: str) -> None:
        super().__init__()
        self._state = SharedFile(STATE_BYTES, named=True)
        self.clock = Clock(job.limits.call_timeout, mmap.mmap(self._state.descriptor, 0))
        names = self._state.name, self._stack_file.name
        self._tree = start_python(
            child_main.main, *names, env=os.environ, stderr=self._output.descriptor
        )
        self.pid, self._pipe = self._tree.pid, ChannelPipe(self._tree.channel)
        self.send((job, root))

    def _has_ended(self) -> bool:
        return self._tree.exit_status() is not None

    def _dump_stack(self) -> None:
        self.clock.state[STACK_WANTED] = 1
        deadline = time.monotonic() + 0.5
        while not self._stack_file.size and time.monotonic() < deadline:
            time.sleep(0.02)

    def _kill(self) -> str:
        with closing(self._state):
            return self._tree.end()
