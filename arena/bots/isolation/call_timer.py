"""Timing an entrant's calls from outside its process, while their answer is awaited."""

from typing import NamedTuple

from arena.bots.isolation.clock import REFEREE
from arena.bots.isolation.monitor import TICK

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

    def __init__(self, allowance: Allowance, setup: Allowance) -> None:
        self._allowance, self._setup = allowance, setup
        self._calls_left = allowance.calls
        self._stage: int | None = None
        self._own = self._elapsed = 0.0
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
