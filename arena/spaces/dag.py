"""An action space made of the paths through any directed acyclic graph."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from arena.spaces import dag_kernels as kernels
from arena.spaces.base import Bools, Distribution, Floats, Ints, PathSpace, Steps, packed, read_only
from arena.spaces.legality import IllegalAction, whole_numbers_in


class Dag(PathSpace):
    """The paths from vertex 0 to any end vertex of a directed acyclic graph.

    Edge e runs from vertex `tails[e]` to vertex `heads[e]`, and uses cell `edge_cells[e]` of a
    flattened table. Several edges may share a cell. An action lists the **choice** of each edge on
    its path, which is the last index of the edge's cell. `ends` marks the end vertices, which have
    no outgoing edges.

    The edges are sorted into **runs**: stretches along which the tail, the head and the cell each
    rise by 1. The kernels process a run as one vector operation.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        tails: Ints,
        heads: Ints,
        cells: Ints,
        *,
        levels: Ints,
        ends: Bools,
        rule: str = "",
    ) -> None:
        """Build the graph, dropping the edges that lie on no path and renumbering the rest.

        `shape` is the shape of a table. `tails`, `heads` and `cells` have an item for each edge,
        and `levels` and `ends` have one for each vertex. The level must rise along every edge.
        `rule` is appended to the error for an illegal step, to explain it.
        """
        self.shape, self._rule = shape, rule
        # Sorting in this order puts the edges of each run next to each other.
        order = np.lexsort((tails, cells - tails, heads - tails, levels[tails]))
        order = order[_on_a_path(tails[order], heads[order], levels, ends)]
        if not len(order):
            raise ValueError(
                "The graph has no path from its first vertex to an end. "
                "Add edges that lead from vertex 0 to a vertex marked in `ends`."
            )
        tails, heads, level = tails[order], heads[order], levels[tails[order]]
        vertices, renumbered = np.unique(np.concatenate([tails, heads]), return_inverse=True)
        self.vertex_count = len(vertices)
        self._edges = read_only(np.vstack([renumbered.reshape(2, -1), cells[order]]))
        self.tails, self.heads, self.edge_cells = self._edges
        self._choices = read_only(self.edge_cells % shape[-1])
        self.edge_count = len(order)
        # Index the edges by the vertex that they leave, and by the cell that they carry.
        self._out, self._out_bounds = _grouped(self.tails, self.vertex_count)
        self._carriers, self._carrier_bounds = _grouped(self.edge_cells, int(np.prod(shape)))
        self.ends = read_only(np.diff(self._out_bounds) == 0)
        self._runs = read_only(_runs(self._edges, self._choices, level))
        # `first_touches` never needs the probability of reaching an end, so it skips the final runs
        # that lead only to ends. That often saves a whole layer.
        last_inner = np.flatnonzero(~self.ends[self.heads]).max(initial=-1)
        self._inner_runs = self._runs[: np.searchsorted(self._runs[:, 0], last_inner, "right")]
        self.count, self.length = self._measure(level)

    @property
    def dag(self) -> Self:
        return self

    def check(self, action: Any) -> Steps:
        steps = whole_numbers_in(action, self.length if len(self.shape) == 2 else None)
        if steps and max(steps) >= self.shape[-1]:
            raise IllegalAction(f"its numbers must lie between 0 and {self.shape[-1] - 1}")
        step_count, vertex = kernels.follow(
            self.heads, self._choices, self._out, self._out_bounds, packed(steps)
        )
        if step_count < len(steps):
            place = f"follow {list(steps[:step_count])}" if step_count else "come first"
            raise IllegalAction(f"{steps[step_count]} cannot {place}{self._rule}")
        if not self.ends[vertex]:
            raise IllegalAction("the path stops short of the destination")
        return steps

    def cheapest(self, table: ArrayLike) -> Steps:
        cells = self._cheapest_cells(self._costs(table)[np.newaxis])[0]
        return tuple((cells[cells >= 0] % self.shape[-1]).tolist())

    def action_of(self, edges: Ints) -> Steps:
        """Return the action that corresponds to a path, given as an array of edge numbers."""
        return tuple(self._choices.take(edges).tolist())

    def walk(self, flow: ArrayLike, rng: np.random.Generator) -> Ints:
        """Draw a random path, and return its edge numbers.

        `flow` is a unit flow from vertex 0, with a number for each edge. The path takes edge e with
        probability `flow[e]`.
        """
        amounts = np.ascontiguousarray(flow, np.float64)
        if amounts.shape != (self.edge_count,):
            raise ValueError(f"The flow needs one number for each of the {self.edge_count} edges.")
        edges = np.empty(self.length, np.int64)
        uniforms = rng.random(self.length)
        step_count = kernels.walk(
            self._edges, self._out, self._out_bounds, amounts, uniforms, edges
        )
        return edges[:step_count]

    def edges_from(self, vertex: int) -> Ints:
        """Return the numbers of the edges that leave a vertex."""
        return self._out[self._out_bounds[vertex] : self._out_bounds[vertex + 1]]

    def actions(self) -> Iterator[Steps]:
        choices, heads = self._choices.tolist(), self.heads.tolist()
        unfinished: list[tuple[int, Steps]] = [(0, ())]
        while unfinished:
            vertex, steps = unfinished.pop()
            if self.ends[vertex]:
                yield steps
            for edge in self.edges_from(vertex).tolist():
                unfinished.append((heads[edge], (*steps, choices[edge])))

    def _cheapest_cells(self, tables: Floats) -> Ints:
        flat = tables.reshape(len(tables), -1)
        return kernels.cheapest_cells(
            self._edges, self._runs, self._out, self._out_bounds, flat, self.length
        )

    def _distribution(self) -> Distribution:
        return _DagDistribution(self)

    def _measure(self, level: Ints) -> tuple[int, int]:
        """Return the exact number of paths, and the length of the longest.

        `level` holds the level of each edge's tail.
        """
        # Python's integers cannot overflow.
        paths = np.zeros(self.vertex_count, object)
        paths[0] = 1
        depth = np.zeros(self.vertex_count, np.int64)
        for layer in _layers(level):
            np.add.at(paths, self.heads[layer], paths[self.tails[layer]])
            np.maximum.at(depth, self.heads[layer], depth[self.tails[layer]] + 1)
        return int(paths[self.ends].sum()), int(depth.max())


