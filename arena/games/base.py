"""The contract of a game."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field, ValidationError
from pydantic_core import to_json

from arena.built_in import is_built_in
from arena.games.equilibrium import Bracket, Solution, bracket, solve
from arena.games.feedback import Level
from arena.games.observation import Observability, ObservationGraph, OwnCells
from arena.games.referee import Referee, TableReferee
from arena.loading.plugins.fingerprint import fingerprint
from arena.loading.plugins.functions import UserFunction
from arena.models import Model
from arena.spaces.base import Floats, PathSpace, Space

Payoffs = tuple[float, Any]
LOSS_METHODS = ("loss_tables", "score", "max_loss", "make_referee")
GRAPH_METHODS = ("known_graph", "round_graph", "make_referee")


class Settled(NamedTuple):
    """Many matches at once. Each array is indexed [side, match]."""

    scores: Floats
    regrets: Floats
    guarantees: Floats


class Game(Model):
    """A game's rules. Its fields are the keys of a tournament's [game] table.

    A new game defines `roles`, `spaces` and `loss_tables`; the rest has defaults. Sides are
    numbered 0 and 1, in the order of `roles`. Each match is played on a fresh copy, which may keep
    a state between rounds in attributes whose names begin with `_`.
    """

    kind: ClassVar[str] = ""
    roles: ClassVar[tuple[str, str]] = ("learner", "adversary")
    """The names of side 0 and side 1."""
    symmetric: ClassVar[bool] = False
    """Whether the seats are alike, so that a tournament without roles is a round robin."""
    has_winner: ClassVar[bool] = False
    """Whether the higher score wins the match, which gives wins, Elo and `rank_by = "wins"`."""
    places: ClassVar[tuple[str, str, str]] = ("choice", "use per round", "use per round")
    """For figures: what `Space.profile` is indexed by, and what it measures on each side."""

    max_feedback: Level = Field(default="full", description="No player is told more than this.")

    def __init_subclass__(cls, **keys: Any) -> None:
        """What a built-in game knows of its own rules is not inherited by other rules."""
        super().__init_subclass__(**keys)
        for name, premises, default in (
            ("payoffs", LOSS_METHODS, Game._no_payoffs),
            ("observability", GRAPH_METHODS, Game.observability),
            ("least_alpha", GRAPH_METHODS, Game.least_alpha),
        ):
            owner = next(base for base in cls.__mro__ if name in vars(base))
            built_in = owner is not Game and is_built_in(owner)
            if built_in and cls._overrides(owner, *premises):
                setattr(cls, name, default)

    def __setattr__(self, name: str, value: Any) -> None:
        try:
            super().__setattr__(name, value)
        except ValidationError:
            raise ValueError(
                f"cannot set `{name}`, as a game's keys are fixed. To keep a state between rounds, "
                f"use an attribute whose name begins with `_`, such as `_{name}`"
            ) from None

    @classmethod
    def _overrides(cls, parent: type, *names: str) -> bool:
        return cls is not parent and any(getattr(cls, n) is not getattr(parent, n) for n in names)

    def _no_payoffs(self) -> Payoffs:
        raise ValueError(
            f"{type(self).__name__} has losses or scores of its own, "
            "so it can be solved only if it defines `payoffs` too"
        )

    def spaces(self) -> tuple[Space, Space]:
        """Each side's legal actions."""
        raise NotImplementedError

    def loss_tables(
        self, first: Any, second: Any, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Each side's table of losses, in a round with these two actions."""
        raise NotImplementedError

    @property
    def max_loss(self) -> float:
        """The most that a side can lose in a round."""
        return 1.0

    @property
    def has_loss_tables(self) -> bool:
        """Whether each cell has a loss of its own, which `feedback.table` tells at `full`."""
        return True

    @property
    def has_regret(self) -> bool:
        """Whether a round's loss is the sum of its cells' losses, as regret and bounds need."""
        return True

    @property
    def constant_sum(self) -> bool:
        """Whether the game has a value: `solve` and exploitability need one."""
        try:
            return self.payoffs() is not None or self._solves_itself
        except ValueError:
            return self._solves_itself

    @property
    def _solves_itself(self) -> bool:
        return not is_built_in(type(self).solve)

    def score(self, side: int, mean_loss: float) -> float:
        """A side's score for a match, given its mean loss in a round."""
        return 1.0 - mean_loss / self.max_loss

    def known_graph(self, side: int) -> ObservationGraph:
        """The part of every round's observation graph that follows from the rules."""
        return OwnCells()

    def round_graph(self, side: int, rng: np.random.Generator) -> ObservationGraph | None:
        """A round's observation graph, if it is more than the known one."""
        return None

    def observability(self, space: PathSpace, level: Level) -> Observability:
        """What holds for the observation graphs at this level, for learners to tune by.

        The default is cautious: it needs no knowledge of the game's own graphs.
        """
        plain = self._reveals_own_cells(level)
        return Observability(int(np.prod(space.shape)), plain, plain, space.dag.edge_count)

    def least_alpha(self, space: PathSpace, level: Level) -> int:
        """A lower bound on the independence number of every round's graph at this level."""
        return int(space.usable.sum()) if self._reveals_own_cells(level) else 1

    def _reveals_own_cells(self, level: Level) -> bool:
        if level in ("total", "outcomes"):
            return not self._overrides(Game, "known_graph")
        return not self._overrides(Game, *GRAPH_METHODS)

    def payoffs(self) -> Payoffs | None:
        """For `solve`, in a constant-sum game: an offset and a matrix, dense or sparse.

        Side 0's score is offset + its flattened usage @ matrix @ side 1's. A game with no value
        returns None, or raises ValueError with the reason.
        """
        return None

    def solve(self) -> Solution:
        """The one-round game's value and optimal strategies. Raises ValueError if it has none."""
        return solve(self)

    # The engine calls what follows. The defaults suit any game that gives its loss tables.

    def value_bracket(self, most_edges: float) -> Bracket | None:
        """Where side 0's value lies: exactly, if known already or the graphs are no larger."""
        if not self._solves_itself:
            return bracket(self, most_edges)
        try:
            solution = self.solve()
        except ValueError:
            return None
        return solution.bracket or Bracket(solution.value, solution.value)

    def rules_key(self) -> str:
        """All that decides play under these rules, besides the class."""
        return self._fields_key()

    def _fields_key(self, *left_out: str) -> str:
        fields = {name: value for name, value in self if name not in left_out}
        return to_json(fields, fallback=fingerprint, bytes_mode="hex").decode()

    def functions(self) -> Sequence[UserFunction]:
        """The user's functions that these rules call, whose files must travel with them."""
        return ()

    def doubt_about_row(self, action: Any) -> str | None:
        """Why a spreadsheet's row with this legal action may be no entry."""
        return None

    def with_budgets(self, first_troops: int | None, second_troops: int | None) -> Self:
        """The rules for two entries that may have budgets of their own."""
        if first_troops is not None or second_troops is not None:
            raise ValueError("only in Blotto can an entry have its own `troops`")
        return self

    def as_seen_by(self, side: int, level: Level) -> Self:
        """A copy of the rules with nothing in it that the player may not know."""
        return self.model_copy(deep=True)

    def make_referee(
        self, spaces: tuple[Space, Space], levels: Sequence[Level | None], rng: np.random.Generator
    ) -> Referee:
        return TableReferee(self, spaces, levels, rng)

    def make_bulk_referee(self, rounds: int) -> Callable[..., Settled] | None:
        """Settles one unchanging action against many, exactly as `make_referee` would.

        One that `has_chance` is also given the environment's stream and the pairings' names.
        """
        return None
