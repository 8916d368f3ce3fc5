"""Finds the player in a module, and inspects its class for common mistakes.

The player is a class that was asked for by name, the module's only player class, or a function
named `act`.
"""

import difflib
import dis
import inspect
import sys
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import pairwise
from types import CodeType, ModuleType
from typing import Any

from arena.built_in import is_built_in
from arena.errors import suggestion
from arena.loading.plugins.functions import label_of
from arena.loading.plugins.registry import Plugin
from arena.player import Player

_HOOKS = ("__init__", *(name for name, hook in vars(Player).items() if inspect.isfunction(hook)))
_SETTINGS = tuple(name for name in vars(Player) if name not in _HOOKS and name[0] != "_")
# "obsreve" and "strat" count as misspellings, but "action" for "act" does not.
_MIN_SIMILARITY = 0.76


def check_runs_when_called(function: Any, name: str, *, may_yield: bool) -> None:
    """Raise ValueError if calling the function would only create a coroutine or a generator."""
    if inspect.iscoroutinefunction(function) or inspect.isasyncgenfunction(function):
        raise ValueError(
            f"{name} is `async`, so it would never run, because Arena does not await it. "
            "Remove `async`, and call any coroutine with asyncio.run(...)."
        )
    if inspect.isgeneratorfunction(function) and not may_yield:
        raise ValueError(f"{name} has `yield` in it, so it would never run. Use `return`.")


def misspelt_names(player: type) -> dict[str, str]:
    """Map each unused name in the class to the hook or setting that it resembles, if any."""
    known, intended_names = {*_HOOKS, *_SETTINGS, *dir(object), *names_used(player)}, {}
    for members in map(vars, _user_classes(player)):
        for name in sorted(members.keys() - known):
            words = _HOOKS if inspect.isfunction(members[name]) else _SETTINGS
            absent = [word for word in words if word not in members]
            if nearest := difflib.get_close_matches(name.lower(), absent, 1, _MIN_SIMILARITY):
                intended_names[name] = nearest[0]
    return intended_names


def stray_hooks(player: type) -> list[str]:
    """Return the hooks that are defined outside the player's class, and so are never called."""
    if not _user_classes(player):
        return []
    members, used = getattr(sys.modules.get(player.__module__), "__dict__", {}), names_used(player)
    return [
        name
        for name in _HOOKS
        if inspect.isfunction(function := members.get(name))
        and function.__module__ == player.__module__
        and name not in used
        and function not in _user_methods(player)
    ]


def playing_bases(player: type) -> list[str]:
    """Return the names of the class's bases that are in the same module and define `act`."""
    bases = (cls for cls in _user_classes(player)[1:] if cls.__module__ == player.__module__)
    return [cls.__name__ for cls in bases if "act" in vars(cls)]


def reads_values(player: type) -> bool:
    """Return whether the player's methods contain the expression `rules.values`."""
    return any(
        ("rules", "values") in pairwise(step.argval for step in dis.get_instructions(code))
        for code in _user_code(player)
    )


def names_used(player: type) -> set[str]:
    """Return every global and attribute name that the player's methods refer to."""
    return {name for code in _user_code(player) for name in code.co_names}


def _user_classes(player: type) -> list[type]:
    """Return the class and its bases, leaving out Arena's own classes."""
    return [cls for cls in player.__mro__[:-1] if not is_built_in(cls)]


def _user_methods(player: type) -> list[Any]:
    members = (member for cls in _user_classes(player) for member in vars(cls).values())
    return [f for member in members if inspect.isfunction(f := getattr(member, "__func__", member))]


def _user_code(player: type) -> Iterator[CodeType]:
    """Yield the code objects of the user's methods, and of the functions nested in them."""
    waiting = [function.__code__ for function in _user_methods(player)]
    while waiting:
        yield (code := waiting.pop())
        waiting += [inner for inner in code.co_consts if isinstance(inner, CodeType)]


_DECLARATIONS = ("feedback_levels", "games", "roles", "space_type", "data_files")


