"""An exponential that vectorises: the C library's is a call per number."""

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
