"""α-Rank (Omidshafiei et al. 2019) of a zero-sum game, in the limit of large α.

In that limit, a mutant always takes over a population that it beats, never one that it loses to,
and one that it ties with by chance. The Markov chain then has a single set of states that it never
leaves, and that set has all the mass.
"""

from collections.abc import Callable

import numpy as np

from arena.results.ratings.matrices import Matrix, row_blocks
from arena.results.statistics import Array

POPULATION = 50
_TIE = 1 / POPULATION
_DIGITS = 12  # Payoffs that agree to this many decimals are tied.
_SOLVED_DIRECTLY = 2000  # states
_MOST_ITERATIONS = 2000


def alpha_rank(advantage: Matrix) -> Array:
    """Return each entry's α-Rank in a single population. `advantage` must be antisymmetric."""
    size = len(advantage)
    signs = np.empty((size, size), np.int8)
    for block, rows in row_blocks(advantage):
        signs[block] = np.sign(rows.round(_DIGITS))
    # The first k entries beat all others exactly when their net wins add up to k (size - k).
    net_wins, counts = signs.sum(axis=1), np.arange(1, size + 1)
    order = np.argsort(-net_wins, kind="stable")
    recurrent = order[: np.argmax(net_wins[order].cumsum() == counts * (size - counts)) + 1]
    signs, mass = signs[np.ix_(recurrent, recurrent)], np.zeros(size)
    np.fill_diagonal(signs, -1)
    if len(recurrent) <= _SOLVED_DIRECTLY:
        mass[recurrent] = _solve_stationary(_takeover_chance(signs))
        return mass
    wins, ties = signs > 0, np.nonzero(signs == 0)

    def inflow(mass: Array) -> Array:
        tied = np.bincount(ties[0], mass[ties[1]], len(mass))
        return np.einsum("ij,j->i", wins, mass) + _TIE * tied

    outflow = wins.sum(axis=0) + _TIE * np.bincount(ties[1], minlength=len(recurrent))
    mass[recurrent] = _iterate_stationary(inflow, outflow, np.ones(len(recurrent)))
    return mass


def alpha_rank_by_side(payoffs: Array) -> tuple[Array, Array]:
    """Return the α-Rank of the rows and of the columns, which form two populations.

    `payoffs` holds what the row gains and the column loses.
    """
    payoffs = payoffs.round(_DIGITS)
    states = np.arange(payoffs.size).reshape(payoffs.shape)
    moves = _Moves(payoffs.T, states.T), _Moves(-payoffs, states)
    recurrent, mass = _recurrent_states(moves, payoffs.size), np.zeros(payoffs.size)
    if recurrent.sum() <= _SOLVED_DIRECTLY:
        rows, columns = np.divmod(np.flatnonzero(recurrent), payoffs.shape[1])
        gains = np.sign(np.subtract.outer(payoffs[rows, columns], payoffs[rows, columns]))
        same_row, same_column = np.equal.outer(rows, rows), np.equal.outer(columns, columns)
        rates = _takeover_chance(np.where(same_column, gains, -gains)) * (same_row != same_column)
        mass[recurrent] = _solve_stationary(rates)
    else:
        outflow = moves[0].outflow() + moves[1].outflow()
        mass = _iterate_stationary(
            lambda mass: moves[0].inflow(mass) + moves[1].inflow(mass), outflow, recurrent
        )
    joint = mass.reshape(payoffs.shape)
    return joint.sum(axis=1), joint.sum(axis=0)


def _takeover_chance(signs: Array) -> Array:
    """Return the chance that a mutant takes over, given the sign of its advantage."""
    return np.where(signs == 0, _TIE, signs > 0)


class _Moves:
    """The transitions by which one of two populations changes its entry.

    Each row of `states` lists states between which it can move, and `gains` has its payoff in each.
    """

    def __init__(self, gains: Array, states: Array) -> None:
        order = np.argsort(gains, axis=1, kind="stable")
        gains = np.take_along_axis(gains, order, axis=1)
        self._states = np.take_along_axis(states, order, axis=1)
        self._tied = gains[:, 1:] == gains[:, :-1]
        # Count, for each state, the states in its row that are worse, and that are no better.
        self._below, self._up_to = (
            np.array([np.searchsorted(row, row, side) for row in gains])
            for side in ("left", "right")
        )

    def links(self) -> Array:
        """Return enough transitions, as [from, to], to reach every state that all of them reach."""
        lower, upper = self._states[:, :-1], self._states[:, 1:]
        return np.hstack([[lower.ravel(), upper.ravel()], [upper[self._tied], lower[self._tied]]])

    def outflow(self) -> Array:
        """Return the total rate at which this population leaves each state."""
        ties = self._up_to - self._below - 1
        return self._by_state(self._states.shape[1] - self._up_to + _TIE * ties)

    def inflow(self, mass: Array) -> Array:
        """Return the mass that this population's moves bring into each state."""
        sorted_mass = mass[self._states]
        sums = np.pad(sorted_mass.cumsum(axis=1), ((0, 0), (1, 0)))
        below, up_to = (
            np.take_along_axis(sums, counts, axis=1) for counts in (self._below, self._up_to)
        )
        return self._by_state(below + _TIE * np.maximum(up_to - below - sorted_mass, 0))

    def _by_state(self, values: Array) -> Array:
        """Rearrange values from the order of the sorted rows into the order of the states."""
        flat = np.empty(values.size)
        flat[self._states] = values
        return flat


def _recurrent_states(moves: tuple[_Moves, _Moves], size: int) -> Array:
    """Return a mask of the states in the strongly connected component that no transition leaves."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = np.hstack([side.links() for side in moves])
    graph = coo_array((np.ones(links.shape[1]), tuple(links)), (size, size))
    part = connected_components(graph, connection="strong")[1]
    sources, targets = part[links]
    return ~np.isin(part, sources[sources != targets])


def _solve_stationary(rates: Array) -> Array:
    """Return the stationary distribution of an irreducible chain, given its [to, from] rates."""
    balance = rates - np.diag(rates.sum(axis=0))
    balance[0] = 1.0  # One equation is redundant, so it is replaced by "the total is 1".
    return np.linalg.solve(balance, np.arange(len(rates)) == 0)


def _iterate_stationary(inflow: Callable[[Array], Array], outflow: Array, start: Array) -> Array:
    """Find a chain's stationary distribution by iteration, or NaNs if that does not converge.

    `inflow(mass)` is the mass that enters each state, `outflow` is the rate at which each state is
    left, and `start` holds the initial weights.
    """
    mass = start / start.sum()
    for _ in range(_MOST_ITERATIONS):
        step = inflow(mass) / outflow - mass
        mass = mass + 0.8 * step  # A full step could go round a cycle for ever.
        mass /= mass.sum()
        if np.abs(step).sum() < 1e-11:
            return mass
    return np.full(len(mass), np.nan)
