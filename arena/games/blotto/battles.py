"""The rules that decide who takes each battlefield.

Under every rule, a side faces a threshold on each battlefield, which the code calls its **bar**.
Fewer troops than the bar lose the battlefield, and more troops win it. Exactly the bar is a tie,
except in a lottery, where it is a loss. In the plain game the bar is just the opponent's troops.

A lottery draws a **ticket** for each battlefield, which is a uniform whole number below TICKETS.
Losses are counted in **halves** of a battlefield's value: 2 for a loss, and 1 for a split tie.
"""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from arena import limits
from arena.spaces.base import Floats, Ints, Steps
from arena.spaces.compiled import kernel

Ties = Literal["split", "nobody", "lottery"]
HIGHEST_BAR = limits.TROOPS + 1
TICKETS = 2**32


class Battles(NamedTuple):
    """The tie rule and the head starts, which together decide who takes each battlefield."""

    ties: Ties
    head_start: Steps
    """Side 0's head start on each battlefield. A negative number is a head start for side 1."""

    @property
    def are_direct(self) -> bool:
        """Return whether troops are compared directly, with no lottery and no head start."""
        return self.ties != "lottery" and not any(self.head_start)

    @property
    def tie_loss(self) -> int:
        """Return the loss for a tied battlefield, in halves of its value.

        A lottery has no ties, so there this is the loss for playing the most troops that lose.
        """
        return 1 if self.ties == "split" else 2

    def forces(self, side: int, action: Steps) -> Steps:
        """Return the side's troops on each battlefield, with its head start added."""
        sign = -1 if side else 1
        return tuple([a + max(sign * h, 0) for a, h in zip(action, self.head_start, strict=True)])

    def bars(
        self, first: Steps, second: Steps, rng: np.random.Generator, shift: int = 0
    ) -> tuple[Steps, Steps]:
        """Return each side's bars for a round: the troops that it must exceed on each battlefield.

        A lottery draws its tickets from `rng`, and adds `shift` to them modulo TICKETS, which
        leaves them uniform.
        """
        ours, theirs = [], []
        if self.ties == "lottery":
            tickets = rng.integers(TICKETS, size=len(first)).tolist()
            for x, y, start, ticket in zip(first, second, self.head_start, tickets, strict=True):
                odds = 2 * ((ticket + shift) % TICKETS) + 1
                our_start, their_start = max(start, 0), max(-start, 0)
                ours.append(_most_that_loses(y + their_start, odds) - our_start)
                theirs.append(_most_that_loses(x + our_start, 2 * TICKETS - odds) - their_start)
        else:
            for x, y, start in zip(first, second, self.head_start, strict=True):
                ours.append(y - start)
                theirs.append(x + start)
        return _clip_bars(ours), _clip_bars(theirs)

    def losses_against(self, side: int, opponent_weights: Floats, size: int) -> Floats:
        """Return a side's loss table against a weighted mix of the opponent's plays.

        `opponent_weights[battlefield, troops]` is the weight of each of the opponent's cells. The
        result has `size` columns. Each cell counts twice the weight that beats it, and tied weight
        `tie_loss` times. In a lottery, it holds the expectation.
        """
        table = np.empty((len(opponent_weights), size))
        starts = np.array(self.head_start, np.int64) * (-1 if side else 1)
        opponent_weights = np.ascontiguousarray(opponent_weights, np.float64)
        if self.ties == "lottery":
            _sum_lottery_losses(opponent_weights, starts, table)
        else:
            _sum_losses(opponent_weights, starts, self.tie_loss, table)
        return table

    def losses_at(self, bars: Floats, size: int) -> Floats:
        """Return a loss table with `size` columns, given the weight of each [battlefield, bar].

        A bar is the number of troops that a side must exceed to win a battlefield. Each cell counts
        twice the weight of higher bars, and that of its own bar `tie_loss` times.
        """
        table = np.empty((len(bars), size))
        _sum_losses(bars, np.zeros(len(bars), np.int64), self.tie_loss, table)
        return table

    def payoff_matrix(self, values: Sequence[float], sizes: tuple[int, int]) -> Any:
        """Return the sparse matrix of side 0's expected gain for each pair of cells.

        Rows are side 0's flattened cells, and columns are side 1's. `sizes` is each side's budget
        plus 1. The game must be constant-sum.
        """
        from scipy import sparse

        def won(start: int) -> Any:
            """Return side 0's share of a battlefield, indexed by both sides' troops there."""
            x = np.arange(sizes[0])[:, np.newaxis] + max(start, 0)
            y = np.arange(sizes[1]) + max(-start, 0)
            if self.ties == "lottery":
                return sparse.csr_array(np.where(x + y, x / np.maximum(x + y, 1), 0.5))
            return sparse.csr_array((np.sign(x - y) + 1) / 2)

        if not any(self.head_start):
            return sparse.kron(sparse.diags_array(np.array(values)), won(0))
        return sparse.block_diag([v * won(h) for v, h in zip(values, self.head_start, strict=True)])

    def payoff_operator(self, values: Sequence[float], sizes: tuple[int, int]) -> Any:
        """Return `payoff_matrix` as a LinearOperator, for games where it is too large to store."""
        from scipy.sparse.linalg import LinearOperator

        fields, column = len(values), np.array(values)[:, np.newaxis]

        def won(theirs: Floats) -> Floats:
            """Return the value that each of side 0's cells wins against side 1's usage."""
            opponent_weights = column * theirs.reshape(fields, sizes[1])
            lost = self.losses_against(0, opponent_weights, sizes[0]) / 2
            return (opponent_weights.sum(axis=1, keepdims=True) - lost).ravel()

        def lost(ours: Floats) -> Floats:
            """Return the value that each of side 1's cells loses against side 0's usage."""
            opponent_weights = column * ours.reshape(fields, sizes[0])
            return self.losses_against(1, opponent_weights, sizes[1]).ravel() / 2

        return LinearOperator((fields * sizes[0], fields * sizes[1]), won, lost, dtype=np.float64)


