"""Long-run mean shares under the replicator dynamics of a zero-sum game, from equal shares.

The logarithm of a share grows at the entry's advantage over the population, and cannot grow for
ever. So no entry gains against the long-run mean, which is therefore an equilibrium. If the game
has only one equilibrium, nothing needs to be simulated.
"""

import numpy as np

from arena.results.ratings.matrices import Matrix
from arena.results.statistics import Array

_MOST_SIMULATED = 2000  # entries
_MOST_CALLS, _MOST_PRODUCTS = 100_000, 3e9
_TOLERANCE, _LOOSE_TOLERANCE = 1e-6, 1e-3
_SAMPLES = 4001


def mean_shares(advantage: Matrix, sides: Array, equilibrium: Array) -> Array:
    """Return each entry's long-run mean share of its side, or NaN if that does not converge.

    `equilibrium` must use every entry that any equilibrium uses, and give clones equal weights.
    """
    if not (varies := _varies_between_equilibria(advantage, sides, equilibrium)).any():
        return equilibrium
    if len(sides) > _MOST_SIMULATED:
        return np.where(varies, np.nan, equilibrium)
    simulated = _simulate(advantage[np.arange(len(sides))], sides, equilibrium > 0)[varies]
    their_sides, shares = sides[varies], equilibrium.copy()
    shares[varies] = (
        simulated
        * np.bincount(their_sides, shares[varies])[their_sides]
        / np.bincount(their_sides, simulated)[their_sides]
    )
    return shares


def _varies_between_equilibria(advantage: Matrix, sides: Array, equilibrium: Array) -> Array:
    """Return a mask of the entries whose share differs between equilibria.

    Clones count as one entry, since their shares stay equal.
    """
    from scipy.linalg import null_space

    used, varies = np.flatnonzero(equilibrium), np.zeros(len(sides), bool)
    rows = np.column_stack([advantage[used].round(12) + 0.0, sides[used]])
    _, first, group = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    # Find the changes of weight that alter no used entry's advantage and no side's total.
    limits = [rows[first][:, used[first]], np.equal.outer([0, 1], sides[used[first]])]
    changes = null_space(np.vstack(limits), rcond=1e-11)
    varies[used] = (np.abs(changes) > 1e-8).any(axis=1)[group.ravel()]
    return varies


def _simulate(advantage: Array, sides: Array, survives: Array) -> Array:
    """Integrate the dynamics, and return the mean shares, or NaNs if they do not converge.

    The time span doubles until the mean stops changing and only the entries in `survives` are left.
    """
    from scipy.integrate import DOP853

    advantage = advantage / (np.abs(advantage).max() or 1.0)
    populations = [np.flatnonzero(sides == side) for side in np.unique(sides)]

    def shares(logarithms: Array) -> Array:
        proportions = np.empty(logarithms.shape)
        for members in populations:
            weights = np.exp(logarithms[members] - logarithms[members].max(axis=0))
            proportions[members] = weights / weights.sum(axis=0)
        return proportions

    start = np.zeros(len(sides))
    flow = DOP853(
        lambda _, state: advantage @ shares(state), 0, start, 1e18, rtol=1e-10, atol=1e-10
    )
    most_calls = min(_MOST_CALLS, _MOST_PRODUCTS / advantage.size)
    # A window that tapers smoothly averages an oscillation out far sooner than a flat one.
    within = np.linspace(0, 1, _SAMPLES + 2)[1:-1]
    window = np.exp(-1 / (within * (1 - within)))
    window /= window.sum()
    mean, error, span = start, np.inf, 16.0
    while error > _TOLERANCE and flow.status == "running":
        times, done, total = span * (1 + within), 0, np.zeros(len(sides))
        while done < _SAMPLES and flow.nfev < most_calls and flow.status == "running":
            if flow.t < times[done]:
                flow.step()
                continue
            reached = int(np.searchsorted(times, flow.t, "right"))
            total += shares(flow.dense_output()(times[done:reached])) @ window[done:reached]
            done = reached
        if done < _SAMPLES:
            break
        error = max(
            np.abs(total - mean).max(), total[~survives].sum(), _gain(advantage, sides, total)
        )
        mean, span = total, 2 * span
    return mean if error <= _LOOSE_TOLERANCE else np.full(len(sides), np.nan)


def _gain(advantage: Array, sides: Array, mixture: Array) -> float:
    """Return what the best replies gain against a mixture, which is 0 at an equilibrium."""
    margins = advantage @ mixture
    return float(sum(margins[sides == side].max() for side in np.unique(sides)))
