"""The interfaces of action spaces, and of probability distributions over them.

A **cell** is one choice that an action can make, such as 3 troops on the first battlefield. A
**table** is an array with one number for each cell, and has the space's `shape`.
"""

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
    """The set of actions that one side may play.

    An action uses some of the space's cells, such as "3 troops on the first battlefield". A table
    is an array of shape `shape` with a number for each cell. Given a table of losses, an action's
    loss is the sum over cells of the cell's loss times the action's `usage` of it.
    """

    shape: tuple[int, ...]

    @abstractmethod
    def check(self, action: Any) -> Any:
        """Return an immutable copy of the action, or raise IllegalAction if it is not legal."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, log_weights: ArrayLike | None = None) -> Any:
        """Draw a random action, uniformly unless `log_weights` is given.

        `log_weights` is a table. Each action's probability is then proportional to the exponential
        of the sum of its cells' log weights.
        """

    @abstractmethod
    def cheapest(self, table: ArrayLike) -> Any:
        """Return an action with the lowest total loss in this table.

        Raise ValueError if the table has NaN in a cell that some action uses.
        """

    @abstractmethod
    def losses(self, table: Floats, action: Any) -> Floats:
        """Return the loss at each step of the action, according to a table of losses."""

    @abstractmethod
    def usage(self, action: Any) -> Floats:
        """Return a table that says how much of each cell the action uses, from 0 to 1."""

    def _record_round(
        self, table: Floats, action: Any, tables: Floats, usage: Floats
    ) -> tuple[Floats, float]:
        """Add one round to a referee's running sums, in place.

        The round's loss table is added to `tables`, and the action's usage to `usage`. Return the
        loss at each step of the action, and the total of those losses.
        """
        tables += table
        usage += self.usage(action)
        losses = self.losses(table, action)
        return losses, float(losses.sum())

    def profile(self, usage: Floats) -> Floats:
        """Reduce a table of usage to one number for each place, such as a location, for figures."""
        return usage.reshape(-1, self.shape[-1]).sum(axis=0)

    def _table(self, table: ArrayLike) -> Floats:
        """Convert a table to a contiguous float array, or raise ValueError if its shape is wrong.

        Kernels do not check their indices, so every table must pass through here first.
        """
        array = np.ascontiguousarray(table, np.float64)
        if array.shape != self.shape:
            raise ValueError(f"The table must have shape {self.shape}, not {array.shape}.")
        return array

    def _costs(self, table: ArrayLike) -> Floats:
        """Convert a table for `cheapest`, checking its shape and that no usable cell is NaN."""
        return self._without_nan(self._table(table))

    def _without_nan(self, tables: Floats) -> Floats:
        """Return a table or a stack of tables unchanged, or raise if a usable cell is NaN.

        NaN compares false with everything, so the cheapest action would be arbitrary.
        """
        # The sum of squares is the fastest test for NaN: it is NaN only if some cell is.
        if math.isnan(np.vdot(tables, tables)) and (np.isnan(tables) & self.usable).any():
            raise ValueError(
                "The table has NaN, so no action is the cheapest. NaN can come from 0 / 0, or from "
                "the unseen cells of `feedback.observed`. Find those cells with `np.isnan`, and "
                "fill them in."
            )
        return tables

    @property
    def usable(self) -> Bools:
        """Return a Boolean table that marks the cells which at least one action uses."""
        return np.ones(self.shape, np.bool_)


class PathSpace(Space):
    """A space whose actions are paths: sequences of whole numbers, where each step uses one cell.

    Tables are indexed by [step, choice], such as [battlefield, troops] or [move, location]. In a
    game that lists its edges, they are indexed by the edge's number alone.
    """

    count: int
    """The exact number of actions, which the paper calls P."""
    length: int
    """The number of steps in the longest action, which the paper calls n."""
    _sampler: Distribution | None = None

    @property
    def log_count(self) -> float:
        """Return the natural logarithm of the number of actions, which the paper calls ln P."""
        return math.log(self.count)

    @property
    @abstractmethod
    def dag(self) -> Any:
        """Return the same actions as an explicit graph: a Dag, which is itself a PathSpace."""

    @property
    def usable(self) -> Bools:
        """Return a Boolean table that marks the cells which at least one action uses."""
        table = np.zeros(self.shape, np.bool_)
        table.put(self.dag.edge_cells, True)
        return table

    @abstractmethod
    def _distribution(self) -> Distribution:
        """Return a new distribution over this space, whose weights have not been set yet."""

    @abstractmethod
    def _cheapest_cells(self, tables: Floats) -> Ints:
        """Return a row with the cheapest action's cells for each table in a checked stack."""

    def weigh(self, log_weights: ArrayLike | None = None) -> Distribution:
        """Return a distribution over the actions, which is uniform unless `log_weights` is given.

        `log_weights` is a table. Each action's probability is proportional to the exponential of
        the sum of its cells' log weights.
        """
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
        """Find the cheapest action for each table in a stack of shape (tables, *shape).

        Return one row for each table, which holds that action's `cells`, padded with -1.
        """
        stack = np.ascontiguousarray(tables, np.float64)
        if stack.shape[1:] != self.shape:
            raise ValueError(
                f"Each table in the stack must have shape {self.shape}, not {stack.shape[1:]}."
            )
        return self._cheapest_cells(self._without_nan(stack))

    def cells(self, action: Steps) -> Ints:
        """Return the cells that an action uses, as indices into a flattened table."""
        return np.array(action, np.int64) + self._row_starts

    @cached_property
    def _row_starts(self) -> Ints | int:
        """Return the flat index at which each step's row starts, or 0 for a table of one axis."""
        return np.arange(self.shape[0]) * self.shape[1] if len(self.shape) == 2 else 0

    def losses(self, table: Floats, action: Steps) -> Floats:
        return table.take(self.cells(action))

    def usage(self, action: Steps) -> Floats:
        table = np.zeros(self.shape)
        table.put(self.cells(action), 1.0)
        return table

    def _record_round(
        self, table: Floats, action: Steps, tables: Floats, usage: Floats
    ) -> tuple[Floats, float]:
        losses = np.array(action, np.float64)  # The kernel replaces each choice by its loss.
        row_length = self.shape[1] if len(self.shape) == 2 else 0
        return losses, _record_path(table, row_length, losses, tables, usage)

    def actions(self) -> Iterator[Steps]:
        """Iterate over every action. Check `count` first, as only small games can be listed."""
        return self.dag.actions()

    def __copy__(self) -> Self:
        """Return a shallow copy without the cached sampler, which holds random numbers."""
        clone = object.__new__(type(self))
        clone.__dict__.update(self.__dict__, _sampler=None)
        return clone


