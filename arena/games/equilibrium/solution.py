"""The results of solving a game: its value, and a mixed strategy for each side."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

EXACT_WITHIN = 1e-6
"""Strategies count as optimal if they fix the game's value to within this distance."""


class Strategy(NamedTuple):
    """A mixed strategy, which plays `actions[i]` with probability `chances[i]`."""

    actions: tuple[Any, ...]
    chances: tuple[float, ...]


class Bracket(NamedTuple):
    """An interval that contains a game's value for side 0.

    Side 0 can secure a score of `low`, and side 1 can hold it to `high`. The two are equal if the
    game was solved exactly.
    """

    low: float
    high: float

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2

    @property
    def width(self) -> float:
        return self.high - self.low

    def __str__(self) -> str:
        """Describe the interval, rounding outwards so that it still contains the value."""
        low, high = math.floor(self.low * 1e6) / 1e6, math.ceil(self.high * 1e6) / 1e6
        return f"between {low:.6f} and {high:.6f}"

    def swapped(self, score_sum: float = 1.0) -> Self:
        """Return the interval for side 1's score, given what the two scores sum to."""
        return type(self)(score_sum - self.high, score_sum - self.low)


@dataclass(frozen=True)
class Solution:
    """The value of one round of a game, and a mixed strategy for each side."""

    value: float
    """Side 0's expected score under optimal play. Side 1 gets the rest of `score_sum`."""
    strategies: tuple[Strategy, Strategy]
    bracket: Bracket | None = None
    """The scores that the strategies secure, or None if the solution is exact.

    If there is a bracket, `value` is only an estimate within it.
    """
    score_sum: float = 1.0
    """What the two sides' scores sum to."""

    def swapped(self) -> Self:
        """Return the same solution with the two sides exchanged."""
        total = self.score_sum
        bracket = self.bracket and self.bracket.swapped(total)
        return type(self)(total - self.value, self.strategies[::-1], bracket, total)
