"""Read one setting's matches for a few entries at a time, whether stored or settled in bulk."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from arena.results.statistics import Array
from arena.results.store.records import BOTH, Description
from arena.results.store.settled import SettledMatches
from arena.results.store.store import COLUMNS
from arena.results.table import Columns

_OUTCOMES = COLUMNS[4:10]
_AT_ONCE = 2**16  # This many matches fit in the processor's cache.


class Selection(dict[str, Array]):
    """Some matches as a dict of columns, each of which is read from `stored` when first used.

    `rows` gives each match's stored row, or -1 if it was settled in bulk. Such a match has NaN in
    any column that is not in `columns`.
    """

    def __init__(self, stored: Columns, rows: Array, columns: Columns) -> None:
        super().__init__(columns)
        self._stored, self._rows = stored, rows

    def __missing__(self, name: str) -> Array:
        column, has_row = self._stored[name], self._rows >= 0
        if has_row.all():
            self[name] = column[self._rows]
        else:
            self[name] = np.full(len(has_row), np.nan)
            self[name][has_row] = column[self._rows[has_row]]
        return self[name]


class Views:
    """Matches as some entries saw them, with one view for each entry in each of its matches.

    `player` holds the entry of each view, and `opponent` the other entry. Views from side 0 come
    first. A match of an entry against itself, a mirror match, has only one view.
    """

    def __init__(self, first: Selection, second: Selection, *, has_double_forfeits: bool) -> None:
        self._sides, self._has_double_forfeits = (first, second), has_double_forfeits
        self._seen = [_seen_from(side, matches) for side, matches in enumerate(self._sides)]
        self.player, self.opponent = self._both("first", "second"), self._both("second", "first")

    def _both(self, first: str, second: str) -> Array:
        """Join the column `first` of the views from side 0 to the column `second` of the rest."""
        return np.concatenate(
            [self._sides[0][first][self._seen[0]], self._sides[1][second][self._seen[1]]]
        )

    def own(self, column: str) -> Array:
        """Return the player's value of a column that each side has, such as "regret"."""
        return self._both(column, f"opponent_{column}")

    def opposed(self, column: str) -> Array:
        """Return the opponent's value of a column that each side has, such as "regret"."""
        return self._both(f"opponent_{column}", column)

    def shared(self, column: str) -> Array:
        """Return a column that belongs to the whole match, such as "repetition"."""
        return self._both(column, column)

    @cached_property
    def side(self) -> Array:
        """Return the side on which the player sat in each view."""
        counts = [len(m["first"][seen]) for m, seen in zip(self._sides, self._seen, strict=True)]
        return np.repeat(np.arange(2, dtype=np.int8), counts)

    @cached_property
    def score(self) -> Array:
        return self.own("score")

    @cached_property
    def forfeited(self) -> Array:
        """Return whether the player forfeited in each view, alone or with its opponent."""
        return (self.shared("offender") == self.side) | self.both_forfeited

    @cached_property
    def opponent_forfeited(self) -> Array:
        """Return whether the opponent forfeited in each view, alone or with the player."""
        return (self.shared("offender") == 1 - self.side) | self.both_forfeited

    @cached_property
    def both_forfeited(self) -> Array:
        if not self._has_double_forfeits:  # This saves reading a column of a large tournament.
            return np.zeros(len(self.player), bool)
        return self.shared("offender") == BOTH

    @cached_property
    def points(self) -> Array:
        """Return the player's result in each view: 1 for a win, ½ for a draw and 0 for a loss.

        A double forfeit is a loss for both sides.
        """
        points = (np.sign(self.score - self.opposed("score")) + 1) / 2
        points[self.both_forfeited] = 0
        return points

    @property
    def opponent_points(self) -> Array:
        """Return the opponent's result in each view, as `points` does the player's."""
        return 1 - self.points - self.both_forfeited

    @property
    def rated_points(self) -> Array:
        """Return `points` with ½ for a double forfeit, as ratings need results that add up to 1."""
        return self.points + self.both_forfeited / 2


