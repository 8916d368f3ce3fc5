"""The Edge learner, which runs exponential weights on paths and needs only the round's loss.

A path is written as a vector x with 1 for each of its edges, and 0 elsewhere. C = E[xxᵀ] is the
co-occurrence matrix of the edges, and C⁺ is its pseudo-inverse. A **flow** holds each edge's
probability of being on the path. Edge e runs from vertex `tails[e]` to vertex `heads[e]`.
"""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from arena import Feedback, PathSpace, kernel

from .bounded import Bounded
from .hedge import Rate

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
MOST_EDGES = 2_000


class Edge(Bounded):
    """Learns from the round's total loss alone, on graphs of up to 2,000 edges.

    This is ComBand with weight pushing (Vu, Loiseau and Silva 2019). It plays uniformly with
    probability `gamma`, and otherwise by exponential weights with the learning rate `eta`. After
    playing a path x with loss L, it estimates the edges' losses as L C⁺x, where C⁺ is the
    pseudo-inverse of C = E[xxᵀ].

    By default, `gamma` = (√n / λ) √(ln P / (T (E / n + 2 / λ))), but at most 1, and `eta` = gamma ×
    λ / n. Here T is the number of rounds, P of paths, E of edges, and n of steps in the longest
    path. λ is the smallest positive eigenvalue of C under uniform play.
    """

    feedback_levels = ("total",)
    space_type = PathSpace
    bound_assumes = "rounds"

    def __init__(
        self, gamma: Annotated[float, Field(ge=1e-6, le=1)] | None = None, eta: Rate | None = None
    ) -> None:
        self.given_gamma, self.given_eta = gamma, eta

    def check_seat(self) -> None:
        if (edges := self.seat.space.edge_count) > MOST_EDGES:
            raise ValueError(
                f"The edge player handles graphs of up to {MOST_EDGES:,} edges, and this game's "
                f"has {edges:,}. Make the game smaller, or use exp3-oe, which needs more feedback."
            )

    def precompute(self) -> float:
        """Return λ, the smallest positive eigenvalue of C under uniform play."""
        return least_eigenvalue(self.seat.space.dag)

    def start(self) -> None:
        self.dag = dag = self.seat.space.dag
        steps, eigenvalue = dag.length, self.precomputed or least_eigenvalue(dag)
        spread = self.seat.rounds * (dag.edge_count / steps + 2 / eigenvalue)
        self.gamma = self.given_gamma or min(
            1.0, math.sqrt(steps * dag.log_count / spread) / eigenvalue
        )
        self.largest_eta = self.gamma * eigenvalue / steps
        self.eta = self.given_eta or self.largest_eta
        self.estimates = np.zeros(dag.edge_count)
        # Row 0 is the flow of the exponential weights, and row 1 is that of uniform play.
        self.flows = np.array([_flow(dag.tails, dag.heads, dag.ends, self.estimates)] * 2)
        # These are the probabilities of drawing a round's path from each of the two flows.
        self.shares = np.array([1 - self.gamma, self.gamma])

    def act(self) -> tuple[int, ...]:
        rng = self.seat.rng
        self.edges = self.dag.walk(self.flows[int(rng.random() < self.gamma)], rng)
        return self.dag.action_of(self.edges)

    def observe(self, feedback: Feedback) -> None:
        dag, path = self.dag, np.zeros(self.dag.edge_count)
        path[self.edges] = 1.0
        solution = _solve_cooccurrence(
            dag.tails, dag.heads, dag.vertex_count, self.flows, self.shares, path
        )
        self.estimates += feedback.loss / self.seat.rules.max_loss * solution
        self.flows[0] = _flow(dag.tails, dag.heads, dag.ends, -self.eta * self.estimates)

    def regret_bound(self) -> float | None:
        """Return ComBand's bound on the expected regret, or None if `eta` is too large for it."""
        if self.dag.count == 1:
            return 0.0
        if self.eta > self.largest_eta:
            return None
        per_round = self.eta * self.dag.edge_count + 2 * self.gamma
        bound = self.dag.log_count / self.eta + per_round * self.seat.rounds
        return bound * self.seat.rules.max_loss


