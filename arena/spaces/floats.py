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

_LOG2_E = 1.4426950408889634
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52


@kernel
def exponentiate(numbers: NDArray[np.float64]) -> None:
    """In place, to a few ulps, for numbers up to 709. Those below -708 give 0."""
    for index in range(numbers.size):
        in_range = numbers[index] > -708.0
        x = numbers[index] if in_range else 0.0
        shifted = x * _LOG2_E + _ROUNDER  # its low bits now hold the power of two
        power = shifted - _ROUNDER
        r = x - power * _LN2_HIGH - power * _LN2_LOW
        r2 = r * r
        r4 = r2 * r2
        low = (1 / 2 + r * (1 / 6)) + r2 * (1 / 24 + r * (1 / 120))
        middle = (1 / 720 + r * (1 / 5040)) + r2 * (1 / 40320 + r * (1 / 362880))
        high = (1 / 3628800 + r * (1 / 39916800)) + r2 * (1 / 479001600 + r * (1 / 6227020800))
        series = 1.0 + (r + r2 * (low + r4 * (middle + r4 * high)))
        two_to_power = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)
        numbers[index] = series * (two_to_power if in_range else 0.0)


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
