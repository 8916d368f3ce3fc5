"""An action space in which a side picks one of a few named actions."""

import reprlib
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from arena.errors import listed
from arena.spaces.base import Ints, Space, Steps
from arena.spaces.dag import Dag
from arena.spaces.legality import IllegalAction

_MOST_LISTED = 10


class Choices(Dag):
    """One choice among named actions, as in Choices(["rock", "paper", "scissors"]).

    A table has one number for each action. A player may give an action as its name or as its index,
    and its feedback gives names. The space's own methods return it as a path of one step, such as
    `(2,)`, and so does a game's `loss_tables` receive it.
    """

    names: tuple[str, ...]
    """The names of the actions, in the order of their indices."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = checked_names(names)
        self._indices = {name: index for index, name in enumerate(self.names)}
        count = len(self.names)
        super().__init__(
            (count,),
            np.zeros(count, np.int64),
            np.ones(count, np.int64),
            np.arange(count),
            levels=np.arange(2),
            ends=np.array([False, True]),
        )

    def check(self, action: Any) -> Steps:
        if hasattr(action, "tolist") and np.size(action) == 1:
            action = action.tolist()
        if isinstance(action, list | tuple) and len(action) == 1:
            (action,) = action
        if isinstance(action, str):
            if action in self._indices:
                return (self._indices[action],)
        elif isinstance(action, int | Real) and not isinstance(action, bool):
            index: Any = action
            if 0 <= index < self.count and index == int(index):
                return (int(index),)
        names = listed((f'"{name}"' for name in self.names), _MOST_LISTED)
        raise IllegalAction(
            f"{reprlib.repr(action)} is not one of the actions, which are {names}, "
            f"or their indices 0 to {self.count - 1}"
        )

    def name(self, action: Any) -> str:
        """Return the name of an action that is given in any legal form."""
        return self.names[self.check(action)[0]]

    def cells(self, action: Any) -> Ints:
        return np.array(self.check(action), np.int64)


def checked_names(names: Any) -> tuple[str, ...]:
    """Return the names of actions as a tuple, or raise ValueError if they are not distinct text."""
    if isinstance(names, str | set | dict) or not isinstance(names, Iterable):
        raise ValueError(
            f'The actions should be a list of names, such as ["left", "right"], '
            f"not {reprlib.repr(names)}."
        )
    # Case is ignored here, because a person who plays by hand may type a name in either case.
    distinct: dict[str, str] = {}
    for name in names:
        if not (isinstance(name, str) and name and name.isprintable() and name == name.strip()):
            raise ValueError(
                f"{reprlib.repr(name)} cannot be the name of an action. Write each name as one "
                "line of text in quotes, with no space at either end."
            )
        if name.lower() in distinct:
            raise ValueError(f'The action "{name}" is listed twice. Rename or remove one.')
        distinct[name.lower()] = str(name)
    if not distinct:
        raise ValueError("The list of actions is empty. Name at least one.")
    return tuple(distinct.values())


def action_names(space: Space) -> Sequence[str]:
    """Return the names of a space's actions, or nothing if they have no names."""
    return space.names if isinstance(space, Choices) else ()


def named(space: Space, action: Any) -> Any:
    """Return an action's name, or the action itself if the space's actions have no names."""
    return space.name(action) if isinstance(space, Choices) else action