def _seen_from(side: int, matches: Selection) -> Array | slice:
    """Return an index of the matches that get a view from this side.

    A mirror match is seen from side 0, unless side 1 alone forfeited it.
    """
    mirror = matches["first"] == matches["second"]
    return ~mirror | ((matches["offender"] == 1) == side) if mirror.any() else slice(None)


class Matches:
    """One setting's matches: those that have a stored row, and those settled in bulk.

    An entry's matches come in the same order in either case, so that sums are rounded identically.
    """

    def __init__(self, about: Description, stored: Columns, settled: SettledMatches | None) -> None:
        self.size, self.repetitions = len(about["entries"]), about["repetitions"]
        self.sides = np.array([e["role"] == about["roles"][1] for e in about["entries"]], int)
        self.everyone = np.arange(self.size)
        self.stored, self.settled = stored, settled
        self._has_double_forfeits = bool((stored["offender"] == BOTH).any())
        self._settled_counts = np.zeros((2, self.size), int)
        """The number of opponents met in bulk, by [side, entry]."""
        self._settled_mirrors = np.zeros(self.size, bool)
        self._stored_rows = np.arange(len(stored["first"]))
        """The numbers of the stored rows, except those whose match was also settled in bulk."""
        if settled:
            self._count_settled(settled)

    def _count_settled(self, settled: SettledMatches) -> None:
        """Count the pairs that were settled in bulk, and ignore any stored rows that they have."""
        first_entries, second_entries, duplicated = self.stored["first"], self.stored["second"], []
        for block in self.blocks(self.everyone):
            wanted = settled.known(block, self.everyone, 0)
            self._settled_counts[0, block] = wanted.sum(axis=1)
            self._settled_counts[1] += wanted.sum(axis=0)
            self._settled_mirrors[block] = wanted[:, block].diagonal()
            rows = np.arange(*np.searchsorted(first_entries, [block[0], block[-1] + 1]))
            duplicated.append(wanted[first_entries[rows] - block[0], second_entries[rows]])
        self._stored_rows = self._stored_rows[~np.concatenate(duplicated)]

    def __len__(self) -> int:
        return int(self.counts.sum())

    @cached_property
    def counts(self) -> Array:
        """Count the matches that each entry played on side 0."""
        stored = np.bincount(self.stored["first"][self._stored_rows], minlength=self.size)
        return stored + self._settled_counts[0] * self.repetitions

    @cached_property
    def others_met(self) -> Array:
        """Count the opponents that each entry has met, not including itself."""
        first_entries, second_entries = (
            self.stored[key][self._stored_rows] for key in ("first", "second")
        )
        pairs = np.unique(
            (first_entries * np.int64(self.size) + second_entries)[first_entries != second_entries]
        )
        stored = np.bincount(np.concatenate(np.divmod(pairs, self.size)), minlength=self.size)
        return stored + self._settled_counts.sum(axis=0) - 2 * self._settled_mirrors

    @cached_property
    def pairing_counts(self) -> Array:
        """Count the opponents that each entry has met, including itself."""
        first_entries, second_entries = self.stored["first"], self.stored["second"]
        mirrors = self._settled_mirrors | np.isin(
            self.everyone, first_entries[first_entries == second_entries]
        )
        return self.others_met + mirrors

    def counts_by_pair(self) -> Array:
        """Count the matches between each two different entries, as an [entry, opponent] matrix."""
        counts = np.zeros((self.size, self.size), np.min_scalar_type(self.repetitions))
        first_entries, second_entries = (
            self.stored[key][self._stored_rows] for key in ("first", "second")
        )
        for cells in ((first_entries, second_entries), (second_entries, first_entries)):
            np.add.at(counts, cells, 1)
        if self.settled:
            for block in self.blocks(self.everyone):
                first, second = (self.settled.known(block, self.everyone, side) for side in (0, 1))
                counts[block[0] : block[-1] + 1][first | second] = self.repetitions
        np.fill_diagonal(counts, 0)
        return counts

    def blocks(self, entries: Array) -> Iterator[Array]:
        """Split entries into blocks whose matches are few enough to hold in memory at once."""
        step = max(1, _AT_ONCE // (self.size * self.repetitions))
        return (entries[start : start + step] for start in range(0, len(entries), step))

    def views(self, entries: Array, opponents: Array | None = None, *, bulk: bool = True) -> Views:
        """Return the matches of `entries` as they saw them, against all or only some `opponents`.

        If `bulk` is false, the matches that were settled in bulk are left out.
        """
        first, second = (self.seated(entries, side, opponents, bulk=bulk) for side in (0, 1))
        return Views(first, second, has_double_forfeits=self._has_double_forfeits)

    def seated(
        self, entries: Array, side: int, opponents: Array | None = None, *, bulk: bool = True
    ) -> Selection:
        """Return the matches of `entries` on one side, sorted by entry, opponent and repetition."""
        entries, keys = np.sort(entries), ("second", "first") if side else ("first", "second")
        order, starts = self._by_entry[side]
        rows = np.concatenate([order[:0], *(order[starts[at] : starts[at + 1]] for at in entries)])
        if opponents is not None:
            rows = rows[np.isin(self.stored[keys[1]][rows], opponents)]
        others = self.everyone if opponents is None else np.sort(opponents)
        columns = self._settle(entries, others, side) if bulk and self.settled else None
        if not columns:
            return Selection(self.stored, rows, {})
        unstored = np.full(len(columns["first"]), -1)
        if not len(rows):
            return Selection(self.stored, unstored, columns)
        settled_codes, stored_codes = (
            entry * np.int64(self.size) + other
            for entry, other in ([columns[k] for k in keys], [self.stored[k][rows] for k in keys])
        )
        at = np.searchsorted(settled_codes, stored_codes)
        columns = {k: np.insert(column, at, self.stored[k][rows]) for k, column in columns.items()}
        return Selection(self.stored, np.insert(unstored, at, rows), columns)

    @cached_property
    def _by_entry(self) -> list[tuple[Array, Array]]:
        """Index the stored rows by the entry on each side.

        For each side, return the rows sorted by that entry, and where each entry's rows begin.
        """
        indexes = []
        for key in ("first", "second"):
            entries = self.stored[key][self._stored_rows]
            order = np.argsort(entries, kind="stable")
            indexes.append(
                (self._stored_rows[order], np.searchsorted(entries[order], range(self.size + 1)))
            )
        return indexes

    def _settle(self, entries: Array, others: Array, side: int) -> Columns | None:
        """Return the bulk matches of `entries` on `side` against `others`, if there are any."""
        assert self.settled
        wanted = self.settled.known(entries, others, side)
        if not len(met := np.flatnonzero(wanted.any(axis=0))):
            return None
        # A slice is faster in a round robin, but a Swiss round's opponents are far apart.
        span = slice(met[0], met[-1] + 1) if 2 * len(met) > met[-1] - met[0] else met
        others, wanted = others[span], wanted[:, span]
        pairs = entries.repeat(wanted.sum(axis=1)), np.broadcast_to(others, wanted.shape)[wanted]
        columns = {"first": pairs[side], "second": pairs[1 - side]}
        columns |= zip(_OUTCOMES, self.settled.outcomes(entries, others, side, wanted), strict=True)
        for name, column in columns.items():
            is_per_pair = column.ndim == 1 and self.repetitions > 1
            columns[name] = column.repeat(self.repetitions) if is_per_pair else column.ravel()
        repetitions = np.arange(self.repetitions, dtype=np.int32)
        return columns | {"repetition": np.tile(repetitions, len(pairs[0]))}
