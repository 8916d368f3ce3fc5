"""Battlefield values, stored as whole numbers so that rounding cannot turn a draw into a win."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from copy import copy
from fractions import Fraction
from typing import Self

import numpy as np

from arena.spaces.base import Floats, Ints, read_only

# This leaves room in a 64-bit integer for the sum over a block of rounds.
LARGEST_TOTAL = 2**51
_RANDOM_TOTAL = 2**30
_RANDOM_BLOCK = 256


class Values:
    """The battlefields' values in every round, each stored as a whole-number weight over `total`.

    `rows` has the shape (rows, battlefields), and the rounds cycle through it. If `rows` is None,
    each round's values are drawn uniformly from all those that sum to 1.
    """

    def __init__(
        self,
        battlefields: int,
        rows: Ints | None,
        total: int,
        written: Floats | None = None,
        *,
        rounded: bool,
    ) -> None:
        """Store the weights, along with the values as the user wrote them, in `written`.

        `rounded` means that the values had no small common denominator, so each weight was rounded
        by up to a half.
        """
        self.battlefields, self.rows, self.total = battlefields, rows, total
        self._written = written
        self.slack = battlefields if rounded else 0
        """The largest difference between a round's two losses that still counts as a draw.

        Rounded weights can make equal losses differ by this much. A loss counts each weight twice.
        """
        self.vary = rows is None or len(rows) > 1
        mean = np.full(battlefields, 1 / battlefields) if rows is None else (rows / total).mean(0)
        self.mean: tuple[float, ...] = tuple(mean.tolist())
        self.digest = "random" if rows is None else hashlib.sha256(rows.tobytes()).hexdigest()

    @classmethod
    def random(cls, battlefields: int) -> Self:
        """Return values that are drawn at random in each round."""
        return cls(battlefields, None, _RANDOM_TOTAL, rounded=False)

    @classmethod
    def given(cls, rows: Sequence[Sequence[float]]) -> Self:
        """Convert rows of values to weights, scaling every row to the same total."""
        integer_rows = [_whole_weights(row) for row in rows]
        total = 1
        for row in integer_rows:
            total = min(math.lcm(total, sum(row)), LARGEST_TOTAL + 1)
            if total > LARGEST_TOTAL:
                break
        rounded = total > LARGEST_TOTAL
        total = min(total, LARGEST_TOTAL)
        # This is weight × total / row_total, rounded to the nearest whole number.
        scaled = [
            [(2 * weight * total + row_total) // (2 * row_total) for weight in row]
            for row, row_total in zip(integer_rows, map(sum, integer_rows), strict=True)
        ]
        weights, written = np.array(scaled, np.int64), np.array(rows, np.float64)
        return cls(len(rows[0]), read_only(weights), total, read_only(written), rounded=rounded)

    @property
    def written_digest(self) -> str:
        """Return a hash of the values before scaling. Unlike `digest`, it tells 1, 2 from 2, 4."""
        return "" if self._written is None else hashlib.sha256(self._written.tobytes()).hexdigest()

    def as_written(self, round: int, weights: Sequence[int]) -> tuple[float, ...]:
        """Return a round's values as the user wrote them, with whole numbers as ints.

        Random values were never written, so they are computed from the round's `weights`.
        """
        if self._written is None:
            return tuple([weight / self.total for weight in weights])
        row = self._written[round % len(self._written)].tolist()
        return tuple([int(value) if value.is_integer() else value for value in row])

    def averaged(self) -> "Values":
        """Return a new Values object in which every round has the mean values."""
        return Values.given([self.mean]) if self.vary else copy(self)

    def stream(self, rng: np.random.Generator) -> Iterator[list[int]]:
        """Return an endless iterator over the rounds' weights."""
        return _Stream(self, rng)


class _Stream(Iterator[list[int]]):
    """An iterator over the rounds' weights.

    It is a class because a generator could not be copied or pickled in the middle of a match.
    """

    def __init__(self, values: Values, rng: np.random.Generator) -> None:
        self._values, self._rng = values, rng
        self._round = -1
        self._drawn: list[list[int]] = []

    def __next__(self) -> list[int]:
        self._round += 1
        values = self._values
        if values.rows is not None:
            return values.rows[self._round % len(values.rows)].tolist()
        if not (place := self._round % _RANDOM_BLOCK):
            # The gaps between sorted uniform cuts are uniform over all rows with this total.
            cuts = self._rng.integers(values.total, size=(_RANDOM_BLOCK, values.battlefields - 1))
            self._drawn = np.diff(np.sort(cuts), prepend=0, append=values.total).tolist()
        return self._drawn[place]


def check_values(values: Sequence[float]) -> Sequence[float]:
    """Return a row of values unchanged, or raise ValueError with a clause saying what is wrong."""
    if not all(0 <= value < math.inf for value in values):
        raise ValueError("values cannot be negative or infinite")
    if not any(values):
        raise ValueError("at least one value must be above 0")
    return values


def _whole_weights(values: Sequence[float]) -> list[int]:
    """Return the smallest whole numbers that have the same ratios as the values."""
    fractions = [_intended_fraction(float(value)) for value in values]
    denominator = math.lcm(*(fraction.denominator for fraction in fractions))
    weights = [fraction.numerator * (denominator // fraction.denominator) for fraction in fractions]
    divisor = math.gcd(*weights)
    return [weight // divisor for weight in weights]


def _intended_fraction(value: float) -> Fraction:
    """Return the fraction that a float was meant to be: 1/10 for 0.1, and 1/3 for 0.333...3."""
    text = repr(value)
    typed = Fraction(text)
    if len(text) > 15 and float(simple := typed.limit_denominator(10**6)) == value:
        return simple
    return typed
