"""One round of a constant-sum game, in the form that the solvers work with."""

import math
from typing import Any, Protocol

import numpy as np

from arena.games.equilibrium.solution import Bracket, Strategy
from arena.spaces.amounts import Amounts
from arena.spaces.base import Floats, PathSpace, Space


class Rules(Protocol):
    """The part of Game that the solvers use."""

    def spaces(self) -> tuple[Space, Space]: ...

    def payoffs(self) -> tuple[float, Any] | None: ...

    def rules_key(self) -> str: ...


class OneRound:
    """The two action spaces of a constant-sum game, and its payoff matrix.

    Side 0's score is `offset + u0 @ matrix @ u1`. Here u0 and u1 are the sides' usages: flattened
    tables of how much they use each cell.
    """

    def __init__(self, game: Rules) -> None:
        """Read the game's payoffs, or raise ValueError with the reason why it cannot be solved."""
        if (payoffs := game.payoffs()) is None:
            raise ValueError(
                "This game cannot be solved. Arena can solve Blotto, paths, hide-and-seek with "
                "static hiding, and other games that define `payoffs`."
            )
        self.spaces = game.spaces()
        if not all(isinstance(space, PathSpace | Amounts) for space in self.spaces):
            raise ValueError("Arena can solve only games whose actions are paths or amounts.")
        from scipy import sparse
        from scipy.sparse.linalg import LinearOperator

        self.offset, matrix = payoffs
        self.is_listed = not isinstance(matrix, LinearOperator)
        """Whether the matrix's entries are stored, which the linear program needs."""
        self.matrix = sparse.csr_array(matrix) if self.is_listed else matrix
        self._transposed = self.matrix.T
        if self.matrix.shape != (cells := tuple(math.prod(s.shape) for s in self.spaces)):
            raise ValueError(f"The matrix that `payoffs` returns should have the shape {cells}.")
        self.edges = sum(map(_edges, self.spaces))
        self.entries = self.matrix.nnz if self.is_listed else 0

    def losses(self, side: int, opponent_usage: Floats) -> Floats:
        """Return a side's table of expected losses against the opponent's flattened usage.

        The table leaves out a constant that is the same for every action.
        """
        flat = self._transposed @ opponent_usage if side else -(self.matrix @ opponent_usage)
        return flat.reshape(self.spaces[side].shape)

    def bracket(self, first_usage: Floats, second_usage: Floats) -> Bracket:
        """Return side 0's scores when each side's usage meets a best response.

        The game's value lies between the two.
        """
        low = self.offset + self._least_loss(1, first_usage)
        high = self.offset - self._least_loss(0, second_usage)
        # Rounding can put `low` slightly above `high`.
        return Bracket(min(low, high), max(low, high))

    def secured_by(self, first: Strategy, second: Strategy) -> Bracket:
        """Return side 0's scores when each of the two mixed strategies meets a best response."""
        return self.bracket(self._usage(0, first), self._usage(1, second))

    def _least_loss(self, side: int, opponent_usage: Floats) -> float:
        """Return the loss of a side's best response to the opponent's usage."""
        space, table = self.spaces[side], self.losses(side, opponent_usage)
        return math.fsum(space.losses(table, space.cheapest(table)).tolist())

    def _usage(self, side: int, strategy: Strategy) -> Floats:
        """Return a mixed strategy's expected use of each cell, as a flattened table."""
        space, chances = self.spaces[side], np.array(strategy.chances)
        actions = [space.check(action) for action in strategy.actions]
        return usages(space, actions) @ chances


def usages(space: Space, actions: list[Any]) -> Any:
    """Return a matrix in which each column is one action's flattened usage."""
    from scipy import sparse

    if not isinstance(space, PathSpace):
        return np.column_stack([space.usage(action) for action in actions])
    cells = [space.cells(action) for action in actions]
    starts = np.cumsum([0, *map(len, cells)])
    shape = math.prod(space.shape), len(actions)
    return sparse.csc_array((np.ones(starts[-1]), np.concatenate(cells), starts), shape)


def _edges(space: Any) -> int:
    """Return the number of edges in a space's graph, or the number of its amounts."""
    if isinstance(space, Amounts):
        return space.shape[0]
    return space.edge_count if hasattr(space, "edge_count") else space.dag.edge_count
