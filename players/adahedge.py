"""AdaHedge (de Rooij, van Erven, Grünwald and Koolen 2014): self-tuning exponential weights.

With N choices, the learning rate is ln N / Δ. Δ starts at 1, and grows in each round by the
**mixability gap**, which is E[loss] + ln E[exp(-rate × loss)] / rate, with means taken under the
current weights. The regret is at most 2Δ - 1, whatever the losses. The code calls Δ `gaps`.
"""

import math

import numpy as np
from numpy.typing import NDArray

from arena import PathSpace

_LN_2 = math.log(2)
# Δ may grow by this factor before the learning rate must be recomputed.
_STALE = 1.02


class PathHedge:
    """AdaHedge over all the actions of a PathSpace. `distribution` holds the current weights."""

    def __init__(self, space: PathSpace) -> None:
        self.distribution = space.weigh()
        self.losses = np.zeros(space.shape)
        # A space with a single action would otherwise give a rate of 0.
        self.log_count = max(space.log_count, _LN_2)
        self.gaps, self.rate, self.rounds = 1.0, self.log_count, 0

    def update(self, table: NDArray[np.float64]) -> float:
        """Learn from a loss table, and return its expected loss under the previous weights."""
        distribution = self.distribution
        mean, log_total = float(np.vdot(distribution.marginals, table)), distribution.log_total
        self.losses += table
        distribution.reweigh(self.losses, -self.rate)
        self.gaps += max(mean + (distribution.log_total - log_total) / self.rate, 0.0)
        self.rounds += 1
        if not self._rate_can_stay():
            self.rate = self.log_count / self.gaps
            distribution.reweigh(self.losses, -self.rate)
        return mean

    def _rate_can_stay(self) -> bool:
        """Return whether the old learning rate can be kept, which saves a pass over the graph.

        It can if it is nearly up to date, and if the regret bound would survive even the largest
        possible gap, 1, in the next round.
        """
        recent = self.rate * self.gaps <= _STALE * self.log_count
        return recent and (self.gaps + 1) ** 2 <= self.rounds * self.log_count / 4


class PairHedge:
    """AdaHedge over two advisers.

    `weight` is the probability of following the first, and `behind` is the first's total loss minus
    the second's.
    """

    def __init__(self) -> None:
        self.gaps, self.behind, self.weight = 1.0, 0.0, 0.5

    def update(self, excess: float) -> None:
        """Learn from a round in which the first adviser lost `excess` more than the second."""
        rate, before = _LN_2 / self.gaps, self.behind
        self.behind += excess
        log_mean = _softplus(-rate * self.behind) - _softplus(-rate * before)
        self.gaps += max(self.weight * excess + log_mean / rate, 0.0)
        self.weight = math.exp(-_softplus(_LN_2 / self.gaps * self.behind))


def _softplus(x: float) -> float:
    """Return ln(1 + exp(x)), without overflow."""
    return x + math.log1p(math.exp(-x)) if x > 0 else math.log1p(math.exp(x))