def _most_that_loses(opposing_force: int, odds: int) -> int:
    """Return the largest force that loses a lottery against `opposing_force`.

    A force of x wins if x / (x + opposing_force) > odds / (2 × TICKETS). `odds` is the random draw.
    It is an odd number, so the two sides of that inequality are never equal.
    """
    if opposing_force:
        return odds * opposing_force // (2 * TICKETS - odds)
    return 0 if odds > TICKETS else -1


def _clip_bars(bars: list[int]) -> Steps:
    """Clip each bar (the troops to exceed) to the range -1 to HIGHEST_BAR. No outcome changes."""
    return tuple([-1 if bar < 0 else min(bar, HIGHEST_BAR) for bar in bars])


@kernel
def _sum_losses(opponent_weights: Floats, starts: Ints, tie_loss: int, table: Floats) -> None:
    """Fill `table[field, troops]` with the loss against `opponent_weights[field, troops]`.

    `starts` is this side's head start on each battlefield. Weight that beats a cell counts twice,
    and weight that ties with it counts `tie_loss` times.
    """
    size, opposed_size = table.shape[1], opponent_weights.shape[1]
    for field in range(len(table)):
        above, start = 0.0, starts[field]
        for force in range(max(opposed_size, size + start) - 1, start - 1, -1):
            tied = opponent_weights[field, force] if 0 <= force < opposed_size else 0.0
            if force - start < size:
                table[field, force - start] = 2 * above + tie_loss * tied
            above += tied


@kernel
def _sum_lottery_losses(opponent_weights: Floats, starts: Ints, table: Floats) -> None:
    """Fill `table[field, troops]` with twice the expected loss of a lottery.

    `opponent_weights[field, troops]` is the weight of each opposing play, and `starts` is this
    side's head start on each battlefield.
    """
    for field in range(len(table)):
        own_start, row = max(starts[field], 0), table[field]
        for troops in range(row.size):
            row[troops] = 0.0
        for other in range(opponent_weights.shape[1]):
            weight, force = opponent_weights[field, other], other + max(-starts[field], 0)
            if force == 0:
                row[0] += weight if own_start == 0 else 0.0
            elif weight != 0.0:
                for troops in range(row.size):
                    row[troops] += 2 * weight * force / (force + own_start + troops)
