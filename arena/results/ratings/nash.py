"""Nash averaging, which rates entries fairly even when they beat each other in a cycle."""

import hashlib

import numpy as np

from arena.results.ratings.matrices import (
    LazyMatrix,
    Matrix,
    advantage_over,
    matrix_from_rows,
    row_blocks,
)
from arena.results.statistics import Array

_ADDED_AT_ONCE = 60


def nash_weights(advantage: Matrix) -> Array:
    """Return the maximum-entropy equilibrium of an antisymmetric game (Balduzzi et al. 2018).

    Entries with identical results count as one and share its weight, so a clone changes nothing.
    """
    if isinstance(advantage, LazyMatrix):
        return _nash_weights_by_rows(advantage)
    representatives, group, copies = _clones(advantage.round(12) + 0.0)
    distinct = advantage[np.ix_(representatives, representatives)]
    distinct = distinct / (np.abs(distinct).max() or 1.0)
    widest = _widest_equilibrium(distinct, distinct.mean(axis=1))
    return (_most_entropy(distinct[:, widest > 0], widest) / copies)[group]


def _nash_weights_by_rows(advantage: LazyMatrix) -> Array:
    """Return the maximum-entropy equilibrium of a game whose matrix is too large to hold.

    Identical rows are found by their digests, and only the rows that the solver reads are cached.
    """
    digests, mean_advantage, scale = [], np.zeros(len(advantage)), 0.0
    for block, rows in row_blocks(advantage):
        digests += [list(hashlib.sha256(row).digest()) for row in rows.round(12) + 0.0]
        mean_advantage[block], scale = rows.mean(axis=1), max(scale, np.abs(rows).max())
    representatives, group, copies = _clones(np.array(digests, np.uint8))
    cached_rows: dict[int, Array] = {}

    def distinct(rows: Array) -> Array:
        new = np.setdiff1d(rows, list(cached_rows))
        cached_rows.update(
            zip(
                new.tolist(),
                advantage[representatives[new]][:, representatives] / (scale or 1.0),
                strict=True,
            )
        )
        return np.array([cached_rows[row] for row in rows.tolist()])

    widest = _widest_equilibrium(
        LazyMatrix(distinct, len(representatives)), mean_advantage[representatives]
    )
    return (_most_entropy(-distinct(np.flatnonzero(widest)).T, widest) / copies)[group]


def _clones(rows: Array) -> tuple[Array, Array, Array]:
    """Group identical rows. Return each group's first row, each row's group, and group sizes."""
    _, representatives, group, copies = np.unique(
        rows, axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    return representatives, group.ravel(), copies


def nash_weights_by_side(advantage: Matrix, sides: Array) -> Array:
    """Return equilibrium weights for side 0 against side 1. Each side's weights add up to 1.

    The game is embedded in a symmetric one, which `nash_weights` solves.
    """
    order, size, split = np.argsort(sides, kind="stable"), len(sides), int((sides == 0).sum())
    ranges = [
        (scores.min(), scores.max())
        for block, rows in row_blocks(advantage)
        if (scores := rows[sides[block] == 0][:, sides == 1]).size
    ]
    least, span = np.min(ranges), np.ptp(ranges) or 1.0
    # The larger game has side 0, then side 1, then an entry that beats side 0 and loses to side 1.
    signs = np.repeat([1, -1, 0], [split, size - split, 1])

    def embedded(rows: Array) -> Array:
        sign, real = signs[rows, np.newaxis], rows < size
        game = np.zeros((len(rows), size + 1))
        game[real, :-1] = advantage[order[rows[real]]][:, order]
        game = np.where(sign * signs < 0, sign * (1 + (sign * game - least) / span), 0.0)
        game[:, -1], game[~real] = -signs[rows], signs
        return game

    embedded_weights, weights = nash_weights(matrix_from_rows(embedded, size + 1)), np.zeros(size)
    for side in (slice(split), slice(split, size)):
        weights[order[side]] = embedded_weights[side] / embedded_weights[side].sum()
    return weights


def _widest_equilibrium(advantage: Matrix, mean_advantage: Array) -> Array:
    """Return an equilibrium that gives weight to every entry that any equilibrium uses.

    In it, each entry either has weight or does worse than even. Most entries of a large contest are
    never needed, so the linear program starts from those with the highest `mean_advantage`, and
    adds others only if they do at least even against its solution.
    """
    from scipy.optimize import linprog

    chosen = np.argsort(-mean_advantage, kind="stable")[:_ADDED_AT_ONCE]
    while True:
        game, size = advantage[chosen][:, chosen], len(chosen)
        answer = linprog(
            c=[0] * size + [-1],
            A_ub=np.block([[game, np.zeros((size, 1))], [game - np.eye(size), np.ones((size, 1))]]),
            b_ub=np.zeros(2 * size),
            A_eq=[[1] * size + [0]],
            b_eq=[1],
        )
        weights = np.zeros(len(advantage))
        weights[chosen] = answer.x[:size]
        margins = advantage_over(advantage, weights)
        challengers = np.setdiff1d(np.flatnonzero(margins > -1e-9), chosen)
        if not len(challengers):
            weights[weights <= np.abs(margins)] = 0.0
            return weights / weights.sum()
        strongest = challengers[np.argsort(-margins[challengers], kind="stable")]
        chosen = np.concatenate([chosen, strongest[:_ADDED_AT_ONCE]])


def _most_entropy(limits: Array, widest: Array) -> Array:
    """Return the equilibrium with the most entropy, given the `widest` equilibrium.

    `limits` holds every entry's advantage over each of the entries that `widest` uses.
    """
    from scipy.optimize import minimize
    from scipy.special import logsumexp, softmax
    from threadpoolctl import threadpool_limits

    used = widest > 0
    if np.linalg.matrix_rank(limits[used], tol=1e-10) >= used.sum() - 1:
        return widest  # There is no other equilibrium.
    # Solve the dual problem, which has a price for each entry. The price may be negative only for
    # a used entry, since that must break exactly even.
    with threadpool_limits(1):  # On a busy machine, threads slow small products badly.
        prices = minimize(
            lambda price: (logsumexp(-price @ limits), -limits @ softmax(-price @ limits)),
            np.zeros(len(limits)),
            jac=True,
            method="L-BFGS-B",
            bounds=[(None if is_used else 0, None) for is_used in used],
            options={"ftol": 0, "gtol": 1e-12, "maxiter": 10_000},
        ).x
    weights = np.zeros(len(limits))
    weights[used] = softmax(-prices @ limits)
    return weights
