"""α-Rank (Omidshafiei et al. 2019) of a zero-sum game, in the limit of large α.

A mutant then always takes over a population that it beats, never one that it loses to, and by
chance one that it ties with. Only one set of states is never left, and it has all the mass.
"""

from collections.abc import Callable

import numpy as np

from arena.results.ratings.matrices import Matrix, row_blocks
from arena.results.statistics import Array

POPULATION = 50
_TIE = 1 / POPULATION
_DIGITS = 12  # payoffs that agree to these are tied
_SOLVED_DIRECTLY = 2000  # states
_MOST_ITERATIONS = 2000


def alpha_rank(advantage: Matrix) -> Array:
    """Of one population. `advantage` is antisymmetric."""
    size = len(advantage)
    signs = np.empty((size, size), np.int8)
    for at, rows in row_blocks(advantage):
        signs[at] = np.sign(rows.round(_DIGITS))
    # The first k beat all the others just when their net wins add up to k (size - k).
    net, counts = signs.sum(axis=1), np.arange(1, size + 1)
    order = np.argsort(-net, kind="stable")
    kept = order[: np.argmax(net[order].cumsum() == counts * (size - counts)) + 1]
    signs, mass = signs[np.ix_(kept, kept)], np.zeros(size)
    np.fill_diagonal(signs, -1)
    if len(kept) <= _SOLVED_DIRECTLY:
        mass[kept] = _solved(_chance(signs))
        return mass
    wins, ties = signs > 0, np.nonzero(signs == 0)

    def inflow(mass: Array) -> Array:
        tied = np.bincount(ties[0], mass[ties[1]], len(mass))
        return np.einsum("ij,j->i", wins, mass) + _TIE * tied

    outflow = wins.sum(axis=0) + _TIE * np.bincount(ties[1], minlength=len(kept))
    mass[kept] = _iterated(inflow, outflow, np.ones(len(kept)))
    return mass


def alpha_rank_by_side(payoffs: Array) -> tuple[Array, Array]:
    """Of two populations, of which the rows' gains what the columns' loses: each one's marginal."""
    payoffs = payoffs.round(_DIGITS)
    states = np.arange(payoffs.size).reshape(payoffs.shape)
    moves = _Moves(payoffs.T, states.T), _Moves(-payoffs, states)
    kept, mass = _never_left(moves, payoffs.size), np.zeros(payoffs.size)
    if kept.sum() <= _SOLVED_DIRECTLY:
        rows, columns = np.divmod(np.flatnonzero(kept), payoffs.shape[1])
        gains = np.sign(np.subtract.outer(payoffs[rows, columns], payoffs[rows, columns]))
        same_row, same_column = np.equal.outer(rows, rows), np.equal.outer(columns, columns)
        rates = _chance(np.where(same_column, gains, -gains)) * (same_row != same_column)
        mass[kept] = _solved(rates)
    else:
        outflow = moves[0].outflow() + moves[1].outflow()
        mass = _iterated(lambda mass: moves[0].inflow(mass) + moves[1].inflow(mass), outflow, kept)
    joint = mass.reshape(payoffs.shape)
    return joint.sum(axis=1), joint.sum(axis=0)


def _chance(signs: Array) -> Array:
    return np.where(signs == 0, _TIE, signs > 0)


class _Moves:
    """One population's. Along a row of `gains` lie the states between which it can move."""

    def __init__(self, gains: Array, states: Array) -> None:
        order = np.argsort(gains, axis=1, kind="stable")
        gains = np.take_along_axis(gains, order, axis=1)
        self._states = np.take_along_axis(states, order, axis=1)
        self._tied = gains[:, 1:] == gains[:, :-1]
        # For each state, how many in its row are worse, and how many are no better.
        self._below, self._up_to = (
            np.array([np.searchsorted(row, row, side) for row in gains])
            for side in ("left", "right")
        )

    def links(self) -> Array:
        """[from, to] for enough of its moves to reach all that any do."""
        lower, upper = self._states[:, :-1], self._states[:, 1:]
        return np.hstack([[lower.ravel(), upper.ravel()], [upper[self._tied], lower[self._tied]]])

    def outflow(self) -> Array:
        ties = self._up_to - self._below - 1
        return self._by_state(self._states.shape[1] - self._up_to + _TIE * ties)

    def inflow(self, mass: Array) -> Array:
        own = mass[self._states]
        sums = np.pad(own.cumsum(axis=1), ((0, 0), (1, 0)))
        below, up_to = (np.take_along_axis(sums, at, axis=1) for at in (self._below, self._up_to))
        return self._by_state(below + _TIE * np.maximum(up_to - below - own, 0))

    def _by_state(self, values: Array) -> Array:
        flat = np.empty(values.size)
        flat[self._states] = values
        return flat


def _never_left(moves: tuple[_Moves, _Moves], size: int) -> Array:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = np.hstack([side.links() for side in moves])
    graph = coo_array((np.ones(links.shape[1]), tuple(links)), (size, size))
    part = connected_components(graph, connection="strong")[1]
    sources, targets = part[links]
    return ~np.isin(part, sources[sources != targets])


def _solved(rates: Array) -> Array:
    """The stationary distribution, from [to, from] rates by which all states reach each other."""
    balance = rates - np.diag(rates.sum(axis=0))
    balance[0] = 1.0  # one equation follows from the others, and gives way to the total
    return np.linalg.solve(balance, np.arange(len(rates)) == 0)


def _iterated(inflow: Callable[[Array], Array], outflow: Array, start: Array) -> Array:
    """The same from the flows alone; NaN if it does not settle."""
    mass = start / start.sum()
    for _ in range(_MOST_ITERATIONS):
        step = inflow(mass) / outflow - mass
        mass = mass + 0.8 * step  # a whole step could go round a cycle for ever
        mass /= mass.sum()
        if np.abs(step).sum() < 1e-11:
            return mass
    return np.full(len(mass), np.nan)
