"""A base class that stops a subclass from inheriting a regret bound that no longer applies."""

from collections.abc import Callable
from functools import wraps
from inspect import getattr_static
from typing import Any, ClassVar

from arena import Player

Bound = Callable[[Any], float | None]

# These members say where a player may play, or report on it. They do not change its play.
_NOT_AFFECTING_PLAY = {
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
    """What the bound assumes of each round's losses: "cells", "rounds", "spread" or "exact".

    `arena.games.referee.Assumption` defines these. If a round breaks the assumption, the referee
    withholds the bound.
    """

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if "regret_bound" in vars(cls):
            cls.regret_bound = _only_for_same_play(cls, cls.regret_bound)  # type: ignore[method-assign,assignment]


def _only_for_same_play(owner: type, bound: Bound) -> Bound:
    """Wrap `owner`'s `regret_bound` so that it returns None in a subclass that plays differently.

    A subclass that defines its own `regret_bound` still gets the number through `super()`.
    """

    @wraps(bound)
    def regret_bound(self: Any) -> float | None:
        inherited = type(self).regret_bound is regret_bound
        return None if inherited and not plays_as(self, owner) else bound(self)

    return regret_bound


def plays_as(player: Player, ancestor: type) -> bool:
    """Return whether `player` overrides none of the members that decide how `ancestor` plays.

    Overriding `__init__` does not count, because that only sets options.
    """
    if type(player) is ancestor:
        return True
    missing = object()
    for name in dir(player):
        if name in _NOT_AFFECTING_PLAY or name.startswith("__"):
            continue
        original = getattr_static(ancestor, name, missing)
        # Look for data on the class only, because the instance holds options and what it has
        # learnt. Look for methods on the instance, which may have replaced one.
        holder = player if callable(original) or name == "wants_feedback" else type(player)
        current = getattr_static(holder, name, None)
        # A property with a setter can stand in for an attribute, such as a rate.
        replaces = original is not missing or (isinstance(current, property) and current.fset)
        if replaces and current is not original:
            return False
    return True
