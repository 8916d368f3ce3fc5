"""Watches a bot's process from outside: its current call, its time and its memory.

The bot can write anything to the shared state, so every claim in it is bounded or checked.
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
"""The seconds between two checks on a bot that Arena is waiting for."""
_MOST_COMPILING_SECONDS = 120.0


class ProcessMonitor:
    """Reads the clock state that a template shares with Arena, and watches its memory."""

    def __init__(
        self, template: int, state: int, *, allows_debugger: bool, memory_limit: float | None = None
    ) -> None:
        """Start monitoring the process `template`, whose state file has the descriptor `state`.

        Create this before the template is sent its spec, and call `stop_watching` before the
        template is ended.
        """
        self._template, self._state, self._allows_debugger = template, state, allows_debugger
        self._queued = 0, 0.0
        self._last_checked: float | None = None
        self._compiling = 0.0
        self._memory: MemoryWatch | None = None
        if memory_limit:
            self._memory = MemoryWatch(template, memory_limit, self._read)
            self._memory.start()

    def new_match(self) -> None:
        """Reset the marker and the allowance for compiling, and resume watching memory."""
        self._compiling = 0.0
        if self._memory:
            self._memory.start()
        write_at(self._state, array("q", [REFEREE]).tobytes(), 8 * MARKER)

    def _read(self) -> "array[int]":
        """Return a copy of the clock's state, padded with zeros if the file was cut short."""
        return array("q", read_at(self._state, STATE_BYTES, 0).ljust(STATE_BYTES, b"\0"))

    @property
    def stage(self) -> int:
        """Return the stage of the call that the bot says it is in, or REFEREE."""
        return self._read()[MARKER]

    @property
    def debugging(self) -> bool:
        return self._allows_debugger and bool(self._read()[DEBUGGING])

    @property
    def process(self) -> int:
        """Return the id of the process that is playing: the template or one that it started."""
        with suppress(OSError, OverflowError):
            pid = self._read()[PROCESS]
            if IS_POSIX and pid > 0 and os.getsid(pid) == self._template:
                return pid
        return self._template

    def seconds_queued(self) -> float:
        """Return how long the bot has waited for a processor since this was last called."""
        (last_pid, last_total), pid = self._queued, self.process
        total = linux.seconds_queued(pid)
        self._queued = pid, total
        return max(0.0, total - (last_total if pid == last_pid else 0.0))

    def start_timing(self) -> None:
        """Note that a wait begins, so that the time before it is not charged to the bot."""
        self._last_checked = None

    def seconds_passed(self) -> float:
        """Return the seconds since the last check, or 0 while compiling or debugging."""
        now, state = perf_counter(), self._read()
        # A long gap means that Arena itself was stopped, for example by Ctrl-Z.
        passed = 0.0 if self._last_checked is None else min(now - self._last_checked, 3 * TICK)
        self._last_checked = now
        if state[PAUSES_BEGUN] != state[PAUSES_ENDED] and self._compiling < _MOST_COMPILING_SECONDS:
            self._compiling += passed
            return 0.0
        return 0.0 if self.debugging else passed

    def exceeds_memory(self) -> bool:
        return self._memory is not None and self._memory.is_exceeded(self.process)

    def stop_watching(self) -> bool:
        """Stop watching memory until the next match, and return whether the limit was kept."""
        if self._memory:
            self._memory.stop()
        return not (self._memory and self._memory.was_exceeded)


# Even on an overloaded machine, a call gets at most this many times its limit.
_MOST_STRETCH = 10


class Allowance(NamedTuple):
    """The time that a bot is allowed for one request. `key` names the setting that sets it."""

    key: str
    seconds: float
    """The limit for each call that the request makes."""
    calls: int = 1
    opens_match: bool = False
    """Whether this is a match's first request. If so, setup_timeout applies until the call
    begins, since the template may still be busy with Arena's own work.
    """


class CallTimer:
    """Times the calls of one request, starting from `spent` seconds.

    The timer restarts when the bot marks a new call, but at most `allowance.calls` times.
    """

    def __init__(self, allowance: Allowance, setup: Allowance, spent: float = 0.0) -> None:
        self._allowance, self._setup = allowance, setup
        self._calls_left = allowance.calls
        self._stage: int | None = None
        self._charged = self._elapsed = spent
        """The call's seconds so far, without and with its waits for a processor."""

    @property
    def limit(self) -> Allowance:
        """Return the allowance that applies now."""
        is_preparing = self._stage is None and self._allowance.opens_match
        return self._setup if is_preparing else self._allowance

    def advance(self, stage: int, passed: float, queued: float) -> float:
        """Add `passed` seconds, less those `queued`, and return what counts for match_timeout."""
        if stage not in (self._stage, REFEREE) and self._calls_left:
            self._stage, self._charged, self._elapsed = stage, 0.0, 0.0
            self._calls_left -= 1
        # The kernel reports a wait only when it is over, so up to one tick may be refunded.
        charged = max(passed - queued, -TICK) if passed else 0.0
        self._charged, self._elapsed = self._charged + charged, self._elapsed + passed
        return 0.0 if self.limit is self._setup else charged

    def is_overdue(self) -> bool:
        """Return whether the call is over its limit, or far over it with its waits included."""
        seconds = self.limit.seconds
        return self._charged > seconds or self._elapsed > _MOST_STRETCH * seconds + 1
