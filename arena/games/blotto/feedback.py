"""A Blotto round as one colonel sees it."""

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
Price = tuple[Shares, float]
_OWN_CELLS = OwnCells()
_sign = [0, *[1] * HIGHEST_BAR, *[-1] * HIGHEST_BAR].__getitem__  # quicker than comparing
_lottery_sign = [-1, *[1] * HIGHEST_BAR, *[-1] * HIGHEST_BAR].__getitem__


def outcomes_of(own: Steps, bars: Steps, ties: Ties) -> Steps:
    return tuple(map(_lottery_sign if ties == "lottery" else _sign, map(sub, own, bars)))


def blurred(bars: Steps, troops: int, ties: Ties) -> Steps:
    """Bars beyond a player's reach all give one graph, so it is not told which it faced."""
    least = -1 if ties == "lottery" else 0
    return tuple([least if bar < least else min(bar, troops) for bar in bars])


class Stakes(NamedTuple):
    """A round's values. Each battlefield's costs are indexed by its outcome: 0, 1 or -1."""

    values: Shares
    losses: tuple[Shares, ...]
    whole_losses: tuple[Steps, ...]
    weights: Steps
    total: int
    ties: Ties
    drawn_within: int | None
    """If the winner takes the round, the largest lead that is a draw, in halves of a weight."""

    @classmethod
    def of(cls, weights: Sequence[int], total: int, ties: Ties, drawn_within: int | None) -> Self:
        values = tuple([weight / total for weight in weights])
        halves = 1 if ties == "split" else 2
        losses = tuple([(value * halves / 2, 0.0, value) for value in values])
        whole_losses = tuple([(halves * weight, 0, 2 * weight) for weight in weights])
        return cls(values, losses, whole_losses, tuple(weights), total, ties, drawn_within)

    def price(self, outcomes: Steps) -> Price:
        """The value lost on each battlefield, and the round's loss without rounding on the way."""
        _, losses, whole_losses, weights, total, _, drawn_within = self
        if drawn_within is None:
            loss = sum(map(getitem, whole_losses, outcomes)) / (2 * total)
        else:
            lead = 2 * sum(map(mul, weights, outcomes))
            loss = 0.5 if abs(lead) <= drawn_within else float(lead < 0)
        return tuple(map(getitem, losses, outcomes)), loss


class BlottoFeedback(Feedback):
    """Below `full`. `outcomes` has 1, 0 or -1 for each battlefield won, tied or lost.

    Tables are built only when asked for: most players never look.
    """

    __slots__ = ("_bars", "_ties", "_troops", "action", "loss", "losses", "outcomes", "round")

    def __init__(
        self,
        round: int,
        action: Steps,
        outcomes: Steps,
        price: Price,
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
        told = self.round, self.action, self.outcomes, (self.losses, self.loss)
        return BlottoFeedback, (*told, self._bars, self._troops, self._ties)

    @property
    def observed(self) -> Floats:
        action = self.action
        table = np.empty((len(action), self._troops + 1))
        packed = packing(len(action), 2, 1).pack(*action, *self.outcomes, *self.losses)
        _deduce(packed, self._ties == "split", table)
        return table

    @property
    def graph(self) -> ObservationGraph:
        # A colonel who lost does not know by how much, and so not what other plays would reveal.
        if self._bars is None:
            return _OWN_CELLS
        return Duels(self._bars, self._troops, self._ties == "lottery")

    def add_estimates(self, estimates: Floats, distribution: Distribution, beta: float) -> float:
        """What Exp3-OE makes of `observed` and `graph`, to the last bit, without their tables."""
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
    """With nothing to hide, all but the actions can wait until it is asked for.

    The player's own budget comes first.
    """

    __slots__ = ("_bars", "_budgets", "_opposed", "_opposed_bars", "_stakes", "action", "round")

    def __init__(
        self,
        round: int,
        action: Steps,
        opposed: Steps,
        bars: Steps,
        opposed_bars: Steps,
        budgets: tuple[int, int],
        stakes: Stakes,
    ) -> None:
        self.round = round
        self.action = action
        self._opposed, self._bars, self._opposed_bars = opposed, bars, opposed_bars
        self._budgets, self._stakes = budgets, stakes

    def __reduce__(self) -> Reduced:
        told = self.round, self.action, self._opposed, self._bars, self._opposed_bars
        return _full_feedback, (*told, self._budgets, self._stakes[3:])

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
        """What an opponent at that level was told, for modelling it."""
        round, action, stakes = self.round, self._opposed, self._stakes
        if level == "full":
            swapped = self._opposed_bars, self._bars, self._budgets[::-1]
            return FullBlottoFeedback(round, action, self.action, *swapped, stakes)
        bars, troops = self._opposed_bars, self._budgets[1]
        outcomes = outcomes_of(action, bars, stakes.ties)
        price = stakes.price(outcomes)
        if level == "total":
            return TotalFeedback(round, action, price[1])
        told_bars = bars if level == "graph" else None
        return BlottoFeedback(round, action, outcomes, price, told_bars, troops, stakes.ties)


_known_stakes = lru_cache(maxsize=1)(Stakes.of)


def _full_feedback(
    round: int,
    action: Steps,
    opposed: Steps,
    bars: Steps,
    opposed_bars: Steps,
    budgets: tuple[int, int],
    stakes: tuple[Steps, int, Ties, int | None],
) -> Feedback:
    known = _known_stakes(*stakes)
    return FullBlottoFeedback(round, action, opposed, bars, opposed_bars, budgets, known)


def loss_table(bars: Steps, values: Shares, troops: int, ties: Ties) -> Floats:
    table = np.empty((len(bars), troops + 1))
    _fill_losses(packing(len(bars), 1, 1).pack(*bars, *values), ties == "split", table)
    return table


@kernel
def _deduce(packed: bytes, split: bool, table: Floats) -> None:
    """The side observations of the paper's section 4.1."""
    whole, floats = np.frombuffer(packed, np.int64), np.frombuffer(packed, np.float64)
    fields = len(table)
    for field in range(fields):
        played, outcome, loss = whole[field], whole[fields + field], floats[2 * fields + field]
        below = np.nan if outcome > 0 else 2 * loss if outcome == 0 and split else loss
        above = np.nan if outcome < 0 else 0.0
        for troops in range(table.shape[1]):
            table[field, troops] = below if troops < played else above
        table[field, min(max(played, 0), table.shape[1] - 1)] = loss


@kernel
def _add_estimates(
    packed: bytes, split: bool, has_graph: bool, marginals: Floats, beta: float, estimates: Floats
) -> float:
    """Only a battlefield that was not won reveals a loss: at the troops played, and at fewer."""
    whole, floats = np.frombuffer(packed, np.int64), np.frombuffer(packed, np.float64)
    fields, size = marginals.shape
    if estimates.shape != marginals.shape or whole.size != 4 * fields:
        raise ValueError("the tables do not fit this game")
    chances, variation = np.empty(size), 0.0
    for field in range(fields):
        played, bar = whole[field], min(whole[2 * fields + field], size - 1)
        loss = floats[3 * fields + field]
        if not (0 <= played <= bar and loss > 0.0):
            continue
        loss_below = 2 * loss if split and whole[fields + field] == 0 else loss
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
    whole, floats = np.frombuffer(packed, np.int64), np.frombuffer(packed, np.float64)
    for field in range(len(table)):
        bar, value = whole[field], floats[len(table) + field]
        for troops in range(table.shape[1]):
            table[field, troops] = value if troops < bar else 0.0
        if 0 <= bar < table.shape[1]:
            table[field, bar] = value / 2 if split else value
