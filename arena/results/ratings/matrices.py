"""Square matrices of results, which are computed row by row if they are too large to hold."""

from collections.abc import Callable, Iterator

import numpy as np

from arena.results.statistics import Array

_ROWS_AT_ONCE = 60
_HELD_WHOLE = 2000  # entries
_CELLS_AT_ONCE = 2**16


class LazyMatrix:
    """A square matrix too large to hold, which makes the rows that are asked of it."""

    def __init__(self, make: Callable[[Array], Array], size: int) -> None:
        self._make, self._size = make, size

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, rows: Array) -> Array:
        return self._make(rows)


Matrix = Array | LazyMatrix


def matrix_from_rows(make: Callable[[Array], Array], size: int) -> Matrix:
    return make(np.arange(size)) if size <= _HELD_WHOLE else LazyMatrix(make, size)


def row_blocks(matrix: Matrix) -> Iterator[tuple[slice, Array]]:
    size, step = len(matrix), max(1, _CELLS_AT_ONCE // len(matrix))
    for start in range(0, size, step):
        yield slice(start, start + step), matrix[np.arange(start, min(start + step, size))]


def advantage_over(advantage: Matrix, weights: Array) -> Array:
    """Each entry's advantage over a mixture, in an antisymmetric game."""
    if not isinstance(advantage, LazyMatrix):
        return advantage @ weights
    used = np.flatnonzero(weights)
    parts = np.split(used, range(_ROWS_AT_ONCE, len(used), _ROWS_AT_ONCE))
    return -np.sum([weights[part] @ advantage[part] for part in parts], axis=0)
