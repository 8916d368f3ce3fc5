"""The state that a user's game may keep, in attributes whose names begin with `_`."""

from contextlib import suppress
from copy import deepcopy
from typing import Any, TypeVar

from arena.built_in import is_built_in
from arena.games.base import Game
from arena.loading.plugins.fingerprint import member_digests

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


def state_digests(game: Game) -> dict[str, str]:
    """By attribute, but for those of Arena's own classes, and for cached properties."""
    built_in = next(filter(is_built_in, type(game).__mro__))
    undeclared = {k: v for k, v in vars(game).items() if k[0] == "_" and not hasattr(type(game), k)}
    state = undeclared | (game.__pydantic_private__ or {})
    return member_digests({k: state[k] for k in sorted(state) if not hasattr(built_in, k)})
