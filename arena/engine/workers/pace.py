"""How long the remaining matches will take, judged by the recent ones."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

_WINDOW_SECONDS = 10.0  # the pace changes as the run reaches other players and settings
_LEAST_SECONDS = 2.0  # of play, on all workers together, before there is an estimate
_WARM_UP_SECONDS = 3.0  # a match may take so long only to load kernels and plugins


class Timing(NamedTuple):
    """Seconds that one worker has spent on so much work."""

    seconds: float
    work: float


class Pace:
    def __init__(self) -> None:
        self._recent: deque[tuple[float, Timing]] = deque()
        self._total_seconds = 0.0

    def add(self, now: float, finished: Timing, *, is_first: bool) -> None:
        """A worker's first matches count only if they took longer than warming up can explain."""
        if is_first and finished.seconds < _WARM_UP_SECONDS:
            return
        self._total_seconds += finished.seconds
        self._recent.append((now, finished))
        while now - self._recent[0][0] > _WINDOW_SECONDS:
            self._recent.popleft()

    def seconds_left(self, now: float, running: Sequence[Timing], waiting_work: float) -> float:
        """For one worker to finish the running matches and play the rest; 0 if too early to tell.

        A match that has run for longer than expected is taken to be half over.
        """
        rate = _rate([timing for _, timing in self._recent])
        overdue = [
            Timing(2 * seconds, work)
            for seconds, work in running
            if seconds > max(_WARM_UP_SECONDS, rate * work)
        ]
        if overdue:
            rate = _rate(overdue + [t for at, t in self._recent if now - at <= _WINDOW_SECONDS])
        elif self._total_seconds < _LEAST_SECONDS:
            return 0.0
        return rate * waiting_work + sum(max(0, rate * work - seconds) for seconds, work in running)


def _rate(timings: Sequence[Timing]) -> float:
    return sum(t.seconds for t in timings) / sum(t.work for t in timings) if timings else 0.0
