"""What becomes of the matches of a worker that was lost."""

from collections import Counter
from typing import Any

from arena.errors import ArenaError, counted
from arena.store.records import Match
from arena.workers.backend import WorkerLost

MOST_LOSSES = 5
_MEMORY_ADVICE = (
    "No player was clearly the cause. Free some memory, use fewer --workers, or set "
    "memory_limit (which needs plugins in processes of their own)"
)


class Losses:
    """A player's own crash never reaches its worker, so only a leak can be a player's fault."""

    def __init__(self) -> None:
        self._counts: Counter[Match] = Counter()
        self._leaks: dict[Match, Any] = {}
        self._abandoned: list[WorkerLost] = []

    def plays_alone(self, match: Match) -> bool:
        """So that it takes no other down."""
        return self._counts[match] > 1 or match in self._leaks

    def convicts(self, leak: Any, loss: WorkerLost) -> bool:
        """Whether the same player has now filled a node twice in the same match."""
        if leak is None or not loss.for_memory:
            return False
        # Ray also ends bystanders, who should not be given up on for that.
        self._counts = Counter({match: self._counts[match] for match in self._leaks})
        earlier, self._leaks[leak.match] = self._leaks.get(leak.match), leak.side
        return bool(earlier == leak.side)

    def allows_replay(self, match: Match, loss: WorkerLost) -> bool:
        self._counts[match] += 1
        if self._counts[match] >= MOST_LOSSES:
            self._abandoned.append(loss)
        return self._counts[match] < MOST_LOSSES

    def stop_if_abandoned(self) -> None:
        if self._abandoned:
            last = self._abandoned[-1]
            raise ArenaError(
                f"{counted(len(self._abandoned), 'match')} lost a worker {MOST_LOSSES} times and "
                f"went unplayed; the rest are stored. The last time, {last}. "
                + (f"{_MEMORY_ADVICE}; then run again." if last.for_memory else "Run again.")
            )
