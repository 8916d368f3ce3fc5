"""The Exp3-OE learner: the paper's Algorithm 1, with weights on cells in place of edges."""

import math
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from arena import Feedback, PathSpace, Seat, kernel

from .bounded import Bounded, plays_as
from .exp3_oe_bounds import Problem, duel_bound, duel_rates
from .hedge import Rate

Table = NDArray[np.float64]


class Exp3OE(Bounded):
    """Runs exponential weights on estimated losses, using side observations.

    This is Exp3-OE (Vu, Loiseau, Silva and Tran-Thanh 2020). It estimates a revealed cell's loss as
    loss / (q + beta), where q is the cell's chance of being revealed. `eta` is the learning rate.
    Give both `eta` and `beta` to fix them, or let `tuning` choose them.

    `tuning = "adaptive"` sets the rates from the estimates so far, which often learns faster but
    has no regret bound. `"paper"` uses the case of the paper's Corollary 3.3 that fits the game.
    `"proven"` is for Blotto at the `graph` level. With T rounds and P actions, its expected regret
    is at most √(2 T ln P ln(1 + T)) + ln(1 + T).

    `record_q` adds the paper's Q_t, and the bound of its Theorem 3.1, to the tables.
    """

    feedback_levels = ("graph", "outcomes")
    space_type = PathSpace
    proven = False

    def __init__(
        self,
        tuning: Literal["adaptive", "paper", "proven"] = "adaptive",
        eta: Rate | None = None,
        beta: Rate | None = None,
        record_q: bool = False,
    ) -> None:
        if (eta is None) != (beta is None):
            raise ValueError("You must give both `eta` and `beta`, or neither.")
        if eta is not None and tuning != "adaptive":
            raise ValueError(
                f'The tuning "{tuning}" sets `eta` and `beta` itself. '
                "Remove either `tuning` or the two rates."
            )
        self.proven = tuning == "proven"
        self.paper, self.adaptive = tuning == "paper", tuning == "adaptive" and eta is None
        self.eta, self.beta, self.record_q = eta or 0.0, beta or 0.0, record_q

    def check_seat(self) -> None:
        if self.proven and (missing := _unmet_requirement(self.seat)):
            raise ValueError(
                f'tuning: The tuning "proven" needs {missing}. Otherwise use "paper" or "adaptive".'
            )

    def start(self) -> None:
        seat, space = self.seat, self.seat.space
        graphs = seat.rules.observability(space, seat.feedback)
        self.problem = Problem(*graphs, space.length, space.log_count, seat.rounds)  # type: ignore[call-arg]
        self.estimates = np.zeros(space.shape)
        self.distribution = space.weigh()
        self.variation = self.last_q = self.summed_q = 0.0
        if self.paper:
            self.eta, self.beta, self.stated_bound = self.problem.tuning()
        elif self.proven:
            self.eta, self.beta = duel_rates(space.log_count, seat.rounds)
        elif self.adaptive:
            self._adapt()

    def act(self) -> tuple[int, ...]:
        return self.distribution.sample(self.seat.rng)

    def observe(self, feedback: Feedback) -> None:
        distribution = self.distribution
        if self.record_q:
            played = distribution.marginals > 0
            revealed = feedback.graph.chances(distribution)[played]
            self.last_q = float((distribution.marginals[played] / (revealed + self.beta)).sum())
            self.summed_q += self.last_q
        # Blotto's feedback can compute the estimates faster. Look that method up on the class, so
        # that a wrapper which changes `observed` and forwards other attributes is not bypassed.
        if shortcut := getattr(type(feedback), "add_estimates", None):
            self.variation += shortcut(feedback, self.estimates, distribution, self.beta)
        else:
            chances = feedback.graph.chances(distribution, feedback.action)
            self.variation += add_estimates(
                self.estimates, feedback.observed, chances, distribution.marginals, self.beta
            )
        if self.adaptive:
            self._adapt()
        distribution.reweigh(self.estimates, -self.eta)

    def _adapt(self) -> None:
        """Set the adaptive rates from `variation`, the sum so far of marginal × estimate²."""
        self.eta = math.sqrt(self.problem.log_paths / (1 + self.variation))
        self.beta = self.eta / (2 * self.problem.n)

    def regret_bound(self) -> float | None:
        """Return the bound on the expected regret for fixed rates, or None for adaptive ones."""
        if self.adaptive:
            return None
        problem, eta, beta = self.problem, self.eta, self.beta
        general = problem.regret_bound(eta, beta, problem.rounds * problem.q_bound(beta))
        if self.paper:
            # The corollary's bound can be slightly lower than its theorems justify: see
            # docs/explanation/paper.md.
            return max(general, self.stated_bound)
        if _unmet_requirement(self.seat):
            return general
        return min(general, duel_bound(problem.log_paths, problem.rounds, eta, beta))

    def measures(self) -> dict[str, float]:
        """Return the last round's Q_t, its sum and Theorem 3.1's bound, if `record_q` is set.

        Q_t adds up p / (q + beta) over the cells, where p is the chance of playing the cell and q
        is the chance of seeing its loss.
        """
        if not self.record_q:
            return {}
        measures = {"q": self.last_q, "q_sum": self.summed_q}
        if not self.adaptive and plays_as(self, Exp3OE):
            measures["q_bound"] = self.problem.regret_bound(self.eta, self.beta, self.summed_q)
        return measures


def _unmet_requirement(seat: Seat) -> str | None:
    """Return what the seat lacks for the bound of `tuning = "proven"`, or None if it lacks nothing.

    The text completes a sentence that begins "This tuning needs".
    """
    if not (getattr(seat.rules, "has_duels", False) and seat.rules.has_regret):
        return "Blotto scored by value won, without `scoring`, `payoff` or losses of your own"
    if seat.feedback not in ("graph", "full"):
        return (
            f'"graph" feedback, but this entry has "{seat.feedback}". '
            "Raise `feedback` or `max_feedback`"
        )
    return None


@kernel
def add_estimates(
    estimates: Table, losses: Table, chances: Table, marginals: Table, beta: float
) -> float:
    """Add loss / (q + beta) to each cell of `estimates` whose loss and q are known.

    All four tables have the same shape. `chances` holds q, each cell's probability of being
    revealed, and `marginals` holds its probability of being played. Unknown cells are NaN. Return
    the sum of marginal × estimate² over the updated cells.
    """
    totals, loss, q, played = estimates.ravel(), losses.ravel(), chances.ravel(), marginals.ravel()
    variation = 0.0
    for cell in range(totals.size):
        # These comparisons are false for NaN.
        if q[cell] >= 0.0 and loss[cell] > 0.0:
            estimate = loss[cell] / (q[cell] + beta)
            totals[cell] += estimate
            variation += played[cell] * estimate * estimate
    return variation
