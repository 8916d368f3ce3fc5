"""Observation graphs: whose loss each cell reveals."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from arena.spaces.base import Bools, Distribution, Floats, Ints, PathSpace, Steps
from arena.spaces.compiled import kernel


class Observability(NamedTuple):
    """What holds for a game's observation graphs in every round, in the paper's terms."""

    alpha: int
    """An upper bound on the independence number."""
    symmetric: bool
    a0: bool
    """Assumption (A0): no path has two edges that reveal the same edge."""
    edges: int
    """E, the edges of the game's graph."""


class ObservationGraph(ABC):
    """One round's graph. Cells are indices into a flattened table, as `PathSpace.cells` gives."""

    __slots__ = ()

    @abstractmethod
    def reveals(self, paths: Ints, cells: Ints) -> Bools:
        """[p, c]: whether playing `paths[p]`, a row of cells padded with -1, reveals `cells[c]`."""

    @abstractmethod
    def chances(self, distribution: Distribution, action: Steps | None = None) -> Floats:
        """The paper's q: each cell's chance of being revealed, as a table.

        Given an action, only the cells that it reveals are computed, and the rest are NaN.
        """

    def revealed(self, space: PathSpace, action: Steps) -> Bools:
        """The cells that an action reveals, as a table."""
        every_cell = np.arange(np.prod(space.shape))
        return self.reveals(space.cells(action)[np.newaxis], every_cell).reshape(space.shape)

    def _mask_unrevealed(self, table: Floats, space: PathSpace, action: Steps) -> Floats:
        """The table with NaN in the cells that the action does not reveal."""
        return np.where(self.revealed(space, action), table, np.nan)


class OwnCells(ObservationGraph):
    """Semi-bandit feedback: a cell reveals only itself."""

    __slots__ = ()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return type(self), ()

    def reveals(self, paths: Ints, cells: Ints) -> Bools:
        seen = np.zeros((len(paths), len(cells)), np.bool_)
        _mark_taken(np.asarray(paths), np.asarray(cells), seen)
        return seen

    def chances(self, distribution: Distribution, action: Steps | None = None) -> Floats:
        if action is None:
            return distribution.marginals.copy()
        chances = np.empty(distribution.marginals.shape)
        _keep_only(distribution.marginals, distribution.space.cells(action), chances)
        return chances


@kernel
def _mark_taken(paths: Ints, cells: Ints, seen: Bools) -> None:
    for path in range(len(paths)):
        for step in range(paths.shape[1]):
            for index in range(cells.size):
                seen[path, index] |= paths[path, step] == cells[index]


@kernel
def _keep_only(table: Floats, cells: Ints, out: Floats) -> None:
    kept, given = out.ravel(), table.ravel()
    for cell in range(kept.size):
        kept[cell] = np.nan
    for cell in cells:
        if not 0 <= cell < kept.size:
            raise IndexError("the action is not legal")
        kept[cell] = given[cell]
