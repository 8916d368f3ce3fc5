"""The rules of a game that is given by a matrix of payoffs."""

from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from arena.errors import counted
from arena.games.base import GRAPH_METHODS, LOSS_METHODS, Game, Payoffs
from arena.games.checks import check_payoffs
from arena.games.equilibrium import Bracket, Solution, Strategy
from arena.games.feedback import Level
from arena.games.matrix.payoffs import Rows, SidePayoffs, checked_rows
from arena.games.matrix.referee import MatrixReferee
from arena.games.referee import ROUNDING, Pair, Referee
from arena.spaces.base import Floats, Space, Steps
from arena.spaces.choices import Choices, checked_names, named

_Names = Annotated[tuple[str, ...], BeforeValidator(checked_names)]
_Rows = Annotated[Rows, BeforeValidator(checked_rows)]


class Matrix(Game):
    """A game in which each side picks one named action, and a matrix gives the payoffs.

    With only `actions` and `matrix`, the game is symmetric. With `column_actions` or
    `column_matrix`, it has the roles "row" and "column". Scores, regret and exploitability are in
    the matrix's units. A player's losses run from 0, for its best payoff, to 1, for its worst.
    """

    kind: ClassVar[str] = "matrix"
    roles: ClassVar[tuple[str, str]] = ("row", "column")
    places: ClassVar[tuple[str, str, str]] = ("action", "share of rounds", "share of rounds")

    actions: _Names = Field(description="The names of the row player's actions.")
    matrix: _Rows = Field(
        description="The row player's payoffs, with a row for each of its actions "
        "and a column for each of the opponent's."
    )
    column_actions: _Names | None = Field(
        default=None,
        description="The names of the column player's actions. By default, the same as `actions`.",
    )
    column_matrix: _Rows | None = Field(
        default=None,
        description="The column player's payoffs, with the same rows and columns as `matrix`. "
        "With `column_actions`, the default is the negative of `matrix`.",
    )

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        rows, columns = map(len, self._names)
        for key, matrix in (("matrix", self.matrix), ("column_matrix", self.column_matrix)):
            if matrix and len(matrix) != rows:
                raise ValueError(
                    f"{key}: The matrix has {counted(len(matrix), 'row')}, but `actions` has "
                    f"{counted(rows, 'name')}. Give one row for each action."
                )
            if matrix and len(matrix[0]) != columns:
                names, remedy = "column_actions", "Give one column for each action."
                if not self.column_actions:
                    names = "actions"
                    remedy = "Make it square, or name its columns in `column_actions`."
                raise ValueError(
                    f"{key}: The matrix has {counted(len(matrix[0]), 'column')}, but `{names}` has "
                    f"{counted(columns, 'name')}. {remedy}"
                )
        return self

    @property
    def symmetric(self) -> bool:  # type: ignore[override]
        """Return whether the sides are interchangeable, which they are without the column keys."""
        return self.column_actions is None and self.column_matrix is None

    @property
    def has_winner(self) -> bool:  # type: ignore[override]
        """Return whether the higher score wins. Payoffs in different roles are not compared."""
        return self.symmetric

    @property
    def _names(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        return self.actions, self.column_actions or self.actions

    @cached_property
    def _sides(self) -> tuple[SidePayoffs, SidePayoffs]:
        row = np.array(self.matrix)
        column = np.array(self.column_matrix) if self.column_matrix else -row
        return SidePayoffs(row.T), SidePayoffs(row.T if self.symmetric else column)

    @property
    def _has_own_losses(self) -> bool:
        """Return whether a subclass has changed the losses, so that the matrix may not apply."""
        return self._overrides(Matrix, *LOSS_METHODS)

    def spaces(self) -> tuple[Space, Space]:
        first, second = map(Choices, self._names)
        return first, second

    def loss_tables(
        self, first: Steps, second: Steps, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        row, column = self._sides
        return row.losses[second[0]].copy(), column.losses[first[0]].copy()

    def score(self, side: int, mean_loss: float) -> float:
        return self._sides[side].payoff(mean_loss)

    def regret_unit(self, side: int) -> float:
        return self._sides[side].unit

    def score_limits(self, side: int) -> Pair | None:
        payoffs = self._sides[side]
        return None if self._has_own_losses else (payoffs.lowest, payoffs.highest)

    @property
    def score_sum(self) -> float:
        return sum(side.payoffs.item(0) for side in self._sides)

    def _reveals_own_cells(self, level: Level) -> bool:
        return not self._overrides(Matrix, *GRAPH_METHODS)

    def payoffs(self) -> Payoffs:
        row, column = self._sides
        sums = row.payoffs.T + column.payoffs
        if np.ptp(sums) > ROUNDING * max(row.largest, column.largest):
            rows, columns = self._names
            ends = (divmod(int(cell), len(columns)) for cell in (sums.argmin(), sums.argmax()))
            least, most = (
                f'{sums[r, c]:.12g} for "{rows[r]}" against "{columns[c]}"' for r, c in ends
            )
            raise ValueError(
                "Only a constant-sum game can be solved. "
                f"In this one, the two payoffs sum to {least}, but to {most}."
            )
        return 0.0, np.array(self.matrix)

    def solve(self) -> Solution:
        """Return the row player's value, and an optimal mixture of named actions for each side.

        Raise ValueError if the game is not constant-sum.
        """
        check_payoffs(self)
        scaled, payoffs = self._scaled()
        solution = Game.solve(scaled)
        first, second = (
            Strategy(tuple(named(space, action) for action in actions), chances)
            for space, (actions, chances) in zip(self.spaces(), solution.strategies, strict=True)
        )
        bracket = solution.bracket and _in_payoffs(solution.bracket, payoffs)
        return Solution(
            payoffs.payoff(1 - solution.value), (first, second), bracket, self.score_sum
        )

    def value_bracket(self, most_edges: float) -> Bracket | None:
        if self._solves_itself or not self.constant_sum:
            return super().value_bracket(most_edges)
        scaled, payoffs = self._scaled()
        bracket = Game.value_bracket(scaled, most_edges)
        return bracket and _in_payoffs(bracket, payoffs)

    def _scaled(self) -> tuple["Matrix", SidePayoffs]:
        """Return this game with payoffs from 0 to 1, and the row player's original payoffs.

        The solver's tolerances are absolute, and suit only that range.
        """
        offset, matrix = self.payoffs()
        payoffs = SidePayoffs(offset + (matrix @ np.eye(matrix.shape[1])).T)
        rows, columns = self._names
        scaled = Matrix.model_construct(
            actions=rows, column_actions=columns, matrix=(1 - payoffs.losses.T).tolist()
        )
        return scaled, payoffs

    def make_referee(
        self, spaces: tuple[Space, Space], levels: Sequence[Level | None], rng: np.random.Generator
    ) -> Referee:
        if self._has_own_losses:
            return super().make_referee(spaces, levels, rng)
        return MatrixReferee(self, self._sides, spaces, levels, rng)  # type: ignore[arg-type]


def _in_payoffs(bracket: Bracket, payoffs: SidePayoffs) -> Bracket:
    """Convert bounds on the scaled game's value to the units of the original payoffs."""
    return Bracket(*(payoffs.payoff(1 - bound) for bound in bracket))
