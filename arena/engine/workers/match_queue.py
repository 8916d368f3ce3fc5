"""The matches that no worker holds yet, and how long they are."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from statistics import fmean

from arena.results.store.records import Match

_LOOKAHEAD = 10_000  # there may be too many to list
_SETUP_ROUNDS = 50  # starting and finishing a match costs about as much as so many rounds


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
