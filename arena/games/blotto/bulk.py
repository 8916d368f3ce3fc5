"""Score many Blotto matches at once, where both sides play one allocation throughout.

`BulkReferee` handles matches in which every round is identical, and needs no Numba. `BulkLottery`
handles lottery matches of a single round.

As in `battles`, a side's **bar** is the number of troops that it must exceed to win a battlefield.
Losses are whole numbers: a lost battlefield costs twice its weight, and a split one its weight.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from arena.games.base import Settled
from arena.games.blotto.battles import TICKETS, Battles
from arena.games.blotto.referee import least_loss, ticket_shift
from arena.games.blotto.values import Values
from arena.spaces.allocations import Allocations
from arena.spaces.base import Floats, Ints, Steps
from arena.spaces.compiled import kernel

_CELLS_AT_ONCE = 100_000


class Terms(NamedTuple):
    """Blotto's rules as plain numbers, from which a bulk match's result can be computed again."""

    weights: Ints
    """Each battlefield's value, as a whole number of parts of `total`."""
    head_start: Ints
    """Side 0's head start on each battlefield. A negative number is a head start for side 1."""
    tie_loss: int
    """How many times its weight a tied battlefield costs. A lost one costs twice its weight."""
    winner_takes_all: bool
    """Whether the side that wins more value takes the whole round."""
    total: int
    """The weight of a value of 1. This is the sum of the weights, unless they were rounded."""
    draw_margin: int
    """The largest difference between the two sides' losses in a round that counts as a draw."""
    draws: None = None


