"""The regret-matching learner, which keeps a regret for each edge of the graph of actions.

The edges are sorted by the vertex that they leave, so that each vertex's regrets lie together. A
**run** is a stretch of one vertex's edges along which the head and the cell each rise by 1. The
kernels read a run's losses and values as slices, which is much faster than looking each one up.
"""

import numpy as np
from numpy.typing import NDArray

from arena import Feedback, PathSpace, Player, kernel

from .hedge import require_loss_tables

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
# Unsigned indices save the inner loops a check for negative values.
Runs = NDArray[np.uint64]


class RegretMatching(Player):
    """Chooses each step of its action in proportion to the positive regret for that step.

    With actions of one step, this is regret matching (Hart and Mas-Colell 2000). Longer actions are
    paths in a graph, and each vertex matches its own regrets, as in counterfactual regret
    minimisation (Zinkevich, Johanson, Bowling and Piccione 2007). A vertex with no positive regret
    chooses uniformly among its edges. `plus` resets negative regrets to 0 after each round, which
    is regret matching+ (Tammelin 2014).
    """

    feedback_levels = ("full",)
    space_type = PathSpace

    def __init__(self, plus: bool = False) -> None:
        self.plus = plus

    def check_seat(self) -> None:
        require_loss_tables(self.seat)

    def start(self) -> None:
        self.dag = dag = self.seat.space.dag
        # This lists the graph's edge numbers in the order of `regrets`.
        self.edges = np.lexsort((dag.edge_cells, dag.tails))
        self.regrets = np.zeros(dag.edge_count)
        tails, self._heads = dag.tails[self.edges], dag.heads[self.edges]
        self._runs = _runs(tails, self._heads, dag.edge_cells[self.edges])
        # These say where each vertex's edges and runs begin, and so where the previous one's end.
        self._edge_bounds = np.searchsorted(tails, np.arange(dag.vertex_count + 1))
        self._run_bounds = np.searchsorted(self._runs[:, 0], self._edge_bounds)
        # The graph lists every edge into a vertex before any edge out of it.
        _, first_edges = np.unique(dag.tails, return_index=True)
        self._backwards = dag.tails[np.sort(first_edges)[::-1]]
        self._path = np.zeros(dag.length, np.int64)

    def act(self) -> tuple[int, ...]:
        uniforms = self.seat.rng.random(len(self._path))
        steps = _draw_path(self._edge_bounds, self._heads, self.regrets, uniforms, self._path)
        return self.dag.action_of(self.edges.take(self._path[:steps]))

    def observe(self, feedback: Feedback) -> None:
        table = np.ascontiguousarray(feedback.table, np.float64)
        if table.shape != self.dag.shape:  # The kernel does not check its indices.
            raise ValueError(f"The table must have shape {self.dag.shape}, not {table.shape}.")
        _add_regrets(
            self._backwards,
            self._edge_bounds,
            self._run_bounds,
            self._runs,
            table.ravel(),
            0.0 if self.plus else -np.inf,
            self.regrets,
        )


def _runs(tails: Ints, heads: Ints, cells: Ints) -> Runs:
    """Return a row for each run of the sorted edges: its first edge, head and cell, and length."""
    continues = (np.diff(tails) == 0) & (np.diff(heads) == 1) & (np.diff(cells) == 1)
    firsts = np.flatnonzero(np.concatenate([[True], ~continues]))
    lengths = np.diff(firsts, append=len(tails))
    return np.column_stack([firsts, heads[firsts], cells[firsts], lengths]).astype(np.uint64)


@kernel
def _add_regrets(
    backwards: Ints,
    edge_bounds: Ints,
    run_bounds: Ints,
    runs: Runs,
    losses: Floats,
    floor: float,
    regrets: Floats,
) -> None:
    """Add one round's regret to each edge, and raise any total that is below `floor` to it.

    A vertex's value is its expected loss from there to the end, under the regrets before the round.
    An edge's regret is its tail's value, minus its own loss and its head's value. `backwards` lists
    the vertices that have edges, with each one after all those that it leads to.
    """
    values = np.zeros(edge_bounds.size - 1)
    for vertex in backwards:
        own_runs = range(run_bounds[vertex], run_bounds[vertex + 1])
        weight = weighted = plain = 0.0
        for run in own_runs:
            edge, head, cell = runs[run, 0], runs[run, 1], runs[run, 2]
            for step in range(runs[run, 3]):
                share = max(regrets[edge + step], 0.0)
                to_go = losses[cell + step] + values[head + step]
                weight += share
                weighted += share * to_go
                plain += to_go
        degree = edge_bounds[vertex + 1] - edge_bounds[vertex]
        value = weighted / weight if weight > 0.0 else plain / degree
        for run in own_runs:
            edge, head, cell = runs[run, 0], runs[run, 1], runs[run, 2]
            for step in range(runs[run, 3]):
                to_go = losses[cell + step] + values[head + step]
                regrets[edge + step] = max(regrets[edge + step] + (value - to_go), floor)
        values[vertex] = value


@kernel
def _draw_path(
    edge_bounds: Ints, heads: Ints, regrets: Floats, uniforms: Floats, path: Ints
) -> int:
    """Write a random path to `path`, as positions in `regrets`, and return the path's length.

    `uniforms` holds a random number from 0 to 1 for each step.
    """
    vertex, steps = 0, 0
    while edge_bounds[vertex] < edge_bounds[vertex + 1]:
        first, end = edge_bounds[vertex], edge_bounds[vertex + 1]
        weight = 0.0
        for edge in range(first, end):
            weight += max(regrets[edge], 0.0)
        # The uniform choice stands only if no regret is positive.
        chosen, target = first + int(uniforms[steps] * (end - first)), uniforms[steps] * weight
        for edge in range(first, end):
            if regrets[edge] > 0.0:
                chosen = edge
                target -= regrets[edge]
                if target < 0.0:
                    break
        path[steps] = chosen
        vertex, steps = heads[chosen], steps + 1
    return steps