class Distribution(ABC):
    """A probability distribution over the actions of a PathSpace, as `PathSpace.weigh` returns.

    Each action's probability is proportional to the product of its cells' weights.
    """

    marginals: Floats
    """A table of each cell's probability of being used. `reweigh` overwrites it in place."""
    log_total: float
    """The natural logarithm of the sum of all actions' weights."""

    def __init__(self, space: PathSpace) -> None:
        self.space = space
        self.marginals = np.zeros(space.shape)
        self._steps = np.zeros(space.length, np.int64)
        self._rng: np.random.Generator | None = None
        self._uniforms = np.zeros((0, space.length))
        self._used = self._drawn = 0

    def reweigh(self, table: ArrayLike, scale: float = 1.0) -> None:
        """Replace the log weights by `scale` × `table`. A log weight of -inf forbids its cell."""
        self.log_total = total = self._reweigh(self.space._table(table), float(scale))
        if not math.isfinite(total):
            raise ValueError(
                "The log weights allow no action, or they contain NaN or +inf. Give each cell a "
                "finite number or -inf, and leave at least one action with no cell at -inf."
            )

    def sample(self, rng: np.random.Generator) -> Steps:
        """Draw one action from the distribution."""
        # Passing a Generator to Numba costs more than a whole round, so uniform random numbers are
        # drawn here in blocks. The block doubles in size while the Generator stays the same.
        if self._used == self._drawn or rng is not self._rng:
            self._drawn = min(2 * self._drawn, _LARGEST_UNIFORM_BLOCK) if rng is self._rng else 1
            self._uniforms = rng.random((self._drawn, self.space.length))
            self._rng, self._used = rng, 0
        self._used += 1
        return self._sample(self._uniforms, self._used - 1)

    def touching(self, cells: ArrayLike) -> float:
        """Return the probability that a drawn action uses any cell marked in the table `cells`.

        This is the paper's Algorithm 2.
        """
        marked = np.flatnonzero(self.space._table(cells))
        return float(self.first_touches(marked, np.array([0, len(marked)])).sum())

    @abstractmethod
    def first_touches(self, cells: Ints, bounds: Ints) -> Floats:
        """Return each cell's probability of being the first of its set that a drawn action uses.

        `cells` lists several sets one after another, as indices into a flattened table. Set s is
        `cells[bounds[s]:bounds[s + 1]]`. The result has one number for each item of `cells`.
        """

    @abstractmethod
    def _reweigh(self, table: Floats, scale: float) -> float:
        """Update `marginals` for the log weights `scale` × `table`, and return `log_total`."""

    @abstractmethod
    def _sample(self, uniforms: Floats, row: int) -> Steps:
        """Draw an action, using one random number of `uniforms[row]` for each step."""


@kernel
def _record_path(
    table: Floats, row_length: int, steps: Floats, tables: Floats, usage: Floats
) -> float:
    """Add a round's losses to `tables` and a path's usage to `usage`, and return its total loss.

    `steps` holds the choice at each step, and is overwritten with the loss at each step.
    `row_length` is the length of a table's row, or 0 if the table has only one axis.
    """
    losses, sums, uses = table.ravel(), tables.ravel(), usage.ravel()
    for cell in range(losses.size):
        sums[cell] += losses[cell]
    total = 0.0
    for step in range(steps.size):
        cell = step * row_length + int(steps[step])
        steps[step] = losses[cell]
        total += losses[cell]
        uses[cell] += 1.0
    return total


def packed(numbers: Collection[int]) -> bytes:
    """Pack whole numbers as 64-bit integers for a kernel, which is faster than making an array."""
    return struct.pack(f"{len(numbers)}q", *numbers)


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Make an array read-only in place, and return it."""
    array.setflags(write=False)
    return array
