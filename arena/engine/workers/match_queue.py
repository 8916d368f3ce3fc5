"""The matches that no worker holds yet, and how long they are."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from statistics import fmean
from typing import NamedTuple

from arena.results.store.records import Match

_LOOKAHEAD = 10_000  # there may be too many to list
_SETUP_ROUNDS = 50  # starting and finishing a match costs about as much as so many rounds
_WINDOW_SECONDS = 10.0  # the pace changes as the run reaches other players and settings
_LEAST_SECONDS = 2.0  # of play, on all workers together, before there is an estimate
_WARM_UP_SECONDS = 3.0  # a match may take so long only to load kernels and plugins


class MatchQueue:
    """Work is measured in rounds, as a sweep's matches differ in length."""

    def __init__(self, rounds: Sequence[int]) -> None:
        """`rounds` is by setting."""
        self._work_by_setting = [count + _SETUP_ROUNDS for count in rounds]
        self._listed: deque[Match] = deque()
        self._unlisted: Iterator[Match] = iter(())
        self._unlisted_count = self._listed_work = self._last_setting = 0

    def __len__(self) -> int:
        return len(self._listed) + self._unlisted_count

    def load(self, matches: Iterator[Match], count: int) -> None:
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
        self._listed.extendleft(reversed(matches))
        self._listed_work += self.work(matches)

    def work(self, matches: Iterable[Match]) -> int:
        return sum(self._work_by_setting[match.setting] for match in matches)

    def work_left(self, later: int) -> float:
        """With `later` matches more. Those not yet seen are spread over the settings to come."""
        typical = fmean(self._work_by_setting[self._last_setting :])
        return self._listed_work + (self._unlisted_count + later) * typical

    def _look_ahead(self) -> None:
        wanted = min(_LOOKAHEAD, self._unlisted_count)
        matches = list(islice(self._unlisted, wanted))
        if len(matches) < wanted:
            raise ValueError("there are fewer matches than were counted")
        self._listed += matches
        self._listed_work += self.work(matches)
        self._unlisted_count -= wanted
        if matches:
            self._last_setting = matches[-1].setting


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
