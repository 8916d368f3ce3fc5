"""Blotto's action space: the ways to allocate troops to battlefields.

The paper writes an allocation as a path in a layered graph. Summing over one layer of that graph is
a convolution, so the kernels store no edges, and the graph is built only when `dag` is read. This
module also rounds arbitrary shares to a legal allocation.
"""

import math
import struct
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from arena.spaces import allocation_kernels as kernels
from arena.spaces.base import Bools, Distribution, Floats, Ints, PathSpace, Steps
from arena.spaces.dag import Dag
from arena.spaces.legality import IllegalAction, Layout, numbers_in, whole_numbers_in

USE_NEAREST = "; self.seat.space.nearest(shares) rounds any shares to a legal allocation"


class Allocations(PathSpace):
    """Every way to spend all of `troops` on a number of `battlefields`.

    An action is a tuple with the troops for each battlefield. A table has the shape (battlefields,
    troops + 1), and is indexed by [battlefield, troops placed there].
    """

    spend_all = True

    def __init__(self, troops: int, battlefields: int) -> None:
        self.troops = troops
        self.length = battlefields
        self.shape = (battlefields, troops + 1)
        self.count = math.comb(troops + battlefields - 1, battlefields - 1)
        self._layout = Layout(f"{battlefields}I")

    @property
    def caps(self) -> Steps:
        """Return the largest number of troops that each battlefield may take."""
        return (self.troops,) * self.length

    @property
    def usable(self) -> Bools:
        caps, troops = np.array(self.caps)[:, np.newaxis], np.arange(self.troops + 1)
        least = self.troops - (caps.sum() - caps) if self.spend_all else 0
        return (least <= troops) & (troops <= caps)

    @property
    def edge_count(self) -> int:
        """Return the number of edges in the paper's graph, without building the graph."""
        # The paper's formula needs at least two battlefields.
        if self.length == 1:
            return 1
        return (self.troops + 1) * (4 + (self.length - 2) * (self.troops + 2)) // 2

    @property
    def dag(self) -> Dag:
        return _explicit_graph(self.troops, self.caps, self.spend_all)

    def check(self, action: Any) -> Steps:
        layout, kind = self._layout, type(action)
        try:
            if kind is not tuple and kind is not list:
                fits = kind is np.ndarray and action.size == self.length
                action = action.tolist() if fits else numbers_in(action, self.length)
            # Packing checks the length, the types and the signs in one call.
            troops = layout.unpack(layout.pack(*action))
        except (struct.error, TypeError):
            troops = whole_numbers_in(action, self.length, USE_NEAREST)
        if sum(troops) != self.troops:
            raise IllegalAction(f"it spends {sum(troops)} troops, not {self.troops}")
        return troops

    def nearest(self, shares: ArrayLike) -> Steps:
        """Return the legal allocation that comes closest to dividing the troops by these shares.

        Give one share for each battlefield. Only the ratios between the shares matter. Troops that
        would exceed a battlefield's cap go to the other battlefields.
        """
        try:
            numbers = [float(share) for share in numbers_in(shares, self.length)]
        except IllegalAction as reason:
            raise ValueError(
                f"`nearest` takes a list with one share for each battlefield, but {reason}."
            ) from None
        if min(numbers) < 0:
            raise ValueError(f"`nearest` takes no negative shares, but was given {min(numbers)}.")
        return apportion(self.troops, numbers, self.caps, spend_all=self.spend_all)

    def cheapest(self, table: ArrayLike) -> Steps:
        troops = np.empty(self.length, np.int64)
        kernels.cheapest(self._costs(table), troops)
        return tuple(troops.tolist())

    def profile(self, usage: Floats) -> Floats:
        return usage @ _troop_counts(self.troops)

    def _cheapest_cells(self, tables: Floats) -> Ints:
        return kernels.cheapest_cells(tables)

    def _distribution(self) -> Distribution:
        return _AllocationDistribution(self)


