"""The paper's Theorems 3.1 and 3.2 and Corollary 3.3, in its notation, and our bound for Blotto."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil, log, log1p, sqrt
from typing import NamedTuple


class Tuning(NamedTuple):
    eta: float
    beta: float
    stated_bound: float


@dataclass(frozen=True)
class Problem:
    alpha: int
    symmetric: bool
    a0: bool
    edges: int
    n: int
    log_paths: float
    rounds: int

    def regret_bound(self, eta: float, beta: float, summed_q: float) -> float:
        """Theorem 3.1."""
        return (self.log_paths and self.log_paths / eta) + (beta + self.n * eta / 2) * summed_q

    def q_bound(self, beta: float) -> float:
        """Theorem 3.2. Each case grows with alpha, so an upper bound may stand in for it."""
        n, alpha, edges = self.n, self.alpha, self.edges
        if self.symmetric:
            return alpha if self.a0 else n * alpha
        m = ceil(min(2 * edges**2 / beta, 1e300))
        if self.a0:
            return 1 + 2 * alpha * log(1 + (m + edges) / alpha)
        return 2 * n * (1 + alpha * log(1 + (n * m + edges) / alpha))

    def tuning(self) -> Tuning:
        """The case of the corollary's proof that fits."""
        n, alpha, edges, t, log_p = self.n, self.alpha, self.edges, self.rounds, self.log_paths
        if self.symmetric and self.a0:  # case 4
            bound = 2 * sqrt(n * alpha * t * log_p) + sqrt(alpha * t)
            return Tuning(2 * sqrt(log_p / (n * alpha * t)), 1 / sqrt(alpha * t), bound)
        if self.symmetric:  # case 2
            bound = 1.5 * n * sqrt(alpha * t * log_p) + sqrt(n * alpha * t)
            return Tuning(2 * sqrt(log_p / (alpha * t)) / n, 1 / sqrt(n * alpha * t), bound)
        if self.a0:  # case 3
            beta = _largest(lambda b: t * alpha * (1 + 2 * log(1 + ceil(edges**2 / b) + edges)))
            m = ceil(2 * edges**2 / beta)
            eta = 2 * sqrt(log_p / (t * n * alpha * (1 + 2 * log(alpha + m + edges))))
            spread = t * alpha * (1 + 2 * log(1 + m + edges))
            return Tuning(eta, beta, 1.5 * sqrt(n * spread * log_p) + sqrt(spread))

        def growth(b: float) -> float:  # case 1
            return 1 + alpha * log(alpha + n * ceil(edges**2 / b) + edges)

        beta = _largest(lambda b: t * n * growth(b))
        spread = alpha * log(alpha + n * ceil(2 * edges**2 / beta) + edges)
        bound = 2 * n * sqrt(t * log_p * (1 + spread)) + 2 * sqrt(t * n * (alpha + spread))
        return Tuning(sqrt(log_p / (t * growth(beta))) / n, beta, bound)


def duel_bound(log_paths: float, rounds: int, eta: float, beta: float) -> float:
    """For Blotto at `graph`. docs/explanation/blotto-bound.md has the proof."""
    return (log_paths and log_paths / eta) + (beta + eta / 2) * rounds * log1p(1 / beta)


def duel_rates(log_paths: float, rounds: int) -> tuple[float, float]:
    """The eta that minimises `duel_bound` at beta = 1 / T, and that beta."""
    return sqrt(2 * log_paths / (rounds * log1p(rounds))), 1 / rounds


def _largest(square: Callable[[float], float]) -> float:
    """The largest beta with beta <= 1 / sqrt(square(beta)), approached from above.

    The appendix's closed form for one solution cancels to 0 in floats.
    """
    beta = 1.0
    while (allowed := 1 / sqrt(square(beta))) < beta:
        beta = allowed
    return beta
