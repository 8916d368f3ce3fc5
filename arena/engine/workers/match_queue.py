"""The queue of matches that wait for a worker, and an estimate of how long they will take."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from statistics import fmean
from typing import NamedTuple

from arena.results.store.records import Match

_LOOKAHEAD = 10_000  # There may be too many matches to list them all.
_SETUP_ROUNDS = 50  # Starting and finishing a match costs about as much as this many rounds.
_WINDOW_SECONDS = 10.0  # The pace changes as the run reaches other players and settings.
_LEAST_SECONDS = 2.0  # There is no estimate until the workers have played this long in total.
_WARM_UP_SECONDS = 3.0  # A first match can take this long just to load kernels and plugins.


class MatchQueue:
    """The matches that no worker holds yet, read lazily from an iterator.

    Work is measured in rounds, because the matches of a sweep differ in length.
    """

    def __init__(self, rounds: Sequence[int]) -> None:
        """Start empty. `rounds` gives the length of a match in each setting."""
        self._work_by_setting = [count + _SETUP_ROUNDS for count in rounds]
        self._listed: deque[Match] = deque()
        self._unlisted: Iterator[Match] = iter(())
        self._unlisted_count = self._listed_work = self._last_setting = 0

    def __len__(self) -> int:
        return len(self._listed) + self._unlisted_count

    def load(self, matches: Iterator[Match], count: int) -> None:
        """Queue the `count` matches that an iterator will yield."""
        self._unlisted, self._unlisted_count = matches, count
        self._look_ahead()

    def peek(self) -> Match:
        return self._listed[0]

    def pop(self) -> Match:
        match = self._listed.popleft()
        self._listed_work -= self._work_by_setting[match.setting]
        if len(self._listed) < _LOOKAHEAD // 2 and self._unlisted_count:
            self._look_ahead()
        return match

    def put_back(self, matches: Sequence[Match]) -> None:
        """Return matches to the front of the queue, in their order."""
        self._listed.extendleft(reversed(matches))
        self._listed_work += self.work(matches)

    def work(self, matches: Iterable[Match]) -> int:
        """Return the cost of playing some matches, in rounds, including their setup."""
        return sum(self._work_by_setting[match.setting] for match in matches)

    def work_left(self, later: int) -> float:
        """Estimate the work in the queue plus that of `later` further matches.

        A match that has not been listed yet counts as the average of the remaining settings.
        """
        typical = fmean(self._work_by_setting[self._last_setting :])
        return self._listed_work + (self._unlisted_count + later) * typical

    def _look_ahead(self) -> None:
        """List the next matches from the iterator, so that their work is known."""
        wanted = min(_LOOKAHEAD, self._unlisted_count)
        matches = list(islice(self._unlisted, wanted))
        if len(matches) < wanted:
            raise ValueError("There are fewer matches than were counted.")
        self._listed += matches
        self._listed_work += self.work(matches)
        self._unlisted_count -= wanted
        if matches:
            self._last_setting = matches[-1].setting


class Timing(NamedTuple):
    """An amount of work, and the seconds that one worker has spent on it."""

    seconds: float
    work: float


class Pace:
    """Estimates the remaining time from how fast recent matches were played."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, Timing]] = deque()
        self._total_seconds = 0.0

    def add(self, now: float, finished: Timing, *, is_first: bool) -> None:
        """Record finished work. Ignore a worker's first batch if warming up explains its time."""
        if is_first and finished.seconds < _WARM_UP_SECONDS:
            return
        self._total_seconds += finished.seconds
        self._recent.append((now, finished))
        while now - self._recent[0][0] > _WINDOW_SECONDS:
            self._recent.popleft()

    def seconds_left(self, now: float, running: Sequence[Timing], waiting_work: float) -> float:
        """Estimate one worker's time for the running and waiting work, or 0 if it is too early.

        A match that has run for longer than expected is assumed to be half over.
        """
        rate = _rate([timing for _, timing in self._recent])
        overdue = [
            Timing(2 * seconds, work)
            for seconds, work in running
            if seconds > max(_WARM_UP_SECONDS, rate * work)
        ]
        if overdue:
            rate = _rate(
                overdue + [t for ended, t in self._recent if now - ended <= _WINDOW_SECONDS]
            )
        elif self._total_seconds < _LEAST_SECONDS:
            return 0.0
        return rate * waiting_work + sum(max(0, rate * work - seconds) for seconds, work in running)


def _rate(timings: Sequence[Timing]) -> float:
    """Return the seconds per unit of work, or 0 if there are no timings."""
    return sum(t.seconds for t in timings) / sum(t.work for t in timings) if timings else 0.0
