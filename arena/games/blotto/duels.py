"""The observation graph of Blotto."""

from functools import cache
from struct import Struct

import numpy as np

from arena.games.observation import ObservationGraph
from arena.spaces.base import Bools, Distribution, Floats, Ints, Steps
from arena.spaces.compiled import kernel


class Duels(ObservationGraph):
    """One side's observation graph for a round of Blotto.

    `bars` has the number of troops y that would have tied on each battlefield, and `troops` is the
    side's budget. The loss for playing a troops is revealed by any play from a to y inclusive. For
    example, losing with 4 troops shows that 3 would have lost too. In a lottery, y is the most
    troops that lose, so playing y reveals nothing above it.
    """

    __slots__ = ("_bars", "_lottery", "_troops")

    def __init__(self, bars: Steps, troops: int, lottery: bool = False) -> None:
        self._bars, self._troops, self._lottery = bars, troops, lottery

    def reveals(self, paths: Ints, cells: Ints) -> Bools:
        seen = np.empty((len(paths), len(cells)), np.bool_)
        bars = packing(len(self._bars), 1, 0).pack(*self._bars)
        paths, cells = np.asarray(paths), np.asarray(cells)
        _mark_between(bars, self._troops + 1, self._lottery, paths, cells, seen)
        return seen

    def chances(self, distribution: Distribution, action: Steps | None = None) -> Floats:
        bars, marginals = self._bars, distribution.marginals
        chances = np.empty(marginals.shape)
        packed = packing(len(marginals), 2, 0).pack(*bars, *(bars if action is None else action))
        _sum_between(packed, self._lottery, action is None, marginals, chances)
        return chances


@cache
def packing(fields: int, integer_rows: int, float_rows: int) -> Struct:
    """Return a Struct for rows of `fields` numbers: some rows of integers, then some of floats.

    Tuples are passed to the kernels as bytes, which is faster than making arrays of them.
    """
    return Struct(f"{integer_rows * fields}q{float_rows * fields}d")


@kernel
def _mark_between(
    packed: bytes, size: int, lottery: bool, paths: Ints, cells: Ints, seen: Bools
) -> None:
    """Set `seen[p, c]` to whether `paths[p]` reveals `cells[c]`.

    It does if the troops that it plays on the cell's battlefield lie between the cell's troops and
    the bar, which is the number of troops that would tie. `packed` holds each battlefield's bar,
    and `size` is the budget plus 1.
    """
    bars = np.frombuffer(packed, np.int64)
    for index in range(cells.size):
        field, troops = cells[index] // size, cells[index] % size
        if not 0 <= field < min(bars.size, paths.shape[1]):
            raise IndexError("Each index in `cells` must be from 0 to the table's size minus 1.")
        bar = bars[field]
        least, most = (troops, bar) if troops <= bar else (bar + lottery, troops)
        for path in range(len(paths)):
            seen[path, index] = least <= paths[path, field] - field * size <= most


@kernel
def _sum_between(
    packed: bytes, lottery: bool, every_cell: bool, marginals: Floats, chances: Floats
) -> None:
    """Fill `chances` with each cell's probability q of being revealed.

    `packed` holds the bars and then the action played. Cells that the action does not reveal become
    NaN. With `every_cell`, the bars are passed again as the action, and all cells are filled.

    Assumption (A0) holds, so q is the sum of the marginals between the cell and the bar. Summing
    outwards from the bar avoids subtraction, which would lose precision.
    """
    given = np.frombuffer(packed, np.int64)
    fields, size = marginals.shape
    for field in range(fields):
        bar, played = min(given[field], size - 1), min(given[fields + field], size - 1)
        for troops in range(size):
            chances[field, troops] = np.nan
        if every_cell or played >= bar + lottery:
            total = 0.0
            for troops in range(max(bar + lottery, 0), size):
                total += marginals[field, troops]
                if troops >= played:
                    chances[field, troops] = total
        if played <= bar:
            total = 0.0
            for troops in range(bar, -1, -1):
                total += marginals[field, troops]
                if troops <= played:
                    chances[field, troops] = total
