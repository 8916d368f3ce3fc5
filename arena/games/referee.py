"""Referees, which play out the rounds of a match and keep its totals.

`Referee` is the interface, and `TableReferee` implements it for any game that defines its loss
tables. The functions at the end check the assumptions that regret bounds make about those tables.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, ClassVar, Literal, Protocol, Self

import numpy as np

from arena.built_in import is_built_in
from arena.games.checks import checked_graph, checked_tables
from arena.games.feedback import Feedback, Level, TableFeedback, TotalFeedback
from arena.games.listed_graph import ListedGraph
from arena.games.observation import ObservationGraph
from arena.spaces.base import Bools, Floats, PathSpace, Space
from arena.spaces.choices import Choices

# What a regret bound assumes of each round. "cells": every cell loses from 0 to 1. "rounds": every
# action loses from 0 to `max_loss`. "spread": actions' losses differ by at most `max_loss`.
# "exact": the observation graph reveals the whole loss table, apart from Blotto's values.
Assumption = Literal["cells", "rounds", "spread", "exact"]
# Losses may leave their range by this fraction of it, because a user's tables may have been rounded
# to single precision.
_TOLERANCE = 1e-6
Pair = tuple[float, float]
# The feedback for side 0 and for side 1.
FeedbackPair = tuple[Feedback | None, Feedback | None]
UNDEFINED: Pair = (math.nan, math.nan)
ROUNDING = 1e-12
"""Scores that are this close count as equal, so that a rounding error cannot decide a match."""


class Referee(ABC):
    """The scorekeeper of one match, which turns each pair of actions into feedback.

    Its memory does not grow with the number of rounds. A side whose feedback level is None receives
    no feedback.
    """

    allows_reaction = False
    losses_were_fixed = True
    """Whether every round's losses were set before the players moved, as the theorems assume."""

    @abstractmethod
    def settle(self, first: Any, second: Any) -> FeedbackPair:
        """Play one round with a legal action from each side, and return each side's feedback."""

    @abstractmethod
    def scores(self) -> Pair:
        """Return each side's score for the rounds so far."""

    @abstractmethod
    def regrets(self) -> Pair:
        """Return each side's total loss so far, minus that of its best fixed action."""

    @abstractmethod
    def guarantees(self) -> Pair:
        """Return the score that each side's average play would get against a best response."""

    @abstractmethod
    def usage(self) -> Sequence[Floats]:
        """Return a table for each side with its total use of each cell so far."""

    def standing(self) -> Any:
        """Return a snapshot from which `regrets_at` can later compute the current regrets."""
        return self.regrets()

    def regrets_at(self, standings: Sequence[Any]) -> Floats:
        """Return the regrets for snapshots taken with `standing`, indexed [snapshot, side].

        Some referees can compute many regrets together much faster than one at a time.
        """
        return np.array(standings)

    def set_pairing(self, names: tuple[str, str]) -> None:  # noqa: B027
        """Receive the names of the two entries in a round-robin match.

        This does nothing by default. The referee of a game of chance overrides it to vary its
        random draws between pairings. Otherwise side 0 would get the same draws in every match.
        """

    def check_losses(self, side: int, assumption: Assumption) -> None:  # noqa: B027
        """Start checking that a side's losses satisfy the assumption behind its regret bound.

        This does nothing by default, and a referee whose losses can break an assumption overrides
        it. Call it before the first round. `allows_bound` reports the result.
        """

    def allows_bound(self, side: int) -> bool:
        """Return whether the match has so far met the assumptions of a side's regret bound."""
        return self.losses_were_fixed

    def with_reactions(self, first: Any, second: Any, react: Callable[[Any], Any]) -> Any:
        """Let side 1 react to each of side 0's steps, and return its action to pass to `settle`.

        `react` is called with the steps so far, and returns a new action or None. A referee that
        sets `allows_reaction` must override this method.
        """
        raise NotImplementedError


