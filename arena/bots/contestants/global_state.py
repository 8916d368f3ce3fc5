"""Plugins that play in Arena's own process: under isolation = "none", or given as objects.

They share its working folder and its global generators, which a process of their own would keep
apart for them.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from arena.bots.contestants.contestant import Seating
from arena.bots.isolation import generators
from arena.bots.isolation.usage_trace import watching_uses


class SharedProcess:
    """Seeds and watches such plugins during one match, and keeps two apart if they need it."""

    def __init__(self, seatings: list[Seating], entropy: int, *, only_attempt: bool) -> None:
        """Under "none" they share generators seeded with `entropy`."""
        self._seatings, self._entropy, self._only_attempt = seatings, entropy, only_attempt
        self.mixed_generators = False
        """Whether two turned out to need generators of their own, and so another attempt."""

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Make the contestants inside this block, as it may wrap their classes."""
        with ExitStack() as stack:
            if self._seatings:
                self._prepare(stack)
            yield

    def _prepare(self, stack: ExitStack) -> None:
        home = self._seatings[0].processes.limits.folder
        folders = {each.side: each.bot.source.cwd for each in self._seatings if each.bot}
        stack.enter_context(watching_uses(self._note_use))
        entropies = self._seed(stack)
        if entropies or any(folder != home for folder in folders.values()):
            stack.callback(os.chdir, home)
            switcher = GlobalStateSwitcher(folders, entropies)
            for seating in self._seatings:
                seating.cls = partial(switcher.make_player, seating.side, seating.cls)

    def _seed(self, stack: ExitStack) -> list[int]:
        """Returns each side's entropy if the generators must be switched between them."""
        seatings, processes = self._seatings, self._seatings[0].processes
        if processes.limits.isolation == "none":
            generators.seed(self._entropy)
        elif len(seatings) == 2 and (self._only_attempt or processes.switches_generators):
            return [seating.entropy for seating in seatings]
        else:
            generators.seed(seatings[0].entropy)
            if len(seatings) == 2:  # switching is slow, and most never touch the generators
                stack.callback(self._see_if_generators_moved, generators.state())
        return []

    def _see_if_generators_moved(self, before: object) -> None:
        if generators.state() != before:
            self.mixed_generators = self._seatings[0].processes.switches_generators = True

    def _note_use(self, how: str, path: str) -> None:
        if self._seatings[0].clock.call():
            for seating in self._seatings:  # either may be using what the other opened
                seating.trace.add_use(how, path)


class GlobalStateSwitcher:
    """Gives each side its own folder and global generators, by changing them between calls."""

    def __init__(self, folders: dict[int, Path], entropies: list[int]) -> None:
        """Without `entropies` the generators are shared."""
        self._folders = folders
        self._side: int | None = None
        self._states = []
        for entropy in entropies:
            generators.seed(entropy)
            self._states.append(generators.state())

    def make_player(self, side: int, cls: Any, /, **arguments: Any) -> "_Proxy":
        self._switch_to(side)
        return _Proxy(cls(**arguments), partial(self._switch_to, side))

    def _switch_to(self, side: int) -> None:
        if side == self._side:
            return
        os.chdir(self._folders[side])
        if self._states:
            if self._side is not None:
                self._states[self._side] = generators.state()
            generators.restore(self._states[side])
        self._side = side


class _Proxy:
    """A player, with something done before each use."""

    def __init__(self, player: Any, before: Callable[[], None]) -> None:
        vars(self).update(_player=player, _before=before)

    def __getattr__(self, name: str) -> Any:
        self._before()
        return getattr(self._player, name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self._player, name, value)
