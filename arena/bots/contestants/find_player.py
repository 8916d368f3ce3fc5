"""Finding the player in a module: a named class, its only one, or a function `act`."""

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
from arena.loading.plugins.registry import Place
from arena.player import Player

_HOOKS = ("__init__", *(name for name, hook in vars(Player).items() if inspect.isfunction(hook)))
_SETTINGS = tuple(name for name in vars(Player) if name not in _HOOKS and name[0] != "_")
_ALIKE = 0.76  # "obsreve" and "strat" are as alike as this, and "action" and "act" are not


def check_runs_when_called(function: Any, name: str, *, may_yield: bool) -> None:
    """Raises ValueError if a call would only make a coroutine or a generator, and run nothing."""
    if inspect.iscoroutinefunction(function) or inspect.isasyncgenfunction(function):
        raise ValueError(
            f"{name} is `async`, so it would never run: Arena awaits nothing. Remove `async`, and "
            "call any coroutine with asyncio.run(...)"
        )
    if inspect.isgeneratorfunction(function) and not may_yield:
        raise ValueError(f"{name} has `yield` in it, so it would never run. Use `return`")


def misspelt_names(player: type) -> dict[str, str]:
    """Names that nothing uses, each with the hook or declaration that it resembles."""
    known, found = {*_HOOKS, *_SETTINGS, *dir(object), *names_used(player)}, {}
    for members in map(vars, _own_classes(player)):
        for name in sorted(members.keys() - known):
            words = _HOOKS if inspect.isfunction(members[name]) else _SETTINGS
            absent = [word for word in words if word not in members]
            if nearest := difflib.get_close_matches(name.lower(), absent, 1, _ALIKE):
                found[name] = nearest[0]
    return found


def stray_hooks(player: type) -> list[str]:
    """Functions of its module that are named as hooks, and so look as if Arena called them."""
    if not _own_classes(player):
        return []
    members, used = getattr(sys.modules.get(player.__module__), "__dict__", {}), names_used(player)
    return [
        name
        for name in _HOOKS
        if inspect.isfunction(function := members.get(name))
        and function.__module__ == player.__module__
        and name not in used
        and function not in _functions(player)
    ]


def playing_bases(player: type) -> list[str]:
    """Its bases in the same module that could play too."""
    bases = (cls for cls in _own_classes(player)[1:] if cls.__module__ == player.__module__)
    return [cls.__name__ for cls in bases if "act" in vars(cls)]


def reads_values(player: type) -> bool:
    """Whether its code says `rules.values`."""
    return any(
        ("rules", "values") in pairwise(step.argval for step in dis.get_instructions(code))
        for code in _own_code(player)
    )


def names_used(player: type) -> set[str]:
    return {name for code in _own_code(player) for name in code.co_names}


def _own_classes(player: type) -> list[type]:
    return [cls for cls in player.__mro__[:-1] if not is_built_in(cls)]


def _functions(player: type) -> list[Any]:
    members = (member for cls in _own_classes(player) for member in vars(cls).values())
    return [f for member in members if inspect.isfunction(f := getattr(member, "__func__", member))]


def _own_code(player: type) -> Iterator[CodeType]:
    waiting = [function.__code__ for function in _functions(player)]
    while waiting:
        yield (code := waiting.pop())
        waiting += [inner for inner in code.co_consts if isinstance(inner, CodeType)]


_DECLARATIONS = ("feedback_levels", "games", "roles", "space_type", "data_files")


def player_in(module: ModuleType, place: Place) -> type[Player]:
    """Raises ValueError with a message for the user."""
    name, shown = place.name, place.shown
    classes = {
        key: thing
        for key, thing in vars(module).items()
        if isinstance(thing, type) and Player in thing.__mro__[1:]
    }
    if name is not None and not hasattr(module, name):
        raise ValueError(f'{shown} has no class "{name}". {suggestion(name, classes)}')
    found = getattr(module, name) if name else _only_player(module, set(classes.values()), shown)
    if not isinstance(found, type) and callable(found):
        return _from_function(found, vars(module), module.__name__, place.label)
    if not (isinstance(found, type) and issubclass(found, Player)):
        raise _not_a_player(name, shown)
    return found


def _not_a_player(name: str | None, shown: str) -> ValueError:
    return ValueError(
        f"{name} must be a subclass of arena.Player. In {shown}, write "
        f"`from arena import Player`, and then `class {name}(Player):`"
    )


def _only_player(module: ModuleType, classes: set[type], shown: str) -> Any:
    own = {cls for cls in classes if cls.__module__ == module.__name__}
    act = getattr(module, "act", None)
    if callable(act) and not own:
        return act
    if _takes_seat_and_history(act) and not any("act" in names_used(cls) for cls in own):
        raise ValueError(
            f"{shown} has both a function act and a class {min(cls.__name__ for cls in own)}. "
            'Keep one, or name it, as by adding ":act" to its file in `type` or `prefer`'
        )
    found = own or {cls for cls in classes if not is_built_in(cls)}
    found -= {base for cls in found for base in cls.__mro__[1:]}
    names = sorted(cls.__name__ for cls in found)
    if len(found) > 1:
        raise ValueError(
            f"{shown} has several players ({', '.join(names)}). "
            f'Keep one, or name it by adding ":{names[0]}" to its file in `type` or `prefer`'
        )
    if not found:
        for key, thing in vars(module).items():
            if isinstance(thing, type) and not issubclass(thing, Player) and hasattr(thing, "act"):
                raise _not_a_player(key, shown)
        raise ValueError(
            f"{shown} has no player. Define a subclass of arena.Player, "
            "or a function act(seat, history)"
        )
    return found.pop()


def is_function(thing: Any) -> bool:
    return inspect.isroutine(thing) or isinstance(thing, partial)


def player_of_function(function: Any) -> type[Player]:
    """For one that is given as an object. Raises ValueError with a message for the user."""
    defined = getattr(function, "func", function)  # of a functools.partial
    module, variables = defined.__module__, getattr(defined, "__globals__", {})
    if module == "__main__":  # where `games` or `roles` may mean anything
        variables = {key: variables[key] for key in ["feedback_levels"] if key in variables}
    return _from_function(function, variables, module, label_of(defined))


def _from_function(
    function: Callable[..., Any], variables: Mapping[str, Any], module: str, name: str
) -> type[Player]:
    called = getattr(function, "__name__", name)
    check_runs_when_called(function, f"the function {called}", may_yield=True)
    if not _takes_seat_and_history(function):
        raise ValueError(f"the function {called} must take two arguments, (seat, history)")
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
    function: Callable[..., Any]

    def start(self) -> None:
        self.history: list[Any] = []

    def act(self) -> Any:
        return self.function(self.seat, self.history)

    def observe(self, feedback: Any) -> None:
        self.history.append(feedback)
