"""Paths in any directed acyclic graph whose edges carry cells."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from arena.spaces import dag_kernels as kernels
from arena.spaces.base import Bools, Distribution, Floats, Ints, PathSpace, Steps, packed, read_only
from arena.spaces.legality import IllegalAction, whole_numbers_in


class Dag(PathSpace):
    """The paths from vertex 0 to any end.

    Edge e runs from `tails[e]` to `heads[e]` and carries `edge_cells[e]`. Edges on no such path
    are dropped, and the rest renumbered; ends have no outgoing edge.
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
        """`levels` must rise along every edge. `rule` explains an illegal step."""
        self.shape, self._rule = shape, rule
        # In this order edges form runs, along which tail, head and cell each rise by 1.
        order = np.lexsort((tails, cells - tails, heads - tails, levels[tails]))
        order = order[_on_a_path(tails[order], heads[order], levels, ends)]
        if not len(order):
            raise ValueError("no action is legal")
        tails, heads, level = tails[order], heads[order], levels[tails[order]]
        vertices, renumbered = np.unique(np.concatenate([tails, heads]), return_inverse=True)
        self.vertex_count = len(vertices)
        self._edges = read_only(np.vstack([renumbered.reshape(2, -1), cells[order]]))
        self.tails, self.heads, self.edge_cells = self._edges
        self._choices = read_only(self.edge_cells % shape[-1])
        self.edge_count = len(order)
        self._out, self._out_bounds = _grouped(self.tails, self.vertex_count)
        self._carriers, self._carrier_bounds = _grouped(self.edge_cells, int(np.prod(shape)))
        self.ends = read_only(np.diff(self._out_bounds) == 0)
        self._runs = read_only(_runs(self._edges, self._choices, level))
        # Chances of reaching the ends are never needed, and often a layer's worth of work.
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
        taken, vertex = kernels.follow(
            self.heads, self._choices, self._out, self._out_bounds, packed(steps)
        )
        if taken < len(steps):
            place = f"follow {list(steps[:taken])}" if taken else "come first"
            raise IllegalAction(f"{steps[taken]} cannot {place}{self._rule}")
        if not self.ends[vertex]:
            raise IllegalAction("it stops short of the destination")
        return steps

    def cheapest(self, table: ArrayLike) -> Steps:
        cells = self._cheapest_cells(self._costs(table)[np.newaxis])[0]
        return tuple((cells[cells >= 0] % self.shape[-1]).tolist())

    def action_of(self, edges: Ints) -> Steps:
        """The action that takes these edges."""
        return tuple(self._choices.take(edges).tolist())

    def walk(self, flow: ArrayLike, rng: np.random.Generator) -> Ints:
        """The edges of a random path, whose chance of taking edge e is that edge's unit flow."""
        amounts = np.ascontiguousarray(flow, np.float64)
        if amounts.shape != (self.edge_count,):
            raise ValueError(f"expected a flow for each of {self.edge_count} edges")
        edges = np.empty(self.length, np.int64)
        uniforms = rng.random(self.length)
        return edges[
            : kernels.walk(self._edges, self._out, self._out_bounds, amounts, uniforms, edges)
        ]

    def edges_from(self, vertex: int) -> Ints:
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
        """The number of paths, in Python's unbounded integers, and the longest one's length."""
        paths = np.zeros(self.vertex_count, object)
        paths[0] = 1
        depth = np.zeros(self.vertex_count, np.int64)
        for layer in _layers(level):
            np.add.at(paths, self.heads[layer], paths[self.tails[layer]])
            np.maximum.at(depth, self.heads[layer], depth[self.tails[layer]] + 1)
        return int(paths[self.ends].sum()), int(depth.max())


class _DagDistribution(Distribution):
    """Kept as a Markov chain: each edge's chance of being taken from its tail."""

    def __init__(self, space: Dag) -> None:
        super().__init__(space)
        self._dag = space
        self._chances = np.zeros(space.edge_count)
        self._log_count = space.log_count

    def _reweigh(self, table: Floats, scale: float) -> float:
        dag = self._dag
        # Where each path takes one cell of each row, a row can be rescaled without harm.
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
        taken = kernels.sample(
            dag._edges,
            dag._out,
            dag._out_bounds,
            dag.shape[-1],
            self._chances,
            uniforms,
            row,
            steps,
        )
        return tuple(steps.tolist()[:taken])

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
    bounds = [0, *(np.flatnonzero(np.diff(level)) + 1).tolist(), len(level)]
    return [slice(*pair) for pair in pairwise(bounds)]


def _on_a_path(tails: Ints, heads: Ints, levels: Ints, ends: Bools) -> Bools:
    layers = _layers(levels[tails])
    open_tail = ~ends[tails]
    reached, finishing = np.arange(len(levels)) == 0, ends.copy()
    for layer in layers:
        reached[heads[layer][reached[tails[layer]] & open_tail[layer]]] = True
    for layer in reversed(layers):
        finishing[tails[layer][finishing[heads[layer]]]] = True
    return reached[tails] & open_tail & finishing[heads]


def _runs(edges: Ints, choices: Ints, level: Ints) -> Ints:
    """A row for each run: its first edge, tail, head and cell, length, first choice and drift."""
    continues = (np.diff(edges) == 1).all(axis=0) & (np.diff(choices) == 1) & (np.diff(level) == 0)
    firsts = np.flatnonzero(np.concatenate([[True], ~continues]))
    lengths = np.diff(firsts, append=edges.shape[1])
    drifts = np.maximum.reduceat(_drifts(edges, choices, level), firsts)
    columns = [firsts, *edges[:, firsts], lengths, choices[firsts], drifts]
    return np.ascontiguousarray(np.column_stack(columns), np.uint64)


def _drifts(edges: Ints, choices: Ints, level: Ints) -> Ints:
    """For each edge, the most by which a later choice on the same path can differ from its own."""
    tails, heads, _ = edges
    least, most = np.full(heads.max() + 1, choices.max()), np.zeros(heads.max() + 1, np.int64)
    for layer in reversed(_layers(level)):
        np.minimum.at(least, tails[layer], np.minimum(choices[layer], least[heads[layer]]))
        np.maximum.at(most, tails[layer], np.maximum(choices[layer], most[heads[layer]]))
    return np.maximum(np.maximum(choices - least[heads], most[heads] - choices), 0)


def _grouped(keys: Ints, count: int) -> tuple[Ints, Ints]:
    """The edges sorted by key, and where each key's edges begin."""
    order = np.argsort(keys, kind="stable")
    return read_only(order), read_only(np.searchsorted(keys[order], np.arange(count + 1)))
