"""Matches between allocations that never change, where all rounds are alike. Needs no Numba."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from arena.games.base import Settled
from arena.games.blotto.battles import TICKETS, Battles
from arena.games.blotto.referee import least_of, shift_of
from arena.games.blotto.values import Values
from arena.spaces.allocations import Allocations
from arena.spaces.base import Floats, Ints, Steps
from arena.spaces.compiled import kernel

_CELLS_AT_ONCE = 100_000


class Terms(NamedTuple):
    """The rules as plain numbers, from which such matches can be worked out again."""

    weights: Ints
    head_start: Ints
    """Side 0's; if negative, side 1's."""
    tie_loss: int
    """In halves of a weight, as all losses here."""
    winner: bool
    total: int
    """What a value of 1 weighs. It differs from the weights' sum only if they are rounded."""
    slack: int
    """The largest difference between a round's losses that is a draw."""
    draws: None = None


class BulkReferee:
    def __init__(
        self,
        values: Values,
        battles: Battles,
        spaces: tuple[Allocations, Allocations],
        rounds: int,
        *,
        winner: bool,
    ) -> None:
        assert values.rows is not None
        start = np.array(battles.head_start, np.int64)
        self.terms = Terms(
            values.rows[0], start, battles.bar_loss, winner, values.total, values.slack
        )
        self._spaces, self._rounds = spaces, rounds
        self._at_stake = 2 * int(values.rows[0].sum())
        self._known: tuple[dict[Steps, int], ...] = {}, {}

    def __call__(self, first: Steps, seconds: Sequence[Steps]) -> Settled:
        terms, at_stake = self.terms, self._at_stake
        leads = terms.head_start + first - np.array(seconds).reshape(len(seconds), len(first))
        tied = terms.tie_loss * ((leads == 0) @ terms.weights)
        losses = tied + 2 * np.array([(leads < 0) @ terms.weights, (leads > 0) @ terms.weights])
        drawn = abs(losses[0] - losses[1]) <= terms.slack
        undefined = np.full(losses.shape, np.nan)
        if terms.winner:
            return Settled(np.where(drawn, 0.5, losses < losses[::-1]), undefined, undefined)
        scores = (at_stake - np.where(drawn, losses.mean(axis=0), losses)) / at_stake
        least = np.array([self._recalled(0, seconds), self._recalled(1, [first]) * len(seconds)])
        regrets = (losses - least) * float(self._rounds) / (2 * terms.total)
        guarantees = least[::-1] / (2 * terms.total) if terms.tie_loss == 1 else undefined
        return Settled(scores, regrets, guarantees)

    def least_losses(self, side: int, opposed: Ints) -> Floats:
        """The side's least loss in a whole match, against each row of the other's allocations."""
        if self.terms.winner:
            return np.full(len(opposed), np.nan)
        return self._least_in_a_round(side, opposed).astype(np.float64) * self._rounds

    def _recalled(self, side: int, opposed: Sequence[Steps]) -> list[int]:
        known = self._known[side]
        if new := [action for action in opposed if action not in known]:
            least = self._least_in_a_round(side, np.array(new))
            known.update(zip(new, least.tolist(), strict=True))
        return [known[action] for action in opposed]

    def _least_in_a_round(self, side: int, opposed: Ints) -> Ints:
        space, terms = self._spaces[side], self.terms
        bars = opposed + terms.head_start * (1 if side else -1)
        saved = np.empty(len(bars), np.int64)
        step = max(1, _CELLS_AT_ONCE // (space.troops + 1))
        for start in range(0, len(bars), step):
            saved[start : start + step] = _most_saved(bars[start : start + step], space, terms)
        return self._at_stake - saved


def _most_saved(bars: Ints, space: Allocations, terms: Terms) -> Ints:
    """A knapsack for each row of bars: more troops never lose more, so spare ones do no harm."""
    size, rows = space.troops + 1, np.arange(len(bars))
    # The right half is the most that each number of troops can save; the left, out of reach.
    best = np.zeros((len(bars), 2 * size), np.int64)
    best[:, :size] = np.iinfo(np.int64).min
    shifted = np.lib.stride_tricks.sliding_window_view(best, size, axis=1)
    for bar, weight, cap in zip(bars.T, terms.weights, space.caps, strict=True):
        options = [
            shifted[rows, size - np.where(cost > cap, size, np.maximum(cost, 0))] + halves * weight
            for cost, halves in ((bar, 2 - terms.tie_loss), (bar + 1, 2))
        ]
        np.maximum(best[:, size:], np.maximum(*options), out=best[:, size:])
    return best[:, -1]


class BulkLottery:
    """Its matches differ by repetition and by pairing, so it is asked with both."""

    terms = None
    has_chance = True

    def __init__(
        self,
        values: Values,
        battles: Battles,
        spaces: tuple[Allocations, Allocations],
        *,
        winner: bool,
    ) -> None:
        assert values.rows is not None
        self._values, self._weights, self._battles = values, values.rows[0], battles
        self._spaces, self._winner = spaces, winner
        self._least_expected = cache(self._find_least_expected)

    def __call__(
        self,
        first: Steps,
        seconds: Sequence[Steps],
        rng: np.random.Generator,
        pairings: Sequence[tuple[str, str]] | None,
    ) -> Settled:
        """`rng` is the environment's. `pairings` are the names, in a round robin."""
        actions = np.array([[first] * len(seconds), seconds])
        shifts = [shift_of(names) % TICKETS for names in pairings] if pairings else [0]
        tickets = rng.integers(TICKETS, size=len(first)) + np.array(shifts)[:, np.newaxis]
        bars = self._bars(actions, 2 * (tickets % TICKETS) + 1)
        at_stake = 2 * int(self._weights.sum())
        losses = 2 * ((actions <= bars) @ self._weights)
        drawn = abs(losses[0] - losses[1]) <= self._values.slack
        if self._winner:
            undefined = np.full(losses.shape, np.nan)
            return Settled(np.where(drawn, 0.5, losses < losses[::-1]), undefined, undefined)
        least = [
            at_stake - 2 * _most_won(bars[side], self._weights, np.array(space.caps), space.troops)
            for side, space in enumerate(self._spaces)
        ]
        guarantees = [
            [self._least_expected(1, first)] * len(seconds),
            [self._least_expected(0, second) for second in seconds],
        ]
        return Settled(
            np.where(drawn, 0.5, (at_stake - losses) / at_stake),
            (losses - least) / (2 * self._values.total),
            np.array(guarantees) / 2,
        )

    def _bars(self, actions: Ints, odds: Ints) -> Ints:
        """`Battles.bars`, as [side, match, battlefield]."""
        start = np.array(self._battles.head_start)
        starts = np.maximum([start, -start], 0)[:, np.newaxis]
        opposed, odds = (actions + starts)[::-1], np.array([odds, 2 * TICKETS - odds])
        unopposed = np.where(odds > TICKETS, 0, -1)
        return np.where(opposed, odds * opposed // (2 * TICKETS - odds), unopposed) - starts

    def _find_least_expected(self, side: int, action: Steps) -> float:
        space, opposed = self._spaces[side], self._spaces[1 - side].usage(action)
        weighted = (opposed.T * self._values.mean).T
        return least_of(space, self._battles.losses_against(side, weighted, space.shape[1]))


@kernel
def _most_won(bars: Ints, weights: Ints, caps: Ints, troops: int) -> Ints:
    """A knapsack for each row of bars: a battlefield is won by one troop more than its bar."""
    most = np.empty(len(bars), np.int64)
    best, earlier = np.empty(troops + 1, np.int64), np.empty(troops + 1, np.int64)
    for row in range(len(bars)):
        best[:] = 0
        for field in range(len(weights)):
            cost = max(bars[row, field] + 1, 0)
            if cost <= min(caps[field], troops):
                for spent in range(troops + 1 - cost):
                    earlier[spent] = best[spent] + weights[field]
                with_it = best[cost:]
                for spent in range(len(with_it)):
                    with_it[spent] = max(with_it[spent], earlier[spent])
        most[row] = best[troops]
    return most
