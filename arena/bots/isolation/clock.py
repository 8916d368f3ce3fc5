"""Records which player's call is running, in memory that other processes can read."""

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

# The clock's state is an array of 64-bit integers. These are the indices of its slots.
MARKER = 0  # The running call, as round × MARKS_PER_ROUND + stage + side, or else REFEREE.
MATCHES_BEGUN = 1
PAUSES_BEGUN = 2
PAUSES_ENDED = 3
PROCESS = 4  # The id of the process that is playing.
DEBUGGING = 5  # Nonzero once the bot has entered a debugger.
ROUND = 6  # The round in which Arena is waiting for an isolated bot.
STACK_WANTED = 7  # Nonzero to ask the watchdog thread for the main thread's stack.
COMPILER_BYTES = 8  # Memory that Numba's compiler took, which memory_limit excuses.
MAPPED_BYTES = 9  # The size of memory-mapped files, which memory_limit excuses.
EXIT_STATUS = 10  # A program's exit status plus EXITED, or 0 while the program runs.
STATE_BYTES = 11 * 8
EXITED = 2**40
REFEREE = -1  # The marker while no player's call is running.
# The stages of a call are even numbers, so that the side (0 or 1) can be added to them.
START, ACT, REACT, OBSERVE, FINISH = range(0, 10, 2)
MARKS_PER_ROUND = 10
LOAD = -2  # This stage appears in failures, but never in a marker.
_STAGE_NAMES = {
    LOAD: "importing it",
    START: "__init__ or start",
    ACT: "act",
    REACT: "react",
    OBSERVE: "observe",
    FINISH: "measures or regret_bound",
}


class Overrun(BaseException):
    """Interrupts a player's call that has run past its time limit.

    It is not an Exception, so that a player's `except Exception` does not swallow it.
    """


class Call(NamedTuple):
    """Identifies one call into a player. `round` is None before the first round."""

    side: int
    round: int | None
    stage: int

    @property
    def method(self) -> str:
        """Return the name of the player's method, for use in messages."""
        return _STAGE_NAMES[self.stage]

    @property
    def order(self) -> tuple[int, int]:
        """Return a key that sorts calls in order of play. Both sides' calls have the same keys."""
        return -1 if self.round is None else self.round, self.stage


class Clock:
    """Tracks the running call and its pauses, so that a call over `limit` seconds is noticed."""

    def __init__(self, limit: float, memory: mmap.mmap | None = None) -> None:
        self.limit = limit
        # Forks share this memory.
        self.state = memoryview(memory or mmap.mmap(-1, STATE_BYTES)).cast("q")
        self.state[MARKER] = REFEREE
        self.suspended = False
        """True once a debugger has been seen. Time limits are then no longer enforced."""
        self.interrupted = False
        """True after a real Ctrl-C, as opposed to a player raising KeyboardInterrupt."""
        self.paused = 0.0
        """The seconds of the current call that are not charged to the player."""
        self._last_change: tuple[list[int], float] = [], 0.0

    def __reduce__(self) -> tuple[type, tuple[float]]:
        """Pickle as a new clock with the same limit, since shared memory cannot be pickled."""
        return Clock, (self.limit,)

    @property
    def tick(self) -> float:
        """Return the number of seconds to wait between checks for an overdue call."""
        return min(max(self.limit / 5, 0.01), 0.5)

    def call(self) -> Call | None:
        """Return the call that is running, or None if no player's code is running."""
        if (marker := self.state[MARKER]) == REFEREE:
            return None
        round, mark = divmod(marker, MARKS_PER_ROUND)
        side, stage = mark % 2, mark - mark % 2
        return Call(side, None if stage == START else round, stage)

    def is_overdue(self) -> bool:
        """Return whether the same call has been running for longer than the limit.

        Call this repeatedly: a call is timed from the first check that sees it.
        """
        state, now = self.state.tolist(), perf_counter()
        idle = state[MARKER] == REFEREE or state[PAUSES_BEGUN] != state[PAUSES_ENDED]
        if idle or state != self._last_change[0]:
            self._last_change = state, now
        return now - self._last_change[1] > self.limit

    @property
    def is_paused(self) -> bool:
        return self.state[PAUSES_BEGUN] != self.state[PAUSES_ENDED]

    def pause(self) -> None:
        """Stop charging time to the player until `resume` is called. Pauses may be nested."""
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
        """Pause the clock whenever Numba compiles, which is slow and not the player's fault.

        `before` and `after` are called around each compilation.
        """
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


_WATCHDOG_POLL_SECONDS = 0.05


def start_watchdog(state: memoryview, stack_file: int) -> None:
    """Start threads that do for a spawned process what signals do for a fork.

    One ends this process when its parent ends. The other writes the main thread's stack to
    `stack_file` when the STACK_WANTED slot is set.
    """
    end_with_parent()
    threading.Thread(target=_dump_when_wanted, args=[state, stack_file], daemon=True).start()


def _dump_when_wanted(state: memoryview, stack_file: int) -> None:
    """Wait until the STACK_WANTED slot is set, and then write the main thread's stack."""
    while not state[STACK_WANTED]:
        time.sleep(_WATCHDOG_POLL_SECONDS)
    frame = sys._current_frames()[threading.main_thread().ident or 0]
    lines = (  # This is faulthandler's format.
        f'File "{caller.f_code.co_filename}", line {line} in {caller.f_code.co_name}\n'
        for caller, line in walk_stack(frame)
    )
    os.write(stack_file, "".join(lines).encode(errors="replace"))
