"""A trained policy as a tournament's entry."""

import reprlib
from functools import cached_property
from typing import Any, ClassVar

from arena.games.feedback import Feedback, Level
from arena.player import Player
from arena.rl.actions import Actions, action_space
from arena.rl.observations import observation
from arena.spaces.base import Floats
from arena.spaces.legality import IllegalAction


class Policy(Player):
    """Define `choose`, and load the model on import. It sees and acts as in the environments."""

    feedback_levels: ClassVar[tuple[Level, ...]] = ("outcomes", "total")
    actions: ClassVar[Actions] = "weights"
    """The action space that it was trained in."""
    _last_feedback: Feedback | None = None

    def choose(self, observation: Floats) -> Any:
        """A point of `action_space`."""
        raise NotImplementedError(f"{type(self).__name__} needs a choose(self, observation) method")

    @cached_property
    def action_space(self) -> Any:
        space = action_space(self.seat.space, self.actions)
        space.seed(int(self.seat.rng.integers(2**63)))
        return space

    def act(self) -> Any:
        point = self.choose(observation(self.seat.rules, self.seat.space, self._last_feedback))
        try:
            return self.action_space.decode(point)
        except IllegalAction as error:  # the engine would quote what `act` last returned
            raise ValueError(f"choose returned {reprlib.repr(point)}: {error}") from None

    def observe(self, feedback: Feedback) -> None:
        self._last_feedback = feedback
