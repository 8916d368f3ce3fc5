"""Floating-point helpers for the kernels: a fast exponential, and guards against underflow.

Subnormal numbers are the floats closest to 0, and some processors take 100 times as long on them.
So the kernels multiply two numbers only if the product is normal. To ensure that, any factor below
a **floor**, about the square root of the smallest normal float, counts as 0.

Weights would lose half their range to that floor. They are therefore stored multiplied by a large
**unit**, which is a power of two and so changes no rounding.

Vectorised code evaluates both branches of a condition. That is why the code sets a factor to 0
before multiplying, and never discards a product afterwards.
"""

import math

import numpy as np
from numpy.typing import NDArray

from arena.spaces.compiled import kernel

# The floor for weights. The product of two numbers of at least this size is normal.
LEAST_FACTOR = 2.0**-511
# The floor for probabilities is higher, so that learners can safely multiply them further.
LEAST_CHANCE = 2.0**-480
LOG_LEAST_CHANCE = math.log(LEAST_CHANCE)
# If the logarithm of the number of actions reaches this, weights are summed on logarithms.
LARGEST_LOG_COUNT = 650.0

_LOG_LARGEST_SUM = 1020 * math.log(2)
_LOG_LEAST_MEAN_WEIGHT = -630.0
_LOG_MARGIN = 30.0  # The mean weight must exceed the floor by a factor of about 10¹³.

_LOG2_E = 1.4426950408889634
# These two add up to ln 2 with more precision than one float has.
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52  # Adding this to a float rounds it to a whole number.


@kernel
def exponentiate(numbers: NDArray[np.float64]) -> None:
    """Replace each number by its exponential, accurate to a few units in the last place.

    The numbers must be at most 709, and those below -708 give 0. Each x is split into power × ln 2
    + r, so that exp(x) is 2 ** power times a short Taylor series in r.
    """
    for index in range(numbers.size):
        in_range = numbers[index] > -708.0
        x = numbers[index] if in_range else 0.0
        shifted = x * _LOG2_E + _ROUNDER  # The low bits of this float hold the power of two.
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


@kernel
def weight_unit(log_count: float) -> float:
    """Return the power of two by which weights are multiplied to keep them clear of underflow.

    It is the largest for which products of two weights, summed over all exp(`log_count`) actions,
    stay finite.
    """
    return math.ldexp(1.0, int((_LOG_LARGEST_SUM - log_count) / math.log(4)))


@kernel
def least_total(log_count: float, unit: float) -> float:
    """Return the smallest total weight that is still accurate when tiny weights are rounded to 0.

    `log_count` is the logarithm of the number of actions. Like the weights, the result is
    multiplied by `unit`.
    """
    log_floor = math.log(LEAST_FACTOR / unit)
    return math.exp(log_count + max(_LOG_LEAST_MEAN_WEIGHT, log_floor + _LOG_MARGIN)) * unit


@kernel
def rescaled(weight: float, factor: float) -> float:
    """Return `weight` × `factor`, or 0 if the product would be below LEAST_FACTOR."""
    return (weight if weight > LEAST_FACTOR / factor else 0.0) * factor


@kernel
def rescale(weights: NDArray[np.float64], factor: float) -> None:
    """Multiply weights by `factor` in place, rounding products below LEAST_FACTOR to 0."""
    for index in range(weights.size):
        weights[index] = rescaled(weights[index], factor)


@kernel
def chance_of(log_chance: float) -> float:
    """Return exp(`log_chance`), or 0 if that would be below LEAST_CHANCE."""
    return math.exp(max(log_chance, LOG_LEAST_CHANCE)) * (log_chance > LOG_LEAST_CHANCE)


@kernel
def floored(chance: float) -> float:
    """Return a probability unchanged, or 0 if it is below LEAST_CHANCE."""
    return chance if chance > LEAST_CHANCE else 0.0


@kernel
def log_sum(first: float, second: float) -> float:
    """Return ln(exp(first) + exp(second)), without underflow when the two are far apart."""
    if abs(first - second) > -LOG_LEAST_CHANCE:
        return max(first, second)
    return np.logaddexp(first, second)
