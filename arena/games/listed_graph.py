"""An observation graph stored as a matrix of pairs, and bounds on its independence number."""

from typing import Any

import numpy as np

from arena.games.observation import Observability, ObservationGraph
from arena.spaces.base import Bools, Distribution, Floats, Ints, Steps
from arena.spaces.dag import Dag


class ListedGraph(ObservationGraph):
    """An observation graph in which cell a reveals cell b if `pairs[a, b]` is true.

    Every cell must reveal itself.
    """

    __slots__ = ("_a0", "_pairs")

    def __init__(self, pairs: Bools, *, a0: bool = False) -> None:
        """Store the pairs. Set `a0` only if no action has two cells that reveal the same cell."""
        self._pairs, self._a0 = pairs, a0

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the pairs as bits, because the graph is sent to a bot's process in every round."""
        return _unpacked, (np.packbits(self._pairs).tobytes(), len(self._pairs), self._a0)

    def reveals(self, paths: Ints, cells: Ints) -> Bools:
        steps = paths[:, :, np.newaxis]
        return np.logical_or.reduce(self._pairs[steps, cells] & (steps >= 0), axis=1)

    def chances(self, distribution: Distribution, action: Steps | None = None) -> Floats:
        space = distribution.space
        wanted = np.arange(len(self._pairs))
        if action is not None:
            wanted = np.flatnonzero(self._pairs[space.cells(action)].any(axis=0))
        sets, revealers = np.nonzero(self._pairs[:, wanted].T)
        # Under (A0), an action has at most one cell that reveals a given cell, so that one is the
        # first.
        if self._a0:
            firsts = distribution.marginals.take(revealers)
        else:
            bounds = np.searchsorted(sets, np.arange(len(wanted) + 1))
            firsts = distribution.first_touches(np.ascontiguousarray(revealers), bounds)
        chances = np.full(space.shape, np.nan)
        chances.put(wanted, np.bincount(sets, firsts, len(wanted)))
        return chances


def _unpacked(bits: bytes, size: int, a0: bool) -> ListedGraph:
    """Rebuild a ListedGraph from the bits that its `__reduce__` pickled."""
    pairs = np.unpackbits(np.frombuffer(bits, np.uint8), count=size * size)
    return ListedGraph(pairs.view(bool).reshape(size, size), a0=a0)


def observability_of(dag: Dag, pairs: Bools) -> Observability:
    """Work out the Observability of the graph in which cell a reveals cell b if `pairs[a, b]`.

    Each edge of `dag` must have a cell of its own. Cells that lie on no path are ignored.
    """
    used = pairs[np.ix_(dag.edge_cells, dag.edge_cells)]
    # most[v, c] becomes the largest number of edges that reveal cell c on one path to vertex v.
    # Assumption (A0) holds if that never exceeds 1.
    most = np.zeros((dag.vertex_count, len(pairs)), np.int16)
    for tail, head, cell in zip(dag.tails, dag.heads, dag.edge_cells, strict=True):
        np.maximum(most[head], most[tail] + pairs[cell], out=most[head])
    symmetric = bool((used == used.T).all())
    return Observability(_clique_cover(used | used.T), symmetric, bool(most.max() <= 1), len(used))


def _clique_cover(linked: Bools) -> int:
    """Cover a graph greedily with cliques, given its adjacency matrix, and return their number.

    That is an upper bound on the independence number, because an independent set has at most one
    member in each clique.
    """
    uncovered, cliques = np.ones(len(linked), bool), 0
    while uncovered.any():
        candidates = uncovered.copy()
        while candidates.any():
            member = candidates.argmax()
            candidates &= linked[member]
            uncovered[member] = candidates[member] = False
        cliques += 1
    return cliques


def independent_count(pairs: Bools) -> int:
    """Return the size of a set of cells in which none reveals another.

    The set is built greedily, starting from the cells with the fewest links, so its size is a lower
    bound on the independence number.
    """
    linked = pairs | pairs.T
    free, count = np.ones(len(linked), bool), 0
    for cell in np.argsort(linked.sum(axis=1), kind="stable"):
        if free[cell]:
            free &= ~linked[cell]
            count += 1
    return count