class BulkReferee:
    """Scores matches between constant allocations by working out a single round of each."""

    def __init__(
        self,
        values: Values,
        battles: Battles,
        spaces: tuple[Allocations, Allocations],
        rounds: int,
        *,
        winner_takes_all: bool,
    ) -> None:
        """Set up the scoring of matches that last `rounds` rounds, with constant `values`.

        With `winner_takes_all`, the side that wins more value scores the whole round.
        """
        assert values.rows is not None
        start = np.array(battles.head_start, np.int64)
        self.terms = Terms(
            values.rows[0], start, battles.tie_loss, winner_takes_all, values.total, values.slack
        )
        self._spaces, self._rounds = spaces, rounds
        # This is the loss for losing every battlefield, each of which costs twice its weight.
        self._at_stake = 2 * int(values.rows[0].sum())
        self._cache: tuple[dict[Steps, int], ...] = {}, {}

    def __call__(self, first: Steps, opponent_actions: Sequence[Steps]) -> Settled:
        """Return the results of side 0 playing `first` against each of `opponent_actions`."""
        terms, at_stake = self.terms, self._at_stake
        leads = (
            terms.head_start
            + first
            - np.array(opponent_actions).reshape(len(opponent_actions), len(first))
        )
        tied = terms.tie_loss * ((leads == 0) @ terms.weights)
        losses = tied + 2 * np.array([(leads < 0) @ terms.weights, (leads > 0) @ terms.weights])
        is_draw = abs(losses[0] - losses[1]) <= terms.draw_margin
        undefined = np.full(losses.shape, np.nan)
        if terms.winner_takes_all:
            return Settled(np.where(is_draw, 0.5, losses < losses[::-1]), undefined, undefined)
        scores = (at_stake - np.where(is_draw, losses.mean(axis=0), losses)) / at_stake
        against_opponents = self._cached_least_losses(0, opponent_actions)
        against_first = self._cached_least_losses(1, [first]) * len(opponent_actions)
        least = np.array([against_opponents, against_first])
        regrets = (losses - least) * float(self._rounds) / (2 * terms.total)
        guarantees = least[::-1] / (2 * terms.total) if terms.tie_loss == 1 else undefined
        return Settled(scores, regrets, guarantees)

    def least_losses(self, side: int, opponent_actions: Ints) -> Floats:
        """Return a side's lowest possible loss over a match against each opposing allocation.

        `opponent_actions` has a row for each allocation. A lost battlefield counts twice its
        weight. The result is NaN under `payoff = "winner"`.
        """
        if self.terms.winner_takes_all:
            return np.full(len(opponent_actions), np.nan)
        return self._least_in_a_round(side, opponent_actions).astype(np.float64) * self._rounds

    def _cached_least_losses(self, side: int, opponent_actions: Sequence[Steps]) -> list[int]:
        """Return a side's lowest possible loss in a round against each allocation, cached."""
        cached = self._cache[side]
        if uncached := [action for action in opponent_actions if action not in cached]:
            least = self._least_in_a_round(side, np.array(uncached))
            cached.update(zip(uncached, least.tolist(), strict=True))
        return [cached[action] for action in opponent_actions]

    def _least_in_a_round(self, side: int, opponent_actions: Ints) -> Ints:
        """Return a side's lowest possible loss in one round against each opposing allocation."""
        space, terms = self._spaces[side], self.terms
        bars = opponent_actions + terms.head_start * (1 if side else -1)
        saved = np.empty(len(bars), np.int64)
        step = max(1, _CELLS_AT_ONCE // (space.troops + 1))
        for start in range(0, len(bars), step):
            saved[start : start + step] = _most_saved(bars[start : start + step], space, terms)
        return self._at_stake - saved


def _most_saved(bars: Ints, space: Allocations, terms: Terms) -> Ints:
    """Return, for each row of `bars`, the most loss that a best response can avoid.

    A row gives the troops needed to tie on each battlefield. This is a knapsack problem, in which
    each battlefield can be conceded, tied or won. Troops that are left over can go anywhere, since
    more troops never lose more.
    """
    size, rows = space.troops + 1, np.arange(len(bars))
    # best[row, size + t] is the most that t troops can save. The left half stands for negative
    # numbers of troops, so that an option which costs too much is never chosen.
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
    """Scores one-round lottery matches between constant allocations.

    The random draws differ by repetition and by pairing, so a call needs both the random stream and
    the entries' names.
    """

    terms = None
    has_chance = True

    def __init__(
        self,
        values: Values,
        battles: Battles,
        spaces: tuple[Allocations, Allocations],
        *,
        winner_takes_all: bool,
    ) -> None:
        assert values.rows is not None
        self._values, self._weights, self._battles = values, values.rows[0], battles
        self._spaces, self._winner_takes_all = spaces, winner_takes_all
        self._least_expected = cache(self._find_least_expected)

    def __call__(
        self,
        first: Steps,
        opponent_actions: Sequence[Steps],
        rng: np.random.Generator,
        pairings: Sequence[tuple[str, str]] | None,
    ) -> Settled:
        """Return the results of side 0 playing `first` against each of `opponent_actions`.

        `rng` is the environment's random stream. In a round robin, `pairings` has the names of the
        two entries in each match.
        """
        actions = np.array([[first] * len(opponent_actions), opponent_actions])
        shifts = [ticket_shift(names) % TICKETS for names in pairings] if pairings else [0]
        tickets = rng.integers(TICKETS, size=len(first)) + np.array(shifts)[:, np.newaxis]
        bars = self._bars(actions, 2 * (tickets % TICKETS) + 1)
        at_stake = 2 * int(self._weights.sum())
        losses = 2 * ((actions <= bars) @ self._weights)
        is_draw = abs(losses[0] - losses[1]) <= self._values.slack
        if self._winner_takes_all:
            undefined = np.full(losses.shape, np.nan)
            return Settled(np.where(is_draw, 0.5, losses < losses[::-1]), undefined, undefined)
        least = [
            at_stake - 2 * _most_won(bars[side], self._weights, np.array(space.caps), space.troops)
            for side, space in enumerate(self._spaces)
        ]
        guarantees = [
            [self._least_expected(1, first)] * len(opponent_actions),
            [self._least_expected(0, second) for second in opponent_actions],
        ]
        return Settled(
            np.where(is_draw, 0.5, (at_stake - losses) / at_stake),
            (losses - least) / (2 * self._values.total),
            np.array(guarantees) / 2,
        )

    def _bars(self, actions: Ints, odds: Ints) -> Ints:
        """Return the most troops that lose each lottery, indexed [side, match, battlefield].

        This is `Battles.bars` for many matches. `actions` has the same shape as the result, and
        `odds` holds the random draws, indexed [match, battlefield].
        """
        start = np.array(self._battles.head_start)
        starts = np.maximum([start, -start], 0)[:, np.newaxis]
        opposing_forces, odds = (actions + starts)[::-1], np.array([odds, 2 * TICKETS - odds])
        unopposed = np.where(odds > TICKETS, 0, -1)
        return (
            np.where(opposing_forces, odds * opposing_forces // (2 * TICKETS - odds), unopposed)
            - starts
        )

    def _find_least_expected(self, side: int, action: Steps) -> float:
        """Return twice the expected loss of a side's best response to the opponent's `action`."""
        space, opponent_usage = self._spaces[side], self._spaces[1 - side].usage(action)
        weighted = (opponent_usage.T * self._values.mean).T
        return least_loss(space, self._battles.losses_against(side, weighted, space.shape[1]))


@kernel
def _most_won(bars: Ints, weights: Ints, caps: Ints, troops: int) -> Ints:
    """Return, for each row of `bars`, the most weight that `troops` troops can win.

    A row gives the most troops that lose on each battlefield. This is a knapsack problem: winning a
    battlefield costs one troop more than that, and is possible only within its cap.
    """
    most = np.empty(len(bars), np.int64)
    best, earlier = np.empty(troops + 1, np.int64), np.empty(troops + 1, np.int64)
    for row in range(len(bars)):
        best[:] = 0
        for field in range(len(weights)):
            cost = max(bars[row, field] + 1, 0)
            if cost <= min(caps[field], troops):
                for spent in range(troops + 1 - cost):
                    earlier[spent] = best[spent] + weights[field]
                best_from_cost = best[cost:]
                for spent in range(len(best_from_cost)):
                    best_from_cost[spent] = max(best_from_cost[spent], earlier[spent])
        most[row] = best[troops]
    return most
