"""Bregman projections onto the unit flows of a graph, for mirror descent.

A **unit flow** gives each edge its probability of being on a random path. Mirror descent works on a
**point**, which is the gradient of its regulariser at a flow x. That is ln x for the negative
entropy, or -1 / √x for the regulariser -2 Σ √x, which the flag `roots` selects.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from arena import kernel

Floats = NDArray[np.float64]
# Unsigned indices save the kernels a check for negative values.
Vertices = NDArray[np.uint32]


class FlowProjection:
    """A function that projects a point onto the unit flows of a graph.

    A point has a number for each edge: ln x for a flow x, or -1 / √x with `roots`. The projection
    adds to each edge its tail's potential minus its head's. Newton's method finds the vertex
    potentials at which every vertex passes on exactly what it receives.
    """

    def __init__(self, dag: Any, *, roots: bool = False) -> None:
        self.roots, self.size = roots, int(np.count_nonzero(~dag.ends)) + 1
        # Merge all the end vertices into one, which comes last.
        merged = np.where(dag.ends, self.size - 1, np.cumsum(~dag.ends) - 1)
        self.tails, self.heads = merged[[dag.tails, dag.heads]].astype(np.uint32)
        self.flow = np.zeros(dag.edge_count)

    def __call__(self, point: Floats) -> Floats:
        """Return the projected point, and overwrite `flow` with the corresponding unit flow."""
        point = np.array(point, np.float64)
        if point.shape != self.flow.shape:
            raise ValueError(f"The point needs one number for each of the {len(self.flow)} edges.")
        if not _project(self.tails, self.heads, self.size, self.roots, point, self.flow):
            raise ArithmeticError("The projection onto flows did not converge. Lower `eta`.")
        return point

    def centre(self) -> Floats:
        """Return the point of the flow that minimises the regulariser, and store that in `flow`.

        This is the projection of a zero gradient.
        """
        if not self.roots:
            return self(np.zeros(len(self.flow)))
        # With `roots`, a zero gradient would mean an infinite flow. Differences of depth are
        # potential differences, so they have the same projection.
        depth = np.zeros(self.size)
        for tail, head in zip(self.tails, self.heads, strict=True):
            depth[head] = max(depth[head], depth[tail] + 1)
        return self(depth[self.tails] - depth[self.heads])


@kernel
def _project(
    tails: Vertices, heads: Vertices, size: int, roots: bool, point: Floats, flow: Floats
) -> bool:
    """Project `point` in place by Newton's method, fill `flow`, and return whether it converged.

    `size` is the number of vertices. Vertex 0 is the source, and the last one is the destination.
    """
    slopes = np.empty(point.size) if roots else flow
    # The exponentials of all of a vertex's edges can underflow to 0.
    floor = 0.0 if roots else 1e-13
    for edge in range(point.size):
        # A negative loss can push a point beyond any finite flow, so limit it.
        point[edge] = min(point[edge], -1e-3 if roots else 30.0)
        flow[edge] = 1.0 / point[edge] ** 2 if roots else math.exp(point[edge])
    for _ in range(10_000):
        shortfall = np.zeros(size)
        shortfall[0] = 1.0
        for edge in range(point.size):
            shortfall[tails[edge]] -= flow[edge]
            shortfall[heads[edge]] += flow[edge]
        shortfall[-1] = 0.0
        worst = np.abs(shortfall).max()
        if not worst >= 1e-12:
            return worst < 1e-12
        if roots:
            for edge in range(point.size):
                slopes[edge] = -2.0 * flow[edge] / point[edge]
        # A Newton step leaves about the square of the error, so solving further would be wasted.
        tolerance = max(min(0.1, worst) * worst, 1e-13)
        potentials = _solve_laplacian(tails, heads, slopes, floor, shortfall, tolerance)
        _step(tails, heads, potentials, roots, point, flow)
    return False


@kernel
def _step(
    tails: Vertices, heads: Vertices, potentials: Floats, roots: bool, point: Floats, flow: Floats
) -> None:
    """Move `point` by one Newton step given as vertex `potentials`, and update `flow` to match.

    The step is damped according to how much the curvature can grow along it, so that it always
    descends.
    """
    steps, rise = np.empty(point.size), 1e-12
    for edge in range(point.size):
        steps[edge] = potentials[tails[edge]] - potentials[heads[edge]]
        rise = max(rise, -steps[edge] / point[edge] if roots else steps[edge])
    damping = (-math.expm1(-math.log1p(2 * rise) / 2) if roots else math.log1p(rise)) / rise
    for edge in range(point.size):
        point[edge] += damping * steps[edge]
        flow[edge] = 1.0 / point[edge] ** 2 if roots else math.exp(point[edge])


@kernel
def _solve_laplacian(
    tails: Vertices,
    heads: Vertices,
    slopes: Floats,
    floor: float,
    residual: Floats,
    tolerance: float,
) -> Floats:
    """Return vertex potentials that solve L @ potentials = `residual`, to within `tolerance`.

    L is the graph's Laplacian with the edge weights `slopes`, plus `floor` on its diagonal. The
    last vertex is held at 0. The method is conjugate gradients with a diagonal preconditioner,
    which takes a few passes over the edges for each step of a path. `residual` is overwritten.
    """
    size = residual.size
    diagonal = np.full(size, floor)
    for edge in range(slopes.size):
        diagonal[tails[edge]] += slopes[edge] * (1 + 1e-13)
        diagonal[heads[edge]] += slopes[edge] * (1 + 1e-13)
    solution, direction, image = np.zeros(size), np.zeros(size), np.empty(size)
    last_norm = 1.0
    for _ in range(2 * size):
        norm = worst = 0.0
        for vertex in range(size - 1):
            norm += residual[vertex] ** 2 / diagonal[vertex]
            worst = max(worst, abs(residual[vertex]))
        if worst < tolerance:
            break
        for vertex in range(size - 1):
            scaled = residual[vertex] / diagonal[vertex]
            direction[vertex] = scaled + norm / last_norm * direction[vertex]
            image[vertex] = diagonal[vertex] * direction[vertex]
        for edge in range(slopes.size):
            tail, head = tails[edge], heads[edge]
            image[tail] -= slopes[edge] * direction[head]
            image[head] -= slopes[edge] * direction[tail]
        curvature = 0.0
        for vertex in range(size - 1):
            curvature += direction[vertex] * image[vertex]
        if not curvature > 0.0:
            break
        for vertex in range(size - 1):
            solution[vertex] += norm / curvature * direction[vertex]
            residual[vertex] -= norm / curvature * image[vertex]
        last_norm = norm
    return solution
