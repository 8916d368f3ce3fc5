"""Blotto's referee, which keeps its totals in whole numbers so that they are exact.

Each battlefield's value is a whole-number weight. Losing the battlefield costs twice that weight,
and splitting it costs the weight once. As in `battles`, a side's **bar** is the number of troops
that it must exceed to win a battlefield.
"""

import zlib
from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from arena.games.blotto.battles import Battles
from arena.games.blotto.feedback import (
    BlottoFeedback,
    FullBlottoFeedback,
    RoundLosses,
    Stakes,
    clip_to_budget,
    outcomes_of,
)
from arena.games.blotto.values import Values
from arena.games.feedback import Feedback, Level, TotalFeedback
from arena.games.referee import UNDEFINED, Assumption, FeedbackPair, Pair, Referee
from arena.spaces.allocations import Allocations
from arena.spaces.base import Floats, Space, Steps, packed
from arena.spaces.compiled import kernel

# This many rounds are buffered for each call of the kernel.
_BLOCK = 512
_MOST_CACHED_OUTCOMES = 2048
# Up to this many cells, regrets are computed together at the end. Above it, one regret costs more
# than the overhead that batching would save.
_MOST_DEFERRED = 4096


class BlottoReferee(Referee):
    """The referee for Blotto without `scoring`.

    It buffers rounds, and adds them to its totals in blocks. With `winner_takes_all`, the side that
    wins more value in a round takes the whole round.
    """

    def __init__(
        self,
        values: Values,
        battles: Battles,
        spaces: tuple[Space, Space],
        levels: Sequence[Level | None],
        rng: np.random.Generator,
        *,
        winner_takes_all: bool,
    ) -> None:
        self._values, self._battles, self._winner = values, battles, winner_takes_all
        self._spaces, self._levels, self._rng = spaces, levels, rng
        self.losses_were_fixed = not winner_takes_all
        self._direct, self._ties, self._shift = battles.are_direct, battles.ties, 0
        first, second = (space.shape[1] - 1 for space in spaces)
        self._budgets = (first, second), (second, first)
        # For each side, whether a bar can lie outside its range of troops.
        self._out_of_reach = [not self._direct or other > own for own, other in self._budgets]
        self._not_exact = [False, False]
        self._stream = values.stream(rng)
        self._round = 0
        self._pending_plays: list[int] = []
        self._pending_bars: list[int] = []
        self._pending_weights: list[int] = []
        self._loss = [0, 0]
        self._at_stake = self._lead_in_rounds = 0
        self._usage = [np.zeros(space.shape) for space in spaces]
        # _faced[side, battlefield, bar] is the total weight of the rounds in which the side faced
        # that bar. The last column is for bars above both budgets.
        self._faced = np.zeros((2, values.battlefields, max(first, second) + 2))
        is_small = self._faced.size <= _MOST_DEFERRED and set(map(type, spaces)) == {Allocations}
        self._defers_regrets = is_small and not winner_takes_all
        self._loss_cache: dict[Steps, RoundLosses] = {}
        if not values.vary:
            self._next_values()

    def set_pairing(self, names: tuple[str, str]) -> None:
        self._shift = ticket_shift(names)

    def check_losses(self, side: int, assumption: Assumption) -> None:
        """Record whether the "exact" assumption fails for this side. The others always hold.

        "exact" needs the observation graph to determine the loss table. That fails if the values
        vary, or if a bar can lie outside the side's range of troops.
        """
        hides_bars = self._out_of_reach[side] and self._ties != "lottery"
        self._not_exact[side] = assumption == "exact" and (self._values.vary or hides_bars)

    def allows_bound(self, side: int) -> bool:
        return self.losses_were_fixed and not self._not_exact[side]

    def settle(self, first: Steps, second: Steps) -> FeedbackPair:
        if self._values.vary:
            self._next_values()
            self._pending_weights += self._stakes.weights
        self._pending_plays += first
        self._pending_plays += second
        if self._direct:
            ours, theirs = second, first
        else:
            ours, theirs = self._battles.bars(first, second, self._rng, self._shift)
            self._pending_bars += theirs + ours
        level, other_level = self._levels
        round, budgets, stakes = self._round, self._budgets, self._stakes
        # A side whose level is None gets None. This runs in every round, so it is written inline.
        feedback = (
            FullBlottoFeedback(round, first, second, ours, theirs, budgets[0], stakes)
            if level == "full"
            else level and self._partial_feedback(0, level, first, ours),
            FullBlottoFeedback(round, second, first, theirs, ours, budgets[1], stakes)
            if other_level == "full"
            else other_level and self._partial_feedback(1, other_level, second, theirs),
        )
        self._round += 1
        if not self._round % _BLOCK:
            self._flush()
        return feedback

    def _next_values(self) -> None:
        """Move on to the next round's battlefield values."""
        drawn_within = self._values.slack if self._winner else None
        self._stakes = Stakes.of(next(self._stream), self._values.total, self._ties, drawn_within)
        self._loss_cache.clear()

    def _partial_feedback(self, side: int, level: Level, action: Steps, bars: Steps) -> Feedback:
        """Return the feedback for a side below the `full` level.

        `bars` has the troops that its `action` had to exceed to win each battlefield.
        """
        ties, troops = self._ties, self._budgets[side][0]
        outcomes = outcomes_of(action, bars, ties)
        if (price := self._loss_cache.get(outcomes)) is None:
            price = self._stakes.price(outcomes)
            if len(self._loss_cache) < _MOST_CACHED_OUTCOMES:
                self._loss_cache[outcomes] = price
        if level == "outcomes":
            return BlottoFeedback(self._round, action, outcomes, price, None, troops, ties)
        if level == "total":
            return TotalFeedback(self._round, action, price[1])
        if self._out_of_reach[side]:
            bars = clip_to_budget(bars, troops, ties)
        return BlottoFeedback(self._round, action, outcomes, price, bars, troops, ties)

    def _flush(self) -> None:
        """Add the buffered rounds to the match's totals, and empty the buffers."""
        if not self._pending_plays:
            return
        plays = packed(self._pending_plays)
        first, second, at_stake, lead = _tally(
            plays,
            plays if self._direct else packed(self._pending_bars),
            packed(self._pending_weights or self._stakes.weights),
            self._battles.tie_loss,
            self._values.slack,
            self._usage[0],
            self._usage[1],
            self._faced,
        )
        self._loss[0] += first
        self._loss[1] += second
        self._at_stake += at_stake
        self._lead_in_rounds += lead
        self._pending_plays, self._pending_bars, self._pending_weights = [], [], []

    def scores(self) -> Pair:
        self._flush()
        if self._winner:
            rounds, lead = self._round, self._lead_in_rounds
            return (rounds + lead) / (2 * rounds), (rounds - lead) / (2 * rounds)
        first, second = (self._at_stake - loss for loss in self._loss)
        if abs(first - second) <= self._round * self._values.slack:
            shared = (first + second) / (2 * self._at_stake)
            return shared, shared
        return first / self._at_stake, second / self._at_stake

    def regrets(self) -> Pair:
        if self._winner:
            return UNDEFINED
        self._flush()
        first, second = (
            (self._loss[side] - self._least_loss(side)) / (2 * self._values.total)
            for side in (0, 1)
        )
        return first, second

    def standing(self) -> Any:
        if not self._defers_regrets:
            return self.regrets()
        self._flush()
        return *self._loss, self._faced.copy()

    def regrets_at(self, standings: Sequence[Any]) -> Floats:
        if not self._defers_regrets:
            return super().regrets_at(standings)
        *losses, copies = zip(*standings, strict=True)
        faced, least = np.array(copies), []
        for side, space in enumerate(cast(Sequence[Allocations], self._spaces)):
            bars = faced[:, side].reshape(-1, faced.shape[3])
            tables = self._battles.losses_at(bars, space.shape[1]).reshape(-1, *space.shape)
            cells = space.cheapest_cells(tables)
            cells += np.arange(0, tables.size, tables[0].size)[:, np.newaxis]
            least.append(list(map(sum, tables.take(cells).tolist())))
        return (np.array(losses, np.float64) - least).T / (2 * self._values.total)

    def guarantees(self) -> Pair:
        if self._winner or self._ties == "nobody":
            return UNDEFINED
        self._flush()
        # Use expected losses, because the game's value does not depend on the random draws.
        if self._values.vary or self._ties == "lottery":
            least, total = self._least_expected_loss, 1
        else:
            least, total = self._least_loss, self._values.total
        return least(1) / (2 * total * self._round), least(0) / (2 * total * self._round)

    def usage(self) -> Sequence[Floats]:
        self._flush()
        return self._usage

    def _least_loss(self, side: int) -> float:
        """Return twice the total weight that the side's best fixed action would have lost."""
        space = self._spaces[side]
        return least_loss(space, self._battles.losses_at(self._faced[side], space.shape[1]))

    def _least_expected_loss(self, side: int) -> float:
        """Return twice the expected total loss of a best response to the opponent's play so far.

        The expectation uses the mean values, and averages over any lottery.
        """
        space, opponent_weights = (
            self._spaces[side],
            (self._usage[1 - side].T * self._values.mean).T,
        )
        return least_loss(
            space, self._battles.losses_against(side, opponent_weights, space.shape[1])
        )


