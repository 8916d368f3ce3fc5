"""Whose call is under way, kept where a signal handler or another process can read it."""

import mmap
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter
from traceback import walk_stack
from typing import Any, NamedTuple

from arena.platforms.processes import end_with_parent

# The state's slots. A marker is round × MARKS_PER_ROUND + stage + side, or REFEREE. ROUND is
# the one in which an isolated player is awaited. STACK_WANTED is for `watchdog`.
# COMPILER_BYTES and MAPPED_BYTES are for `memory`. EXIT_STATUS is a program's, plus EXITED, once
# it has ended.
MARKER, MATCHES_BEGUN, PAUSES_BEGUN, PAUSES_ENDED, PROCESS, DEBUGGING, ROUND = range(7)
STACK_WANTED, COMPILER_BYTES, MAPPED_BYTES, EXIT_STATUS = range(7, 11)
STATE_BYTES = 11 * 8
EXITED = 2**40
REFEREE = -1
START, ACT, REACT, OBSERVE, FINISH = range(0, 10, 2)
MARKS_PER_ROUND = 10
LOAD = -2  # never a marker
_STAGES = {
    LOAD: "importing it",
    START: "__init__ or start",
    ACT: "act",
    REACT: "react",
    OBSERVE: "observe",
    FINISH: "measures or regret_bound",
}


class Overrun(BaseException):
    """Not an Exception, so that a player's `except Exception` does not swallow it."""


class Call(NamedTuple):
    side: int
    round: int | None
    stage: int

    @property
    def method(self) -> str:
        return _STAGES[self.stage]

    @property
    def order(self) -> tuple[int, int, int]:
        """In which calls would be made, one at a time. The earliest failure is the forfeit."""
        return -1 if self.round is None else self.round, self.stage, self.side


class Clock:
    def __init__(self, limit: float, memory: mmap.mmap | None = None) -> None:
        self.limit = limit
        self.state = memoryview(memory or mmap.mmap(-1, STATE_BYTES)).cast("q")  # forks share it
        self.state[MARKER] = REFEREE
        self.suspended = False
        """Set once a debugger has been seen: nobody overruns while a person thinks."""
        self.interrupted = False
        """Tells Ctrl-C from a player that raises KeyboardInterrupt."""
        self.paused = 0.0
        """Seconds of the current call that do not count."""
        self._seen: tuple[list[int], float] = [], 0.0

    def __reduce__(self) -> tuple[type, tuple[float]]:
        """A copy starts afresh, as shared memory cannot be copied."""
        return Clock, (self.limit,)

    @property
    def tick(self) -> float:
        """How often to look for an overrun."""
        return min(max(self.limit / 5, 0.01), 0.5)

    def call(self) -> Call | None:
        if (marker := self.state[MARKER]) == REFEREE:
            return None
        round, mark = divmod(marker, MARKS_PER_ROUND)
        side, stage = mark % 2, mark - mark % 2
        return Call(side, None if stage == START else round, stage)

    def is_overdue(self) -> bool:
        """Whether one call has lasted over the limit, as far as repeated asking can tell."""
        state, now = self.state.tolist(), perf_counter()
        idle = state[MARKER] == REFEREE or state[PAUSES_BEGUN] != state[PAUSES_ENDED]
        if idle or state != self._seen[0]:
            self._seen = state, now
        return now - self._seen[1] > self.limit

    @property
    def is_paused(self) -> bool:
        return self.state[PAUSES_BEGUN] != self.state[PAUSES_ENDED]

    def pause(self) -> None:
        """Pauses may nest."""
        if not self.is_paused:
            self._paused_at = perf_counter()
        self.state[PAUSES_BEGUN] += 1

    def resume(self) -> None:
        self.state[PAUSES_ENDED] += 1
        if not self.is_paused and self.call():
            self.paused += perf_counter() - self._paused_at

    @contextmanager
    def pausing_for_numba(
        self, before: Callable[[], None] = lambda: None, after: Callable[[], None] = lambda: None
    ) -> Iterator[None]:
        """Compiling takes seconds, once, and is no player's fault."""
        from numba.core import event

        clock = self

        class Listener(event.Listener):  # type: ignore[misc]
            def on_start(self, _: Any) -> None:
                if not clock.is_paused:
                    before()
                clock.pause()

            def on_end(self, _: Any) -> None:
                clock.resume()
                if not clock.is_paused:
                    after()

        with event.install_listener("numba:compiler_lock", Listener()):
            yield


_SECONDS = 0.05


def start_watchdog(state: memoryview, stack_file: int) -> None:
    """End with the parent, and write the main thread's stack when the clock's state asks."""
    end_with_parent()
    threading.Thread(target=_dump_when_wanted, args=[state, stack_file], daemon=True).start()


def _dump_when_wanted(state: memoryview, stack_file: int) -> None:
    while not state[STACK_WANTED]:
        time.sleep(_SECONDS)
    frame = sys._current_frames()[threading.main_thread().ident or 0]
    lines = (  # as faulthandler writes them
        f'File "{caller.f_code.co_filename}", line {line} in {caller.f_code.co_name}\n'
        for caller, line in walk_stack(frame)
    )
    os.write(stack_file, "".join(lines).encode(errors="replace"))
