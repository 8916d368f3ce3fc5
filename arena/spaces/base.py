"""What every set of actions can answer."""

from __future__ import annotations

import math
import struct
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from arena.spaces.compiled import kernel

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Steps = tuple[int, ...]

_LARGEST_UNIFORM_BLOCK = 256


class Space(ABC):
    """A player's actions. An action's loss is linear in a table of `shape`, one loss a cell."""

    shape: tuple[int, ...]

    @abstractmethod
    def check(self, action: Any) -> Any:
        """An immutable copy of a legal action. Raises IllegalAction for any other."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, log_weights: ArrayLike | None = None) -> Any:
        """A random action: uniform, or with a chance in proportion to exp(its log weight)."""

    @abstractmethod
    def cheapest(self, table: ArrayLike) -> Any:
        """An action of least loss. Raises ValueError if a usable cell is NaN."""

    @abstractmethod
    def losses(self, table: Floats, action: Any) -> Floats:
        """The loss at each step of an action."""

    @abstractmethod
    def usage(self, action: Any) -> Floats:
        """How much of each cell an action takes, as a table."""

    def _book(
        self, table: Floats, action: Any, tables: Floats, usage: Floats
    ) -> tuple[Floats, float]:
        """Add a round to a referee's sums, and return its losses and their total."""
        tables += table
        usage += self.usage(action)
        losses = self.losses(table, action)
        return losses, float(losses.sum())

    def profile(self, usage: Floats) -> Floats:
        """Summed usage as one number for each place, for figures."""
        return usage.reshape(-1, self.shape[-1]).sum(axis=0)

    def _table(self, table: ArrayLike) -> Floats:
        """Kernels do not check their indices, so every table passes through here."""
        array = np.ascontiguousarray(table, np.float64)
        if array.shape != self.shape:
            raise ValueError(f"expected a table of shape {self.shape}, not {array.shape}")
        return array

    def _costs(self, table: ArrayLike) -> Floats:
        """A table to minimise over."""
        return self._without_nan(self._table(table))

    def _without_nan(self, tables: Floats) -> Floats:
        """NaN compares false with everything, so the cheapest action would be arbitrary."""
        # The sum of squares is the quickest look: it is NaN only if a cell is.
        if math.isnan(np.vdot(tables, tables)) and (np.isnan(tables) & self.usable).any():
            raise ValueError(
                "the table has NaN, so no action is the cheapest. NaN can come from 0 / 0, or from "
                "the unseen cells of `feedback.observed`, which `np.isnan` finds"
            )
        return tables

    @property
    def usable(self) -> Bools:
        """The cells that some action takes, as a table."""
        return np.ones(self.shape, np.bool_)


class PathSpace(Space):
    """Actions that are paths: sequences of whole numbers, each step taking one cell.

    Tables are indexed [step, choice], or by edge alone where the game lists its edges.
    """

    count: int
    """The number of actions, exactly."""
    length: int
    """The most steps in an action."""
    _sampler: Distribution | None = None

    @property
    def log_count(self) -> float:
        return math.log(self.count)

    @property
    @abstractmethod
    def dag(self) -> Any:
        """The same actions as an explicit graph: a Dag, which is itself a PathSpace."""

    @property
    def usable(self) -> Bools:
        """The cells that some action takes, as a table."""
        table = np.zeros(self.shape, np.bool_)
        table.put(self.dag.edge_cells, True)
        return table

    @abstractmethod
    def _distribution(self) -> Distribution: ...

    @abstractmethod
    def _cheapest_cells(self, tables: Floats) -> Ints: ...

    def weigh(self, log_weights: ArrayLike | None = None) -> Distribution:
        """The distribution that gives each action the summed log weights of its cells."""
        distribution = self._distribution()
        distribution.reweigh(np.zeros(self.shape) if log_weights is None else log_weights)
        return distribution

    def sample(self, rng: np.random.Generator, log_weights: ArrayLike | None = None) -> Steps:
        if log_weights is not None:
            return self.weigh(log_weights).sample(rng)
        if self._sampler is None:
            self._sampler = self.weigh()
        return self._sampler.sample(rng)

    def cheapest_cells(self, tables: ArrayLike) -> Ints:
        """For a stack of tables, a row of `cells` for each cheapest action, padded with -1."""
        stack = np.ascontiguousarray(tables, np.float64)
        if stack.shape[1:] != self.shape:
            raise ValueError(f"expected a stack of tables of shape {self.shape}")
        return self._cheapest_cells(self._without_nan(stack))

    def cells(self, action: Steps) -> Ints:
        """The cells of an action, as indices into a flattened table."""
        return np.array(action, np.int64) + self._row_starts

    @cached_property
    def _row_starts(self) -> Ints | int:
        return np.arange(self.shape[0]) * self.shape[1] if len(self.shape) == 2 else 0

    def losses(self, table: Floats, action: Steps) -> Floats:
        return table.take(self.cells(action))

    def usage(self, action: Steps) -> Floats:
        table = np.zeros(self.shape)
        table.put(self.cells(action), 1.0)
        return table

    def _book(
        self, table: Floats, action: Steps, tables: Floats, usage: Floats
    ) -> tuple[Floats, float]:
        losses, row = np.array(action, np.float64), self.shape[1] if len(self.shape) == 2 else 0
        return losses, _book_path(table, row, losses, tables, usage)

    def actions(self) -> Iterator[Steps]:
        """Every action, one at a time. For small games only: see `count`."""
        return self.dag.actions()

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__, _sampler=None)
        return twin


