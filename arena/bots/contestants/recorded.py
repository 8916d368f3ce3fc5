"""A side of a match that was kept, which plays its actions again and calls no player."""

from collections.abc import Callable, Iterator
from typing import Any

from numpy.typing import NDArray

from arena.bots.contestants.contestant import Contestant, Reaction, Seating
from arena.bots.isolation.clock import ACT, Call
from arena.bots.isolation.failures import Failure
from arena.games.feedback import Feedback


class RecordedContestant(Contestant):
    """A hider that reacted has a row for each move, as the referee takes it, and is not asked."""

    def __init__(self, seating: Seating, actions: Iterator[NDArray[Any]]) -> None:
        super().__init__(seating)
        self._actions = actions

    def start(self) -> None:
        pass

    def act(self, round: int) -> Any:
        if (action := next(self._actions, None)) is None:  # the match ended in a forfeit
            raise Failure("exception", "has no more rounds").during(Call(self.side, round, ACT))
        return action if action.ndim == 2 else self._seating.space.check(action.tolist())

    def react(self, round: int, search: Callable[[Reaction], Any]) -> Any:
        return search(lambda searched: None)

    def observe(self, round: int, feedback: Feedback | None) -> None:
        pass
