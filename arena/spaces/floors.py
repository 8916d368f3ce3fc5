"""Floors that keep subnormal numbers out of the kernels: some processors take 100 times as long.

No two numbers are multiplied unless their product is normal, so whatever is below about the square
root of the least normal float counts as 0. Weights would lose half their range to that. They are
therefore counted in a large `unit`, a power of two, which changes no rounding.

Vector code computes both sides of a condition, so a factor is zeroed and never a product.
"""

import math

import numpy as np
from numpy.typing import NDArray

from arena.spaces.compiled import kernel

LEAST_FACTOR = 2.0**-511
# Somewhat higher, so that learners can multiply chances in their turn.
LEAST_CHANCE = 2.0**-480
LOG_LEAST_CHANCE = math.log(LEAST_CHANCE)
# With more actions than this, weights are summed on logarithms.
LARGEST_LOG_COUNT = 650.0

_LOG_LARGEST_SUM = 1020 * math.log(2)
_LOG_LEAST_MEAN_WEIGHT = -630.0
_LOG_MARGIN = 30.0  # a factor of 10¹³


@kernel
def weight_unit(log_count: float) -> float:
    """What stands for a weight of 1: the most at which all actions' products have a finite sum."""
    return math.ldexp(1.0, int((_LOG_LARGEST_SUM - log_count) / math.log(4)))


@kernel
def least_total(log_count: float, unit: float) -> float:
    """A total weight, in units, beside which all that fell below the floor is negligible."""
    log_floor = math.log(LEAST_FACTOR / unit)
    return math.exp(log_count + max(_LOG_LEAST_MEAN_WEIGHT, log_floor + _LOG_MARGIN)) * unit


@kernel
def rescaled(weight: float, factor: float) -> float:
    """Their product, or 0 if that would be below the floor."""
    return (weight if weight > LEAST_FACTOR / factor else 0.0) * factor


@kernel
def rescale(weights: NDArray[np.float64], factor: float) -> None:
    for index in range(weights.size):
        weights[index] = rescaled(weights[index], factor)


@kernel
def chance_of(log_chance: float) -> float:
    return math.exp(max(log_chance, LOG_LEAST_CHANCE)) * (log_chance > LOG_LEAST_CHANCE)


@kernel
def floored(chance: float) -> float:
    return chance if chance > LEAST_CHANCE else 0.0


@kernel
def log_sum(first: float, second: float) -> float:
    """`np.logaddexp`, without its exponential of a wide gap."""
    if abs(first - second) > -LOG_LEAST_CHANCE:
        return max(first, second)
    return np.logaddexp(first, second)