def ticket_shift(names: tuple[str, str]) -> int:
    """Hash two entries' names to a number that is added to their lottery tickets.

    This gives each pairing its own random draws from a shared random stream.
    """
    # A checksum is linear, so similar names would give related draws without the squaring.
    return zlib.crc32(ascii(names).encode()) ** 2 >> 16


def least_loss(space: Space, table: Floats) -> float:
    """Return the total loss of the cheapest allocation in a loss table."""
    return sum(map(table.item, enumerate(space.cheapest(table))))


@kernel
def _tally(
    packed_plays: bytes,
    packed_bars: bytes,
    packed_weights: bytes,
    tie_loss: int,
    draw_margin: int,
    first_usage: Floats,
    second_usage: Floats,
    faced: Floats,
) -> tuple[int, int, int, int]:
    """Add a block of rounds to the usage tables and to `faced`, and return the block's totals.

    The totals are side 0's loss, side 1's loss, the most that a side could have lost, and the
    rounds that side 0 won minus those that it lost. A lost battlefield counts twice its weight.

    `packed_plays` is indexed [round, side, battlefield]. `packed_bars` has the same layout, and
    holds the bar that each play sets for the other side. `packed_weights` has a row for each round,
    or one row for all. `faced[side, battlefield, bar]` sums the weight at stake against each bar.

    A bar is the number of troops that a side must exceed to win a battlefield. Playing exactly that
    many costs `tie_loss` times the weight. A round is a draw if the two sides' losses differ by at
    most `draw_margin`.
    """
    plays, bars = np.frombuffer(packed_plays, np.int64), np.frombuffer(packed_bars, np.int64)
    weights = np.frombuffer(packed_weights, np.int64)
    fields, highest = len(first_usage), faced.shape[2] - 1
    stride = fields if weights.size > fields else 0
    first_loss = second_loss = at_stake = lead_in_rounds = 0
    for round_index in range(plays.size // (2 * fields)):
        lead_before = second_loss - first_loss
        for field in range(fields):
            index = 2 * round_index * fields + field
            first, second = plays[index], plays[index + fields]
            first_bar, second_bar = min(bars[index + fields], highest), min(bars[index], highest)
            weight = weights[round_index * stride + field]
            first_usage[field, first] += 1
            second_usage[field, second] += 1
            if first_bar >= 0:
                faced[0, field, first_bar] += weight
            if second_bar >= 0:
                faced[1, field, second_bar] += weight
            first_loss += weight * (2 * (first < first_bar) + tie_loss * (first == first_bar))
            second_loss += weight * (2 * (second < second_bar) + tie_loss * (second == second_bar))
            at_stake += 2 * weight
        lead = second_loss - first_loss - lead_before
        if abs(lead) > draw_margin:
            lead_in_rounds += np.sign(lead)
    return first_loss, second_loss, at_stake, lead_in_rounds
