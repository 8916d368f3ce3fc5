"""Observation graphs, which say what other cells' losses are revealed by playing a cell."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from arena.spaces.base import Bools, Distribution, Floats, Ints, PathSpace, Steps
from arena.spaces.compiled import kernel


class Observability(NamedTuple):
    """What is true of a game's observation graph in every round, in the paper's terms."""

    alpha: int
    """An upper bound on the independence number α: the most cells of which none reveals another."""
    symmetric: bool
    """Whether cell a reveals cell b whenever b reveals a."""
    a0: bool
    """Whether assumption (A0) holds: no path has two edges that reveal the same edge."""
    edges: int
    """The number of edges in the graph whose paths are the actions, which the paper calls E."""


class ObservationGraph(ABC):
    """The observation graph of one round, which says whose losses each cell reveals.

    Cells are given as indices into a flattened table, as `PathSpace.cells` returns them.
    """

    __slots__ = ()

    @abstractmethod
    def reveals(self, paths: Ints, cells: Ints) -> Bools:
        """Return a Boolean matrix whose item [p, c] says whether `paths[p]` reveals `cells[c]`.

        Each row of `paths` holds the cells of one action, padded with -1.
        """

    @abstractmethod
    def chances(self, distribution: Distribution, action: Steps | None = None) -> Floats:
        """Return a table of each cell's probability of being revealed, which the paper calls q.

        The probability is over actions drawn from `distribution`. If `action` is given, only the
        cells that it reveals are computed, and the rest are NaN.
        """

    def revealed(self, space: PathSpace, action: Steps) -> Bools:
        """Return a Boolean table that marks the cells which the action reveals."""
        every_cell = np.arange(np.prod(space.shape))
        return self.reveals(space.cells(action)[np.newaxis], every_cell).reshape(space.shape)

    def _mask_unrevealed(self, table: Floats, space: PathSpace, action: Steps) -> Floats:
        """Return a copy of the table with NaN in the cells that the action does not reveal."""
        return np.where(self.revealed(space, action), table, np.nan)


class OwnCells(ObservationGraph):
    """The graph of semi-bandit feedback, in which each cell reveals only its own loss."""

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
    """Set `seen[p, c]` wherever the row `paths[p]` contains `cells[c]`."""
    for path in range(len(paths)):
        for step in range(paths.shape[1]):
            for index in range(cells.size):
                seen[path, index] |= paths[path, step] == cells[index]


@kernel
def _keep_only(table: Floats, cells: Ints, out: Floats) -> None:
    """Copy the listed cells of `table` to `out`, and fill the rest of `out` with NaN."""
    target, source = out.ravel(), table.ravel()
    for cell in range(target.size):
        target[cell] = np.nan
    for cell in cells:
        if not 0 <= cell < target.size:
            raise IndexError(
                "The action uses a cell outside the table. Check it with `space.check` first."
            )
        target[cell] = source[cell]