class TableRules(Protocol):
    """The part of Game that a TableReferee uses."""

    has_winner: ClassVar[bool]

    def loss_tables(
        self, first: Any, second: Any, rng: np.random.Generator
    ) -> tuple[Floats, Floats]: ...

    @property
    def max_loss(self) -> float: ...

    def as_seen_by(self, side: int, level: Level) -> Self: ...

    def score(self, side: int, mean_loss: float) -> float: ...

    @property
    def score_sum(self) -> float: ...

    def regret_unit(self, side: int) -> float: ...

    def known_graph(self, side: int) -> ObservationGraph | Bools: ...

    def round_graph(
        self, side: int, rng: np.random.Generator
    ) -> ObservationGraph | Bools | None: ...


class TableReferee(Referee):
    """The referee for any game that defines `loss_tables`."""

    # Adding up in two stages keeps rounding errors small in long matches.
    _ROUNDS_PER_SUBTOTAL = 1024

    def __init__(
        self,
        game: TableRules,
        spaces: tuple[Space, Space],
        levels: Sequence[Level | None],
        rng: np.random.Generator,
    ) -> None:
        self._game, self._spaces, self._levels, self._rng = game, spaces, levels, rng
        self._known_graphs = [
            checked_graph(game, "known_graph", side, spaces[side], game.known_graph(side))
            for side in (0, 1)
        ]
        # For each side, this converts an action to the form that feedback gives it in.
        self._as_feedback: list[Callable[[Any], Any]] = [
            space.name if isinstance(space, Choices) else _own_copy for space in spaces
        ]
        self._round = 0
        self._loss, self._recent_loss = [0.0, 0.0], [0.0, 0.0]
        self._tables, self._recent_tables, self._usage = (
            [np.zeros(space.shape) for space in spaces] for _ in range(3)
        )
        self._checks: dict[int, Callable[[Floats], bool]] = {}
        self._out_of_range: set[int] = set()

    def check_losses(self, side: int, assumption: Assumption) -> None:
        space = self._spaces[side]
        if assumption == "exact":  # Only Blotto's own referee can guarantee this.
            self._out_of_range.add(side)
            return
        if is_built_in(type(self._game)) or not isinstance(space, PathSpace):
            return
        if assumption == "cells":
            self._checks[side] = partial(cells_fit, space)
        else:  # The player's bound uses the `max_loss` of its own copy of the rules.
            rules = self._game.as_seen_by(side, self._levels[side] or "total")
            fits = rounds_fit if assumption == "rounds" else spread_fits
            self._checks[side] = partial(fits, space, max_loss=rules.max_loss)

    def allows_bound(self, side: int) -> bool:
        return self.losses_were_fixed and side not in self._out_of_range

    def settle(self, first: Any, second: Any) -> FeedbackPair:
        tables = self._game.loss_tables(first, second, self._rng)
        return self._settle_tables(first, second, tables)

    def _settle_tables(
        self, first: Any, second: Any, tables: tuple[Floats, Floats]
    ) -> FeedbackPair:
        """Record a round whose loss tables are already known, and return each side's feedback."""
        tables = checked_tables(self._game, self._spaces, tables)
        feedback = (
            self._record_side(0, first, second, tables[0]),
            self._record_side(1, second, first, tables[1]),
        )
        self._round += 1
        if self._round % self._ROUNDS_PER_SUBTOTAL == 0:
            self._flush_subtotals()
        return feedback

    def _record_side(
        self, side: int, action: Any, opponent_action: Any, table: Floats
    ) -> Feedback | None:
        """Add one side's round to its totals, and return its feedback, or None if it wants none.

        `table` is this side's loss table.
        """
        space, level = self._spaces[side], self._levels[side]
        if side in self._checks and not self._checks[side](table):
            self._out_of_range.add(side)
            del self._checks[side]
        losses, loss = space._record_round(
            table, action, self._recent_tables[side], self._usage[side]
        )
        self._recent_loss[side] += loss
        # The graph is drawn even if this side wants no feedback, so that the environment's random
        # stream is the same for all players.
        graph = self._known_graphs[side]
        if (drawn := self._game.round_graph(side, self._rng)) is not None:
            graph = checked_graph(self._game, "round_graph", side, space, drawn)
        if level is None:
            return None
        if level == "total":
            return TotalFeedback(self._round, self._as_feedback[side](action), loss)
        if level == "outcomes":
            graph = self._known_graphs[side]
        if level == "full":
            observed, opponent_action = table.copy(), self._as_feedback[1 - side](opponent_action)
        else:
            observed, opponent_action = _observed_table(table, space, action, graph), None
        return TableFeedback(
            self._round,
            self._as_feedback[side](action),
            tuple(losses.tolist()),
            loss,
            observed,
            graph,
            opponent_action,
        )

    def _flush_subtotals(self) -> None:
        """Add the recent rounds' subtotals to the match's totals, and reset the subtotals."""
        for side in (0, 1):
            self._loss[side] += self._recent_loss[side]
            self._tables[side] += self._recent_tables[side]
            self._recent_loss[side] = 0.0
            self._recent_tables[side].fill(0.0)

    def _least_loss(self, side: int) -> float:
        """Return the total loss that the side's best fixed action would have had so far."""
        space, table = self._spaces[side], self._tables[side]
        return math.fsum(space.losses(table, space.cheapest(table)).tolist())

    def _score(self, side: int, loss: float) -> float:
        """Return a side's score, given its total `loss` over the rounds so far."""
        return self._game.score(side, loss / self._round)

    def scores(self) -> Pair:
        self._flush_subtotals()
        first, second = self._score(0, self._loss[0]), self._score(1, self._loss[1])
        drawn = math.isclose(first, second, rel_tol=ROUNDING, abs_tol=ROUNDING)
        if drawn and self._game.has_winner:
            first = second = (first + second) / 2
        return first, second

    def regrets(self) -> Pair:
        self._flush_subtotals()
        return self._regret(0), self._regret(1)

    def _regret(self, side: int) -> float:
        return (self._loss[side] - self._least_loss(side)) * self._game.regret_unit(side)

    def guarantees(self) -> Pair:
        self._flush_subtotals()
        first, second = (self._score(side, self._least_loss(side)) for side in (0, 1))
        return self._game.score_sum - second, self._game.score_sum - first

    def usage(self) -> Sequence[Floats]:
        return self._usage


