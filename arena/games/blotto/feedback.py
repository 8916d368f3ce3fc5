"""The feedback that a Blotto player receives, and the loss tables that follow from it.

As in `battles`, a side's **bar** is the number of troops that it must exceed to win a battlefield.
An **outcome** is 1 for a battlefield won, 0 for one tied, and -1 for one lost.
"""

from collections.abc import Sequence
from functools import lru_cache
from operator import getitem, mul, sub
from typing import NamedTuple, NoReturn, Self

import numpy as np

from arena.games.blotto.battles import HIGHEST_BAR, Ties
from arena.games.blotto.duels import Duels, packing
from arena.games.feedback import Feedback, Level, Reduced, TotalFeedback, needs_full
from arena.games.observation import ObservationGraph, OwnCells
from arena.spaces.base import Distribution, Floats, Steps
from arena.spaces.compiled import kernel

Shares = tuple[float, ...]
# The value lost on each battlefield, and the round's loss.
RoundLosses = tuple[Shares, float]
_OWN_CELLS = OwnCells()
# These map troops minus bar to an outcome. A list lookup is faster than comparing, and negative
# differences index the list from its end.
_sign = [0, *[1] * HIGHEST_BAR, *[-1] * HIGHEST_BAR].__getitem__
_lottery_sign = [-1, *[1] * HIGHEST_BAR, *[-1] * HIGHEST_BAR].__getitem__


def outcomes_of(action: Steps, bars: Steps, ties: Ties) -> Steps:
    """Return 1, 0 or -1 for each battlefield, as `action` wins, ties or loses there.

    `bars` has the troops that the action must exceed to win each battlefield.
    """
    return tuple(map(_lottery_sign if ties == "lottery" else _sign, map(sub, action, bars)))


def clip_to_budget(bars: Steps, troops: int, ties: Ties) -> Steps:
    """Clip each bar (the troops to exceed) to the range that this budget can distinguish.

    All bars beyond that range give the same observation graph, so the player must not learn which
    of them it faced.
    """
    least = -1 if ties == "lottery" else 0
    return tuple([least if bar < least else min(bar, troops) for bar in bars])


class Stakes(NamedTuple):
    """A round's battlefield values, with lookup tables for the cost of each outcome.

    `losses[field][outcome]` is the value lost, where the outcome is 0 for a tie, 1 for a win and -1
    for a loss. `whole_losses` is the same in whole numbers, in which a loss costs twice the
    battlefield's weight. A value is its weight divided by `total`.
    """

    values: Shares
    losses: tuple[Shares, ...]
    whole_losses: tuple[Steps, ...]
    weights: Steps
    total: int
    ties: Ties
    drawn_within: int | None
    """Under `payoff = "winner"`, the largest difference in `whole_losses` that is a draw.

    It is None under `payoff = "share"`.
    """

    @classmethod
    def of(cls, weights: Sequence[int], total: int, ties: Ties, drawn_within: int | None) -> Self:
        """Build the lookup tables for a round with these battlefield weights."""
        values = tuple([weight / total for weight in weights])
        halves = 1 if ties == "split" else 2
        losses = tuple([(value * halves / 2, 0.0, value) for value in values])
        whole_losses = tuple([(halves * weight, 0, 2 * weight) for weight in weights])
        return cls(values, losses, whole_losses, tuple(weights), total, ties, drawn_within)

    def price(self, outcomes: Steps) -> RoundLosses:
        """Return the value lost on each battlefield, and the round's loss, given the outcomes.

        The round's loss is summed in whole numbers, so it is rounded only once.
        """
        _, losses, whole_losses, weights, total, _, drawn_within = self
        if drawn_within is None:
            loss = sum(map(getitem, whole_losses, outcomes)) / (2 * total)
        else:
            lead = 2 * sum(map(mul, weights, outcomes))
            loss = 0.5 if abs(lead) <= drawn_within else float(lead < 0)
        return tuple(map(getitem, losses, outcomes)), loss


