"""Beginners' mistakes that Python lets pass, found in a player's class and its module."""

import difflib
import dis
import inspect
import sys
from collections.abc import Iterator
from itertools import pairwise
from types import CodeType
from typing import Any

from arena.built_in import is_built_in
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
