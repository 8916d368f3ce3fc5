"""Keeps a regret bound with the algorithm for which it was proven."""

from collections.abc import Callable
from functools import wraps
from inspect import getattr_static
from typing import Any, ClassVar

from arena import Player

Bound = Callable[[Any], float | None]

# These say where a class may play, or report on it, and leave its play alone.
_HARMLESS = {
    "check_seat",
    "data_files",
    "feedback_levels",
    "games",
    "measures",
    "regret_bound",
    "roles",
    "space_type",
    "split_entry",
}


class Bounded(Player):
    """A learner whose `regret_bound` is not inherited by a subclass that plays differently.

    A subclass may define its own, and there `super().regret_bound()` gives the parent's.
    """

    bound_assumes: ClassVar[str | None] = "cells"
    """The referee withholds the bound if a round's losses break this assumption."""

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if "regret_bound" in vars(cls):
            cls.regret_bound = _kept_by(cls, cls.regret_bound)  # type: ignore[method-assign,assignment]


def _kept_by(author: type, bound: Bound) -> Bound:
    @wraps(bound)
    def regret_bound(self: Any) -> float | None:
        inherited = type(self).regret_bound is regret_bound
        return None if inherited and not plays_as(self, author) else bound(self)

    return regret_bound


def plays_as(player: Player, ancestor: type) -> bool:
    """Whether it replaces nothing of the ancestor's that bears on play. `__init__` sets options."""
    if type(player) is ancestor:
        return True
    missing = object()
    for name in dir(player):
        if name in _HARMLESS or name.startswith("__"):
            continue
        original = getattr_static(ancestor, name, missing)
        # The instance holds options and what it has learnt, but may also replace a method.
        holder = player if callable(original) or name == "wants_feedback" else type(player)
        own = getattr_static(holder, name, None)
        # A property with a setter can stand in for an attribute, such as a rate.
        replaces = original is not missing or (isinstance(own, property) and own.fset)
        if replaces and own is not original:
            return False
    return True
