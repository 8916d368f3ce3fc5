"""Plain Exp3, which treats every action as an arm of its own."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from arena import Feedback, PathSpace

from .bounded import Bounded

MOST_ACTIONS = 100_000


class Exp3(Bounded):
    """Treats every action as a separate arm of a bandit, so it suits only small games.

    This is Exp3 (Auer, Cesa-Bianchi, Freund and Schapire 2002). `gamma` is the probability of
    playing uniformly. For K actions and T rounds, it defaults to √(K ln K / ((e - 1) T)).
    """

    feedback_levels = ("outcomes", "total")
    space_type = PathSpace
    bound_assumes = "rounds"

    def __init__(self, gamma: Annotated[float, Field(gt=0, le=1)] | None = None) -> None:
        self.given_gamma = gamma

    def check_seat(self) -> None:
        if self.seat.space.count > MOST_ACTIONS:
            raise ValueError(
                f"The exp3 player can list at most {MOST_ACTIONS:,} actions, and this game has "
                f"about 10^{math.log10(self.seat.space.count):.1f}. Use exp3-oe instead."
            )

    def precompute(self) -> list[tuple[int, ...]]:
        return list(self.seat.space.actions())

    def start(self) -> None:
        arms = len(self.precomputed)
        tuned = math.sqrt(arms * math.log(arms) / ((math.e - 1) * self.seat.rounds))
        self.gamma = self.given_gamma or min(1.0, tuned)
        # These are the arms' exponential weights, scaled to sum to 1.
        self.shares = np.full(arms, 1 / arms)

    def act(self) -> tuple[int, ...]:
        chances = (1 - self.gamma) * self.shares + self.gamma / len(self.shares)
        self.arm = int(chances.cumsum()[:-1].searchsorted(self.seat.rng.random(), side="right"))
        self.chance = chances[self.arm]
        return self.precomputed[self.arm]

    def observe(self, feedback: Feedback) -> None:
        gain = 1 - feedback.loss / self.seat.rules.max_loss
        step = self.gamma * gain / (self.chance * len(self.shares))
        # Clip the step, because a `scoring` function can give losses of any size.
        self.shares[self.arm] *= math.exp(max(-30, min(step, 30)))
        self.shares /= self.shares.sum()

    def regret_bound(self) -> float:
        arms = len(self.shares)
        if arms == 1:
            return 0.0
        bound = (math.e - 1) * self.gamma * self.seat.rounds + arms * math.log(arms) / self.gamma
        return bound * self.seat.rules.max_loss