def _observed_table(table: Floats, space: Space, action: Any, graph: ObservationGraph) -> Floats:
    """Return a copy of the loss table with NaN in the cells that the action does not reveal."""
    if isinstance(space, PathSpace):
        return graph._mask_unrevealed(table, space, action)
    revealed = action > 0
    if isinstance(graph, ListedGraph) and revealed.ndim == 1:
        revealed = graph.reveals(np.flatnonzero(revealed)[np.newaxis], np.arange(table.size))[0]
    return np.where(revealed, table, np.nan)


def _own_copy(action: Any) -> Any:
    """Copy an action if it is an array, so that a player cannot change the original."""
    return action.copy() if isinstance(action, np.ndarray) else action


def cells_fit(space: PathSpace, table: Floats) -> bool:
    """Return whether every cell that some action uses has a loss from 0 to 1."""
    fits = (table >= -_TOLERANCE) & (table <= 1 + _TOLERANCE)
    return bool(fits.all() or fits[space.usable].all())


def rounds_fit(space: PathSpace, table: Floats, max_loss: float) -> bool:
    """Return whether every action has a total loss from 0 to `max_loss`."""
    least, most = _extremes(space, table)
    return least >= -_TOLERANCE * max_loss and most <= (1 + _TOLERANCE) * max_loss


def spread_fits(space: PathSpace, table: Floats, max_loss: float) -> bool:
    """Return whether no two actions' total losses differ by more than `max_loss`."""
    least, most = _extremes(space, table)
    return most - least <= (1 + _TOLERANCE) * max_loss


def _extremes(space: PathSpace, table: Floats) -> tuple[float, float]:
    """Return the lowest and the highest total loss that any action has in the table."""
    best, worst = space.cheapest(table), space.cheapest(-table)
    return float(space.losses(table, best).sum()), float(space.losses(table, worst).sum())
