"""Plugins that play in Arena's own process: under isolation = "none", or given as objects."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from arena.isolation import generators


class GlobalStateSwitcher:
    """Gives each side its own folder and global generators, by changing them between calls."""

    def __init__(self, folders: list[Path], entropies: list[int] | None) -> None:
        """Without `entropies` the generators are shared."""
        self._folders = folders
        self._side: int | None = None
        self._states = []
        for entropy in entropies or ():
            generators.seed(entropy)
            self._states.append(generators.state())

    def surround(self, side: int, cls: Any) -> Callable[..., Any]:
        def make(**arguments: Any) -> _Guest:
            self._enter(side)
            return _Guest(cls(**arguments), lambda: self._enter(side))

        return make

    def _enter(self, side: int) -> None:
        if side == self._side:
            return
        os.chdir(self._folders[side])
        if self._states:
            if self._side is not None:
                self._states[self._side] = generators.state()
            generators.restore(self._states[side])
        self._side = side


class _Guest:
    """A player, with something done before each use."""

    def __init__(self, player: Any, enter: Callable[[], None]) -> None:
        vars(self).update(_player=player, _enter=enter)

    def __getattr__(self, name: str) -> Any:
        self._enter()
        return getattr(self._player, name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self._player, name, value)
