"""Kernels that weigh, sample and minimise over the paths of a Dag.

They share these arguments. `edges` has the shape (3, edge count), with the rows TAIL, HEAD and
CELL. `ends` marks the end vertices. The edges that leave vertex v are
`out[out_bounds[v]:out_bounds[v + 1]]`. `chances[e]` is the probability that a path at the tail of
edge e takes that edge. Tables are flattened, and `width` is the length of their last axis.

`runs` has a row for each stretch of edges along which the tail, head and cell each rise by 1. Its
columns are the first edge, tail, head and cell, the length, the first choice, and the drift (see
`dag._runs`). The kernels go run by run, so on regular graphs their inner loops are vector
operations. `runs` is unsigned, which saves those loops the check for negative indices.
"""

import numpy as np

from arena.spaces.base import Bools, Floats, Ints
from arena.spaces.compiled import kernel
from arena.spaces.floats import (
    LARGEST_LOG_COUNT,
    LEAST_CHANCE,
    LEAST_FACTOR,
    chance_of,
    exponentiate,
    floored,
    least_total,
    log_sum,
    rescale,
    rescaled,
    weight_unit,
)

TAIL, HEAD, CELL = range(3)
# These are the columns of `runs`.
FIRST_EDGE, FIRST_TAIL, FIRST_HEAD, FIRST_CELL, LENGTH, FIRST_CHOICE, DRIFT = range(7)


@kernel
def weigh(
    edges: Ints,
    runs: Ints,
    ends: Bools,
    table: Floats,
    scale: float,
    rows: int,
    log_count: float,
    chances: Floats,
) -> float:
    """Compute the distribution over paths whose log weights are `scale` × `table`.

    This is the paper's weight pushing (WP) algorithm. Fill `chances` with each edge's probability
    of being taken from its tail, and return the logarithm of the total weight, or NaN if a log
    weight is NaN or +inf. `rows` is the number of table rows if every path takes one cell of each,
    and otherwise 0. `log_count` is the logarithm of the number of paths.
    """
    weights = np.empty(table.size)
    width = table.size // max(rows, 1)
    # Plain floats are safe if no weight exceeds 1 and there are not too many paths. `shift` is the
    # amount by which scaling the rows lowers every path's log weight.
    shift, bounded = 0.0, log_count < LARGEST_LOG_COUNT
    for start in range(0, table.size, width):
        top = -np.inf
        for cell in range(start, start + width):
            weights[cell] = scale * table[cell]
            if not weights[cell] < np.inf:
                return np.nan
            top = max(top, weights[cell])
        if rows:
            shift += top
            for cell in range(start, start + width):
                weights[cell] -= top
        elif top > 0.0:
            bounded = False
    if bounded:
        unit = weight_unit(log_count)
        exponentiate(weights)
        rescale(weights, unit)
        total = _push_back(runs, ends, weights, unit, chances)
        if total > least_total(log_count, unit):
            return np.log(total / unit) + shift
    return _push_back_on_logarithms(edges, ends, table, scale, chances)


@kernel
def _push_back(runs: Ints, ends: Bools, weights: Floats, unit: float, chances: Floats) -> float:
    """Sum the paths' weights from the ends backwards, fill `chances`, and return the total weight.

    The cells' `weights` and the total are both multiplied by `unit`: see `arena.spaces.floats`.
    """
    # after[v] becomes the total weight of the paths from vertex v to an end.
    after = np.zeros(ends.size)
    for vertex in range(ends.size):
        after[vertex] = unit if ends[vertex] else 0.0
    for run in range(len(runs) - 1, -1, -1):
        edge, tail = runs[run, FIRST_EDGE], runs[run, FIRST_TAIL]
        head, cell = runs[run, FIRST_HEAD], runs[run, FIRST_CELL]
        for step in range(runs[run, LENGTH]):
            onwards = rescaled(weights[cell + step] * after[head + step], 1.0 / unit)
            chances[edge + step] = onwards
            after[tail + step] += onwards
    shares = 1.0 / np.maximum(after, LEAST_FACTOR)
    for run in range(len(runs)):
        edge, tail = runs[run, FIRST_EDGE], runs[run, FIRST_TAIL]
        for step in range(runs[run, LENGTH]):
            onwards, least = chances[edge + step], LEAST_CHANCE * after[tail + step]
            chances[edge + step] = (onwards if onwards > least else 0.0) * shares[tail + step]
    return after[0]