class BlottoFeedback(Feedback):
    """Blotto's feedback at the `outcomes` and `graph` levels.

    `outcomes` has 1, 0 or -1 for each battlefield won, tied or lost. `bars` is None at the
    `outcomes` level. Tables are built only on request, because most players never read them.
    """

    __slots__ = ("_bars", "_ties", "_troops", "action", "loss", "losses", "outcomes", "round")

    def __init__(
        self,
        round: int,
        action: Steps,
        outcomes: Steps,
        price: RoundLosses,
        bars: Steps | None,
        troops: int,
        ties: Ties,
    ) -> None:
        self.round = round
        self.action = action
        self.outcomes = outcomes
        self.losses, self.loss = price
        self._bars, self._troops, self._ties = bars, troops, ties

    def __reduce__(self) -> Reduced:
        fields = self.round, self.action, self.outcomes, (self.losses, self.loss)
        return BlottoFeedback, (*fields, self._bars, self._troops, self._ties)

    @property
    def observed(self) -> Floats:
        action = self.action
        table = np.empty((len(action), self._troops + 1))
        packed = packing(len(action), 2, 1).pack(*action, *self.outcomes, *self.losses)
        _deduce_losses(packed, self._ties == "split", table)
        return table

    @property
    def graph(self) -> ObservationGraph:
        # At `outcomes`, a player who lost does not know by how much, and so cannot know what other
        # plays would have revealed.
        if self._bars is None:
            return _OWN_CELLS
        return Duels(self._bars, self._troops, self._ties == "lottery")

    def add_estimates(self, estimates: Floats, distribution: Distribution, beta: float) -> float:
        """Add Exp3-OE's loss estimate, loss / (q + beta), to each revealed cell of `estimates`.

        Return the sum over those cells of marginal × estimate². The result is exactly what Exp3-OE
        would compute from `observed` and `graph`, but no table is built.
        """
        action, bars = self.action, self._bars
        layout, split = packing(len(action), 3, 1), self._ties == "split"
        packed = layout.pack(*action, *self.outcomes, *(bars or action), *self.losses)
        return _add_estimates(packed, split, bool(bars), distribution.marginals, beta, estimates)

    @property
    def values(self) -> Shares:
        raise needs_full("values")

    @property
    def mirrored(self) -> NoReturn:
        raise needs_full("mirrored")


class FullBlottoFeedback(Feedback):
    """Blotto's feedback at the `full` level.

    Nothing has to be hidden at this level, so it stores both actions and computes the rest on
    request. `bars` and `opponent_bars` have the troops that each side had to exceed to win each
    battlefield, and `budgets` has the player's own budget first.
    """

    __slots__ = ("_bars", "_budgets", "_opposed", "_opposed_bars", "_stakes", "action", "round")

    def __init__(
        self,
        round: int,
        action: Steps,
        opponent_action: Steps,
        bars: Steps,
        opponent_bars: Steps,
        budgets: tuple[int, int],
        stakes: Stakes,
    ) -> None:
        self.round = round
        self.action = action
        self._opposed, self._bars, self._opposed_bars = opponent_action, bars, opponent_bars
        self._budgets, self._stakes = budgets, stakes

    def __reduce__(self) -> Reduced:
        fields = self.round, self.action, self._opposed, self._bars, self._opposed_bars
        return _full_feedback, (*fields, self._budgets, self._stakes[3:])

    @property
    def opponent_action(self) -> Steps:
        return self._opposed

    @property
    def values(self) -> Shares:
        return self._stakes.values

    @property
    def outcomes(self) -> Steps:
        return outcomes_of(self.action, self._bars, self._stakes.ties)

    @property
    def losses(self) -> Shares:  # type: ignore[override]
        return self._stakes.price(self.outcomes)[0]

    @property
    def loss(self) -> float:  # type: ignore[override]
        return self._stakes.price(self.outcomes)[1]

    @property
    def graph(self) -> ObservationGraph:
        return Duels(self._bars, self._budgets[0], self._stakes.ties == "lottery")

    @property
    def table(self) -> Floats:
        return loss_table(self._bars, self._stakes.values, self._budgets[0], self._stakes.ties)

    observed = table

    def mirrored(self, level: Level) -> Feedback:
        """Return the feedback that the opponent would get at this level, for modelling it."""
        round, action, stakes = self.round, self._opposed, self._stakes
        if level == "full":
            swapped = self._opposed_bars, self._bars, self._budgets[::-1]
            return FullBlottoFeedback(round, action, self.action, *swapped, stakes)
        bars, troops = self._opposed_bars, self._budgets[1]
        outcomes = outcomes_of(action, bars, stakes.ties)
        price = stakes.price(outcomes)
        if level == "total":
            return TotalFeedback(round, action, price[1])
        visible_bars = bars if level == "graph" else None
        return BlottoFeedback(round, action, outcomes, price, visible_bars, troops, stakes.ties)