class _DagDistribution(Distribution):
    """A distribution over paths, stored as each edge's probability of being taken from its tail."""

    def __init__(self, space: Dag) -> None:
        super().__init__(space)
        self._dag = space
        self._chances = np.zeros(space.edge_count)
        self._log_count = space.log_count

    def _reweigh(self, table: Floats, scale: float) -> float:
        dag = self._dag
        # If each path takes one cell of each row, scaling a row changes no probability.
        rows = dag.shape[0] if len(dag.shape) == 2 else 0
        total = kernels.weigh(
            dag._edges,
            dag._runs,
            dag.ends,
            table.ravel(),
            scale,
            rows,
            self._log_count,
            self._chances,
        )
        kernels.marginals(dag._runs, dag.vertex_count, self._chances, self.marginals.ravel())
        return total

    def _sample(self, uniforms: Floats, row: int) -> Steps:
        dag, steps = self._dag, self._steps
        step_count = kernels.sample(
            dag._edges,
            dag._out,
            dag._out_bounds,
            dag.shape[-1],
            self._chances,
            uniforms,
            row,
            steps,
        )
        return tuple(steps.tolist()[:step_count])

    def first_touches(self, cells: Ints, bounds: Ints) -> Floats:
        dag = self._dag
        return kernels.first_touches(
            dag._edges,
            dag._inner_runs,
            dag._carriers,
            dag._carrier_bounds,
            dag.vertex_count,
            dag.shape[-1],
            self._chances,
            cells,
            bounds,
        )


def _layers(level: Ints) -> list[slice]:
    """Split a sorted array of levels into slices, one for each distinct level."""
    bounds = [0, *(np.flatnonzero(np.diff(level)) + 1).tolist(), len(level)]
    return [slice(*pair) for pair in pairwise(bounds)]


def _on_a_path(tails: Ints, heads: Ints, levels: Ints, ends: Bools) -> Bools:
    """Mark the edges that lie on a path from vertex 0 to an end, given edges sorted by level."""
    layers = _layers(levels[tails])
    open_tail = ~ends[tails]
    reached, finishing = np.arange(len(levels)) == 0, ends.copy()
    for layer in layers:
        reached[heads[layer][reached[tails[layer]] & open_tail[layer]]] = True
    for layer in reversed(layers):
        finishing[tails[layer][finishing[heads[layer]]]] = True
    return reached[tails] & open_tail & finishing[heads]


def _runs(edges: Ints, choices: Ints, level: Ints) -> Ints:
    """Group consecutive edges into runs, along which the tail, head and cell each rise by 1.

    Return a row for each run with seven columns: its first edge, first tail, first head, first
    cell, length, first choice, and the largest of its edges' `_drifts`.
    """
    continues = (np.diff(edges) == 1).all(axis=0) & (np.diff(choices) == 1) & (np.diff(level) == 0)
    firsts = np.flatnonzero(np.concatenate([[True], ~continues]))
    lengths = np.diff(firsts, append=edges.shape[1])
    drifts = np.maximum.reduceat(_drifts(edges, choices, level), firsts)
    columns = [firsts, *edges[:, firsts], lengths, choices[firsts], drifts]
    return np.ascontiguousarray(np.column_stack(columns), np.uint64)


def _drifts(edges: Ints, choices: Ints, level: Ints) -> Ints:
    """Return, for each edge, how far any later choice on a path through it can be from its own."""
    tails, heads, _ = edges
    least, most = np.full(heads.max() + 1, choices.max()), np.zeros(heads.max() + 1, np.int64)
    for layer in reversed(_layers(level)):
        np.minimum.at(least, tails[layer], np.minimum(choices[layer], least[heads[layer]]))
        np.maximum.at(most, tails[layer], np.maximum(choices[layer], most[heads[layer]]))
    return np.maximum(np.maximum(choices - least[heads], most[heads] - choices), 0)


def _grouped(keys: Ints, count: int) -> tuple[Ints, Ints]:
    """Group edge numbers by a key that lies in `range(count)`.

    Return `order` and `bounds`, such that `order[bounds[k]:bounds[k + 1]]` are the edges with key
    k.
    """
    order = np.argsort(keys, kind="stable")
    return read_only(order), read_only(np.searchsorted(keys[order], np.arange(count + 1)))
