"""Rate the entries of one setting, by applying the methods of `results.ratings` to its totals."""

from functools import cached_property

import numpy as np

from arena.results.ratings import elo, nash
from arena.results.ratings.alpha_rank import alpha_rank, alpha_rank_by_side
from arena.results.ratings.matrices import advantage_over, matrix_from_rows
from arena.results.ratings.replicator import mean_shares
from arena.results.standings.totals import Totals
from arena.results.statistics import Array
from arena.results.store.description import possible_pairs_of

_ELO_SOLVED_DIRECTLY = 500  # entries


class Ratings:
    """The ratings of one setting, indexed by entry. A rating that is not known is NaN."""

    def __init__(self, totals: Totals) -> None:
        self._totals = totals

    def elo(self) -> Array:
        """Return each entry's Elo rating, or NaN if the game's matches have no winner."""
        totals = self._totals
        if not totals.about["has_winner"]:
            return np.full(totals.size, np.nan)
        matches = totals.matches.counts_by_pair()
        if totals.size > _ELO_SOLVED_DIRECTLY:
            return elo.elo_from_totals(totals.by_entry["points_from_others"], matches)
        points = totals.matrix(
            totals.matches.everyone,
            lambda views, cells, size: np.bincount(cells, views.rated_points, size),
        )
        return elo.elo(points * (1 - np.eye(totals.size)), matches.astype(float))

    @cached_property
    def nash(self) -> tuple[Array, Array]:
        """Return each entry's result against the equilibrium mixture, and its weight in it."""
        totals = self._totals
        if not self._all_have_met():
            return np.full(totals.size, np.nan), np.full(totals.size, np.nan)
        advantage = matrix_from_rows(totals.advantages, totals.size)
        if totals.sides.any():
            weights = nash.nash_weights_by_side(advantage, totals.sides)
        else:
            weights = nash.nash_weights(advantage)
        return 0.5 + advantage_over(advantage, weights), weights

    def evolution(self) -> tuple[Array, Array]:
        """Return each entry's α-Rank, and its long-run share under the replicator dynamics."""
        totals = self._totals
        mass, shares = np.full((2, totals.size), np.nan)
        if not self._all_have_met():
            return mass, shares
        advantage = matrix_from_rows(totals.advantages, totals.size)
        shares = mean_shares(advantage, totals.sides, self.nash[1])
        if not totals.sides.any():
            return alpha_rank(advantage), shares
        first, second = totals.sides == 0, totals.sides == 1
        payoffs = totals.advantages(np.flatnonzero(first))[:, second]
        mass[first], mass[second] = alpha_rank_by_side(payoffs)
        return mass, shares

    def _all_have_met(self) -> bool:
        """Return whether every pair that could meet has played, whether scheduled or not."""
        possible = possible_pairs_of(self._totals.about)
        opponents = possible.opponent_counts - possible.mirrors
        return bool((self._totals.matches.others_met == opponents).all())
