"""Blotto's action space when battlefields have caps, or troops may be left unspent.

It reuses the kernels for plain allocations. A cell above its cap is forbidden, and unspent troops
go to one extra battlefield that costs nothing.
"""

from functools import cached_property, lru_cache
from itertools import accumulate
from operator import gt, sub
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from arena.spaces.allocations import USE_NEAREST, Allocations, graph_layers
from arena.spaces.base import Bools, Distribution, Floats, Ints, Steps
from arena.spaces.legality import IllegalAction, whole_numbers_in


class LimitedAllocations(Allocations):
    """Allocations with a cap on each battlefield, which need not spend all unless `spend_all`.

    Tables have the same shape as for plain allocations. `usable` marks the cells that can be
    played.
    """

    def __init__(self, troops: int, caps: Steps, *, spend_all: bool) -> None:
        if spend_all and sum(caps) < troops:
            raise ValueError(
                f"The caps leave room for only {sum(caps)} of the {troops} troops. "
                "Raise the caps, or pass spend_all=False."
            )
        super().__init__(troops, len(caps))
        self._caps, self.spend_all = tuple(min(cap, troops) for cap in caps), spend_all
        self._plain = Allocations(troops, len(caps) + (not spend_all))
        self.count = _count(troops, self._caps, spend_all)

    @property
    def caps(self) -> Steps:
        return self._caps

    @property
    def edge_count(self) -> int:
        layers = graph_layers(self.troops, self.caps, self.spend_all)
        return sum(int((most - least + 1).sum()) for _, least, most in layers)

    def check(self, action: Any) -> Steps:
        troops = whole_numbers_in(action, self.length, USE_NEAREST)
        if (spent := sum(troops)) > self.troops or (self.spend_all and spent < self.troops):
            wanted = "not" if self.spend_all else "more than"
            raise IllegalAction(f"it spends {spent} troops, {wanted} {self.troops}")
        if any(over := list(map(gt, troops, self._caps))):
            field = over.index(True)
            raise IllegalAction(
                f"it puts {troops[field]} troops on a battlefield that takes at most "
                f"{self._caps[field]} (max_troops)"
            )
        return troops

    def cheapest(self, table: ArrayLike) -> Steps:
        return self._plain.cheapest(self._widened(self._costs(table), np.inf))[: self.length]

    def _cheapest_cells(self, tables: Floats) -> Ints:
        cells = self._plain.cheapest_cells(self._widened(tables, np.inf))
        return np.ascontiguousarray(cells[:, : self.length])

    def _distribution(self) -> Distribution:
        return _LimitedDistribution(self)

    @cached_property
    def _usable(self) -> Bools:
        return self.usable

    def _widened(self, tables: Floats, forbidden: float) -> Floats:
        """Convert a table, or a stack of tables, for use with the plain space.

        Unusable cells are set to `forbidden`. If troops may be left unspent, a row of zeros is
        added for them.
        """
        wide = np.zeros(tables.shape[:-2] + self._plain.shape)
        wide[..., : self.length, :] = np.where(self._usable, tables, forbidden)
        return wide


class _LimitedDistribution(Distribution):
    """A distribution over limited allocations, which wraps one over plain allocations."""

    def __init__(self, space: LimitedAllocations) -> None:
        super().__init__(space)
        self._limited, self._plain = space, space._plain._distribution()
        self._log_weights = np.zeros(space.shape)

    def _reweigh(self, table: Floats, scale: float) -> float:
        self._log_weights = scale * table
        total = self._plain._reweigh(self._limited._widened(self._log_weights, -np.inf), 1.0)
        self.marginals[:] = self._plain.marginals[: self.space.length]
        return total

    def _sample(self, uniforms: Floats, row: int) -> Steps:
        # The last battlefield takes what is left, so the extra one needs no random number.
        return self._plain._sample(uniforms, row)[: self.space.length]

    def first_touches(self, cells: Ints, bounds: Ints) -> Floats:
        return self.space.dag.weigh(self._log_weights).first_touches(cells, bounds)


@lru_cache(maxsize=64)
def _count(troops: int, caps: Steps, spend_all: bool) -> int:
    """Count the allocations that stay within the caps."""
    # ways[t] is the number of ways to spend t troops on the battlefields so far.
    ways = [1] + [0] * troops
    for cap in caps:
        up_to = list(accumulate(ways))
        ways = list(map(sub, up_to, [0] * (cap + 1) + up_to))
    return ways[-1] if spend_all else sum(ways)
