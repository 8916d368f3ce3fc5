"""Which matches of a lost worker are played again."""

from collections import Counter

from arena.engine.workers.backend import WorkerLost
from arena.errors import ArenaError, counted
from arena.results.store.records import Match

MOST_LOSSES = 5


class Retries:
    def __init__(self) -> None:
        self._losses: Counter[Match] = Counter()
        self._suspects: set[Match] = set()
        self._abandoned: list[WorkerLost] = []

    def plays_alone(self, match: Match) -> bool:
        """So that no other match is lost with it again."""
        return self._losses[match] > 1 or match in self._suspects

    def to_replay(self, held: list[Match], loss: WorkerLost) -> list[Match]:
        if loss.suspect:
            # It may have ended other workers too, which should not count against their matches.
            self._losses = Counter({match: self._losses[match] for match in self._suspects})
            self._suspects.add(loss.suspect)
        unplayed = [match for match in held if not loss.forfeit or match != loss.forfeit.match]
        self._losses.update(unplayed)
        replayed = [match for match in unplayed if self._losses[match] < MOST_LOSSES]
        self._abandoned += [loss] * (len(unplayed) - len(replayed))
        return replayed

    def stop_if_abandoned(self) -> None:
        if self._abandoned:
            last = self._abandoned[-1]
            raise ArenaError(
                f"{counted(len(self._abandoned), 'match')} lost a worker {MOST_LOSSES} times and "
                f"went unplayed; the rest are stored. The last time, {last}. {last.advice}"
            )