def player_in(module: ModuleType, plugin: Plugin) -> type[Player]:
    """Return the player class that `plugin` names in a module, or else the module's only player.

    A function is wrapped in a class. Raise ValueError with a message for the user if there is
    no single player.
    """
    name, shown = plugin.name, plugin.shown
    classes = {
        key: thing
        for key, thing in vars(module).items()
        if isinstance(thing, type) and Player in thing.__mro__[1:]
    }
    if name is not None and not hasattr(module, name):
        raise ValueError(f'{shown} has no class "{name}". {suggestion(name, classes)}')
    player = getattr(module, name) if name else _only_player(module, set(classes.values()), shown)
    if not isinstance(player, type) and callable(player):
        return _from_function(player, vars(module), module.__name__, plugin.original_label)
    if not (isinstance(player, type) and issubclass(player, Player)):
        raise _not_a_player(name, shown)
    return player


def _not_a_player(name: str | None, shown: str) -> ValueError:
    return ValueError(
        f"{name} must be a subclass of arena.Player. In {shown}, write "
        f"`from arena import Player`, and then `class {name}(Player):`"
    )


def _only_player(module: ModuleType, classes: set[type], shown: str) -> Any:
    """Return the module's one player class or `act` function, or raise ValueError."""
    defined_here = {cls for cls in classes if cls.__module__ == module.__name__}
    act = getattr(module, "act", None)
    if callable(act) and not defined_here:
        return act
    if _takes_seat_and_history(act) and not any("act" in names_used(cls) for cls in defined_here):
        class_name = min(cls.__name__ for cls in defined_here)
        raise ValueError(
            f"{shown} has both a function act and a class {class_name}. "
            'Remove one, or choose one by adding ":act" or ":" and the class\'s name to the '
            "file's name in `type` or `prefer`."
        )
    players = defined_here or {cls for cls in classes if not is_built_in(cls)}
    players -= {base for cls in players for base in cls.__mro__[1:]}
    names = sorted(cls.__name__ for cls in players)
    if len(players) > 1:
        raise ValueError(
            f"{shown} has several players ({', '.join(names)}). "
            f'Keep only one, or choose one by adding its name, as in ":{names[0]}", to the '
            "file's name in `type` or `prefer`."
        )
    if not players:
        for key, thing in vars(module).items():
            if isinstance(thing, type) and not issubclass(thing, Player) and hasattr(thing, "act"):
                raise _not_a_player(key, shown)
        raise ValueError(
            f"{shown} has no player. Define a subclass of arena.Player, "
            "or a function act(seat, history)."
        )
    return players.pop()


def is_function(thing: Any) -> bool:
    return inspect.isroutine(thing) or isinstance(thing, partial)


def player_of_function(function: Any) -> type[Player]:
    """Wrap a function object in a player class, or raise ValueError if it cannot play."""
    defined = getattr(function, "func", function)  # This unwraps a functools.partial.
    module, variables = defined.__module__, getattr(defined, "__globals__", {})
    if module == "__main__":  # In a script, a global named `games` or `roles` may mean anything.
        variables = {key: variables[key] for key in ["feedback_levels"] if key in variables}
    return _from_function(function, variables, module, label_of(defined))


def _from_function(
    function: Callable[..., Any], variables: Mapping[str, Any], module: str, name: str
) -> type[Player]:
    """Return a player class that calls `function`, with the settings found in `variables`."""
    called = getattr(function, "__name__", name)
    check_runs_when_called(function, f"The function {called}", may_yield=True)
    if not _takes_seat_and_history(function):
        raise ValueError(f"The function {called} must take two arguments, (seat, history).")
    declared = {key: variables[key] for key in _DECLARATIONS if key in variables}
    members = {"function": staticmethod(function), "__doc__": function.__doc__}
    return type(name, (_FunctionBot,), declared | members | {"__module__": module})


def _takes_seat_and_history(function: Any) -> bool:
    try:
        inspect.signature(function).bind("seat", "history")
    except (TypeError, ValueError):
        return False
    return True


class _FunctionBot(Player):
    """A player that calls `function` with its seat and all its feedback so far."""

    function: Callable[..., Any]

    def start(self) -> None:
        self.history: list[Any] = []

    def act(self) -> Any:
        return self.function(self.seat, self.history)

    def observe(self, feedback: Any) -> None:
        self.history.append(feedback)
