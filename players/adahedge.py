"""AdaHedge (de Rooij, van Erven, Grünwald and Koolen 2014), over paths and between two advisers.

Its rate is ln N / Δ for N choices. Δ starts at 1, and sums each round's mixability gap: the mean
loss less -ln E[exp(-rate × loss)] / rate. Its regret is at most 2Δ - 1, whatever the losses.
"""

import math

import numpy as np
from numpy.typing import NDArray

from arena import PathSpace

_LN_2 = math.log(2)
_STALE = 1.02  # how far Δ may outgrow the value that set the rate


class PathHedge:
    """Exponential weights on all actions of a space."""

    def __init__(self, space: PathSpace) -> None:
        self.distribution = space.weigh()
        self.losses = np.zeros(space.shape)
        self.log_count = max(space.log_count, _LN_2)  # one action alone would give a rate of 0
        self.gaps, self.rate, self.rounds = 1.0, self.log_count, 0

    def update(self, table: NDArray[np.float64]) -> float:
        """Learn a round's losses. Returns their mean under the weights from before."""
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
        """A new rate costs a second pass. The old keeps the bound while Δ has room for a gap."""
        recent = self.rate * self.gaps <= _STALE * self.log_count
        return recent and (self.gaps + 1) ** 2 <= self.rounds * self.log_count / 4


class PairHedge:
    """Exponential weights on two advisers. `weight` is the first one's."""

    def __init__(self) -> None:
        self.gaps, self.behind, self.weight = 1.0, 0.0, 0.5

    def update(self, excess: float) -> None:
        """Learn by how much the first adviser's loss exceeded the second's."""
        rate, before = _LN_2 / self.gaps, self.behind
        self.behind += excess
        log_mean = _softplus(-rate * self.behind) - _softplus(-rate * before)
        self.gaps += max(self.weight * excess + log_mean / rate, 0.0)
        self.weight = math.exp(-_softplus(_LN_2 / self.gaps * self.behind))


def _softplus(x: float) -> float:
    """ln(1 + exp(x)), without overflow."""
    return x + math.log1p(math.exp(-x)) if x > 0 else math.log1p(math.exp(x))
