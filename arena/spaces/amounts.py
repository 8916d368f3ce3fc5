"""The action space of a hider's presence and of an adversary's edge losses."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from arena.spaces.base import Floats, Space, read_only
from arena.spaces.compiled import kernel
from arena.spaces.legality import IllegalAction, numbers_in

# A sum may miss its limit by this much, because ten times 0.1 is not quite 1.
_ROUNDING = 1e-9
# An action in single precision may miss it by this fraction, and is then rescaled.
_SINGLE_ROUNDING = 1e-6


class Amounts(Space):
    """Vectors of `size` amounts, each from 0 to 1, whose sum lies between `least` and `most`.

    A hider's presence at each location is such a vector, and so are the losses that an adversary
    sets on the edges. A table has the shape (size,).
    """

    def __init__(self, size: int, least: float = 0.0, most: float = math.inf) -> None:
        self.shape = (size,)
        self.least = float(least)
        self.most = float(min(most, size))

    def check(self, action: Any) -> Floats:
        if type(action) is np.ndarray and action.dtype.kind == "f" and action.shape == self.shape:
            amounts = action.astype(np.float64)
        else:
            amounts = np.array(numbers_in(action, self.shape[0]), np.float64)
        total, bad_place = _sum_in_range(amounts)
        if bad_place >= 0:
            raise IllegalAction(f"{amounts[bad_place]} at place {bad_place} is not between 0 and 1")
        # This is the limit that the sum breaks, or 0 if it breaks none.
        broken_limit = self.least if total < self.least else self.most if total > self.most else 0
        if _ROUNDING < abs(
            total - broken_limit
        ) < _SINGLE_ROUNDING * broken_limit and _is_single_precision(action):
            return read_only(np.minimum(amounts * (broken_limit / total), 1.0))
        if total < self.least - _ROUNDING:
            raise IllegalAction(f"the amounts sum to {total:.10g}, less than {self.least:g}")
        if total > self.most + _ROUNDING:
            raise IllegalAction(f"the amounts sum to {total:.10g}, more than {self.most:g}")
        return read_only(amounts)

    def sample(self, rng: np.random.Generator, log_weights: ArrayLike | None = None) -> Floats:
        """Draw random amounts, favouring the places with higher `log_weights` if those are given.

        If `least` is above 0, places are drawn without replacement and filled until the amounts sum
        to `least`. Otherwise each place is set to 1 by a coin toss with its log weight as the log
        odds, as far as `most` allows.
        """
        weights = 0.0 if log_weights is None else self._table(log_weights)
        if self.least > 0:
            # Give each place an exponential waiting time, with its weight as the rate. Taking the
            # shortest waits is the same as drawing without replacement.
            waits = np.log(rng.standard_exponential(self.shape[0]))
            return self._fill(waits if log_weights is None else waits - weights, self.least)
        return self.cheapest(-(weights + rng.logistic(size=self.shape)))

    def cheapest(self, table: ArrayLike) -> Floats:
        costs = self._costs(table)
        profitable = float(np.count_nonzero(costs < 0))
        return self._fill(costs, min(max(profitable, self.least), self.most))

    def losses(self, table: Floats, action: Floats) -> Floats:
        return table * action

    def usage(self, action: Floats) -> Floats:
        return np.asarray(action, np.float64)

    def _record_round(
        self, table: Floats, action: Floats, tables: Floats, usage: Floats
    ) -> tuple[Floats, float]:
        losses = np.empty(self.shape)
        return losses, _record_amounts(table, action, losses, tables, usage)

    def _fill(self, costs: Floats, total: float) -> Floats:
        """Return amounts that sum to `total`, filling the cheapest places first, each up to 1."""
        amounts = np.zeros(self.shape)
        if total <= 1:
            amounts[costs.argmin()] = total
            return amounts
        order, full_places = costs.argsort(kind="stable"), int(total)
        amounts[order[:full_places]] = 1.0
        if total > full_places:
            amounts[order[full_places]] = total - full_places
        return amounts


def _is_single_precision(action: Any) -> bool:
    """Return whether the action is an array or tensor of float32, which is torch's default."""
    return str(getattr(action, "dtype", "")).endswith("float32")


@kernel
def _record_amounts(
    table: Floats, amounts: Floats, losses: Floats, tables: Floats, usage: Floats
) -> float:
    """Add a round's losses to `tables` and its amounts to `usage`, and return its total loss.

    `losses` is filled with the loss at each place.
    """
    total = 0.0
    for place in range(table.size):
        losses[place] = table[place] * amounts[place]
        total += losses[place]
        tables[place] += table[place]
        usage[place] += amounts[place]
    return total


@kernel
def _sum_in_range(amounts: Floats) -> tuple[float, int]:
    """Return the sum of the amounts, and the first place outside [0, 1], or -1 if there is none."""
    total = 0.0
    for place in range(amounts.size):
        if not 0.0 <= amounts[place] <= 1.0:
            return total, place
        total += amounts[place]
    return total, -1