def least_eigenvalue(dag: Any) -> float:
    """Return the smallest positive eigenvalue of C = E[xxᵀ], for a uniformly random path x."""
    uniform = _flow(dag.tails, dag.heads, dag.ends, np.zeros(dag.edge_count))
    columns = [
        _times_cooccurrence(dag.tails, dag.heads, dag.vertex_count, uniform, unit)
        for unit in np.eye(dag.edge_count)
    ]
    # The paths span E - (inner vertices) dimensions, so one eigenvalue for each inner vertex is 0.
    least = float(np.linalg.eigvalsh(columns)[np.count_nonzero(~dag.ends) - 1])
    # A smaller number would be rounding error, and would make gamma 1 in any match anyway.
    return max(least, 1e-12)


@kernel
def _flow(tails: Ints, heads: Ints, ends: NDArray[np.bool_], log_weights: Floats) -> Floats:
    """Return each edge's probability of being on a random path, given the edges' log weights.

    A path's probability is proportional to the product of its edges' weights.
    """
    after = np.where(ends, 0.0, -np.inf)
    for edge in range(tails.size - 1, -1, -1):
        onwards = log_weights[edge] + after[heads[edge]]
        after[tails[edge]] = np.logaddexp(after[tails[edge]], onwards)
    flow, reached = np.empty(tails.size), np.zeros(ends.size)
    reached[0] = 1.0
    for edge in range(tails.size):
        tail, head = tails[edge], heads[edge]
        flow[edge] = reached[tail] * math.exp(log_weights[edge] + after[head] - after[tail])
        reached[head] += flow[edge]
    return flow


@kernel
def _times_cooccurrence(
    tails: Ints, heads: Ints, vertices: int, flow: Floats, vector: Floats
) -> Floats:
    """Return C @ `vector` without building C, where C = E[xxᵀ] for a path x drawn from `flow`.

    Item e of the product is edge e's probability, times the mean sum of `vector` along the paths
    that take that edge.
    """
    before, after, per_visit = np.zeros(vertices), np.zeros(vertices), np.zeros(vertices)
    for edge in range(flow.size):
        per_visit[heads[edge]] += flow[edge]
    for vertex in range(vertices):
        per_visit[vertex] = 1.0 / per_visit[vertex] if per_visit[vertex] > 1e-300 else 0.0
    for edge in range(flow.size):
        share = flow[edge] * per_visit[heads[edge]]
        before[heads[edge]] += share * (before[tails[edge]] + vector[edge])
    product = np.empty(flow.size)
    for edge in range(flow.size - 1, -1, -1):
        onwards = vector[edge] + after[heads[edge]]
        after[tails[edge]] += flow[edge] * per_visit[tails[edge]] * onwards
        product[edge] = flow[edge] * (before[tails[edge]] + onwards)
    return product


@kernel
def _solve_cooccurrence(
    tails: Ints, heads: Ints, vertices: int, flows: Floats, flow_chances: Floats, path: Floats
) -> Floats:
    """Solve C z = `path` for z. The edges' estimated losses are z times the round's loss.

    `path` has 1 for each edge played, and 0 elsewhere. C[e, f] is the probability that the player's
    random path takes both edges e and f. That path is drawn from `flows[0]` (exponential weights)
    or `flows[1]` (uniform play), with the two probabilities in `flow_chances`. A flow holds each
    edge's probability of being taken, and edge e runs from vertex `tails[e]` to `heads[e]`.

    The method is conjugate gradients, preconditioned by C's diagonal. C is singular, but every
    solution has the same sum along any path as the one that C's pseudo-inverse gives.
    """
    diagonal = flow_chances[0] * flows[0] + flow_chances[1] * flows[1]
    solution, residual, direction = np.zeros(path.size), path.copy(), path / diagonal
    # `norm` is the residual's squared length, with each edge divided by its item of the diagonal.
    norm = first_norm = (residual * direction).sum()
    # Exact arithmetic would need at most one step for each edge. The factor allows for rounding.
    for _ in range(10 * path.size):
        c_direction = flow_chances[0] * _times_cooccurrence(
            tails, heads, vertices, flows[0], direction
        )
        c_direction += flow_chances[1] * _times_cooccurrence(
            tails, heads, vertices, flows[1], direction
        )
        step = norm / (direction * c_direction).sum()
        last_norm, norm = norm, 0.0
        for edge in range(path.size):
            solution[edge] += step * direction[edge]
            residual[edge] -= step * c_direction[edge]
            norm += residual[edge] ** 2 / diagonal[edge]
        if norm < 1e-20 * first_norm:
            return solution
        for edge in range(path.size):
            direction[edge] = residual[edge] / diagonal[edge] + norm / last_norm * direction[edge]
    raise ArithmeticError("The estimate of the edges' losses did not converge. Raise `gamma`.")