@kernel
def _push_back_on_logarithms(
    edges: Ints, ends: Bools, table: Floats, scale: float, chances: Floats
) -> float:
    """Sum the paths' weights from the ends backwards, using logarithms so that none underflows.

    The cells' log weights are `scale` × `table`. Fill `chances` with each edge's probability of
    being taken from its tail, and return the logarithm of all paths' total weight.
    """
    after = np.empty(ends.size)
    for vertex in range(ends.size):
        after[vertex] = 0.0 if ends[vertex] else -np.inf
    for edge in range(chances.size - 1, -1, -1):
        chances[edge] = scale * table[edges[CELL, edge]] + after[edges[HEAD, edge]]
        after[edges[TAIL, edge]] = log_sum(after[edges[TAIL, edge]], chances[edge])
    for edge in range(chances.size):
        total_weight = after[edges[TAIL, edge]]
        chances[edge] = chance_of(chances[edge] - total_weight) if total_weight > -np.inf else 0.0
    return after[0]


@kernel
def _push_forward(runs: Ints, chances: Floats, least: int, most: int, reached: Floats) -> None:
    """Fill `reached` with each vertex's probability of being reached without a closed edge.

    An edge is closed if its entry in `chances` is negative. To save time, the result is complete
    only for vertices from which a path can still make a choice between `least` and `most`.
    """
    reached.fill(0.0)
    reached[0] = 1.0
    for run in range(len(runs)):
        edge, tail = runs[run, FIRST_EDGE], runs[run, FIRST_TAIL]
        head = runs[run, FIRST_HEAD]
        length, choice = int(np.int64(runs[run, LENGTH])), int(np.int64(runs[run, FIRST_CHOICE]))
        drift = int(np.int64(runs[run, DRIFT]))
        start, stop = max(least - drift - choice, 0), min(most + drift - choice + 1, length)
        for step in range(np.uint64(start), np.uint64(max(start, stop))):
            chance = chances[edge + step]
            open_chance = chance if chance > 0.0 else 0.0
            reached[head + step] += floored(reached[tail + step]) * open_chance


@kernel
def marginals(runs: Ints, vertices: int, chances: Floats, out: Floats) -> None:
    """Fill the flattened table `out` with each cell's probability of being on a random path."""
    reached = np.zeros(vertices)
    reached[0] = 1.0
    out.fill(0.0)
    for run in range(len(runs)):
        edge, tail = runs[run, FIRST_EDGE], runs[run, FIRST_TAIL]
        head, cell = runs[run, FIRST_HEAD], runs[run, FIRST_CELL]
        for step in range(runs[run, LENGTH]):
            edge_chance = floored(reached[tail + step]) * chances[edge + step]
            reached[head + step] += edge_chance
            out[cell + step] += edge_chance


@kernel
def first_touches(
    edges: Ints,
    runs: Ints,
    carriers: Ints,
    carrier_bounds: Ints,
    vertices: int,
    width: int,
    chances: Floats,
    cells: Ints,
    bounds: Ints,
) -> Floats:
    """Return each cell's probability of being the first of its set that a random path uses.

    Set s is `cells[bounds[s]:bounds[s + 1]]`, and the edges that use cell c are
    `carriers[carrier_bounds[c]:carrier_bounds[c + 1]]`. This is the paper's Algorithm 2 in one pass
    for each set: close all the set's edges, and measure the probability that arrives at each.
    """
    for member in range(cells.size):
        if not 0 <= cells[member] < carrier_bounds.size - 1:
            raise IndexError("Each index in `cells` must be from 0 to the table's size minus 1.")
    for bound in bounds:
        if not 0 <= bound <= cells.size:
            raise IndexError("Each index in `bounds` must be from 0 to the length of `cells`.")
    touches, reached = np.zeros(cells.size), np.empty(vertices)
    for group in range(bounds.size - 1):
        first, last = bounds[group], bounds[group + 1]
        least, most = width, 0
        for member in range(first, last):
            least, most = min(least, cells[member] % width), max(most, cells[member] % width)
            for position in range(carrier_bounds[cells[member]], carrier_bounds[cells[member] + 1]):
                chances[carriers[position]] = -abs(chances[carriers[position]])
        _push_forward(runs, chances, least, most, reached)
        for member in range(first, last):
            for position in range(carrier_bounds[cells[member]], carrier_bounds[cells[member] + 1]):
                edge = carriers[position]
                chances[edge] = abs(chances[edge])
                touches[member] += floored(reached[edges[TAIL, edge]]) * chances[edge]
    return touches


