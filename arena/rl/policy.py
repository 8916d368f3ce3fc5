"""A base class for entering a trained policy in a tournament."""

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
    """A player that observes and acts as an agent does in Arena's environments.

    Subclass it and define `choose`. Load the model when the module is imported.
    """

    feedback_levels: ClassVar[tuple[Level, ...]] = ("outcomes", "total")
    actions: ClassVar[Actions] = "weights"
    """The kind of action space that the policy was trained with."""
    _last_feedback: Feedback | None = None

    def choose(self, observation: Floats) -> Any:
        """Return a point of `action_space` for this observation."""
        raise NotImplementedError(
            f"{type(self).__name__} needs a choose(self, observation) method."
        )

    @cached_property
    def action_space(self) -> Any:
        space = action_space(self.seat.space, self.actions)
        space.seed(int(self.seat.rng.integers(2**63)))
        return space

    def act(self) -> Any:
        point = self.choose(observation(self.seat.rules, self.seat.space, self._last_feedback))
        try:
            return self.action_space.decode(point)
        except IllegalAction as error:
            # For an IllegalAction, the engine would quote the previous result of `act` instead.
            raise ValueError(f"choose returned {reprlib.repr(point)}: {error}") from None

    def observe(self, feedback: Feedback) -> None:
        self._last_feedback = feedback
