"""A confidence interval for a mean difference that stays valid however often it is computed.

This is the betting confidence sequence of Waudby-Smith and Ramdas, "Estimating means of bounded
random variables by betting" (arXiv 2010.09686), with the capital spread over constant bets.
Constant bets allow the values to have different means, as they do against different opponents,
provided that the interval is taken after whole repetitions. docs/explanation/comparing.md has
the argument.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from arena.spaces.base import Floats

Verdict = Literal["better", "worse", "same", "undecided"]

_ERROR_ON_EACH_SIDE = 0.025
_STAKES = 0.99 * 0.4 ** np.arange(7)
"""The share of its capital that each bet risks on a value. Noisy values need small ones."""
# The boldest bet gets half of the capital, because long matches have little noise.
_WEIGHTS = np.array([6, 1, 1, 1, 1, 1, 1]) / 12
_BISECTION_STEPS = 30


class Interval(NamedTuple):
    """A confidence interval for the new version's mean score minus the old version's."""

    low: float
    high: float

    def verdict(self, margin: float) -> Verdict:
        """Return "same" if the interval is within `margin` of 0, or else judge by its sign."""
        if -margin <= self.low and self.high <= margin:
            return "same"
        return "better" if self.low > 0 else "worse" if self.high < 0 else "undecided"


def interval_of(differences: Floats, largest: float) -> Interval:
    """Return a 95% interval for the mean of independent values from `-largest` to `largest`.

    The 95% covers all the intervals that are computed as more values arrive, taken together.
    """
    scaled = np.ravel(differences) / largest
    return Interval(
        largest * (_lower_bound(1 + scaled) - 1), largest * (1 - _lower_bound(1 - scaled))
    )


def _lower_bound(values: Floats) -> float:
    """Return a lower confidence bound on the mean of values that are never negative.

    Bisection finds the highest mean that is refuted, because bets against it have won too much.
    """
    distinct, counts = np.unique(values, return_counts=True)
    stakes = _STAKES[:, np.newaxis]
    refuted, possible = 0.0, float(values.mean())
    for _ in range(_BISECTION_STEPS if possible else 0):
        mean = (refuted + possible) / 2
        log_capitals = np.log1p(stakes * (distinct / mean - 1)) @ counts + np.log(_WEIGHTS)
        if np.logaddexp.reduce(log_capitals) >= -math.log(_ERROR_ON_EACH_SIDE):
            refuted = mean
        else:
            possible = mean
    return refuted
