"""Matches between entries that never change their action, which need no row each.

Both forms here are part of the store's format, and need nothing of the game's code to be read.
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
"""Each side's score, regret and guarantee, by pair, or with chance by [pair, repetition]."""


class SettledMatches(Protocol):
    """`entries` sit on `side`, and `others` on the other side."""

    def known(self, entries: Array, others: Array, side: int) -> Array:
        """[entry, other]: the pairs whose matches are here, of those named."""

    def outcomes(self, entries: Array, others: Array, side: int, wanted: Array) -> Outcomes:
        """Of the pairs that are `wanted`, row by row."""


class Field(NamedTuple):
    """Allocations, and in whole numbers the rules by which they fight for each battlefield.

    A battlefield costs its loser twice its weight, and in a tie each side `tie_loss` times it.
    """

    entries: Array
    actions: Array
    budgets: Array
    """For each entry, a place along the last axis of `least`."""
    least: Array
    """[side, opposing entry, own budget]: the best action's loss in a match."""
    rounds: Array
    weights: Array
    head_start: Array
    """Side 0's; side 1's where it is negative."""
    tie_loss: Array
    winner: Array
    """Whether a round scores 1, ½ or 0."""
    total: Array
    """What the weights would sum to, had they not been rounded."""
    slack: Array
    """A round's losses that differ by no more than this are a draw."""

    def packed(self) -> bytes:
        return packed(self)

    @classmethod
    def unpacked(cls, blob: bytes) -> Self:
        return cls(*unpacked(blob, len(cls._fields)))


class Recomputed:
    """The matches of a Field. `positions` says where its entries are now, if anywhere."""

    def __init__(self, field: Field, positions: Array, pairs: Pairs) -> None:
        self.field, self._pairs = field, pairs
        self._place = np.full(pairs.size, -1)
        self._place[positions[positions >= 0]] = np.flatnonzero(positions >= 0)
        self._whole = 2 * int(field.weights.sum())

    def known(self, entries: Array, others: Array, side: int) -> Array:
        here = (self._place[entries] >= 0)[:, np.newaxis] & (self._place[others] >= 0)
        return here & self._pairs.table(entries, others, side)

    def outcomes(self, entries: Array, others: Array, side: int, wanted: Array) -> Outcomes:
        field = self.field
        own, other = self._place[entries][:, np.newaxis], self._place[others][np.newaxis]
        seated = (other, own) if side else (own, other)
        losses = self._losses(self._forces[0][:, seated[0]], self._forces[1][:, seated[1]], wanted)
        scored = losses
        if field.slack:
            level = np.abs(losses[0] - losses[1]) <= field.slack
            scored = [np.where(level, (losses[0] + losses[1]) / 2, loss) for loss in losses]
        if field.winner:
            score = (np.sign(scored[1] - scored[0]) + 1) / 2
            return score, 1 - score, *[np.full(score.shape, np.nan)] * 4
        least = [self._least_losses(s, seated[s], seated[1 - s], wanted) for s in (0, 1)]
        rounds, unit = float(field.rounds), 2.0 * field.total
        return (
            *((self._whole - loss) / self._whole for loss in scored),
            *((losses[s] * rounds - least[s]) / unit for s in (0, 1)),
            *(least[1 - s] / (unit * rounds) for s in (0, 1)),
        )

    @cached_property
    def _forces(self) -> Array:
        """[side, battlefield, entry], in the narrowest type, which is the quickest to compare."""
        starts = np.maximum([self.field.head_start, -self.field.head_start], 0)
        forces = np.ascontiguousarray(self.field.actions.T + starts[:, :, np.newaxis])
        return forces.astype(np.min_scalar_type(forces.max()))

    def _losses(self, firsts: Array, seconds: Array, wanted: Array) -> list[Array]:
        """Each side's, in one round."""
        weights = self.field.weights.astype(np.min_scalar_type(self._whole // 2))
        won, tied = np.zeros((2, *wanted.shape), weights.dtype)
        for weight, first, second in zip(weights, firsts, seconds, strict=True):
            won += (first > second) * weight
            tied += (first == second) * weight
        won, tied = (2 * won[wanted].astype(float), tied[wanted].astype(float))
        ties = self.field.tie_loss * tied
        return [self._whole - won - 2 * tied + ties, won + ties]

    def _least_losses(self, side: int, own: Array, opposed: Array, wanted: Array) -> Array:
        least = self.field.least[side]
        budget = self.field.budgets[own] if least.shape[1] > 1 else 0
        return np.broadcast_to(least[opposed, budget], wanted.shape)[wanted]


class Answers(NamedTuple):
    """What a referee said of one entry on side 0 against many, with each distinct outcome once."""

    seconds: Array
    distinct: Array
    """[outcome, the six of Outcomes]."""
    which: Array
    """By second, or with chance by [second, repetition]."""

    @classmethod
    def of(cls, seconds: Array, outcomes: Array) -> Self:
        """`outcomes` is [six, second], or with chance [six, repetition, second]."""
        rows = np.ascontiguousarray(outcomes.T, float).reshape(-1, 6)
        # As bytes, so that NaN equals itself.
        _, first, which = np.unique(rows.view("V48").ravel(), True, True)
        which = which.astype(np.min_scalar_type(len(first))).reshape(outcomes.T.shape[:-1])
        return cls(seconds, rows[first], which)

    def packed(self) -> bytes:
        return packed([np.diff(self.seconds, prepend=0), self.distinct, self.which])

    @classmethod
    def unpacked(cls, blob: bytes) -> Self:
        steps, distinct, which = unpacked(blob, len(cls._fields))
        return cls(np.cumsum(steps), distinct, which)


class Remembered:
    """Matches that cannot be worked out from a Field. `answers` are by position."""

    def __init__(
        self, answers: Iterator[tuple[int, Answers]], pairs: Pairs, repetitions: int
    ) -> None:
        self._pairs, size = pairs, pairs.size
        self._which = np.zeros((size, size), np.uint32)  # 0 for not known
        parts, count = [np.zeros((1, 6))], 1
        for first, (seconds, distinct, which) in answers:
            if which.ndim == 2:
                if which.shape[1] < repetitions:
                    continue
                if self._which.ndim == 2:
                    self._which = np.zeros((size, size, repetitions), np.uint32)
                which = which[:, :repetitions]
            here = seconds >= 0
            self._which[first, seconds[here]] = count + which[here].astype(np.uint32)
            parts.append(distinct)
            count += len(distinct)
        self._distinct = np.concatenate(parts)

    def known(self, entries: Array, others: Array, side: int) -> Array:
        here = np.atleast_3d(self._look_up(entries, others, side))[:, :, 0] > 0
        return here & self._pairs.table(entries, others, side)

    def outcomes(self, entries: Array, others: Array, side: int, wanted: Array) -> Outcomes:
        rows = self._distinct[self._look_up(entries, others, side)[wanted]]
        return tuple(np.moveaxis(rows, -1, 0))

    def _look_up(self, entries: Array, others: Array, side: int) -> Array:
        return (self._which.swapaxes(0, 1) if side else self._which)[np.ix_(entries, others)]
