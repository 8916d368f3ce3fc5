"""Elo ratings, fitted to all matches at once with the Bradley-Terry model."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from arena.results.ratings.matrices import row_blocks
from arena.results.statistics import Array

_ELO_PER_NAT = 400 / math.log(10)


def elo(points: Array, matches: Array) -> Array:
    """Return Bradley-Terry strengths on the Elo scale, with a mean of 1500.

    `points[i, j]` is i's wins plus half its draws in its `matches[i, j]` matches against j. Each
    entry also gets one draw with an imaginary entry of strength 0, which keeps the rating of an
    unbeaten entry finite. An entry that met nobody gets NaN.
    """
    return _fit(partial(_solved_step, points, matches), np.zeros(len(points)), matches)


def elo_from_totals(totals: Array, matches: Array) -> Array:
    """Compute the same ratings as `elo` from each entry's total points, using far less memory."""
    start = np.log((totals + 0.5) / (matches.sum(axis=1) - totals + 0.5))
    variances = np.empty(matches.shape, np.float32)
    return _fit(partial(_iterated_step, totals, matches, variances), start, matches)


def _fit(newton_step: Callable[[Array], Array], strength: Array, matches: Array) -> Array:
    """Improve `strength` by Newton's method until it converges, and return it as Elo ratings."""
    for _ in range(500):
        step = newton_step(strength)
        reach = max(2 * np.abs(step).max(), 1e-300)
        strength += step * math.log1p(reach) / reach  # Damping makes every step an improvement.
        if reach < 1e-9:
            break
    rating = 1500 + _ELO_PER_NAT * (strength - strength.mean())
    return np.where(matches.any(axis=1), rating, np.nan)


def _solved_step(points: Array, matches: Array, strength: Array) -> Array:
    """Return the Newton step from `strength`, by solving with the whole Hessian.

    `strength` holds each entry's log-odds of beating the imaginary entry that `elo` describes.
    """
    from scipy.special import expit

    expected, anchored = expit(strength[:, np.newaxis] - strength), expit(strength)
    gradient = (points - matches * expected).sum(axis=1) + 0.5 - anchored
    variances = matches * expected * (1 - expected)
    return np.linalg.solve(
        np.diag(variances.sum(axis=1) + anchored * (1 - anchored)) - variances, gradient
    )


def _iterated_step(totals: Array, matches: Array, variances: Array, strength: Array) -> Array:
    """Return the Newton step from `strength`, by conjugate gradients. `variances` is scratch space.

    The Hessian is in single precision. That can slow the steps, but does not change their limit.
    """
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import LinearOperator, cg

    odds = np.exp(strength)
    anchored = odds / (1 + odds)
    gradient, diagonal = totals + 0.5 - anchored, anchored * (1 - anchored)
    for rows, counts in row_blocks(matches):
        expected = odds[rows, np.newaxis] / (odds[rows, np.newaxis] + odds)
        points = counts * expected
        gradient[rows] -= points.sum(axis=1)
        variances[rows] = points * (1 - expected)
        diagonal[rows] += variances[rows].sum(axis=1, dtype=float)

    def curvature(step: Array) -> Any:
        # einsum adds up in double precision without a copy of the matrix.
        return diagonal * step - np.einsum("ij,j->i", variances, step)

    hessian = LinearOperator(variances.shape, curvature, dtype=float)
    return cg(hessian, gradient, rtol=1e-4, maxiter=200, M=diags_array(1 / diagonal))[0]
