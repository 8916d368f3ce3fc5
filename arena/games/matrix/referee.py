"""The referee of a matrix game."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from arena.games.feedback import Level
from arena.games.matrix.payoffs import SidePayoffs
from arena.games.referee import ROUNDING, FeedbackPair, Pair, TableReferee, TableRules
from arena.spaces.base import Space, Steps


class MatrixReferee(TableReferee):
    """A referee that sums the payoffs themselves, so that scaling them to losses breaks no tie."""

    def __init__(
        self,
        game: TableRules,
        sides: Sequence[SidePayoffs],
        spaces: tuple[Space, Space],
        levels: Sequence[Level | None],
        rng: np.random.Generator,
    ) -> None:
        super().__init__(game, spaces, levels, rng)
        self._sides = sides
        self._plays = Counter[tuple[int, int]]()

    def settle(self, first: Steps, second: Steps) -> FeedbackPair:
        self._plays[first[0], second[0]] += 1
        return super().settle(first, second)

    def scores(self) -> Pair:
        first, second = self._mean_payoff(0), self._mean_payoff(1)
        if self._game.has_winner and abs(first - second) <= ROUNDING * self._mean_size():
            first = second = (first + second) / 2
        return first, second

    def _mean_size(self) -> float:
        """Return the mean size of side 0's payoffs so far, which limits their rounding error."""
        payoffs = self._sides[0].payoffs
        sizes = (n * abs(payoffs.item(column, row)) for (row, column), n in self._plays.items())
        return math.fsum(sizes) / self._round

    def _mean_payoff(self, side: int) -> float:
        payoffs = self._sides[side].payoffs
        earned = (n * payoffs.item(pair[1 - side], pair[side]) for pair, n in self._plays.items())
        return math.fsum(earned) / self._round
