"""Convert whatever a player returned to a list of numbers, or explain why that is impossible."""

import math
import reprlib
import struct
from collections.abc import Iterable, Mapping, Set
from itertools import islice
from types import GeneratorType
from typing import Any

import numpy as np

# A number this close to a whole one counts as whole: (0.1 + 0.2) * 20 is meant as 6.
_ROUNDING = 1e-9
# This limits an action's length where the rules do not fix it.
_LONGEST = 1_000_000
_USE_RETURN = ". Use `return`, not `yield`: act is called anew in each round"


class IllegalAction(ValueError):
    """The error for an action that the rules do not allow.

    Its message is a clause about the action, such as "it spends 7 troops, not 6". Arena prints it
    after the action or the spreadsheet row that it refers to.
    """


class NotWhole(IllegalAction):
    """The error for a fraction in an action that needs whole numbers.

    The message is `reason` followed by `advice` for a programmer. A person who plays by hand is
    shown only `reason`.
    """

    def __init__(self, reason: str, advice: str = "") -> None:
        super().__init__(reason + advice)
        self.reason = reason


class Layout(struct.Struct):
    """A `struct.Struct` that can be copied and pickled along with the space that holds it."""

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return Layout, (self.format,)


def numbers_in(action: Any, length: int | None = None) -> list[float]:
    """Return an action's items as a list, or raise IllegalAction unless all are finite numbers.

    The action may be a list, an array, a tensor or any other ordered iterable. If `length` is
    given, it must have exactly that many items.
    """
    most = _LONGEST if length is None else length
    if isinstance(action, np.ndarray) and action.size > max(most, _LONGEST):
        raise IllegalAction(f"it has {action.size:,} numbers")
    if hasattr(action, "tolist"):
        action = action.tolist()
    if not isinstance(action, Iterable) or isinstance(action, str | bytes | Mapping | Set):
        raise IllegalAction(f"{reprlib.repr(action)} is not a sequence of numbers")
    items = list(action) if isinstance(action, list | tuple) else _read_iterable(action, most)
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


def _read_iterable(action: Iterable[Any], most: int) -> list[Any]:
    """List the items of an iterable that might be endless, raising IllegalAction after `most`.

    A generator of one action's numbers is legal. A generator of whole actions is not, and usually
    means that the bot used `yield` in place of `return`.
    """
    items = []
    advice = _USE_RETURN if isinstance(action, GeneratorType) else ""
    for item in islice(action, most + 1):
        if isinstance(item, list | tuple | np.ndarray):
            raise IllegalAction(f"{reprlib.repr(item)} is not a finite number{advice}")
        items.append(item)
    if len(items) > most:
        raise IllegalAction(f"it has more than {most:,} numbers{advice}")
    return items


def whole_numbers_in(action: Any, length: int | None = None, advice: str = "") -> tuple[int, ...]:
    """Return an action as a tuple of non-negative integers, or raise IllegalAction.

    If `length` is given, the action must have that many items. `advice` is added to the error for a
    fraction.
    """
    plain = type(action) is tuple and {*map(type, action)} == {int}
    if plain and length in (None, len(action)) and min(action) >= 0:
        return action
    items = numbers_in(action, length)
    integers = tuple(round(float(item)) for item in items)
    for item, integer in zip(items, integers, strict=True):
        if abs(float(item) - integer) > _ROUNDING:
            raise NotWhole(f"{item} is not a whole number", advice)
        if integer < 0:
            raise IllegalAction(f"{integer} is negative")
    return integers
