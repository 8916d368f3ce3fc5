"""Checks a matrix of payoffs, and converts between payoffs and losses."""

import math
import reprlib
from numbers import Real
from typing import Any

import numpy as np

from arena import limits
from arena.errors import counted
from arena.spaces.base import Floats, read_only

Rows = tuple[tuple[float, ...], ...]
_SIGNIFICANT_DIGITS = 14


class SidePayoffs:
    """One side's payoffs and losses, both indexed [opponent's action, own action].

    Learners need losses from 0 to 1, so the best payoff is a loss of 0, and the worst a loss of 1.
    """

    def __init__(self, payoffs: Floats) -> None:
        self.payoffs = read_only(payoffs + 0.0)  # Adding 0.0 turns -0.0 into 0.0.
        self.lowest, self.highest = float(self.payoffs.min()), float(self.payoffs.max())
        self.unit = (self.highest - self.lowest) or 1.0
        self.losses = read_only((self.highest - payoffs) / self.unit)
        self.largest = max(-self.lowest, self.highest) or 1.0
        self._decimals = _SIGNIFICANT_DIGITS - math.ceil(math.log10(self.largest))

    def payoff(self, loss: float) -> float:
        """Return the payoff that a loss stands for, without the conversion's rounding error."""
        return round(self.highest - self.unit * loss, self._decimals) + 0.0


def checked_rows(matrix: Any) -> Rows:
    """Return a matrix as a tuple of rows, or raise ValueError unless it is a grid of numbers."""
    rows = _as_list(matrix)
    if not rows or not all(map(_as_list, rows)):
        raise ValueError(
            "The matrix should be a list of rows, each a list of numbers, "
            f"such as [[3, 0], [5, 1]], not {reprlib.repr(matrix)}."
        )
    rows = list(map(_as_list, rows))
    if len(rows) * len(rows[0]) > limits.CELLS:
        raise ValueError(f"The matrix is over the limit of {limits.CELLS:,} payoffs.")
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise ValueError(
                f"Row {number} has {counted(len(row), 'payoff')}, but row 1 has {len(rows[0])}. "
                "Give every row the same length."
            )
        for column, payoff in enumerate(row, 1):
            if remedy := _payoff_remedy(payoff):
                raise ValueError(
                    f"Row {number}, column {column} is {reprlib.repr(payoff)}. {remedy}"
                )
    return tuple(tuple(map(float, row)) for row in rows)


def _as_list(value: Any) -> list[Any]:
    """Return the items of a list, a tuple or an array, and an empty list for anything else."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return list(value) if isinstance(value, list | tuple) else []


def _payoff_remedy(payoff: Any) -> str | None:
    """Return advice on how to correct a payoff, or None if it is valid."""
    # A list of matrices is not taken as a sweep, because it looks just like a matrix of pairs.
    if isinstance(payoff, list | tuple):
        return (
            "A payoff is a single number. Put the column player's payoffs in `column_matrix`. "
            "To try several matrices, give each a [[settings]] table."
        )
    if isinstance(payoff, bool) or not isinstance(payoff, float | int | Real):
        return "Write each payoff as a number, without quotes."
    if not abs(payoff) <= limits.PAYOFF:  # type: ignore[operator]
        return f"A payoff must be a number from {-limits.PAYOFF:g} to {limits.PAYOFF:g}."
    return None
