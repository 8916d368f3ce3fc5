"""The player that follows an optimal mixed strategy for a single round."""

from bisect import bisect
from itertools import accumulate
from typing import Any

from arena import Player


class Equilibrium(Player):
    """Draws each action from an optimal mixed strategy, as `arena solve` computes it.

    The game is solved once for the tournament. If it is too large to solve exactly, the strategy is
    nearly optimal, and a note says how far it may fall short.
    """

    # Solving the game needs the values and the opponent's budget.
    feedback_levels = ("full",)

    def check_seat(self) -> None:
        if getattr(self.seat.rules, "hiding", None) == "reactive":
            raise ValueError('The equilibrium player needs hiding = "static" in [game].')

    def precompute(self) -> tuple[Any, list[float]]:
        """Solve the game, and return this side's actions with their cumulative probabilities."""
        rules = self.seat.rules
        side = 0 if rules.symmetric else rules.roles.index(self.seat.role)
        strategy = rules.solve().strategies[side]
        return strategy.actions, list(accumulate(strategy.chances))[:-1]

    def act(self) -> Any:
        actions, thresholds = self.precomputed
        return actions[bisect(thresholds, self.seat.rng.random())]
