"""Sets of pairs of entries. They are asked about in blocks, as a large one is too long to list.

An entry is its position in the tournament. In a pair, the first sits on side 0.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from arena.spaces.base import Bools, Ints

_CELLS_AT_ONCE = 2**18


class Pairs(ABC):
    """Pairs among `size` entries. A subclass needs only `meet`; the rest it may make quicker."""

    def __init__(self, size: int) -> None:
        self.size, self.everyone = size, np.arange(size)

    @abstractmethod
    def meet(self, firsts: Ints, seconds: Ints) -> Bools:
        """Whether each first meets its second, seated that way round. The arrays broadcast."""

    def table(self, entries: Ints, others: Ints, side: int = 0) -> Bools:
        """[entry, other]: whether they meet, with the entry on this side."""
        down, across = entries[:, np.newaxis], others[np.newaxis]
        return self.meet(across, down) if side else self.meet(down, across)

    def blocks(self) -> Iterator[tuple[Ints, Bools]]:
        """Some entries of side 0 at a time, and their table against everyone."""
        firsts, step = np.flatnonzero(self.counts[0]), max(1, _CELLS_AT_ONCE // self.size)
        for start in range(0, len(firsts), step):
            block = firsts[start : start + step]
            yield block, self.table(block, self.everyone)

    def __iter__(self) -> Iterator[tuple[int, int]]:
        for block, table in self.blocks():
            rows, seconds = np.nonzero(table)
            yield from zip(block[rows].tolist(), seconds.tolist(), strict=True)

    def __len__(self) -> int:
        return int(self.counts[0].sum())

    @cached_property
    def counts(self) -> Ints:
        """[side, entry]: how many it meets from that side."""
        counts = np.zeros((2, self.size), int)
        for block in np.array_split(self.everyone, self.size**2 // _CELLS_AT_ONCE + 1):
            table = self.table(block, self.everyone)
            counts[0, block] = table.sum(axis=1)
            counts[1] += table.sum(axis=0)
        return counts

    @cached_property
    def mirrors(self) -> Bools:
        """Which entries meet themselves."""
        return self.meet(self.everyone, self.everyone)

    @cached_property
    def opponent_counts(self) -> Ints:
        """How many each entry meets, itself included."""
        return self.counts.sum(axis=0) - self.mirrors

    def seating(self, one: int, other: int) -> tuple[int, int] | None:
        """The two in the order of their sides, or None if they do not meet."""
        seatings = (one, other), (other, one)
        return next((pair for pair in seatings if self.meet(*map(np.array, pair))), None)

    def only(self, chosen: Iterable[tuple[int, int]]) -> "ListedPairs":
        """Some of these pairs, each given either way round."""
        ones, others = np.array(list(chosen), int).reshape(-1, 2).T
        as_given = self.meet(ones, others)
        if not (as_given | self.meet(others, ones)).all():
            raise ValueError("two entries were paired that cannot meet")
        firsts, seconds = np.where(as_given, [ones, others], [others, ones])
        return ListedPairs(self.size, firsts, seconds)


class RoundRobin(Pairs):
    """Everyone meets everyone, with the earlier entry on side 0."""

    def __init__(self, size: int, *, self_play: bool) -> None:
        super().__init__(size)
        self._self_play = self_play

    def meet(self, firsts: Ints, seconds: Ints) -> Bools:
        return firsts <= seconds if self._self_play else firsts < seconds

    @cached_property
    def counts(self) -> Ints:
        return np.array([self.everyone[::-1], self.everyone]) + self._self_play


class TwoRoles(Pairs):
    """Everyone meets everyone of the other role. `sides` has each entry's, 0 or 1."""

    def __init__(self, sides: Sequence[int]) -> None:
        super().__init__(len(sides))
        self._sides = np.array(sides, np.int8)

    def meet(self, firsts: Ints, seconds: Ints) -> Bools:
        return self._sides[firsts] < self._sides[seconds]

    @cached_property
    def counts(self) -> Ints:
        seated = np.array([self._sides == 0, self._sides == 1])
        return seated * seated.sum(axis=1, keepdims=True)[::-1]


class GroupedPairs(Pairs):
    """The possible pairs that lie within a group. `groups` has each entry's, or -1 for none."""

    def __init__(self, possible: Pairs, groups: Sequence[int]) -> None:
        super().__init__(possible.size)
        self._possible, self.groups = possible, np.array(groups)

    def meet(self, firsts: Ints, seconds: Ints) -> Bools:
        own = self.groups[firsts]
        return self._possible.meet(firsts, seconds) & (own == self.groups[seconds]) & (own >= 0)


class ListedPairs(Pairs):
    """Few enough to be given one by one. `Pairs.only` makes them, and seats them."""

    def __init__(self, size: int, firsts: Ints, seconds: Ints) -> None:
        super().__init__(size)
        self._codes = np.unique(firsts * np.int64(size) + seconds)
        if len(self._codes) < len(firsts):
            raise ValueError("a pair was named twice in one setting: a rematch needs its own")
        self._by_side = np.divmod(self._codes, size)

    def meet(self, firsts: Ints, seconds: Ints) -> Bools:
        return np.isin(firsts * np.int64(self.size) + seconds, self._codes)

    def table(self, entries: Ints, others: Ints, side: int = 0) -> Bools:
        rows = self._places(entries)[self._by_side[side]]
        columns = self._places(others)[self._by_side[1 - side]]
        table, here = np.zeros((len(entries), len(others)), bool), (rows >= 0) & (columns >= 0)
        table[rows[here], columns[here]] = True
        return table

    def _places(self, among: Ints) -> Ints:
        places = np.full(self.size, -1)
        places[among] = np.arange(len(among))
        return places

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return zip(self._by_side[0].tolist(), self._by_side[1].tolist(), strict=True)

    @cached_property
    def counts(self) -> Ints:
        return np.array([np.bincount(seated, minlength=self.size) for seated in self._by_side])


def possible_pairs(taken: Sequence[str | None], roles: Sequence[str], *, self_play: bool) -> Pairs:
    """All that can meet, given the role that each entry has taken and the game's two."""
    if any(taken):
        return TwoRoles([role == roles[1] for role in taken])
    return RoundRobin(len(taken), self_play=self_play)
