"""The Hedge learner, which runs exponential weights with full information."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from arena import Feedback, PathSpace, Seat

from .bounded import Bounded

Rate = Annotated[float, Field(gt=0, allow_inf_nan=False)]


def require_loss_tables(seat: Seat) -> None:
    """Raise ValueError if the seat's game has no loss tables, as in Blotto with `scoring`."""
    if not seat.rules.has_loss_tables:
        raise ValueError(
            "This player learns from loss tables, and a game with `scoring` has none. "
            "Use exp3 or exp3-oe instead."
        )


class Hedge(Bounded):
    """Runs exponential weights on the whole loss table.

    This is Hedge (Freund and Schapire 1997). For T rounds and P actions, the learning rate `eta`
    defaults to √(8 ln P / T) divided by the largest possible loss in a round. That rate minimises
    its regret bound.
    """

    feedback_levels = ("full",)
    space_type = PathSpace
    bound_assumes = "spread"

    def __init__(self, eta: Rate | None = None) -> None:
        self.given_eta = eta

    def check_seat(self) -> None:
        require_loss_tables(self.seat)

    def start(self) -> None:
        seat = self.seat
        tuned = math.sqrt(8 * seat.space.log_count / seat.rounds) / seat.rules.max_loss
        self.eta: float = self.given_eta or tuned
        self.losses = np.zeros(seat.space.shape)
        self.distribution = seat.space.weigh()

    def act(self) -> tuple[int, ...]:
        return self.distribution.sample(self.seat.rng)

    def observe(self, feedback: Feedback) -> None:
        self.losses += feedback.table
        self.distribution.reweigh(self.losses, -self.eta)

    def regret_bound(self) -> float:
        seat = self.seat
        if seat.space.count == 1:
            return 0.0
        return seat.space.log_count / self.eta + self.eta * seat.rounds * seat.rules.max_loss**2 / 8
