"""Reading whatever a player returned as numbers, or saying why it is not."""

import math
import reprlib
import struct
from collections.abc import Iterable, Mapping, Set
from itertools import islice
from types import GeneratorType
from typing import Any

import numpy as np

_ROUNDING = 1e-9  # (0.1 + 0.2) * 20 is meant as 6
_LONGEST = 1_000_000  # where the rules fix no length
_USE_RETURN = ". Use `return`, not `yield`: act is called anew in each round"


class IllegalAction(ValueError):
    """An action that the rules do not allow. The message says why."""


class NotWhole(IllegalAction):
    """A fraction where a whole number belongs. The `advice` is for a programmer."""

    def __init__(self, reason: str, advice: str = "") -> None:
        super().__init__(reason + advice)
        self.reason = reason


class Layout(struct.Struct):
    """A Struct that can be copied and pickled with the space that holds it."""

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return Layout, (self.format,)


def numbers_in(action: Any, length: int | None = None) -> list[float]:
    """The finite numbers of an action that the fast checks did not recognise."""
    most = _LONGEST if length is None else length
    if isinstance(action, np.ndarray) and action.size > max(most, _LONGEST):
        raise IllegalAction(f"it has {action.size:,} numbers")
    if hasattr(action, "tolist"):
        action = action.tolist()
    if not isinstance(action, Iterable) or isinstance(action, str | bytes | Mapping | Set):
        raise IllegalAction(f"{reprlib.repr(action)} is not a sequence of numbers")
    items = list(action) if isinstance(action, list | tuple) else _drawn_from(action, most)
    if length is not None and len(items) != length:
        raise IllegalAction(f"it has {len(items)} numbers, not {length}")
    for item in items:
        try:
            finite = not isinstance(item, np.ndarray) and math.isfinite(item)
        except (TypeError, OverflowError):
            finite = False
        if not finite:
            raise IllegalAction(f"{reprlib.repr(item)} is not a finite number")
    return items


def _drawn_from(action: Iterable[Any], most: int) -> list[Any]:
    """It may never end. A generator of one action's numbers is legal."""
    items = []
    advice = _USE_RETURN * isinstance(action, GeneratorType)
    for item in islice(action, most + 1):
        if isinstance(item, list | tuple | np.ndarray):
            raise IllegalAction(f"{reprlib.repr(item)} is not a finite number{advice}")
        items.append(item)
    if len(items) > most:
        raise IllegalAction(f"it has more than {most:,} numbers{advice}")
    return items


def whole_numbers_in(action: Any, length: int | None = None, advice: str = "") -> tuple[int, ...]:
    plain = type(action) is tuple and {*map(type, action)} == {int}
    if plain and length in (None, len(action)) and min(action) >= 0:
        return action
    items = numbers_in(action, length)
    wholes = tuple(round(float(item)) for item in items)
    for item, whole in zip(items, wholes, strict=True):
        if abs(float(item) - whole) > _ROUNDING:
            raise NotWhole(f"{item} is not a whole number", advice)
        if whole < 0:
            raise IllegalAction(f"{whole} is negative")
    return wholes
