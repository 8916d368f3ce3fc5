"""Turn a solver's expected use of each cell into a list of actions with their probabilities."""

import math
from collections import Counter
from collections.abc import Iterable

import numpy as np

from arena.games.equilibrium.one_round import usages
from arena.games.equilibrium.solution import Strategy
from arena.spaces.amounts import Amounts
from arena.spaces.base import Floats, PathSpace, Space, Steps

_NEGLIGIBLE = 1e-10
_TRACE = 1e-6
_FITTING_ROUNDS = 500


def of_amounts(space: Space, point: Floats) -> Strategy:
    """Return the strategy that always plays the amounts at the start of a solver's `point`.

    Scores are linear in the amounts, so playing their mean is as good as any mixture.
    """
    # Adding 0.0 turns -0.0 into 0.0.
    amounts = point[: space.shape[0]].clip(0, 1) + 0.0
    return Strategy((tuple(amounts.tolist()),), (1.0,))


def within_sum(space: Amounts, amounts: Floats) -> Floats:
    """Move amounts proportionally towards 1 or 0, until their sum is legal in the space."""
    total = amounts.sum()
    if total < space.least:
        return 1 - (1 - amounts) * ((len(amounts) - space.least) / (len(amounts) - total))
    return amounts * (space.most / total) if total > space.most else amounts


def of_flow(space: PathSpace, flow: Floats) -> Strategy:
    """Decompose a unit flow, with a number for each edge, into a mixture of paths.

    Follow the edges with the most flow to get a path, subtract what that path carries, and repeat.
    """
    dag, flow, mixture = space.dag, flow.copy(), []
    while flow[dag.edges_from(0)].max() > _NEGLIGIBLE:
        vertex, path = 0, []
        while not dag.ends[vertex]:
            edges = dag.edges_from(vertex)
            path.append(edges[flow[edges].argmax()])
            vertex = dag.heads[path[-1]]
        carried = float(flow[path].min())
        if carried > _NEGLIGIBLE:
            flow[path] -= carried
            mixture.append((carried, dag.action_of(np.array(path))))
        else:  # Rounding has left flow that leads to a dead end, so close the edge into it.
            flow[path[int(np.argmax(flow[path] <= _NEGLIGIBLE)) - 1]] = 0.0
    return _likeliest_first(mixture)


def of_draws(space: PathSpace, draws: list[Steps], usage: Floats) -> Strategy:
    """Return a mixture of the sampled actions whose expected usage is close to `usage`.

    The probabilities start at the samples' frequencies, and are fitted by iterative scaling.
    """
    counts = Counter(draws)
    columns = usages(space, list(counts))
    chances, lengths = np.array(list(counts.values())) / len(draws), columns.sum(axis=0)
    for _ in range(_FITTING_ROUNDS):
        shortfall = np.log((usage + _NEGLIGIBLE) / (columns @ chances + _NEGLIGIBLE))
        chances *= np.exp(shortfall @ columns / lengths)
        chances /= chances.sum()
    return _likeliest_first(zip(chances.tolist(), counts, strict=True))


def thinned(space: PathSpace, strategy: Strategy) -> Strategy:
    """Return a strategy with the same expected usage, but at most one more action than cells.

    Carathéodory's theorem says that one exists, and non-negative least squares finds it. To keep
    the matrix small, each pass merges the actions into twice as many groups as the result can need,
    and so discards at least half of them.
    """
    from scipy import sparse
    from scipy.optimize import nnls
    from threadpoolctl import threadpool_limits

    columns = usages(space, list(strategy.actions))
    columns = columns[np.flatnonzero(columns.sum(axis=1))]
    columns = sparse.vstack([columns, np.ones((1, columns.shape[1]))], format="csc")
    chances, kept = np.array(strategy.chances), np.arange(columns.shape[1])
    while True:
        columns_left = columns[:, kept]
        cells = np.flatnonzero(columns_left.sum(axis=1))
        count = min(len(kept), 2 * len(cells))
        groups = np.arange(len(kept)) * count // len(kept)
        weights = np.bincount(groups, chances)
        shares = chances / weights[groups]
        members = sparse.csc_array((shares, (np.arange(len(kept)), groups)))
        means = (columns_left[cells] @ members).toarray()
        # The answer must not depend on the number of cores.
        with threadpool_limits(1):
            weights = nnls(means, means @ weights, maxiter=50 * count)[0]
        chances = shares * weights[groups]
        kept, chances = kept[chances > 0], chances[chances > 0]
        if count == len(groups):
            return _likeliest_first(
                zip(chances.tolist(), (strategy.actions[index] for index in kept), strict=True)
            )


def without_traces(strategy: Strategy) -> Strategy:
    """Drop the actions with tiny probabilities, which an interior-point solver leaves behind."""
    mixture = zip(strategy.chances, strategy.actions, strict=True)
    return _likeliest_first(item for item in mixture if item[0] > _TRACE)


def _likeliest_first(mixture: Iterable[tuple[float, tuple[float, ...]]]) -> Strategy:
    """Build a Strategy from (probability, action) pairs, sorted with the likeliest first.

    Negligible probabilities are dropped, and the rest are scaled to sum to 1.
    """
    kept = [item for item in mixture if item[0] > _NEGLIGIBLE]
    kept.sort(key=lambda item: (-round(item[0], 9), item[1]))
    total = math.fsum(chance for chance, _ in kept)
    return Strategy(tuple(a for _, a in kept), tuple(chance / total for chance, _ in kept))
