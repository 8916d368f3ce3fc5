"""An interval for a mean difference that stays valid however often it is looked at.

It is the betting confidence sequence of Waudby-Smith and Ramdas, "Estimating means of bounded
random variables by betting" (arXiv 2010.09686), with the capital spread over constant bets. Those
let the values have different means, as against different opponents, if the interval is taken after
whole repetitions. docs/explanation/comparing.md has the argument.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from arena.spaces.base import Floats

Verdict = Literal["better", "worse", "same", "undecided"]

_ERROR_ON_EACH_SIDE = 0.025
_STAKES = 0.99 * 0.4 ** np.arange(7)
"""The share of its capital that each bet risks on a value. Noisy values need small ones."""
_WEIGHTS = np.array([6, 1, 1, 1, 1, 1, 1]) / 12  # long matches have little noise
_HALVINGS = 30


class Interval(NamedTuple):
    low: float
    high: float

    def verdict(self, margin: float) -> Verdict:
        if -margin <= self.low and self.high <= margin:
            return "same"
        return "better" if self.low > 0 else "worse" if self.high < 0 else "undecided"


def interval_of(differences: Floats, largest: float) -> Interval:
    """For independent values from `-largest` to `largest`. All looks hold together, with 95%."""
    scaled = np.ravel(differences) / largest
    return Interval(
        largest * (_least_mean(1 + scaled) - 1), largest * (1 - _least_mean(1 - scaled))
    )


def _least_mean(values: Floats) -> float:
    """Of values that are never negative: bets against any lower mean have won too much."""
    distinct, counts = np.unique(values, return_counts=True)
    stakes = _STAKES[:, np.newaxis]
    refuted, possible = 0.0, float(values.mean())
    for _ in range(_HALVINGS if possible else 0):
        mean = (refuted + possible) / 2
        log_capitals = np.log1p(stakes * (distinct / mean - 1)) @ counts + np.log(_WEIGHTS)
        if np.logaddexp.reduce(log_capitals) >= -math.log(_ERROR_ON_EACH_SIDE):
            refuted = mean
        else:
            possible = mean
    return refuted
