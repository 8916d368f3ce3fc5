"""The Game base class, which every built-in or user-defined game extends."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field, ValidationError
from pydantic_core import to_json

from arena.built_in import is_built_in
from arena.games.checks import check_payoffs, payoffs_mistake
from arena.games.equilibrium import Bracket, Solution, bracket, solve
from arena.games.feedback import Level
from arena.games.observation import Observability, ObservationGraph, OwnCells
from arena.games.referee import Pair, Referee, TableReferee
from arena.loading.plugins.fingerprint import fingerprint
from arena.loading.plugins.functions import UserFunction
from arena.models import Model
from arena.spaces.base import Bools, Floats, PathSpace, Space

Payoffs = tuple[float, Any]
LOSS_METHODS = ("loss_tables", "score", "max_loss", "make_referee")
GRAPH_METHODS = ("known_graph", "round_graph", "make_referee")


class Settled(NamedTuple):
    """The results of many matches that were scored in bulk. Each array is indexed [side, match].

    The fields mean the same as the Referee methods of the same names.
    """

    scores: Floats
    regrets: Floats
    guarantees: Floats


class Game(Model):
    """The rules of a two-player game. Its fields are the keys of a tournament's [game] table.

    A new game defines `roles`, `spaces` and `loss_tables`, and everything else has a default. The
    sides are numbered 0 and 1, in the order of `roles`. Each match is played on a fresh copy of the
    game, which may keep state between rounds in attributes whose names begin with `_`.
    """

    kind: ClassVar[str] = ""
    roles: ClassVar[tuple[str, str]] = ("learner", "adversary")
    """The names of side 0 and side 1."""
    symmetric: ClassVar[bool] = False
    """Whether the two sides are interchangeable, so that entries need no roles.

    A tournament whose entries have no roles is a round robin.
    """
    has_winner: ClassVar[bool] = False
    """Whether the higher score wins the match, which Elo and `rank_by = "wins"` need."""
    places: ClassVar[tuple[str, str, str]] = ("choice", "use per round", "use per round")
    """Axis labels for `Space.profile`: its index, and then what it measures on each side."""

    max_feedback: Level = Field(
        default="full", description="The highest feedback level that any player receives."
    )

    def __init_subclass__(cls, **keys: Any) -> None:
        """Reset inherited methods that hold only for a built-in game's own losses or graphs.

        For example, a subclass of Blotto that changes `loss_tables` must not inherit Blotto's
        `payoffs`, or it would be solved as if it were plain Blotto.
        """
        super().__init_subclass__(**keys)
        for name, depends_on, default in (
            ("payoffs", LOSS_METHODS, Game._no_payoffs),
            ("observability", GRAPH_METHODS, Game.observability),
            ("least_alpha", GRAPH_METHODS, Game.least_alpha),
        ):
            owner = next(base for base in cls.__mro__ if name in vars(base))
            built_in = owner is not Game and is_built_in(owner)
            if built_in and cls._overrides(owner, *depends_on):
                setattr(cls, name, default)

    def __setattr__(self, name: str, value: Any) -> None:
        try:
            super().__setattr__(name, value)
        except ValidationError:
            raise ValueError(
                f"You cannot set `{name}`, because a game's fields are read-only. To keep state "
                f"between rounds, use an attribute whose name begins with `_`, such as `_{name}`."
            ) from None

    @classmethod
    def _overrides(cls, parent: type, *names: str) -> bool:
        """Return whether this class replaces any of the named members of `parent`."""
        return cls is not parent and any(getattr(cls, n) is not getattr(parent, n) for n in names)

    def _no_payoffs(self) -> Payoffs:
        """Raise ValueError. This replaces `payoffs` in a subclass that has changed the losses."""
        raise ValueError(
            f"{type(self).__name__} has losses or scores of its own, "
            "so it can be solved only if it defines `payoffs` too."
        )

    def spaces(self) -> tuple[Space, Space]:
        """Return the legal actions of side 0 and of side 1."""
        raise NotImplementedError

    def loss_tables(
        self, first: Any, second: Any, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Return each side's loss table for a round where side 0 plays `first` and side 1 `second`.

        A side's table has the shape of its space, and says what each cell would have lost in this
        round. Draw any random numbers from `rng`.
        """
        raise NotImplementedError

    @property
    def max_loss(self) -> float:
        """Return the most that a side can lose in one round."""
        return 1.0

    @property
    def has_loss_tables(self) -> bool:
        """Return whether each cell has a loss of its own, so that `feedback.table` exists."""
        return True

    @property
    def has_regret(self) -> bool:
        """Return whether a round's loss is the sum of its cells' losses, which regret requires."""
        return True

    @property
    def constant_sum(self) -> bool:
        """Return whether the game is constant-sum, which `solve` and exploitability require."""
        if payoffs_mistake(self):
            return False
        try:
            return self.payoffs() is not None or self._solves_itself
        except ValueError:
            return self._solves_itself

    @property
    def _solves_itself(self) -> bool:
        """Return whether a user's subclass has replaced `solve`."""
        return not is_built_in(type(self).solve)

    def score(self, side: int, mean_loss: float) -> float:
        """Return a side's score for a match, given its mean loss per round."""
        return 1.0 - mean_loss / self.max_loss

    def score_limits(self, side: int) -> Pair | None:
        """Return a side's lowest and highest possible score, or None if they are not stated.

        A forfeit scores the lowest, and gives the opponent its highest.
        """
        return None

    @property
    def score_sum(self) -> float:
        """Return what the two sides' scores sum to, if the game is constant-sum."""
        return 1.0

    def regret_unit(self, side: int) -> float:
        """Return what a loss of 1 counts for in a side's reported regret and its bounds."""
        return 1.0

    def known_graph(self, side: int) -> ObservationGraph | Bools:
        """Return the part of a side's observation graph that the rules fix for every round.

        The graph may be a Boolean matrix, in which [a, b] says whether playing cell a reveals the
        loss of cell b. A cell is one part of an action, such as 3 troops on battlefield 2. Cells
        are numbered row by row in the side's loss table. By default, a cell reveals only itself,
        and it always does that.
        """
        return OwnCells()

    def round_graph(self, side: int, rng: np.random.Generator) -> ObservationGraph | Bools | None:
        """Return a side's whole observation graph for this round, or None to use `known_graph`.

        This too may be a Boolean matrix. Arena calls it after the round's `loss_tables`.
        """
        return None

    def observability(self, space: PathSpace, level: Level) -> Observability:
        """Return what is true of every round's observation graph at this feedback level.

        Learners set their rates and bounds from it. The default is cautious, so that it is valid
        whatever graphs the game has.
        """
        plain = self._reveals_own_cells(level)
        return Observability(int(np.prod(space.shape)), plain, plain, space.dag.edge_count)

    def least_alpha(self, space: PathSpace, level: Level) -> int:
        """Return a lower bound on the independence number of every round's graph at this level.

        The independence number, α, is the size of the largest set of cells in which no cell reveals
        another.
        """
        return int(space.usable.sum()) if self._reveals_own_cells(level) else 1

    def _reveals_own_cells(self, level: Level) -> bool:
        """Return whether it is certain that, at this level, each cell reveals only its own loss."""
        if level in ("total", "outcomes"):
            return not self._overrides(Game, "known_graph")
        return not self._overrides(Game, *GRAPH_METHODS)

    def payoffs(self) -> Payoffs | None:
        """Return an offset and a matrix that give side 0's score in a constant-sum game.

        `solve` needs them. Side 0's score must be `offset + u0 @ matrix @ u1`, where u0 and u1 are
        the flattened `usage` tables of the two sides' actions. The matrix may be dense or sparse. A
        game that is not constant-sum returns None, or raises ValueError with the reason.
        """
        return None

    def solve(self) -> Solution:
        """Return the value of a single round, and an optimal mixed strategy for each side.

        Raise ValueError if the game cannot be solved.
        """
        check_payoffs(self)
        return replace(solve(self), score_sum=self.score_sum)

    # The engine calls the methods below. Their defaults suit any game that defines `loss_tables`.

    def value_bracket(self, most_edges: float) -> Bracket | None:
        """Return an interval that contains the game's value for side 0, or None if it has no value.

        The interval is a single point if the game has been solved already, or if the two sides'
        graphs together have at most `most_edges` edges. Otherwise it is a quick approximation.
        """
        if payoffs_mistake(self):
            return None
        if not self._solves_itself:
            return bracket(self, most_edges)
        try:
            solution = self.solve()
        except ValueError:
            return None
        return solution.bracket or Bracket(solution.value, solution.value)

    def rules_key(self) -> str:
        """Return a string that identifies these rules among all games of the same class."""
        return self._fields_key()

    def _fields_key(self, *left_out: str) -> str:
        """Return the game's fields as JSON, except for those named in `left_out`."""
        fields = {name: value for name, value in self if name not in left_out}
        return to_json(fields, fallback=fingerprint, bytes_mode="hex").decode()

    def functions(self) -> Sequence[UserFunction]:
        """Return the user's functions that these rules call, so that their files get uploaded."""
        return ()

    def doubt_about_row(self, action: Any) -> str | None:
        """Return a reason to suspect that a spreadsheet row with this legal action is not an entry.

        The reason is a clause to be used in a note. Return None if the row looks like an entry.
        """
        return None

    def with_budgets(self, first_troops: int | None, second_troops: int | None) -> Self:
        """Return the rules for a match between entries that may set their own `troops`.

        A budget of None means the game's default. Only Blotto accepts any other.
        """
        if first_troops is not None or second_troops is not None:
            raise ValueError("An entry can have its own `troops` only in Blotto. Remove this key.")
        return self

    def as_seen_by(self, side: int, level: Level) -> Self:
        """Return a copy of the rules without anything that a player at this level may not know."""
        return self.model_copy(deep=True)

    def make_referee(
        self, spaces: tuple[Space, Space], levels: Sequence[Level | None], rng: np.random.Generator
    ) -> Referee:
        """Return a new referee for one match.

        `levels` has each side's feedback level, or None for a side that wants no feedback. `rng` is
        the environment's random stream.
        """
        return TableReferee(self, spaces, levels, rng)

    def make_bulk_referee(self, rounds: int) -> Callable[..., Settled] | None:
        """Return a function that scores one constant action against many, or None if there is none.

        The function takes side 0's action and a list of side 1's. Its results must be exactly those
        of playing each match with `make_referee`. If its attribute `has_chance` is true, it is also
        passed the environment's random stream and the names of each match's entries.
        """
        return None
