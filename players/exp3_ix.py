"""The Exp3-IX learner, for games whose actions have a single step."""

import math

import numpy as np

from arena import Feedback, PathSpace

from .bounded import Bounded
from .exp3_oe import add_estimates


class Exp3IX(Bounded):
    """Runs Exp3 with side observations, in games whose actions have a single step.

    This is Exp3-IX, or Exp3 with implicit exploration (Kocák, Neu, Valko and Munos 2014). For d
    actions, its learning rate and its exploration rate are both √(ln d / (d + ΣQ)). The sum is over
    past rounds. A round's Q adds up p / (q + rate) over the actions, where p is the chance of
    playing the action and q is the chance of seeing its loss.
    """

    feedback_levels = ("graph", "outcomes")
    space_type = PathSpace

    def check_seat(self) -> None:
        if (steps := self.seat.space.length) != 1:
            raise ValueError(
                f"The exp3-ix player needs actions of one step, and this game's have {steps}. "
                'Use exp3-oe instead. To pick one of a few actions, use kind = "matrix", or give '
                'your own game a space of one step, such as arena.Choices(["left", "right"]).'
            )

    def start(self) -> None:
        self.estimates = np.zeros(self.seat.space.shape)
        self.distribution = self.seat.space.weigh()
        self.summed_q = 0.0

    @property
    def rate(self) -> float:
        """Return the current learning rate, which is also the rate of implicit exploration."""
        return math.sqrt(self.seat.space.log_count / (self.seat.space.count + self.summed_q))

    def act(self) -> tuple[int, ...]:
        return self.distribution.sample(self.seat.rng)

    def observe(self, feedback: Feedback) -> None:
        rate, marginals = self.rate, self.distribution.marginals
        reveal_chances = feedback.graph.chances(self.distribution, feedback.action)
        add_estimates(self.estimates, feedback.observed, reveal_chances, marginals, rate)
        played = marginals > 0
        revealed = feedback.graph.chances(self.distribution)[played]
        self.summed_q += float((marginals[played] / (revealed + rate)).sum())
        self.distribution.reweigh(self.estimates, -self.rate)

    def regret_bound(self) -> float:
        """Return the bound of Corollary 1 in Kocák et al. (2014).

        Their H_t bounds round t's Q, and grows with t. Its last value is used for every round.
        """
        seat, arms, log_arms = self.seat, self.seat.space.count, self.seat.space.log_count
        if arms == 1:
            return 0.0
        alpha = min(seat.rules.observability(seat.space, seat.feedback).alpha, arms)
        grid = math.ceil(arms**2 * math.sqrt(seat.rounds * arms / log_arms))
        summed_q = 2 * seat.rounds * (alpha * math.log1p((grid + arms) / alpha) + 1)
        return 4 * math.sqrt((arms + summed_q) * log_arms)
