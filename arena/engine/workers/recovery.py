"""Decides when to try again and when to give up, if workers are lost or do not start."""

from collections import Counter
from collections.abc import Callable

from arena.engine.workers.backend import Needs, WorkerLost
from arena.errors import ArenaError, counted
from arena.results.store.records import Match

_MOST_LOSSES = 5
_WARNING_SECONDS, _LONGEST_START = 3.0, 300.0


class StartTimeout:
    """Stops a run that has waited too long for a worker, or whose workers keep failing to start."""

    def __init__(self, needs: Needs, wait: float, say: Callable[[str], None]) -> None:
        self._needs, self._wait, self._say = needs, wait, say
        self._failed_starts = 0
        self.reset(0.0)

    def reset(self, now: float) -> None:
        """Restart the timeout, because a worker is ready or a new wait begins."""
        self._last_placed = self._last_unplaced = self._last_ready = now
        self._has_warned = False

    def note_start(self) -> None:
        """Record that a worker has started."""
        self._failed_starts = 0

    def check(self, now: float, *, is_placed: bool) -> None:
        """Warn or raise if the wait has been too long. Call this while no worker is ready.

        `is_placed` is whether any worker has been given its CPUs.
        """
        if is_placed:
            self._last_placed = now
            if now - self._last_unplaced > (longest := max(self._wait, _LONGEST_START)):
                raise ArenaError(
                    f"Workers have their CPUs, but none has started in {longest:g} s. "
                    "See Ray's logs on the nodes, or raise --wait to wait longer."
                )
            return
        self._last_unplaced = now
        if now - self._last_placed > max(self._wait, 1):
            raise ArenaError(
                f"The cluster has had no {self._needs} for {self._wait:g} s. "
                "Add nodes or end other jobs and run again, or raise --wait to wait longer."
            )
        if now - self._last_placed > _WARNING_SECONDS and not self._has_warned:
            self._say(f"The cluster has no {self._needs}; waiting up to {self._wait:g} s.")
            self._has_warned = True

    def note_failed_start(self, now: float, loss: WorkerLost, workers: int) -> None:
        """Record that a worker failed to start, and raise if too many have failed in a row."""
        self._failed_starts += 1
        may_pass = loss.is_temporary and now - self._last_ready < self._wait
        if self._failed_starts > _MOST_LOSSES + workers and not may_pass:
            raise ArenaError(
                f"Workers repeatedly failed to start. On the last attempt, {loss}. {loss.advice}"
            )


class Retries:
    """Counts how often each match has lost its worker, and abandons a match after too many."""

    def __init__(self) -> None:
        self._losses: Counter[Match] = Counter()
        self._suspects: set[Match] = set()
        self._abandoned: list[WorkerLost] = []

    def plays_alone(self, match: Match) -> bool:
        """Return whether a match should get a batch to itself, so that it takes no others down."""
        return self._losses[match] > 1 or match in self._suspects

    def to_replay(self, held: list[Match], loss: WorkerLost) -> list[Match]:
        """Record the loss of a worker, and return which of the matches it `held` to play again."""
        if loss.suspect:
            # The suspect may have ended other workers too, so forgive the other matches' losses.
            self._losses = Counter({match: self._losses[match] for match in self._suspects})
            self._suspects.add(loss.suspect)
        unplayed = [match for match in held if not loss.forfeit or match != loss.forfeit.match]
        self._losses.update(unplayed)
        replayed = [match for match in unplayed if self._losses[match] < _MOST_LOSSES]
        self._abandoned += [loss] * (len(unplayed) - len(replayed))
        return replayed

    def stop_if_abandoned(self) -> None:
        """Raise ArenaError if any match was abandoned."""
        if self._abandoned:
            last = self._abandoned[-1]
            raise ArenaError(
                f"{counted(len(self._abandoned), 'match')} lost a worker {_MOST_LOSSES} times and "
                f"went unplayed; the rest are stored. The last time, {last}. {last.advice}"
            )