class _AllocationDistribution(Distribution):
    """A distribution over allocations, held in the workspace of the allocation kernels."""

    def __init__(self, space: Allocations) -> None:
        super().__init__(space)
        self._work = kernels.new_workspace(*space.shape)
        self._log_count = space.log_count

    def _reweigh(self, table: Floats, scale: float) -> float:
        return kernels.weigh(table, scale, self._log_count, self._work, self.marginals)

    def _sample(self, uniforms: Floats, row: int) -> Steps:
        kernels.sample(self._work, self.marginals.shape[1] - 1, uniforms, row, self._steps)
        return tuple(self._steps.tolist())

    def first_touches(self, cells: Ints, bounds: Ints) -> Floats:
        # This may be slow, because Blotto's own observation graphs never need it: they satisfy the
        # paper's assumption (A0).
        log_weights = kernels.log_weights(self._work, *self.space.shape)
        return self.space.dag.weigh(log_weights).first_touches(cells, bounds)


def graph_layers(troops: int, caps: Steps, spend_all: bool) -> Iterator[tuple[Ints, Ints, Ints]]:
    """Yield three arrays for each battlefield, which describe its layer of the paper's graph.

    The first lists each number of troops that can have been spent on earlier battlefields. For each
    of those numbers, the other two give the fewest and the most troops that this battlefield can
    take.
    """
    before, room_after = np.zeros(1, np.int64), sum(caps)
    for cap in caps:
        room_after -= cap
        left = troops - before
        least = np.maximum(left - room_after, 0) if spend_all else np.zeros_like(left)
        most = np.minimum(left, cap)
        yield before, least, most
        before = np.arange(before[0] + least[0], before[-1] + most[-1] + 1)


@lru_cache(maxsize=4)
def _explicit_graph(troops: int, caps: Steps, spend_all: bool) -> Dag:
    """Build the paper's graph of allocations, with every edge stored.

    Vertex `field * (troops + 1) + spent` stands for having spent `spent` troops on the battlefields
    before `field`.
    """
    size, battlefields = troops + 1, len(caps)
    tails, heads, cells = [], [], []
    for field, (before, least, most) in enumerate(graph_layers(troops, caps, spend_all)):
        counts = most - least + 1
        spent = np.repeat(before, counts)
        placed = np.arange(len(spent)) - np.repeat(counts.cumsum() - counts - least, counts)
        tails.append(field * size + spent)
        heads.append((field + 1) * size + spent + placed)
        cells.append(field * size + placed)
    levels = np.arange((battlefields + 1) * size) // size
    return Dag(
        (battlefields, size),
        *map(np.concatenate, (tails, heads, cells)),
        levels=levels,
        ends=levels == battlefields,
    )


@lru_cache(maxsize=16)
def _troop_counts(troops: int) -> Floats:
    """Return the numbers from 0 to `troops`, which are the troops in each column of a table."""
    return np.arange(troops + 1.0)


def apportion(
    troops: int, shares: Sequence[float], caps: Sequence[int], *, spend_all: bool
) -> tuple[int, ...]:
    """Divide troops in proportion to `shares` and within `caps`, by largest remainders.

    The arithmetic is exact, and earlier places win ties. A place whose share is 0 gets troops only
    if every share is 0, or if troops that must be spent fit nowhere else.
    """
    ratios = [share.as_integer_ratio() for share in shares]
    # Every denominator is a power of two, so the largest is a common denominator.
    common = max(denominator for _, denominator in ratios)
    weights = {place: top * (common // bottom) for place, (top, bottom) in enumerate(ratios) if top}
    given = _share_within_caps(troops, weights, caps)
    if (left := troops - sum(given.values())) and (spend_all or not weights):
        given |= _share_within_caps(
            left, {p: 1 for p in range(len(shares)) if p not in weights}, caps
        )
    return tuple([given.get(place, 0) for place in range(len(shares))])


def _share_within_caps(troops: int, weights: dict[int, int], caps: Sequence[int]) -> dict[int, int]:
    """Divide troops among places in proportion to `weights`, and return the troops by place.

    Places whose share would exceed their cap get the cap. The remaining troops are divided among
    the others by largest remainders.
    """
    given: dict[int, int] = {}
    while True:
        total = sum(weights.values())
        full = {p: caps[p] for p, weight in weights.items() if troops * weight > caps[p] * total}
        if not full:
            break
        given |= full
        troops -= sum(full.values())
        weights = {place: weight for place, weight in weights.items() if place not in full}
    floors = {place: troops * weight // total for place, weight in weights.items()}
    by_remainder = sorted(weights, key=lambda place: -(troops * weights[place] % total))
    for place in by_remainder[: troops - sum(floors.values())]:
        floors[place] += 1
    return given | floors
