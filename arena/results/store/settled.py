"""Store the matches between fixed entries in bulk, without a row for each match.

There are two forms. A Field holds Blotto allocations, from which results are recomputed. Answers
hold the outcomes of any other game. Both are part of the store's format, and can be read without
the game's code.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from arena.results.pairs import Pairs
from arena.results.store.records import packed, unpacked

Array = NDArray[Any]
Outcomes = tuple[Array, ...]
"""Both scores, regrets and guarantees, by pair, or in a random game by [pair, repetition]."""


class SettledMatches(Protocol):
    """A setting's bulk matches. In each method, `entries` sit on `side` and `others` opposite."""

    def known(self, entries: Array, others: Array, side: int) -> Array:
        """Return an [entry, other] matrix of the scheduled pairs whose results are held here."""

    def outcomes(self, entries: Array, others: Array, side: int, wanted: Array) -> Outcomes:
        """Return the outcomes of the pairs that are true in the mask `wanted`, row by row."""


class Field(NamedTuple):
    """Blotto allocations, with the rules that decide each battlefield expressed in whole numbers.

    A battlefield costs its loser twice its weight. A tie costs each side `tie_loss` times it.
    """

    entries: Array
    actions: Array
    budgets: Array
    """Each entry's budget, as an index into the last axis of `least`."""
    least: Array
    """The best reply's loss in a match, by [side, opposing entry, own budget]."""
    rounds: Array
    weights: Array
    head_start: Array
    """Side 0's head start on each battlefield. A negative number is a head start for side 1."""
    tie_loss: Array
    winner_takes_all: Array
    """Whether a round scores only 1 for a win, ½ for a draw and 0 for a loss."""
    total: Array
    """What the weights would sum to, had they not been rounded."""
    draw_margin: Array
    """A round is a draw if the two losses differ by no more than this."""

    def packed(self) -> bytes:
        return packed(self)

    @classmethod
    def unpacked(cls, blob: bytes) -> Self:
        return cls(*unpacked(blob, len(cls._fields)))


