"""Numbers as short text, for sentences and for the cells of a board."""

from typing import Any

import numpy as np

from arena.text import printable


def format_number(value: float) -> str:
    """Format a number for a sentence, with thousands separators and no trailing zeros."""
    return f"{value:z,.10g}"


def format_cell(value: Any) -> str:
    """Format a value for a narrow cell. A float gets about three significant digits."""
    if isinstance(value, float):
        return f"{value:z.0f}" if abs(value) >= 100 else f"{value:z.3g}"
    return printable(str(value))


def format_cells(values: Any) -> list[str]:
    """Format a single value, or each value of an array, as a list of cells."""
    return [format_cell(value) for value in np.ravel(values).tolist()]
