"""A model of the opponent, guarded by AdaHedge: see docs/explanation/guarded.md."""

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

    It is Arena's own learner, not the paper's, and has nothing to tune. In Blotto at `graph`, with
    fixed values, equal budgets and no head start, its expected regret is at most
    √(T ln P) + √(T ln 2) + 3. The regret table shows that bound only where it holds.
    """

    feedback_levels = ("graph", "outcomes")
    space_type = PathSpace
    bound_assumes = "exact"

    def check_seat(self) -> None:
        require_loss_tables(self.seat)

    def start(self) -> None:
        seat = self.seat
        self.tracker = tracker_for(seat)
        self.exact = isinstance(self.tracker, BarTracker)
        self.guard, self.mix = PathHedge(seat.space), PairHedge()
        # The bonus goes by the chance of playing a cell, and a seeker sees far more than it plays.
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
            table, excused = tracker.table, 0.0
        else:
            table, excused = self.estimates, self._estimate(feedback)
            tracker.update(feedback)
        advices_loss = sum(table.take(self.advice.cells).tolist())
        self.mix.update(advices_loss - excused - self.guard.update(table))
        self.round += 1

    def _estimate(self, feedback: Feedback) -> float:
        """Fill `estimates`. Returns the part of the advice's loss that is not held against it."""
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
        # Charged for exploring, the tracker is dropped before it finds the best action.
        return max(exploration_cost, 0.0) if steady else 0.0

    def regret_bound(self) -> float | None:
        if not self.exact:
            return None
        rounds = self.seat.rounds
        return math.sqrt(rounds * self.seat.space.log_count) + math.sqrt(rounds * math.log(2)) + 3


class _Advice:
    """The tracker's action. It often stays the same, and then so does what it reveals."""

    def __init__(self, space: PathSpace) -> None:
        self.space, self.every_cell = space, np.arange(math.prod(space.shape))
        self.action: tuple[int, ...] = ()
        self.graph: ObservationGraph | None = None

    def change_to(self, action: tuple[int, ...]) -> None:
        self.action, self.cells, self.graph = action, self.space.cells(action), None

    def reveals(self, graph: ObservationGraph) -> NDArray[np.bool_]:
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
    """The expected losses, corrected where `chances` is given, and lowered where play is rare.

    Returns by how much the advice was expected to lose more than the guard.
    """
    mean, loss, guard_sees = expected.ravel(), observed.ravel(), chances.ravel()
    guard_plays, estimate = marginals.ravel(), estimates.ravel()
    for cell in range(estimate.size):
        estimate[cell] = mean[cell]
    for cell in range(estimate.size if optimism else 0):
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