class Recomputed:
    """Bulk matches that are recomputed from a Field whenever they are read.

    `positions` gives the current position of each of the field's entries, or -1 if it has left.
    """

    def __init__(self, field: Field, positions: Array, pairs: Pairs) -> None:
        self.field, self._pairs = field, pairs
        self._index_in_field = np.full(pairs.size, -1)
        self._index_in_field[positions[positions >= 0]] = np.flatnonzero(positions >= 0)
        self._max_loss = 2 * int(field.weights.sum())

    def known(self, entries: Array, others: Array, side: int) -> Array:
        indexes = self._index_in_field
        is_stored = (indexes[entries] >= 0)[:, np.newaxis] & (indexes[others] >= 0)
        return is_stored & self._pairs.table(entries, others, side)

    def outcomes(self, entries: Array, others: Array, side: int, wanted: Array) -> Outcomes:
        """Compute the Outcomes of each pair that is true in the [entry, other] mask `wanted`.

        If a round scores only a win, a draw or a loss, the regrets and guarantees are NaN.
        """
        field = self.field
        entry_indexes = self._index_in_field[entries][:, np.newaxis]
        other_indexes = self._index_in_field[others][np.newaxis]
        seated = (other_indexes, entry_indexes) if side else (entry_indexes, other_indexes)
        losses = self._losses(self._forces[0][:, seated[0]], self._forces[1][:, seated[1]], wanted)
        scored = losses
        if field.draw_margin:
            is_draw = np.abs(losses[0] - losses[1]) <= field.draw_margin
            scored = [np.where(is_draw, (losses[0] + losses[1]) / 2, loss) for loss in losses]
        if field.winner_takes_all:
            score = (np.sign(scored[1] - scored[0]) + 1) / 2
            return score, 1 - score, *[np.full(score.shape, np.nan)] * 4
        least = [self._least_losses(s, seated[s], seated[1 - s], wanted) for s in (0, 1)]
        # Losses are in doubled weights, so that half of a tied battlefield is a whole number.
        rounds, unit = float(field.rounds), 2.0 * field.total
        return (
            *((self._max_loss - loss) / self._max_loss for loss in scored),
            *((losses[s] * rounds - least[s]) / unit for s in (0, 1)),
            *(least[1 - s] / (unit * rounds) for s in (0, 1)),
        )

    @cached_property
    def _forces(self) -> Array:
        """Return the troops plus any head start, by [side, battlefield, entry]."""
        starts = np.maximum([self.field.head_start, -self.field.head_start], 0)
        forces = np.ascontiguousarray(self.field.actions.T + starts[:, :, np.newaxis])
        return forces.astype(np.min_scalar_type(forces.max()))  # Narrow types compare fastest.

    def _losses(self, first_forces: Array, second_forces: Array, wanted: Array) -> list[Array]:
        """Return each side's loss in one round, for each wanted pair, given both sides' forces."""
        weights = self.field.weights.astype(np.min_scalar_type(self._max_loss // 2))
        won, tied = np.zeros((2, *wanted.shape), weights.dtype)
        for weight, first, second in zip(weights, first_forces, second_forces, strict=True):
            won += (first > second) * weight
            tied += (first == second) * weight
        won, tied = (2 * won[wanted].astype(float), tied[wanted].astype(float))
        ties = self.field.tie_loss * tied
        return [self._max_loss - won - 2 * tied + ties, won + ties]

    def _least_losses(self, side: int, entries: Array, opponents: Array, wanted: Array) -> Array:
        """Return, for each wanted pair, what the best reply on `side` would lose in the match."""
        least = self.field.least[side]
        budget = self.field.budgets[entries] if least.shape[1] > 1 else 0
        return np.broadcast_to(least[opponents, budget], wanted.shape)[wanted]


class Answers(NamedTuple):
    """The outcomes of one entry on side 0 against many opponents, with duplicates stored once."""

    opponents: Array
    distinct: Array
    """A row for each distinct outcome, holding the six values of Outcomes."""
    which: Array
    """The row of `distinct` for each opponent, or in a random game by [opponent, repetition]."""

    @classmethod
    def of(cls, opponents: Array, outcomes: Array) -> Self:
        """Compress the outcomes against these opponents.

        `outcomes` is [value, opponent], or in a random game [value, repetition, opponent].
        The six values are those of Outcomes.
        """
        rows = np.ascontiguousarray(outcomes.T, float).reshape(-1, 6)
        # Each row of six floats is compared as 48 bytes, so that NaN equals itself.
        as_bytes = rows.view("V48").ravel()
        _, first_rows, which = np.unique(as_bytes, return_index=True, return_inverse=True)
        which = which.astype(np.min_scalar_type(len(first_rows))).reshape(outcomes.T.shape[:-1])
        return cls(opponents, rows[first_rows], which)

    def packed(self) -> bytes:
        return packed([np.diff(self.opponents, prepend=0), self.distinct, self.which])

    @classmethod
    def unpacked(cls, blob: bytes) -> Self:
        steps, distinct, which = unpacked(blob, len(cls._fields))
        return cls(np.cumsum(steps), distinct, which)


class Remembered:
    """Bulk matches that are looked up in stored Answers, as they cannot be recomputed.

    `answers` yields the position of an entry on side 0, together with its Answers.
    """

    def __init__(
        self, answers: Iterator[tuple[int, Answers]], pairs: Pairs, repetitions: int
    ) -> None:
        self._pairs, size = pairs, pairs.size
        self._which = np.zeros((size, size), np.uint32)  # Row 0 stands for an unknown outcome.
        parts, count = [np.zeros((1, 6))], 1
        for first, (opponents, distinct, which) in answers:
            if which.ndim == 2:
                if which.shape[1] < repetitions:
                    continue
                if self._which.ndim == 2:
                    self._which = np.zeros((size, size, repetitions), np.uint32)
                which = which[:, :repetitions]
            is_current = opponents >= 0
            self._which[first, opponents[is_current]] = count + which[is_current].astype(np.uint32)
            parts.append(distinct)
            count += len(distinct)
        self._distinct = np.concatenate(parts)

    def known(self, entries: Array, others: Array, side: int) -> Array:
        is_stored = np.atleast_3d(self._look_up(entries, others, side))[:, :, 0] > 0
        return is_stored & self._pairs.table(entries, others, side)

    def outcomes(self, entries: Array, others: Array, side: int, wanted: Array) -> Outcomes:
        rows = self._distinct[self._look_up(entries, others, side)[wanted]]
        return tuple(np.moveaxis(rows, -1, 0))

    def _look_up(self, entries: Array, others: Array, side: int) -> Array:
        """Return each [entry, other] pair's row in the table of outcomes, or 0 if it is unknown."""
        return (self._which.swapaxes(0, 1) if side else self._which)[np.ix_(entries, others)]
