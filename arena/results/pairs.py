"""Sets of pairs of entries. They are queried in blocks, since a large set is too long to list.

An entry is given by its position in the tournament. The first entry of a pair sits on side 0.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from arena.spaces.base import Bools, Ints

_CELLS_AT_ONCE = 2**18


class Pairs(ABC):
    """A set of pairs among `size` entries. A subclass must define `meet`, and may speed up more."""

    def __init__(self, size: int) -> None:
        self.size, self.everyone = size, np.arange(size)

    @abstractmethod
    def meet(self, first_entries: Ints, second_entries: Ints) -> Bools:
        """Return whether each first entry, on side 0, meets its second. The arrays broadcast."""

    def table(self, entries: Ints, others: Ints, side: int = 0) -> Bools:
        """Return an [entry, other] matrix of whether the two meet with the entry on `side`."""
        down, across = entries[:, np.newaxis], others[np.newaxis]
        return self.meet(across, down) if side else self.meet(down, across)

    def blocks(self) -> Iterator[tuple[Ints, Bools]]:
        """Yield the entries of side 0 in blocks, each with its `table` against all entries."""
        firsts, step = np.flatnonzero(self.counts[0]), max(1, _CELLS_AT_ONCE // self.size)
        for start in range(0, len(firsts), step):
            block = firsts[start : start + step]
            yield block, self.table(block, self.everyone)

    def __iter__(self) -> Iterator[tuple[int, int]]:
        for block, table in self.blocks():
            rows, second_entries = np.nonzero(table)
            yield from zip(block[rows].tolist(), second_entries.tolist(), strict=True)

    def __len__(self) -> int:
        return int(self.counts[0].sum())

    @cached_property
    def counts(self) -> Ints:
        """Count the opponents that each entry meets from each side, as [side, entry]."""
        counts = np.zeros((2, self.size), int)
        for block in np.array_split(self.everyone, self.size**2 // _CELLS_AT_ONCE + 1):
            table = self.table(block, self.everyone)
            counts[0, block] = table.sum(axis=1)
            counts[1] += table.sum(axis=0)
        return counts

    @cached_property
    def mirrors(self) -> Bools:
        """Return whether each entry meets itself."""
        return self.meet(self.everyone, self.everyone)

    @cached_property
    def opponent_counts(self) -> Ints:
        """Count the opponents that each entry meets, including itself."""
        return self.counts.sum(axis=0) - self.mirrors

    def seating(self, one: int, other: int) -> tuple[int, int] | None:
        """Return two entries in the order of their sides, or None if they do not meet."""
        seatings = (one, other), (other, one)
        return next((pair for pair in seatings if self.meet(*map(np.array, pair))), None)

    def only(self, chosen: Iterable[tuple[int, int]]) -> "ListedPairs":
        """Return the subset of `chosen` pairs, each of which may be given in either order.

        Raise ValueError if a chosen pair is not in this set, or is given twice.
        """
        ones, others = np.array(list(chosen), int).reshape(-1, 2).T
        as_given = self.meet(ones, others)
        if not (as_given | self.meet(others, ones)).all():
            raise ValueError("Two entries were paired that cannot meet in this tournament.")
        first_entries, second_entries = np.where(as_given, [ones, others], [others, ones])
        return ListedPairs(self.size, first_entries, second_entries)


class RoundRobin(Pairs):
    """Everyone meets everyone, with the earlier entry on side 0."""

    def __init__(self, size: int, *, self_play: bool) -> None:
        super().__init__(size)
        self._self_play = self_play

    def meet(self, first_entries: Ints, second_entries: Ints) -> Bools:
        return (
            first_entries <= second_entries if self._self_play else first_entries < second_entries
        )

    @cached_property
    def counts(self) -> Ints:
        return np.array([self.everyone[::-1], self.everyone]) + self._self_play


class TwoRoles(Pairs):
    """Everyone meets everyone of the other role. `sides` gives each entry's side, 0 or 1."""

    def __init__(self, sides: Sequence[int]) -> None:
        super().__init__(len(sides))
        self._sides = np.array(sides, np.int8)

    def meet(self, first_entries: Ints, second_entries: Ints) -> Bools:
        return self._sides[first_entries] < self._sides[second_entries]

    @cached_property
    def counts(self) -> Ints:
        seated = np.array([self._sides == 0, self._sides == 1])
        return seated * seated.sum(axis=1, keepdims=True)[::-1]


class GroupedPairs(Pairs):
    """The possible pairs within each group. `groups` gives each entry's group, or -1 for none."""

    def __init__(self, possible: Pairs, groups: Sequence[int]) -> None:
        super().__init__(possible.size)
        self._possible, self.groups = possible, np.array(groups)

    def meet(self, first_entries: Ints, second_entries: Ints) -> Bools:
        group = self.groups[first_entries]
        return (
            self._possible.meet(first_entries, second_entries)
            & (group == self.groups[second_entries])
            & (group >= 0)
        )


class ListedPairs(Pairs):
    """Pairs that are listed one by one. Use `Pairs.only` to make them with the right sides."""

    def __init__(self, size: int, first_entries: Ints, second_entries: Ints) -> None:
        super().__init__(size)
        self._codes = np.unique(first_entries * np.int64(size) + second_entries)
        if len(self._codes) < len(first_entries):
            raise ValueError("A pair was named twice in one setting. Put a rematch in a new one.")
        self._by_side = np.divmod(self._codes, size)

    def meet(self, first_entries: Ints, second_entries: Ints) -> Bools:
        return np.isin(first_entries * np.int64(self.size) + second_entries, self._codes)

    def table(self, entries: Ints, others: Ints, side: int = 0) -> Bools:
        rows = self._places(entries)[self._by_side[side]]
        columns = self._places(others)[self._by_side[1 - side]]
        table, is_included = (
            np.zeros((len(entries), len(others)), bool),
            (rows >= 0) & (columns >= 0),
        )
        table[rows[is_included], columns[is_included]] = True
        return table

    def _places(self, among: Ints) -> Ints:
        """Return each entry's index in `among`, or -1 if it is not there."""
        places = np.full(self.size, -1)
        places[among] = np.arange(len(among))
        return places

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return zip(self._by_side[0].tolist(), self._by_side[1].tolist(), strict=True)

    @cached_property
    def counts(self) -> Ints:
        return np.array([np.bincount(seated, minlength=self.size) for seated in self._by_side])


def possible_pairs(
    entry_roles: Sequence[str | None], roles: Sequence[str], *, self_play: bool
) -> Pairs:
    """Return all pairs that can meet, given each entry's role and the game's two `roles`."""
    if any(entry_roles):
        return TwoRoles([role == roles[1] for role in entry_roles])
    return RoundRobin(len(entry_roles), self_play=self_play)
