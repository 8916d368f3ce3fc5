"""Copy and hash the state that a user's game keeps in attributes whose names begin with `_`."""

from contextlib import suppress
from copy import deepcopy
from typing import Any, TypeVar

from arena.built_in import is_built_in
from arena.loading.plugins.fingerprint import member_digests
from arena.models import Model

AnyGame = TypeVar("AnyGame", bound=Model)


def fresh_copy(game: AnyGame) -> AnyGame:
    """Return a copy of a game for one match or seat, as a user's game may change during play.

    Built-in games keep no state, so they are returned as they are.
    """
    if is_built_in(type(game)):
        return game
    fresh = game.model_copy()
    copies: dict[int, Any] = {id(game): fresh}
    for attributes in (vars(fresh), fresh.__pydantic_private__ or {}):
        for name, value in attributes.items():
            # A value that cannot be copied, such as an open file, stays shared.
            with suppress(Exception):
                # Use a copy of the memo, because a failure leaves half-made objects in it.
                attempt = dict(copies)
                attributes[name] = deepcopy(value, attempt)
                copies = attempt
    return fresh


def state_digests(game: Model) -> dict[str, str]:
    """Return a hash of each of the game's private attributes, keyed by the attribute's name.

    The attributes of Arena's own classes are left out, and so are cached properties.
    """
    built_in = next(filter(is_built_in, type(game).__mro__))
    undeclared = {k: v for k, v in vars(game).items() if k[0] == "_" and not hasattr(type(game), k)}
    state = undeclared | (game.__pydantic_private__ or {})
    return member_digests({k: state[k] for k in sorted(state) if not hasattr(built_in, k)})
