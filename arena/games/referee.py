"""Referees settle rounds and keep a match's accounts."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, ClassVar, Literal, Protocol, Self

import numpy as np

from arena.built_in import is_built_in
from arena.games.feedback import Feedback, Level, TableFeedback, TotalFeedback
from arena.games.observation import ObservationGraph
from arena.spaces.base import Floats, PathSpace, Space

Assumption = Literal["cells", "rounds", "spread", "exact"]
_SLACK = 1e-6  # of the range: a user's tables may have been rounded to single precision


def cells_fit(space: PathSpace, table: Floats) -> bool:
    """Whether each cell that an action can take loses from 0 to 1."""
    fits = (table >= -_SLACK) & (table <= 1 + _SLACK)
    return bool(fits.all() or fits[space.usable].all())


def rounds_fit(space: PathSpace, table: Floats, max_loss: float) -> bool:
    """Whether each action loses from 0 to `max_loss`."""
    least, most = _extremes(space, table)
    return least >= -_SLACK * max_loss and most <= (1 + _SLACK) * max_loss


def spread_fits(space: PathSpace, table: Floats, max_loss: float) -> bool:
    """Whether no two actions' losses differ by more than `max_loss`."""
    least, most = _extremes(space, table)
    return most - least <= (1 + _SLACK) * max_loss


def _extremes(space: PathSpace, table: Floats) -> tuple[float, float]:
    best, worst = space.cheapest(table), space.cheapest(-table)
    return float(space.losses(table, best).sum()), float(space.losses(table, worst).sum())


Pair = tuple[float, float]
Told = tuple[Feedback | None, Feedback | None]
UNDEFINED: Pair = (math.nan, math.nan)
ROUNDING = 1e-12
"""Scores kept as floats are equal if they are this close: rounding must not make a winner."""


class Referee(ABC):
    """Its memory does not grow with the rounds. A side whose level is None is told nothing."""

    allows_reaction = False
    losses_were_fixed = True
    """Whether every round's losses were set before the players moved, as the theorems assume."""

    @abstractmethod
    def settle(self, first: Any, second: Any) -> Told:
        """Play a round with two legal actions."""

    @abstractmethod
    def scores(self) -> Pair: ...

    @abstractmethod
    def regrets(self) -> Pair: ...

    @abstractmethod
    def guarantees(self) -> Pair:
        """Each side's score if the other gave a best response to its average play."""

    @abstractmethod
    def usage(self) -> Sequence[Floats]:
        """Each side's summed use of its cells."""

    def standing(self) -> Any:
        """What `regrets_at` needs to tell the regrets as of now."""
        return self.regrets()

    def regrets_at(self, standings: Sequence[Any]) -> Floats:
        """[standing, side]. A referee may find many much faster together."""
        return np.array(standings)

    def set_pairing(self, names: tuple[str, str]) -> None:  # noqa: B027
        """In a round robin, who plays. There, side 0 must not have the same luck in every match."""

    def check_losses(self, side: int, assumption: Assumption) -> None:  # noqa: B027
        """Before the first round: what this side's regret bound assumes of its losses."""

    def allows_bound(self, side: int) -> bool:
        """Whether the match so far has kept to what this side's bound assumes."""
        return self.losses_were_fixed

    def with_reactions(self, first: Any, second: Any, react: Callable[[Any], Any]) -> Any:
        """Side 1's action for `settle`, after it has reacted to each of side 0's steps."""
        raise NotImplementedError


class TableRules(Protocol):
    """What a TableReferee asks of a Game."""

    has_winner: ClassVar[bool]

    def loss_tables(
        self, first: Any, second: Any, rng: np.random.Generator
    ) -> tuple[Floats, Floats]: ...

    @property
    def max_loss(self) -> float: ...

    def as_seen_by(self, side: int, level: Level) -> Self: ...

    def score(self, side: int, mean_loss: float) -> float: ...

    def known_graph(self, side: int) -> ObservationGraph: ...

    def round_graph(self, side: int, rng: np.random.Generator) -> ObservationGraph | None: ...


