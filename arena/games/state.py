"""The state that a user's game may keep, in attributes whose names begin with `_`."""

from contextlib import suppress
from copy import deepcopy
from typing import Any, TypeVar

from arena.built_in import is_built_in
from arena.games.base import Game

AnyGame = TypeVar("AnyGame", bound=Game)


def fresh_copy(game: AnyGame) -> AnyGame:
    """For one match or one seat, since a user's game may change as it is played."""
    if is_built_in(type(game)):
        return game
    fresh = game.model_copy()
    copies: dict[int, Any] = {id(game): fresh}
    for attributes in (vars(fresh), fresh.__pydantic_private__ or {}):
        for name, value in attributes.items():
            with suppress(Exception):  # what has no copy, such as an open file, is shared
                attempt = dict(copies)  # a failure leaves half-made copies in it
                attributes[name] = deepcopy(value, attempt)
                copies = attempt
    return fresh
