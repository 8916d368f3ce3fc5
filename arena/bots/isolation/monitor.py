"""An entrant's process as seen from outside: its call under way, its time and its memory.

The entrant writes the state, so nothing in it is believed without limit.
"""

import os
from array import array
from contextlib import suppress
from time import perf_counter
from typing import NamedTuple

from arena.bots.isolation import linux
from arena.bots.isolation.clock import (
    DEBUGGING,
    MARKER,
    PAUSES_BEGUN,
    PAUSES_ENDED,
    PROCESS,
    REFEREE,
    STATE_BYTES,
)
from arena.bots.isolation.memory_limit import MemoryWatch
from arena.platforms import IS_POSIX
from arena.platforms.files import read_at, write_at

TICK = 0.02
_MOST_COMPILING = 120.0


class ProcessMonitor:
    def __init__(
        self, template: int, state: int, *, allows_debugger: bool, memory_limit: float | None = None
    ) -> None:
        """Before the template is sent its spec. Call `stop_watching` before it is ended."""
        self._template, self._state, self._allows_debugger = template, state, allows_debugger
        self._queued = 0, 0.0
        self._last_checked: float | None = None
        self._compiling = 0.0
        self._memory: MemoryWatch | None = None
        if memory_limit:
            self._memory = MemoryWatch(template, memory_limit, self._read)
            self._memory.start()

    def new_match(self) -> None:
        self._compiling = 0.0
        if self._memory:
            self._memory.start()
        write_at(self._state, array("q", [REFEREE]).tobytes(), 8 * MARKER)

    def _read(self) -> "array[int]":
        return array("q", read_at(self._state, STATE_BYTES, 0).ljust(STATE_BYTES, b"\0"))

    @property
    def stage(self) -> int:
        return self._read()[MARKER]

    @property
    def debugging(self) -> bool:
        return self._allows_debugger and bool(self._read()[DEBUGGING])

    @property
    def process(self) -> int:
        """The one that is playing: the template, or its fork."""
        with suppress(OSError, OverflowError):
            pid = self._read()[PROCESS]
            if IS_POSIX and pid > 0 and os.getsid(pid) == self._template:
                return pid
        return self._template

    def seconds_queued(self) -> float:
        """Its wait for a processor since this was last asked, which is no fault of its own."""
        (last, before), pid = self._queued, self.process
        self._queued = pid, linux.seconds_queued(pid)
        return max(0.0, self._queued[1] - (before if pid == last else 0.0))

    def start_timing(self) -> None:
        """Note that a wait begins, so that the time before it is not charged to the bot."""
        self._last_checked = None

    def seconds_passed(self) -> float:
        """Return the seconds since the last check, or 0 if the bot is compiling or being debugged."""
        now, state = perf_counter(), self._read()
        # A long gap means that Arena itself was stopped, for example by Ctrl-Z.
        passed = 0.0 if self._last_checked is None else min(now - self._last_checked, 3 * TICK)
        self._last_checked = now
        if state[PAUSES_BEGUN] != state[PAUSES_ENDED] and self._compiling < _MOST_COMPILING:
            self._compiling += passed
            return 0.0
        return 0.0 if self.debugging else passed

    def exceeds_memory(self) -> bool:
        return self._memory is not None and self._memory.is_exceeded(self.process)

    def stop_watching(self) -> bool:
        """Until a new match. Says whether it has kept within its memory."""
        if self._memory:
            self._memory.stop()
        return not (self._memory and self._memory.was_exceeded)


# However short of processors, a call gets no more than this many times its limit.
_MOST_STRETCH = 10


class Allowance(NamedTuple):
    """The time for a request."""

    key: str
    seconds: float
    """For each of its calls."""
    calls: int = 1
    opens_match: bool = False
    """If so, the template may be busy with Arena's own work until the call begins."""


class CallTimer:
    """For one request. The entrant says when a call begins, but not more often than allowed."""

    def __init__(self, allowance: Allowance, setup: Allowance, spent: float = 0.0) -> None:
        self._allowance, self._setup = allowance, setup
        self._calls_left = allowance.calls
        self._stage: int | None = None
        self._own = self._elapsed = spent
        """The call's seconds so far, without and with its wait for a processor."""

    @property
    def limit(self) -> Allowance:
        is_preparing = self._stage is None and self._allowance.opens_match
        return self._setup if is_preparing else self._allowance

    def advance(self, stage: int, passed: float, queued: float) -> float:
        """Take in a look at the process. Returns the seconds that count against its match."""
        if stage not in (self._stage, REFEREE) and self._calls_left:
            self._stage, self._own, self._elapsed = stage, 0.0, 0.0
            self._calls_left -= 1
        # A wait is reported only once it is over, so it may take back a tick counted before.
        own = max(passed - queued, -TICK) if passed else 0.0
        self._own, self._elapsed = self._own + own, self._elapsed + passed
        return 0.0 if self.limit is self._setup else own

    def is_overdue(self) -> bool:
        seconds = self.limit.seconds
        return self._own > seconds or self._elapsed > _MOST_STRETCH * seconds + 1
