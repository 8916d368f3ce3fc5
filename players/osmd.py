"""The OSMD learner: online stochastic mirror descent on the unit flows of a graph."""

import math
from typing import Literal

import numpy as np

from arena import Feedback, PathSpace

from .bounded import Bounded
from .flows import FlowProjection
from .hedge import Rate

MOST_VERTICES, MOST_EDGES = 1_000, 50_000


class OSMD(Bounded):
    """Runs mirror descent on each edge's chance of being played, without side observations.

    This is online stochastic mirror descent (Audibert, Bubeck and Lugosi 2011, 2014). `potential`
    is the regulariser: `"entropy"` for the negative entropy, or `"sqrt"` for -2 Σ √x, with which
    the paper compares Exp3-OE. The learning rate `eta` defaults to the value that minimises the
    regret bound. The graph may have up to 1,000 vertices and 50,000 edges.
    """

    space_type = PathSpace
    roots = False

    def __init__(
        self, eta: Rate | None = None, potential: Literal["entropy", "sqrt"] = "entropy"
    ) -> None:
        self.given_eta, self.roots = eta, potential == "sqrt"

    def check_seat(self) -> None:
        space = self.seat.space
        if space.edge_count > MOST_EDGES or space.dag.vertex_count > MOST_VERTICES:
            raise ValueError(
                f"The osmd player handles graphs of up to {MOST_VERTICES:,} vertices and "
                f"{MOST_EDGES:,} edges, and this game's graph is larger. Use exp3-oe instead."
            )

    def start(self) -> None:
        self.dag = dag = self.seat.space.dag
        self.projection = FlowProjection(dag, roots=self.roots)
        # This holds ln(flow), or -1 / √flow with the "sqrt" potential.
        self.log_flow = self.projection.centre()
        self.flow = self.projection.flow.copy()
        # The regret bound is radius / eta + eta × variance × rounds. The radius is the Bregman
        # divergence from the first flow to the farthest path, which is the shortest one.
        shortest = len(dag.cheapest(np.ones(dag.shape)))
        if self.roots:
            # No other flow has a larger sum of square roots than the first.
            self.variance = float(np.sqrt(self.flow).sum())
            self.radius = max(0.0, 2 * (self.variance - shortest))
        else:
            self.variance = dag.edge_count / 2
            self.radius = max(0.0, float(self.flow @ (1 - self.log_flow)) - shortest)
        self.eta = self.given_eta or math.sqrt(self.radius / (self.variance * self.seat.rounds))

    def act(self) -> tuple[int, ...]:
        self.edges = self.dag.walk(self.flow, self.seat.rng)
        return self.dag.action_of(self.edges)

    def observe(self, feedback: Feedback) -> None:
        self.log_flow[self.edges] -= self.eta * np.array(feedback.losses) / self.flow[self.edges]
        self.log_flow = self.projection(self.log_flow)
        self.flow = self.projection.flow.copy()

    def regret_bound(self) -> float:
        if not self.eta:
            return 0.0
        return self.radius / self.eta + self.eta * self.variance * self.seat.rounds
