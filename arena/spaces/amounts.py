"""A hider's presence, or an adversary's edge losses: amounts between 0 and 1."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from arena.spaces.base import Floats, Space, read_only
from arena.spaces.compiled import kernel
from arena.spaces.legality import IllegalAction, numbers_in

_ROUNDING = 1e-9  # ten times 0.1 is not quite 1
_SINGLE_ROUNDING = 1e-6


class Amounts(Space):
    """`size` amounts in [0, 1] whose sum lies between `least` and `most`."""

    def __init__(self, size: int, least: float = 0.0, most: float = math.inf) -> None:
        self.shape = (size,)
        self.least = float(least)
        self.most = float(min(most, size))

    def check(self, action: Any) -> Floats:
        if type(action) is np.ndarray and action.dtype.kind == "f" and action.shape == self.shape:
            amounts = action.astype(np.float64)
        else:
            amounts = np.array(numbers_in(action, self.shape[0]), np.float64)
        total, wrong = _sum_in_range(amounts)
        if wrong >= 0:
            raise IllegalAction(f"{amounts[wrong]} at place {wrong} is not between 0 and 1")
        nearest = self.least if total < self.least else self.most if total > self.most else 0
        if _ROUNDING < abs(total - nearest) < _SINGLE_ROUNDING * nearest and _is_single(action):
            return read_only(np.minimum(amounts * (nearest / total), 1.0))
        if total < self.least - _ROUNDING:
            raise IllegalAction(f"it sums to {total:.10g}, less than {self.least:g}")
        if total > self.most + _ROUNDING:
            raise IllegalAction(f"it sums to {total:.10g}, more than {self.most:g}")
        return read_only(amounts)

    def sample(self, rng: np.random.Generator, log_weights: ArrayLike | None = None) -> Floats:
        """Fills `least` places drawn without replacement; with no least, tosses a coin for each."""
        weights = 0.0 if log_weights is None else self._table(log_weights)
        if self.least > 0:
            # A race: each place's wait is exponential, at a rate of its weight.
            waits = np.log(rng.standard_exponential(self.shape[0]))
            return self._fill(waits if log_weights is None else waits - weights, self.least)
        return self.cheapest(-(weights + rng.logistic(size=self.shape)))

    def cheapest(self, table: ArrayLike) -> Floats:
        costs = self._costs(table)
        return self._fill(
            costs, min(max(float(np.count_nonzero(costs < 0)), self.least), self.most)
        )

    def losses(self, table: Floats, action: Floats) -> Floats:
        return table * action

    def usage(self, action: Floats) -> Floats:
        return np.asarray(action, np.float64)

    def _book(
        self, table: Floats, action: Floats, tables: Floats, usage: Floats
    ) -> tuple[Floats, float]:
        losses = np.empty(self.shape)
        return losses, _book_amounts(table, action, losses, tables, usage)

    def _fill(self, costs: Floats, total: float) -> Floats:
        amounts = np.zeros(self.shape)
        if total <= 1:
            amounts[costs.argmin()] = total
            return amounts
        order, whole = costs.argsort(kind="stable"), int(total)
        amounts[order[:whole]] = 1.0
        if total > whole:
            amounts[order[whole]] = total - whole
        return amounts


def _is_single(action: Any) -> bool:
    """Whether it is an array or a tensor in single precision, which is torch's default."""
    return str(getattr(action, "dtype", "")).endswith("float32")


@kernel
def _book_amounts(
    table: Floats, amounts: Floats, losses: Floats, tables: Floats, usage: Floats
) -> float:
    total = 0.0
    for place in range(table.size):
        losses[place] = table[place] * amounts[place]
        total += losses[place]
        tables[place] += table[place]
        usage[place] += amounts[place]
    return total


@kernel
def _sum_in_range(amounts: Floats) -> tuple[float, int]:
    """The sum, and the first place outside [0, 1] or else -1."""
    total = 0.0
    for place in range(amounts.size):
        if not 0.0 <= amounts[place] <= 1.0:
            return total, place
        total += amounts[place]
    return total, -1
