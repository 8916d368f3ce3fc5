"""The rules of Colonel Blotto, as in section 4.1 of the paper, with optional house rules."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np
from pydantic import PrivateAttr, model_validator

from arena import limits
from arena.games.base import GRAPH_METHODS, LOSS_METHODS, Game, Payoffs
from arena.games.blotto.battles import Battles
from arena.games.blotto.bulk import BulkLottery, BulkReferee
from arena.games.blotto.feedback import loss_table
from arena.games.blotto.keys import BlottoKeys
from arena.games.blotto.own_tables import OwnTablesReferee
from arena.games.blotto.referee import BlottoReferee
from arena.games.blotto.scoring import BulkScorer, Scorer, ScoringReferee
from arena.games.blotto.values import Values
from arena.games.equilibrium import Bracket, Solution
from arena.games.feedback import Level
from arena.games.observation import Observability
from arena.games.referee import Referee
from arena.loading.plugins.functions import UserFunction
from arena.spaces.allocations import Allocations
from arena.spaces.base import Floats, PathSpace, Space, Steps
from arena.spaces.limited_allocations import LimitedAllocations

# Blotto's fast referees never call these methods, so a subclass that overrides one of them needs
# OwnTablesReferee.
_TABLE_METHODS = ("loss_tables", "score", "max_loss", "known_graph", "round_graph")
# A payoff matrix has an item for each pair of cells on one battlefield. Up to _FEW_PAIRS, it is
# always stored. Up to _MOST_PAIRS, it is stored if the game is small enough for the linear program.
_FEW_PAIRS, _MOST_PAIRS = 4_000_000, 50_000_000


class Blotto(BlottoKeys):
    """A game in which two sides spread troops over battlefields, and the larger force takes each.

    A player's copy, `seat.rules`, differs from the original. Its `troops` is the player's own
    budget. Its `values` are scaled to sum to 1, and are the mean values if they vary. Below the
    `full` level, `values` and `opponent_troops` are None. Its `scoring` is only the function's
    name. The player is side 0 if the rules are `symmetric`, and otherwise the side of its role.
    """

    kind: ClassVar[str] = "blotto"
    has_winner: ClassVar[bool] = True
    places: ClassVar[tuple[str, str, str]] = ("battlefield", "mean troops", "mean troops")

    _opponent_troops: int | None = PrivateAttr()
    _values_vary: bool | None = PrivateAttr()
    # The side whose budget is in `troops`.
    _side: int = PrivateAttr(0)

    @model_validator(mode="after")
    def _check_subclass(self) -> Self:
        """Refuse keys that conflict with what a subclass overrides, and set private attributes."""
        if not self.has_regret and self._overrides(Blotto, *_TABLE_METHODS):
            key = "payoff" if self.scoring is None else "scoring"
            raise ValueError(
                f"{key}: This key would leave the losses, scores or graphs that "
                f"{type(self).__name__} defines without effect. Remove the key or those methods."
            )
        if self.symmetric and self.head_start is not None:
            raise ValueError(
                f"head_start: A head start needs roles, but {type(self).__name__} is `symmetric`. "
                "Remove one of the two."
            )
        self._opponent_troops, self._values_vary = self.troops, self._values.vary
        return self

    @property
    def symmetric(self) -> bool:  # type: ignore[override]
        """Return whether the sides are interchangeable, which they are without a `head_start`."""
        return self.head_start is None

    @property
    def opponent_troops(self) -> int | None:
        """Return the opponent's budget, or None in a player's copy below the `full` level."""
        return self._opponent_troops

    @property
    def values_vary(self) -> bool | None:
        """Return whether the values change between rounds, or None below the `full` level."""
        return self._values_vary

    @property
    def has_loss_tables(self) -> bool:
        return self.scoring is None

    @property
    def has_regret(self) -> bool:
        return self.scoring is None and self.payoff == "share"

    @property
    def has_duels(self) -> bool:
        """Return whether each battlefield is lost up to some number of troops, and won above it.

        The side observations are then those of the paper. This is false under `scoring`, and for a
        subclass with its own losses or graphs.
        """
        return self.scoring is None and not self._overrides(Blotto, *LOSS_METHODS, *GRAPH_METHODS)

    @property
    def constant_sum(self) -> bool:
        if self._overrides(Blotto, "payoffs", "solve"):
            return super().constant_sum
        return self._why_unsolvable() is None

    def spaces(self) -> tuple[Space, Space]:
        first, second = map(self._allocations, self._budgets)
        return first, second

    def loss_tables(
        self, first: Steps, second: Steps, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Return each side's table of the value that each [battlefield, troops] would have lost.

        If the values vary between rounds, their mean is used.
        """
        battles, values, budgets = self._battles_for_tables(), self._values.mean, self._budgets
        bars = battles.bars(first, second, rng)
        ours, theirs = (loss_table(bars[s], values, budgets[s], battles.ties) for s in (0, 1))
        return ours, theirs

    def expected_losses(self, side: int, opposed: Floats) -> Floats:
        """Return a side's expected loss table against a mixed strategy of its opponent.

        `opposed[battlefield, troops]` is the probability that the opponent puts that many troops on
        that battlefield.
        """
        battles, weighted = self._battles_for_tables(), (opposed.T * self._values.mean).T
        return battles.losses_against(side, weighted, self._budgets[side] + 1) / 2

    def observability(self, space: PathSpace, level: Level) -> Observability:
        edges = space.edge_count if isinstance(space, Allocations) else space.dag.edge_count
        return Observability(
            space.shape[0] * space.shape[1], not self._duels_at(level), True, edges
        )

    def least_alpha(self, space: PathSpace, level: Level) -> int:
        """Return a lower bound on the independence number: no battlefield reveals another."""
        return self.battlefields if self._duels_at(level) else int(space.usable.sum())

    def payoffs(self) -> Payoffs:
        """Return an offset of 0 and the payoff matrix, which is an operator if it is too large."""
        if reason := self._why_unsolvable():
            raise ValueError(reason)
        ours, theirs = spaces = self.spaces()
        sizes = ours.shape[1], theirs.shape[1]
        pairs = self.battlefields * sizes[0] * sizes[1]
        edges = sum(getattr(space, "edge_count", 0) for space in spaces)
        if pairs > (_MOST_PAIRS if edges <= limits.SOLVED_EDGES else _FEW_PAIRS):
            return 0.0, self._battles.payoff_operator(self._values.mean, sizes)
        return 0.0, self._battles.payoff_matrix(self._values.mean, sizes)

    def solve(self, opponent_troops: int | None = None) -> Solution:
        """Return the value of a single round, and an optimal mixed strategy for each side.

        `opponent_troops` is the opponent's budget. It defaults to the one in these rules, which is
        normally equal to `troops`. If the values vary between rounds, their mean is used.
        """
        ours, theirs = self.troops, opponent_troops or self.opponent_troops or self.troops
        if not self._sides_can_swap:
            return Game.solve(self.with_budgets(*self._by_side(ours, theirs)))
        # Always solve with the stronger side first, so that both seats share one cached solution.
        solution = Game.solve(self._one_round(max(ours, theirs), min(ours, theirs)))
        if ours > theirs:
            return solution
        return replace(solution.swapped(), value=0.5) if ours == theirs else solution.swapped()

    def value_bracket(self, most_edges: float) -> Bracket | None:
        if not self._sides_can_swap or self._solves_itself:
            return super().value_bracket(most_edges)
        ours, theirs = self._budgets
        if ours == theirs:
            return Bracket(0.5, 0.5)
        one_round = self._one_round(max(ours, theirs), min(ours, theirs))
        bracket = Game.value_bracket(one_round, most_edges)
        return bracket if bracket is None or ours > theirs else bracket.swapped()

    def rules_key(self) -> str:
        fields = self._fields_key("max_feedback", "troops", "values", "scoring")
        key = [*self._budgets, fields, self._values.digest, *(f.digest for f in self.functions())]
        # A user's code may read the values as they were written, before scaling.
        if self.scoring is not None or type(self) is not Blotto:
            key += [self._values.written_digest, isinstance(self.values, tuple) and self.values]
        return repr(key)

    def functions(self) -> Sequence[UserFunction]:
        return [self.scoring] if isinstance(self.scoring, UserFunction) else []

    def doubt_about_row(self, action: object) -> str | None:
        """Return a reason for doubt if a spreadsheet row just repeats the game's `values`."""
        values = list(self.values) if isinstance(self.values, tuple) else None
        if values and isinstance(action, list) and action == values and sum(values) < self.troops:
            return "its numbers are the game's `values`"
        return None

    def with_budgets(self, first_troops: int | None, second_troops: int | None) -> Self:
        budgets = first_troops or self.troops, second_troops or self.troops
        self._check_budget(max(budgets))
        rules = self.model_copy(update={"troops": budgets[0]})
        rules._opponent_troops, rules._side = budgets[1], 0
        return rules

    def as_seen_by(self, side: int, level: Level) -> Self:
        budgets = self._budgets
        if level == "full":
            rules = self._one_round(budgets[side], budgets[1 - side])
        else:
            rules = self.model_copy(update={"troops": budgets[side], "values": None})
            # Random values are equal on average, so they reveal nothing of the real ones.
            rules._values = Values.random(self.battlefields)
            rules._opponent_troops = rules._values_vary = None
        rules._side = 0 if self.symmetric else side
        if self.scoring is not None:
            rules = rules.model_copy(update={"scoring": self._name_scoring(self.scoring)})
        return rules if type(self) is Blotto else rules.model_copy(deep=True)

    def make_referee(
        self, spaces: tuple[Space, Space], levels: Sequence[Level | None], rng: np.random.Generator
    ) -> Referee:
        values, battles = self._values, self._battles
        if self._overrides(Blotto, *_TABLE_METHODS):
            return OwnTablesReferee(self, values, self._tables_with_values, spaces, levels, rng)
        if self.scoring is not None:
            return ScoringReferee(self._scorer(), values, battles, spaces, levels, rng)
        return BlottoReferee(
            values, battles, spaces, levels, rng, winner_takes_all=self.payoff == "winner"
        )

    def make_bulk_referee(self, rounds: int) -> BulkReferee | BulkScorer | BulkLottery | None:
        values, battles = self._values, self._battles
        if values.vary or (self.win_by == "lottery" and rounds > 1):
            return None
        if self._overrides(Blotto, "spaces", *LOSS_METHODS):
            return None
        if self.scoring is not None:
            return BulkScorer(self._scorer(), values, battles)
        first, second = map(self._allocations, self._budgets)
        if self.win_by == "lottery":
            return BulkLottery(
                values, battles, (first, second), winner_takes_all=self.payoff == "winner"
            )
        return BulkReferee(
            values, battles, (first, second), rounds, winner_takes_all=self.payoff == "winner"
        )

    @property
    def _budgets(self) -> tuple[int, int]:
        """Return both budgets by side. If the opponent's is hidden, take it to be `troops`."""
        return self._by_side(self.troops, self.opponent_troops or self.troops)

    @property
    def _battles(self) -> Battles:
        ties = "lottery" if self.win_by == "lottery" else self.ties
        return Battles(ties, self.head_start or (0,) * self.battlefields)

    @property
    def _sides_can_swap(self) -> bool:
        """Return whether the game can be solved, and swapping budgets mirrors the solution."""
        changed = self._overrides(Blotto, "spaces", "payoffs")
        return self.symmetric and not changed and self._why_unsolvable() is None

    def _by_side(self, own: int, other: int) -> tuple[int, int]:
        """Reorder this copy's own number and its opponent's as (side 0's, side 1's)."""
        return (other, own) if self._side else (own, other)

    def _allocations(self, troops: int) -> Allocations:
        """Return the action space of a side with this budget."""
        caps = self.max_troops or (troops,) * self.battlefields
        if self.spend_all and min(caps) >= troops:
            return Allocations(troops, self.battlefields)
        return LimitedAllocations(troops, caps, spend_all=self.spend_all)

    def _duels_at(self, level: Level) -> bool:
        """Return whether a player at this level receives the paper's graph for Blotto."""
        return level in ("graph", "full") and self.has_duels

    def _battles_for_tables(self) -> Battles:
        """Return the rules that decide each battlefield, or raise ValueError under `scoring`."""
        if self.scoring is not None:
            raise ValueError("A game with `scoring` has no loss tables.")
        return self._battles

    def _scorer(self) -> Scorer:
        """Return a Scorer for the `scoring` function, or raise if this is a player's copy."""
        if not isinstance(self.scoring, UserFunction):
            raise ValueError(
                "A player's copy of the rules cannot score a round, "
                "because it has only the name of the `scoring` function."
            )
        return Scorer(self.scoring, winner_takes_all=self.payoff == "winner")

    def _why_unsolvable(self) -> str | None:
        """Return the reason why these rules cannot be solved, or None if they can."""
        if self.scoring is not None:
            return (
                "A game with `scoring` cannot be solved, "
                "because its points need not be a sum over the battlefields."
            )
        if self.payoff == "winner":
            return (
                'A game with payoff = "winner" cannot be solved, '
                "because the solver optimises score, not wins."
            )
        if self.ties == "nobody":
            return (
                'A game with ties = "nobody" cannot be solved. '
                "A tie costs both sides, so the game is not constant-sum."
            )
        return None

    def _tables_with_values(
        self, values: tuple[float, ...], first: Steps, second: Steps, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Call `loss_tables` with the battlefields' values temporarily set to `values`.

        This changes the game itself, because any state that a subclass updated on a copy would be
        lost.
        """
        usual = self.values, self._values
        vars(self)["values"], self._values = values, Values.given([values])
        try:
            return self.loss_tables(first, second, rng)
        finally:
            vars(self)["values"], self._values = usual

    def _one_round(self, troops: int, opponent_troops: int) -> Self:
        """Return these rules with the given budgets, and with each value fixed at its mean.

        The copy therefore reveals nothing about the values of any particular round.
        """
        rules = self.with_budgets(troops, opponent_troops).model_copy(
            update={"values": self._values.mean}
        )
        rules._values = self._values.averaged()
        return rules
