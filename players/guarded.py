"""The guarded learner, which docs/explanation/guarded.md describes in full.

A **tracker** models the opponent, and its best response to that model is the **advice**. The
**guard** runs AdaHedge over all actions. A second AdaHedge, `mix`, sets `trust`: the probability of
playing the advice and not a draw from the guard.
"""

import math

import numpy as np
from numpy.typing import NDArray

from arena import Feedback, HideAndSeek, ObservationGraph, PathSpace, kernel

from .adahedge import PairHedge, PathHedge
from .bounded import Bounded
from .hedge import require_loss_tables
from .trackers import BarTracker, tracker_for

Table = NDArray[np.float64]
OPTIMISM = 0.5


class Guarded(Bounded):
    """Follows a model of the opponent while that pays, and exponential weights when it does not.

    It is Arena's own learner, not the paper's, and has nothing to tune. It has a regret bound in
    Blotto at the `graph` level, with fixed values, equal budgets and no head start. With T rounds
    and P actions, the expected regret is then at most √(T ln P) + √(T ln 2) + 3. The regret table
    shows that bound only where it holds.
    """

    feedback_levels = ("graph", "outcomes")
    space_type = PathSpace
    bound_assumes = "exact"

    def check_seat(self) -> None:
        require_loss_tables(self.seat)

    def start(self) -> None:
        seat = self.seat
        self.tracker = tracker_for(seat)
        # A BarTracker can recover the whole loss table, so nothing has to be estimated.
        self.exact = isinstance(self.tracker, BarTracker)
        self.guard, self.mix = PathHedge(seat.space), PairHedge()
        # The optimism depends on the chance of playing a cell. That does not suit a seeker, who
        # sees far more cells than it plays.
        self.optimism = 0.0 if isinstance(seat.rules, HideAndSeek) else OPTIMISM
        self.estimates = np.zeros(seat.space.shape)
        self.advice, self.round = _Advice(seat.space), 1

    def act(self) -> tuple[int, ...]:
        rng, space = self.seat.rng, self.seat.space
        action = space.cheapest(self.tracker.draw(rng))
        if action != self.advice.action:
            self.advice.change_to(action)
        least = 0.0 if self.exact else min(0.5, self.round**-0.5)
        self.trust = min(max(self.mix.weight, least), 1 - least)
        return action if rng.random() < self.trust else self.guard.distribution.sample(rng)

    def observe(self, feedback: Feedback) -> None:
        tracker = self.tracker
        if isinstance(tracker, BarTracker):
            tracker.update(feedback)
            table, allowance = tracker.table, 0.0
        else:
            table, allowance = self.estimates, self._estimate(feedback)
            tracker.update(feedback)
        advice_loss = sum(table.take(self.advice.cells).tolist())
        self.mix.update(advice_loss - allowance - self.guard.update(table))
        self.round += 1

    def _estimate(self, feedback: Feedback) -> float:
        """Fill `estimates` with this round's estimated losses, and return the advice's allowance.

        The allowance is the expected cost of the tracker's exploration, which is deducted from the
        advice's loss. It is 0 unless the opponent looks steady.
        """
        graph, distribution, steady = feedback.graph, self.guard.distribution, self.tracker.steady
        exploration_cost = estimate_losses(
            self.tracker.mean,
            feedback.observed,
            graph.chances(distribution, feedback.action),
            distribution.marginals,
            self.advice.cells,
            self.advice.reveals(graph),
            self.trust,
            self.round**-0.5,
            0.0 if steady else self.optimism,
            self.estimates,
        )
        # If the tracker were charged for exploring, it would be dropped before it found the best
        # action.
        return max(exploration_cost, 0.0) if steady else 0.0

    def regret_bound(self) -> float | None:
        if not self.exact:
            return None
        rounds = self.seat.rounds
        return math.sqrt(rounds * self.seat.space.log_count) + math.sqrt(rounds * math.log(2)) + 3


class _Advice:
    """The action that the tracker recommends, with a cache of the cells that it reveals."""

    def __init__(self, space: PathSpace) -> None:
        self.space, self.every_cell = space, np.arange(math.prod(space.shape))
        self.action: tuple[int, ...] = ()
        self.graph: ObservationGraph | None = None

    def change_to(self, action: tuple[int, ...]) -> None:
        self.action, self.cells, self.graph = action, self.space.cells(action), None

    def reveals(self, graph: ObservationGraph) -> NDArray[np.bool_]:
        """Return a flattened Boolean table of the cells that the action reveals in this graph."""
        if graph is not self.graph:
            self.graph = graph
            self.revealed = graph.reveals(self.cells[np.newaxis], self.every_cell)[0]
        return self.revealed


@kernel
def estimate_losses(
    expected: Table,
    observed: Table,
    chances: Table,
    marginals: Table,
    advised: NDArray[np.int64],
    advice_sees: NDArray[np.bool_],
    trust: float,
    beta: float,
    optimism: float,
    estimates: Table,
) -> float:
    """Fill `estimates` with a round's estimated loss table.

    Start from the tracker's `expected` losses. Lower them for rarely played cells, in proportion to
    `optimism`. Then correct each observed cell by (observed - expected) × (1 + beta) / (q + beta),
    where q is the cell's probability of being revealed.

    `chances` and `marginals` are the guard's probabilities of revealing and of playing each cell.
    `advised` lists the advice's cells, `advice_sees` marks those that it reveals, and `trust` is
    the probability of playing it. Return the advice's expected loss minus the guard's.
    """
    mean, loss, guard_sees = expected.ravel(), observed.ravel(), chances.ravel()
    guard_plays, estimate = marginals.ravel(), estimates.ravel()
    for cell in range(estimate.size):
        estimate[cell] = mean[cell]
    if optimism:
        for cell in range(estimate.size):
            chance = (1 - trust) * guard_plays[cell] + trust * advice_sees[cell]
            estimate[cell] *= 1 - optimism * beta * (1 - chance) / (chance + beta)
    excess = 0.0
    for cell in range(estimate.size):
        excess -= guard_plays[cell] * mean[cell]
        if guard_sees[cell] >= 0.0 and not np.isnan(loss[cell]):
            chance = (1 - trust) * guard_sees[cell] + trust * advice_sees[cell]
            estimate[cell] += (loss[cell] - mean[cell]) * (1 + beta) / (chance + beta)
    for cell in advised:
        excess += mean[cell]
    return excess
