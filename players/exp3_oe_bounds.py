"""Regret bounds and learning rates for Exp3-OE.

`Problem` has the paper's Theorems 3.1 and 3.2 and Corollary 3.3, in the paper's notation. The
`duel_` functions have Arena's own bound for Blotto. Throughout, `eta` is the learning rate, and
`beta` is the implicit exploration in the loss estimate, loss / (q + beta).
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil, log, log1p, sqrt
from typing import NamedTuple


class Tuning(NamedTuple):
    """The rates that Corollary 3.3 chooses, and the regret bound that it states for them."""

    eta: float
    beta: float
    stated_bound: float


@dataclass(frozen=True)
class Problem:
    """The numbers about a game on which the paper's bounds depend.

    The first four fields are those of `arena.Observability`. `n` is the number of steps in the
    longest path, `log_paths` is the natural logarithm of the number of paths, and `rounds` is T.
    """

    alpha: int
    symmetric: bool
    a0: bool
    edges: int
    n: int
    log_paths: float
    rounds: int

    def regret_bound(self, eta: float, beta: float, summed_q: float) -> float:
        """Return Theorem 3.1's bound on the expected regret, given Q_t summed over all rounds."""
        return (self.log_paths and self.log_paths / eta) + (beta + self.n * eta / 2) * summed_q

    def q_bound(self, beta: float) -> float:
        """Return Theorem 3.2's upper bound on Q_t in any one round.

        Q_t adds up p / (q + beta) over the edges, where p is the chance of playing the edge and q
        is the chance of seeing its loss. Every case grows with alpha, so an upper bound on alpha is
        valid in its place.
        """
        n, alpha, edges = self.n, self.alpha, self.edges
        if self.symmetric:
            return alpha if self.a0 else n * alpha
        m = ceil(min(2 * edges**2 / beta, 1e300))
        if self.a0:
            return 1 + 2 * alpha * log(1 + (m + edges) / alpha)
        return 2 * n * (1 + alpha * log(1 + (n * m + edges) / alpha))

    def tuning(self) -> Tuning:
        """Return the rates and bound from the case of Corollary 3.3's proof that applies."""
        n, alpha, edges, t, log_p = self.n, self.alpha, self.edges, self.rounds, self.log_paths
        if self.symmetric and self.a0:  # Case 4.
            bound = 2 * sqrt(n * alpha * t * log_p) + sqrt(alpha * t)
            return Tuning(2 * sqrt(log_p / (n * alpha * t)), 1 / sqrt(alpha * t), bound)
        if self.symmetric:  # Case 2.
            bound = 1.5 * n * sqrt(alpha * t * log_p) + sqrt(n * alpha * t)
            return Tuning(2 * sqrt(log_p / (alpha * t)) / n, 1 / sqrt(n * alpha * t), bound)
        if self.a0:  # Case 3.
            beta = _largest_beta(
                lambda b: t * alpha * (1 + 2 * log(1 + ceil(edges**2 / b) + edges))
            )
            m = ceil(2 * edges**2 / beta)
            eta = 2 * sqrt(log_p / (t * n * alpha * (1 + 2 * log(alpha + m + edges))))
            spread = t * alpha * (1 + 2 * log(1 + m + edges))
            return Tuning(eta, beta, 1.5 * sqrt(n * spread * log_p) + sqrt(spread))

        # Case 1: the graphs are not symmetric, and (A0) does not hold.
        def growth(b: float) -> float:
            return 1 + alpha * log(alpha + n * ceil(edges**2 / b) + edges)

        beta = _largest_beta(lambda b: t * n * growth(b))
        spread = alpha * log(alpha + n * ceil(2 * edges**2 / beta) + edges)
        bound = 2 * n * sqrt(t * log_p * (1 + spread)) + 2 * sqrt(t * n * (alpha + spread))
        return Tuning(sqrt(log_p / (t * growth(beta))) / n, beta, bound)


def duel_bound(log_paths: float, rounds: int, eta: float, beta: float) -> float:
    """Return Arena's bound on Exp3-OE's expected regret in Blotto at the `graph` level.

    `log_paths` is the logarithm of the number of actions. The proof is in
    docs/explanation/blotto-bound.md.
    """
    return (log_paths and log_paths / eta) + (beta + eta / 2) * rounds * log1p(1 / beta)


def duel_rates(log_paths: float, rounds: int) -> tuple[float, float]:
    """Return (eta, beta), where beta is 1 / `rounds` and eta minimises `duel_bound`."""
    return sqrt(2 * log_paths / (rounds * log1p(rounds))), 1 / rounds


def _largest_beta(square: Callable[[float], float]) -> float:
    """Return the largest beta that satisfies beta <= 1 / sqrt(square(beta)).

    It is found by iterating downwards from 1. The paper's appendix has a closed form for one
    solution, but that cancels to 0 in floating point.
    """
    beta = 1.0
    while (allowed := 1 / sqrt(square(beta))) < beta:
        beta = allowed
    return beta
