"""Means and 95% confidence intervals of grouped values. NaN values are left out."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def means(groups: Array, values: Array, size: int) -> Array:
    """Return the mean of `values` in each of `size` groups. `groups` gives each value's group."""
    if (unknown := np.isnan(values)).any():
        groups, values = groups[~unknown], values[~unknown]
    counts = np.bincount(groups, minlength=size)
    with np.errstate(invalid="ignore"):
        rough = np.bincount(groups, values, size) / counts
        if counts.max(initial=0) < 2:
            return rough
        # A second pass removes rounding errors, so that the mean of equal values is that value.
        return rough + np.bincount(groups, values - rough[groups], size) / counts


def half_widths(groups: Array, values: Array, size: int) -> Array:
    """Return half the width of the 95% Student's t interval for each group's mean.

    A group with fewer than two values gets NaN.
    """
    counts = np.bincount(groups[~np.isnan(values)], minlength=size)
    if counts.max(initial=0) < 2:
        return np.full(size, np.nan)
    from scipy.special import stdtrit

    squares = means(groups, (values - means(groups, values, size)[groups]) ** 2, size)
    freedoms, which = np.unique(counts - 1.0, return_inverse=True)
    with np.errstate(invalid="ignore", divide="ignore"):
        return stdtrit(freedoms, 0.975)[which] * np.sqrt(squares / (counts - 1))


def row_intervals(samples: Array) -> tuple[Array, Array]:
    """Return the mean of each row of `samples`, and half the width of its 95% interval."""
    rows, values = np.repeat(np.arange(len(samples)), samples.shape[1]), samples.ravel()
    return means(rows, values, len(samples)), half_widths(rows, values, len(samples))


def distinguishable(upper: Array, lower: Array) -> list[bool | None]:
    """Test whether each row of `upper` differs from that row of `lower`, by a paired t-test.

    The answer is True if the 95% interval of the differences excludes 0, and None if there are too
    few samples for an interval.
    """
    mean, half_width = row_intervals(upper - lower)
    return [
        None if np.isnan(w) else bool(abs(m) > w + 1e-12)
        for m, w in zip(mean, half_width, strict=True)
    ]


def exponent(sizes: Array, values: Array) -> float:
    """Fit value = c × size^p by least squares, and return p.

    The result is NaN unless there are at least two points and all the numbers are positive.
    """
    if len(sizes) < 2 or not ((sizes > 0).all() and (values > 0).all()):
        return np.nan
    return float(np.polyfit(np.log(sizes), np.log(values), 1)[0])


def exponent_half_width(sizes: Array, samples: Array) -> float:
    """Return half the width of the 95% interval for the exponent of the means of `samples`.

    `samples` is indexed by [size, repetition], and its means must have an exponent. A repetition
    shares its random numbers between sizes, so the delta method is applied to whole repetitions.
    The result is NaN unless every size has at least two samples.
    """
    samples = samples[:, ~np.isnan(samples).all(axis=0)]
    counts = (~np.isnan(samples)).sum(axis=1)
    if counts.min() < 2:
        return np.nan
    centred = np.log(sizes) - np.log(sizes).mean()
    weights = centred / (centred @ centred) * samples.shape[1] / counts
    deviations = np.nan_to_num(samples / np.nanmean(samples, axis=1, keepdims=True) - 1)
    return float(row_intervals((weights @ deviations)[np.newaxis])[1][0])
