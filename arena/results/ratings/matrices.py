"""Square matrices of results, which are computed row by row if they are too large to hold."""

from collections.abc import Callable, Iterator

import numpy as np

from arena.results.statistics import Array

_ROWS_AT_ONCE = 60
_HELD_WHOLE = 2000  # entries
_CELLS_AT_ONCE = 2**16


class LazyMatrix:
    """A square matrix that is too large to hold, and so computes its rows when they are read."""

    def __init__(self, make: Callable[[Array], Array], size: int) -> None:
        self._make, self._size = make, size

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, rows: Array) -> Array:
        return self._make(rows)


Matrix = Array | LazyMatrix


def matrix_from_rows(make: Callable[[Array], Array], size: int) -> Matrix:
    """Return the square matrix whose rows `make` computes: an array if small, else a lazy one."""
    return make(np.arange(size)) if size <= _HELD_WHOLE else LazyMatrix(make, size)


def row_blocks(matrix: Matrix) -> Iterator[tuple[slice, Array]]:
    """Yield a matrix a few rows at a time, as a slice of row numbers and those rows."""
    size, step = len(matrix), max(1, _CELLS_AT_ONCE // len(matrix))
    for start in range(0, size, step):
        yield slice(start, start + step), matrix[np.arange(start, min(start + step, size))]


def advantage_over(advantage: Matrix, weights: Array) -> Array:
    """Return each entry's mean advantage over a mixture of entries with these `weights`.

    `advantage` must be antisymmetric, so that a lazy matrix need compute only the mixture's rows.
    """
    if not isinstance(advantage, LazyMatrix):
        return advantage @ weights
    used = np.flatnonzero(weights)
    parts = np.split(used, range(_ROWS_AT_ONCE, len(used), _ROWS_AT_ONCE))
    return -np.sum([weights[part] @ advantage[part] for part in parts], axis=0)