_cached_stakes = lru_cache(maxsize=1)(Stakes.of)


def _full_feedback(
    round: int,
    action: Steps,
    opponent_action: Steps,
    bars: Steps,
    opponent_bars: Steps,
    budgets: tuple[int, int],
    stakes: tuple[Steps, int, Ties, int | None],
) -> Feedback:
    """Rebuild a FullBlottoFeedback from the values that its `__reduce__` pickled."""
    round_stakes = _cached_stakes(*stakes)
    return FullBlottoFeedback(
        round, action, opponent_action, bars, opponent_bars, budgets, round_stakes
    )


def loss_table(bars: Steps, values: Shares, troops: int, ties: Ties) -> Floats:
    """Return the value that each [battlefield, troops] loses, given the `bars` it must exceed."""
    table = np.empty((len(bars), troops + 1))
    _fill_losses(packing(len(bars), 1, 1).pack(*bars, *values), ties == "split", table)
    return table


@kernel
def _deduce_losses(packed: bytes, split: bool, table: Floats) -> None:
    """Fill `table` with the losses that a player can deduce from its outcomes, and NaN elsewhere.

    These are the side observations of the paper's section 4.1: more troops than a win also win,
    fewer than a loss also lose, and a tie shows both. `packed` holds the action, the outcomes and
    the losses. `split` says whether a tie costs half the value.
    """
    integers, floats = np.frombuffer(packed, np.int64), np.frombuffer(packed, np.float64)
    fields = len(table)
    for field in range(fields):
        played, outcome, loss = (
            integers[field],
            integers[fields + field],
            floats[2 * fields + field],
        )
        below = np.nan if outcome > 0 else 2 * loss if outcome == 0 and split else loss
        above = np.nan if outcome < 0 else 0.0
        for troops in range(table.shape[1]):
            table[field, troops] = below if troops < played else above
        table[field, min(max(played, 0), table.shape[1] - 1)] = loss


@kernel
def _add_estimates(
    packed: bytes, split: bool, has_graph: bool, marginals: Floats, beta: float, estimates: Floats
) -> float:
    """Add loss / (q + beta) to each revealed cell, and return the sum of marginal × estimate².

    `packed` holds the action, the outcomes, the bars and the losses. Only a battlefield that was
    not won reveals a loss above 0: for the troops played and, if `has_graph`, for fewer. A cell's q
    is the sum of the marginals from that cell up to the bar.
    """
    integers, floats = np.frombuffer(packed, np.int64), np.frombuffer(packed, np.float64)
    fields, size = marginals.shape
    if estimates.shape != marginals.shape or integers.size != 4 * fields:
        raise ValueError(
            "The estimates or the distribution have the wrong shape for this game. "
            "Both must have the shape `seat.space.shape`."
        )
    chances, variation = np.empty(size), 0.0
    for field in range(fields):
        played, bar = integers[field], min(integers[2 * fields + field], size - 1)
        loss = floats[3 * fields + field]
        if not (0 <= played <= bar and loss > 0.0):
            continue
        loss_below = 2 * loss if split and integers[fields + field] == 0 else loss
        fewest, chance = 0 if has_graph else played, 0.0
        for troops in range(bar, fewest - 1, -1):
            chance += marginals[field, troops]
            chances[troops] = chance
        for troops in range(fewest, played + 1):
            estimate = (loss if troops == played else loss_below) / (chances[troops] + beta)
            estimates[field, troops] += estimate
            variation += marginals[field, troops] * estimate * estimate
    return variation


@kernel
def _fill_losses(packed: bytes, split: bool, table: Floats) -> None:
    """Fill `table[field, troops]` with the value that those troops lose on that battlefield.

    `packed` holds the troops that would tie on each battlefield, and then the battlefields' values.
    `split` says whether a tie costs half the value.
    """
    integers, floats = np.frombuffer(packed, np.int64), np.frombuffer(packed, np.float64)
    for field in range(len(table)):
        bar, value = integers[field], floats[len(table) + field]
        for troops in range(table.shape[1]):
            table[field, troops] = value if troops < bar else 0.0
        if 0 <= bar < table.shape[1]:
            table[field, bar] = value / 2 if split else value