class Distribution(ABC):
    """Chances over a PathSpace, in proportion to the product of an action's cell weights."""

    marginals: Floats
    """Each cell's chance of being in the action. `reweigh` overwrites it."""
    log_total: float
    """The logarithm of all actions' summed weight."""

    def __init__(self, space: PathSpace) -> None:
        self.space = space
        self.marginals = np.zeros(space.shape)
        self._steps = np.zeros(space.length, np.int64)
        self._rng: np.random.Generator | None = None
        self._uniforms = np.zeros((0, space.length))
        self._used = self._drawn = 0

    def reweigh(self, table: ArrayLike, scale: float = 1.0) -> None:
        """Take scale × table as the new log weights. A log weight of -inf forbids a cell."""
        self.log_total = total = self._reweigh(self.space._table(table), float(scale))
        if not math.isfinite(total):
            raise ValueError("these log weights allow no action, or hold NaN or +inf")

    def sample(self, rng: np.random.Generator) -> Steps:
        # Handing Numba a Generator costs more than a whole round, so uniforms come in blocks.
        if self._used == self._drawn or rng is not self._rng:
            self._drawn = min(2 * self._drawn, _LARGEST_UNIFORM_BLOCK) if rng is self._rng else 1
            self._uniforms = rng.random((self._drawn, self.space.length))
            self._rng, self._used = rng, 0
        self._used += 1
        return self._sample(self._uniforms, self._used - 1)

    def touching(self, cells: ArrayLike) -> float:
        """The chance that the action takes any cell marked in this table: Algorithm 2."""
        marked = np.flatnonzero(self.space._table(cells))
        return float(self.first_touches(marked, np.array([0, len(marked)])).sum())

    @abstractmethod
    def first_touches(self, cells: Ints, bounds: Ints) -> Floats:
        """For each listed cell, the chance that it is the first of its set that the action takes.

        Set s is cells[bounds[s]:bounds[s + 1]].
        """

    @abstractmethod
    def _reweigh(self, table: Floats, scale: float) -> float: ...

    @abstractmethod
    def _sample(self, uniforms: Floats, row: int) -> Steps: ...


@kernel
def _book_path(table: Floats, row: int, steps: Floats, tables: Floats, usage: Floats) -> float:
    """Replaces each step's choice by its loss. `row` is how far each step moves in the table."""
    losses, sums, uses = table.ravel(), tables.ravel(), usage.ravel()
    for cell in range(losses.size):
        sums[cell] += losses[cell]
    total = 0.0
    for step in range(steps.size):
        cell = step * row + int(steps[step])
        steps[step] = losses[cell]
        total += losses[cell]
        uses[cell] += 1.0
    return total


def packed(numbers: Collection[int]) -> bytes:
    """Whole numbers for a kernel, as 64 bits each. That is quicker than making an array."""
    return struct.pack(f"{len(numbers)}q", *numbers)


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.setflags(write=False)
    return array
