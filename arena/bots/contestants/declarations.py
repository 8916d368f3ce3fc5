"""Describes a player's class as plain data, which a bot's process can send to the planner."""

import inspect
from typing import Any, Self

from pydantic import BaseModel

from arena.bots.contestants.find_player import (
    check_runs_when_called,
    misspelt_names,
    playing_bases,
    reads_values,
    stray_hooks,
)
from arena.games.base import Game
from arena.games.feedback import LEVELS, Level
from arena.games.referee import Assumption
from arena.loading.plugins.options import options_of, takes_any_option
from arena.player import Player

_HOOKS = [name for name, member in vars(Player).items() if inspect.isfunction(member)]
# These may be generators, since an action's numbers may be yielded.
_MAY_YIELD = ("act", "react", "constant_action", "precompute")


class Declarations(BaseModel, frozen=True, defer_build=True):
    """What a player's class declares and defines. A hook is a method of Player."""

    name: str
    feedback_levels: tuple[Level, ...]
    games: tuple[str, ...] | None
    roles: tuple[str, ...] | None
    space_types: tuple[str, ...]
    data_files: tuple[str, ...]
    overridden: frozenset[str]
    """The hooks that the class or one of its bases overrides."""
    defined: frozenset[str]
    """The hooks that the class itself defines, not counting inherited ones."""
    options: tuple[str, ...]
    plain_options: tuple[str, ...]
    """The options that accept only numbers, text and lists, so an array must be passed as a
    list.
    """
    needs_options: bool
    takes_any_option: bool
    misspelt: dict[str, str]
    stray_hooks: tuple[str, ...]
    playing_bases: tuple[str, ...]
    reads_values: bool
    bound_assumes: Assumption | None

    @classmethod
    def of(cls, player: type[Player]) -> Self:
        """Describe a player's class. Raise ValueError if the class cannot play."""
        misspelt, strays, name = misspelt_names(player), stray_hooks(player), player.__name__
        if player.act is Player.act:
            hint = "".join(f' Is "{k}" misspelt?' for k, v in misspelt.items() if v == "act")
            if "act" in strays:
                hint += " The function act is outside the class, so indent it."
            raise ValueError(f"{name} needs an act(self) method that returns its action.{hint}")
        for hook in _HOOKS:
            method = getattr(player, hook)
            check_runs_when_called(method, f"{name}.{hook}", may_yield=hook in _MAY_YIELD)
        levels = player.feedback_levels
        if not isinstance(levels, tuple | list) or not levels or not set(levels) <= set(LEVELS):
            raise ValueError(f"{name}.feedback_levels must be a tuple of levels from {LEVELS}.")
        spaces = getattr(player.space_type, "__args__", None) or _as_tuple(player.space_type)
        options = options_of(player)  # type: ignore[arg-type]
        return cls(
            name=name,
            feedback_levels=levels,
            games=None if player.games is None else _as_tuple(player.games),
            roles=None if player.roles is None else _as_tuple(player.roles),
            space_types=tuple(space.__name__ for space in spaces),
            data_files=tuple(map(str, _as_tuple(player.data_files))),
            overridden=frozenset(h for h in _HOOKS if getattr(player, h) is not getattr(Player, h)),
            defined=frozenset(vars(player).keys() & _HOOKS),
            options=tuple(options),
            plain_options=tuple(key for key, option in options.items() if option.is_plain),
            needs_options=any(option.required for option in options.values()),
            takes_any_option=takes_any_option(player),
            misspelt=misspelt,
            stray_hooks=tuple(strays),
            playing_bases=tuple(playing_bases(player)),
            reads_values=reads_values(player),
            bound_assumes=getattr(player, "bound_assumes", None),
        )

    def fitting_roles(self, game: Game) -> list[str]:
        """Return the roles of this game that the player can take."""
        if self.games is not None and game.kind not in self.games:
            return []
        return [
            role
            for role, space in zip(game.roles, game.spaces(), strict=True)
            if any(kind.__name__ in self.space_types for kind in type(space).__mro__)
            if self.roles is None or role in self.roles
        ]


def _as_tuple(given: Any) -> tuple[Any, ...]:
    """Convert to a tuple, accepting a single name, since `("name")` is an easy slip."""
    return (given,) if isinstance(given, str | type) else tuple(given)