class TableReferee(Referee):
    """For any game that gives its loss tables."""

    _ROUNDS_PER_SUBTOTAL = 1024  # adding up in two stages keeps rounding small in long matches

    def __init__(
        self,
        game: TableRules,
        spaces: tuple[Space, Space],
        levels: Sequence[Level | None],
        rng: np.random.Generator,
    ) -> None:
        self._game, self._spaces, self._levels, self._rng = game, spaces, levels, rng
        self._known_graphs = [game.known_graph(side) for side in (0, 1)]
        self._round = 0
        self._loss, self._recent_loss = [0.0, 0.0], [0.0, 0.0]
        self._tables, self._recent_tables, self._usage = (
            [np.zeros(space.shape) for space in spaces] for _ in range(3)
        )
        self._checks: dict[int, Callable[[Floats], bool]] = {}
        self._out_of_range: set[int] = set()

    def check_losses(self, side: int, assumption: Assumption) -> None:
        space = self._spaces[side]
        if assumption == "exact":  # only Blotto's own referee can vouch for that
            self._out_of_range.add(side)
            return
        if is_built_in(type(self._game)) or not isinstance(space, PathSpace):
            return
        if assumption == "cells":
            self._checks[side] = partial(cells_fit, space)
        else:  # the player's bound is in terms of its own copy of the rules
            rules = self._game.as_seen_by(side, self._levels[side] or "total")
            fits = rounds_fit if assumption == "rounds" else spread_fits
            self._checks[side] = partial(fits, space, max_loss=rules.max_loss)

    def allows_bound(self, side: int) -> bool:
        return self.losses_were_fixed and side not in self._out_of_range

    def settle(self, first: Any, second: Any) -> Told:
        tables = self._game.loss_tables(first, second, self._rng)
        return self._settle_tables(first, second, tables)

    def _settle_tables(self, first: Any, second: Any, tables: tuple[Floats, Floats]) -> Told:
        told = self._book(0, first, second, tables[0]), self._book(1, second, first, tables[1])
        self._round += 1
        if self._round % self._ROUNDS_PER_SUBTOTAL == 0:
            self._add_up()
        return told

    def _book(self, side: int, action: Any, other: Any, table: Floats) -> Feedback | None:
        space, level = self._spaces[side], self._levels[side]
        table = space._table(table)
        if side in self._checks and not self._checks[side](table):
            self._out_of_range.add(side)
            del self._checks[side]
        losses, loss = space._book(table, action, self._recent_tables[side], self._usage[side])
        self._recent_loss[side] += loss
        # Drawn whoever listens, so that the environment's stream is the same for all players.
        graph = self._game.round_graph(side, self._rng) or self._known_graphs[side]
        if level is None:
            return None
        if level == "total":
            return TotalFeedback(self._round, _own_copy(action), loss)
        if level == "outcomes":
            graph = self._known_graphs[side]
        if level == "full":
            observed, other = table.copy(), _own_copy(other)
        else:
            observed, other = _observed(table, space, action, graph), None
        return TableFeedback(
            self._round, _own_copy(action), tuple(losses.tolist()), loss, observed, graph, other
        )

    def _add_up(self) -> None:
        for side in (0, 1):
            self._loss[side] += self._recent_loss[side]
            self._tables[side] += self._recent_tables[side]
            self._recent_loss[side] = 0.0
            self._recent_tables[side].fill(0.0)

    def _least_loss(self, side: int) -> float:
        space, table = self._spaces[side], self._tables[side]
        return math.fsum(space.losses(table, space.cheapest(table)).tolist())

    def _score(self, side: int, loss: float) -> float:
        return self._game.score(side, loss / self._round)

    def scores(self) -> Pair:
        self._add_up()
        first, second = self._score(0, self._loss[0]), self._score(1, self._loss[1])
        drawn = math.isclose(first, second, rel_tol=ROUNDING, abs_tol=ROUNDING)
        if drawn and self._game.has_winner:
            first = second = (first + second) / 2
        return first, second

    def regrets(self) -> Pair:
        self._add_up()
        return self._loss[0] - self._least_loss(0), self._loss[1] - self._least_loss(1)

    def guarantees(self) -> Pair:
        self._add_up()
        return 1 - self._score(1, self._least_loss(1)), 1 - self._score(0, self._least_loss(0))

    def usage(self) -> Sequence[Floats]:
        return self._usage


def _observed(table: Floats, space: Space, action: Any, graph: ObservationGraph) -> Floats:
    if isinstance(space, PathSpace):
        return graph._mask_unrevealed(table, space, action)
    return np.where(action > 0, table, np.nan)


def _own_copy(action: Any) -> Any:
    return action.copy() if isinstance(action, np.ndarray) else action