@kernel
def walk(
    edges: Ints, out: Ints, out_bounds: Ints, amounts: Floats, uniforms: Floats, path: Ints
) -> int:
    """Write the edges of a random path to `path`, and return the path's length.

    Each vertex is left by an edge drawn in proportion to its entry in `amounts`. `uniforms` holds a
    random number from 0 to 1 for each step.
    """
    vertex, step_count = 0, 0
    while out_bounds[vertex] < out_bounds[vertex + 1]:
        total_weight = 0.0
        for position in range(out_bounds[vertex], out_bounds[vertex + 1]):
            total_weight += amounts[out[position]]
        target, chosen = uniforms[step_count] * total_weight, out[out_bounds[vertex]]
        for position in range(out_bounds[vertex], out_bounds[vertex + 1]):
            if amounts[out[position]] > 0.0:
                chosen = out[position]
                target -= amounts[chosen]
                if target < 0.0:
                    break
        path[step_count] = chosen
        vertex, step_count = edges[HEAD, chosen], step_count + 1
    return step_count


@kernel
def sample(
    edges: Ints,
    out: Ints,
    out_bounds: Ints,
    width: int,
    chances: Floats,
    uniforms: Floats,
    row: int,
    steps: Ints,
) -> int:
    """Write a random action to `steps`, using `uniforms[row]`, and return the action's length."""
    step_count = walk(edges, out, out_bounds, chances, uniforms[row], steps)
    for step in range(step_count):
        steps[step] = edges[CELL, steps[step]] % width
    return step_count


@kernel
def follow(heads: Ints, choices: Ints, out: Ints, out_bounds: Ints, path: bytes) -> tuple[int, int]:
    """Follow an action from vertex 0 for as long as its choices match edges.

    `path` is the action, packed as 64-bit integers. Return the number of steps that could be taken,
    and the vertex that they reach.
    """
    vertex, steps = 0, np.frombuffer(path, np.int64)
    for step in range(steps.size):
        following = -1
        for position in range(out_bounds[vertex], out_bounds[vertex + 1]):
            if choices[out[position]] == steps[step]:
                following = heads[out[position]]
        if following < 0:
            return step, vertex
        vertex = following
    return steps.size, vertex


@kernel
def cheapest_cells(
    edges: Ints, runs: Ints, out: Ints, out_bounds: Ints, tables: Floats, length: int
) -> Ints:
    """Return the cells of the cheapest path for each table, padded to `length` with -1."""
    cells = np.full((len(tables), length), -1, np.int64)
    # after[v] becomes the cost of the cheapest path from vertex v to an end.
    after = np.empty(out_bounds.size - 1)
    for index in range(len(tables)):
        table = tables[index]
        for vertex in range(after.size):
            after[vertex] = 0.0 if out_bounds[vertex] == out_bounds[vertex + 1] else np.inf
        for run in range(len(runs) - 1, -1, -1):
            tail, head = runs[run, FIRST_TAIL], runs[run, FIRST_HEAD]
            cell = runs[run, FIRST_CELL]
            for step in range(runs[run, LENGTH]):
                cost = table[cell + step] + after[head + step]
                after[tail + step] = min(after[tail + step], cost)
        vertex, step_count = 0, 0
        while out_bounds[vertex] < out_bounds[vertex + 1]:
            least, chosen = np.inf, out[out_bounds[vertex]]
            for position in range(out_bounds[vertex], out_bounds[vertex + 1]):
                cost = table[edges[CELL, out[position]]] + after[edges[HEAD, out[position]]]
                if cost < least:
                    least, chosen = cost, out[position]
            cells[index, step_count] = edges[CELL, chosen]
            vertex, step_count = edges[HEAD, chosen], step_count + 1
    return cells
