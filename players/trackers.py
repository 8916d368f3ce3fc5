"""Models of an opponent whose strategy may change, for the `guarded` player.

A tracker keeps six models that forget at different speeds, and follows the **leader**: the one that
has recently predicted best. The first model never forgets. In Blotto, a battlefield's **bar** is
the number of troops that would have tied there, or in a lottery the most that would have lost.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from arena import HideAndSeek, Seat

from . import tracker_kernels as kernels
from .tracker_kernels import Table

_MODELS = len(kernels.FORGETTING)
_FIRST_DRAWS, _ROUNDS_PER_DRAW = 100, 8


class Tracker(ABC):
    """A predictor of the next round's loss table."""

    mean: Table
    """The loss table that the leading model expects."""

    def __init__(self, seat: Seat) -> None:
        self.scores = np.array(kernels.FIRST_SCORES)
        self.mean = np.zeros(seat.space.shape)

    @property
    def steady(self) -> bool:
        """Return whether the opponent seems not to change: the model that never forgets leads."""
        return self.scores.item(0) == 0

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> Table:
        """Return a loss table to best-respond to, which may be random in order to explore."""

    @abstractmethod
    def update(self, feedback: Any) -> None:
        """Learn from a round's feedback, and update `mean`."""


def tracker_for(seat: Seat) -> Tracker:
    """Return the kind of tracker that suits the seat's game and feedback level."""
    if not getattr(seat.rules, "has_duels", False):
        return CoinTracker(seat)
    return OutcomeTracker(seat) if seat.feedback == "outcomes" else BarTracker(seat)


class CoinTracker(Tracker):
    """A tracker with a Beta distribution for each cell's loss, or for a seeker each location's."""

    def __init__(self, seat: Seat) -> None:
        super().__init__(seat)
        seeking = isinstance(seat.rules, HideAndSeek)
        coins = self.mean.shape[-1] if seeking else self.mean.size
        spared = 1 / max(coins, 2) if seeking else 0.5
        self.prior = np.array([1 - spared, spared])
        # Each distribution has three counts: tosses that lost, tosses that did not, and their sum.
        self.counts = np.zeros((_MODELS, coins, 3))
        self.posterior = np.tile(kernels.PRIOR_MASS[0] * self.prior, (coins, 1))
        self.mean.fill(1 - spared)
        # This is the shape of a draw. A seeker draws separately for each move.
        self.draws = self.mean.size // coins, coins, 2

    def draw(self, rng: np.random.Generator) -> Table:
        drawn = rng.standard_gamma(self.posterior, self.draws)
        lost = drawn[..., 0]
        return (lost / (lost + drawn[..., 1])).reshape(self.mean.shape)

    def update(self, feedback: Any) -> None:
        observed, mean = feedback.observed.ravel(), self.mean.ravel()
        kernels.count_tosses(observed, self.prior, self.counts, self.scores, self.posterior, mean)


class _DuelTracker(Tracker):
    """The base of Blotto's trackers, which model the distribution of each battlefield's bar.

    They also estimate each battlefield's value, which counts as 0 until it has been seen.
    """

    def __init__(self, seat: Seat) -> None:
        super().__init__(seat)
        self.lottery = seat.rules.win_by == "lottery"
        self.tie_cost = 0.5 if seat.rules.ties == "split" and not self.lottery else 1.0
        self.head_starts = any(seat.rules.head_start or ())
        # The two extra columns are for a bar of -1, and for one above the budget.
        prior = np.ones(seat.space.shape[1] + 2)
        prior[0] = 1.0 if self.lottery or self.head_starts else kernels.NEGLIGIBLE
        self.prior = prior / prior.sum()

    @staticmethod
    def results_of(feedback: Any) -> Table:
        """Return the round's action, outcomes and losses as one flat array, for the kernels."""
        return np.array((*feedback.action, *feedback.outcomes, *feedback.losses), np.float64)


class BarTracker(_DuelTracker):
    """The Blotto tracker for `graph` feedback, which reads the bars from the observation graph."""

    table: Table
    """The last round's loss table, computed with the battlefield values seen so far."""

    def __init__(self, seat: Seat) -> None:
        super().__init__(seat)
        fields, size = seat.space.shape
        self.counts = np.zeros((_MODELS, fields, len(self.prior) + 1))
        self.means, self.times = np.zeros((3, fields)), np.zeros((3, fields))
        # With a head start, assume that 0 troops can win until that has been tried.
        self.means[kernels.BELOW] = self.head_starts
        first_cells = np.arange(fields) * size
        self.every_play = first_cells + np.arange(size)[:, np.newaxis]
        self.end_cells = np.concatenate([first_cells, first_cells + size - 1])
        self.table = np.zeros((fields, size))

    def draw(self, rng: np.random.Generator) -> Table:
        # Every action reveals the bars equally well, so there is no need to explore.
        return self.mean

    def update(self, feedback: Any) -> None:
        kernels.count_bars(
            feedback.graph.reveals(self.every_play, self.end_cells),
            self.results_of(feedback),
            self.lottery,
            self.tie_cost,
            self.prior,
            self.means,
            self.times,
            self.counts,
            self.scores,
            self.table,
            self.mean,
        )


class OutcomeTracker(_DuelTracker):
    """The Blotto tracker for `outcomes` feedback, which sees only wins, ties and losses.

    A win or a loss shows only whether the bar was below or above the troops played.
    """

    def __init__(self, seat: Seat) -> None:
        super().__init__(seat)
        fields = seat.space.shape[0]
        self.counts = np.zeros((4, len(self.prior), _MODELS * fields))
        self.counts[kernels.CHANCES] = self.prior[:, np.newaxis]
        self.sums = np.empty((3, *self.counts.shape[1:]))
        self.values, self.times = np.zeros(fields), np.zeros(fields)
        self.drawn = self.counts[kernels.CHANCES, :, :fields].copy()
        self.deviation = np.zeros(seat.space.shape)
        self.leader, self.rounds, self.deficit = 0, 0, 0.0

    @property
    def steady(self) -> bool:
        """Return whether the model that never forgets leads, and the player is not behind."""
        # An opponent who best-responds to random play looks random too, and can be recognised only
        # because it is winning.
        return self.leader == 0 and self.deficit <= 0

    def draw(self, rng: np.random.Generator) -> Table:
        # A draw costs as much as the rest of a round, so its deviation from the mean is reused.
        if self.rounds < _FIRST_DRAWS or self.rounds % _ROUNDS_PER_DRAW == 0:
            self.deviation = self._draw_afresh(rng) - self.mean
        return self.mean + self.deviation

    def _draw_afresh(self, rng: np.random.Generator) -> Table:
        """Draw a loss table from the leading model's posterior.

        As in Gibbs sampling, wins and losses are divided among the bars by the previous draw.
        """
        fields, table = len(self.values), np.empty(self.mean.shape)
        counts = self.counts[..., self.leader * fields : (self.leader + 1) * fields].copy()
        masses = np.full(fields, kernels.PRIOR_MASS[self.leader])
        kernels.share_out(counts, self.prior, masses, self.drawn, np.empty(counts.shape))
        self.drawn = rng.standard_gamma(self.drawn)
        kernels.expect_losses(self.drawn.T.copy(), self.values, self.tie_cost, table)
        return table

    def update(self, feedback: Any) -> None:
        self.rounds += 1
        self.deficit += feedback.loss - 0.5
        self.leader = kernels.count_outcomes(
            self.results_of(feedback),
            self.lottery,
            self.tie_cost,
            self.prior,
            self.values,
            self.times,
            self.counts,
            self.sums,
            self.scores,
            self.mean,
        )
