"""Thompson sampling, with a model of the losses for each kind of game."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from arena import Feedback, HideAndSeek, PathSpace, Player, Seat, kernel

Table = NDArray[np.float64]
# This is the Jeffreys prior.
PRIOR = 0.5


class Thompson(Player):
    """Draws a loss table from its beliefs about the opponent, and plays the best action for it.

    This is Thompson sampling (Thompson 1933). In hide-and-seek it keeps a Beta distribution for
    each location, and in `paths` one for each edge, starting from Beta(½, ½). In Blotto it keeps a
    Dirichlet distribution for the opponent's troops on each battlefield. It assumes that the
    opponent's strategy never changes, and so has no regret bound.
    """

    feedback_levels = ("graph", "outcomes")
    space_type = PathSpace

    def start(self) -> None:
        duels = getattr(self.seat.rules, "has_duels", False)
        self.posterior = OpposingTroops(self.seat) if duels else Coins(self.seat)

    def act(self) -> tuple[int, ...]:
        return self.seat.space.cheapest(self.posterior.draw(self.seat.rng))

    def observe(self, feedback: Feedback) -> None:
        self.posterior.update(feedback)


class Coins:
    """A Beta posterior for each loss, which treats the loss as a coin toss that gives 0 or 1.

    A loss of 0.3 counts as 0.3 of a toss that lost, and 0.7 of a toss that did not.
    """

    def __init__(self, seat: Seat) -> None:
        self.table = np.empty(seat.space.shape)
        # A seeker has one coin for each location, shared by all moves. The last move's row shows
        # every location that was searched.
        self.rows = slice(-1, None) if isinstance(seat.rules, HideAndSeek) else slice(None)
        self.counts = np.full((2, *self.table[self.rows].shape), PRIOR)

    def draw(self, rng: np.random.Generator) -> Table:
        """Draw a loss table from the posterior. The next call overwrites it."""
        lost, spared = rng.standard_gamma(self.counts)
        self.table[...] = lost / (lost + spared)
        return self.table

    def update(self, feedback: Feedback) -> None:
        """Count every loss that the round revealed."""
        _count_tosses(feedback.observed[self.rows].ravel(), self.counts.reshape(2, -1))


class OpposingTroops:
    """A Dirichlet posterior for the number of opposing troops on each battlefield.

    With a budget of k, the possibilities are -1 (which a head start can cause), 0 to k, and more
    than k. Counting side observations as coin tosses would be biased, because a win reveals only
    other wins. So each win or loss is divided among the numbers of troops that could have caused
    it, in proportion to their chances in the previous draw.
    """

    def __init__(self, seat: Seat) -> None:
        fields, size = seat.space.shape
        # A lottery's random draw acts like a number of opposing troops against which a tie loses.
        self.lottery = seat.rules.win_by == "lottery"
        self.tie_cost = 0.5 if seat.rules.ties == "split" and not self.lottery else 1.0
        # These count the ties, wins and losses with each number of troops.
        self.outcomes = np.zeros((3, fields, size))
        self.chances = np.ones((fields, size + 2))
        self.values, self.times_valued = np.full(fields, 1 / fields), [0] * fields

    def draw(self, rng: np.random.Generator) -> Table:
        """Draw the opponent's chances from the posterior, and return the expected loss table."""
        self.chances = rng.standard_gamma(
            _dirichlet_counts(self.outcomes, self.chances, self.lottery)
        )
        return _mean_losses(self.chances, self.values, self.tie_cost)

    def update(self, feedback: Any) -> None:
        """Count the round's outcomes, and update the mean value of each battlefield not won."""
        results = zip(feedback.outcomes, feedback.action, feedback.losses, strict=True)
        for field, (outcome, troops, loss) in enumerate(results):
            self.outcomes[outcome, field, troops] += 1
            if outcome < 1:
                self.times_valued[field] += 1
                value = loss if outcome else loss / self.tie_cost
                self.values[field] += (value - self.values[field]) / self.times_valued[field]


@kernel
def _count_tosses(losses: Table, counts: Table) -> None:
    """Add each loss that is not NaN to `counts[0]`, and 1 minus that loss to `counts[1]`."""
    for coin in range(min(losses.size, counts.shape[1])):
        if not np.isnan(losses[coin]):
            lost = min(max(losses[coin], 0.0), 1.0)
            counts[0, coin] += lost
            counts[1, coin] += 1.0 - lost


@kernel
def _dirichlet_counts(outcomes: Table, chances: Table, lottery: bool) -> Table:
    """Return the Dirichlet parameters for the opposing troops, indexed [battlefield, troops + 1].

    `outcomes[o, battlefield, troops]` counts the ties (o = 0), wins (1) and losses (2) of each
    play. A win or loss is divided among the opposing numbers that could have caused it, in
    proportion to `chances`. That has the same shape as the result, and its rows need not sum to 1.
    """
    counts = np.full(chances.shape, PRIOR)
    size = outcomes.shape[2]
    for field in range(len(chances)):
        ties, wins, losses = outcomes[0, field], outcomes[1, field], outcomes[2, field]
        chance, count = chances[field], counts[field]
        up_to, onwards = chance.cumsum(), chance[::-1].cumsum()[::-1]
        won = lost = 0.0
        for troops in range(size - 1, -1, -1):
            won += wins[troops] / up_to[troops]
            count[troops] += won * chance[troops]
            count[troops + 1] += ties[troops]
        for troops in range(size):
            least = troops + 2 - lottery
            lost += losses[troops] / onwards[least]
            count[least] += lost * chance[least]
        if lottery:
            count[-1] += lost * chance[-1]
    return counts


@kernel
def _mean_losses(chances: Table, values: Table, tie_cost: float) -> Table:
    """Return the expected loss table, given `chances[battlefield, opposing troops + 1]`.

    The rows of `chances` need not sum to 1. A tie loses the share `tie_cost` of the value.
    """
    table = np.empty((len(chances), chances.shape[1] - 2))
    for field in range(len(table)):
        scale, above = values[field] / chances[field].sum(), chances[field, -1]
        for troops in range(table.shape[1] - 1, -1, -1):
            table[field, troops] = scale * (above + tie_cost * chances[field, troops + 1])
            above += chances[field, troops + 1]
    return table
