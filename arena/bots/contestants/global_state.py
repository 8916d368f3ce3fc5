"""Manages the working folder and the global generators for bots in Arena's own process.

Bots play there under isolation = "none", or when they are given as objects. They then share global
state that separate processes would keep apart.
"""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from arena.bots.contestants.contestant import Seating
from arena.bots.contestants.lasting_state import LastingState
from arena.bots.files.bot_files import BotFiles
from arena.bots.isolation import generators
from arena.bots.isolation.usage_trace import watching_uses

# Each bot's LastingState is cached with the number of modules that were imported when it was made.
_watched: WeakKeyDictionary[BotFiles, tuple[int, LastingState]] = WeakKeyDictionary()


class SharedProcess:
    """Seeds and traces the in-process bots of one match, and separates two of them if needed."""

    def __init__(self, seatings: list[Seating], entropy: int, *, only_attempt: bool) -> None:
        """Prepare for one attempt at a match.

        Under isolation = "none", the bots share generators that are seeded with `entropy`.
        `only_attempt` means that the match cannot be replayed, so two bots must be separated from
        the start.
        """
        self._seatings, self._entropy, self._only_attempt = seatings, entropy, only_attempt
        self.mixed_generators = False
        """Whether two bots turned out to share the generators, so that the match must be
        replayed.
        """

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Set up the global state for the match.

        Create the contestants inside this block, since it may wrap their classes.
        """
        with ExitStack() as stack:
            if self._seatings:
                self._prepare(stack)
            yield

    def _prepare(self, stack: ExitStack) -> None:
        """Trace and seed the bots, and wrap their classes if they need separate global state."""
        home = self._seatings[0].processes.limits.folder
        folders = {seating.side: seating.bot.files.cwd for seating in self._seatings if seating.bot}
        for seating in self._seatings:
            stack.enter_context(_tracing_lasting_state(seating))
        stack.enter_context(watching_uses(self._note_use))
        entropies = self._seed(stack)
        if entropies or any(folder != home for folder in folders.values()):
            stack.callback(os.chdir, home)
            switcher = GlobalStateSwitcher(folders, entropies)
            for seating in self._seatings:
                seating.cls = partial(switcher.make_player, seating.side, seating.cls)

    def _seed(self, stack: ExitStack) -> list[int]:
        """Seed shared generators and return [], or return each side's seed if they are separate."""
        seatings, processes = self._seatings, self._seatings[0].processes
        if processes.limits.isolation == "none":
            generators.seed(self._entropy)
        elif len(seatings) == 2 and (self._only_attempt or processes.switches_generators):
            return [seating.entropy for seating in seatings]
        else:
            generators.seed(seatings[0].entropy)
            # Switching generators is slow and most bots never use them, so first try without it.
            if len(seatings) == 2:
                stack.callback(self._check_generators_unused, generators.state())
        return []

    def _check_generators_unused(self, before: object) -> None:
        """Mark the match for replay if the generators' state is no longer `before`."""
        if generators.state() != before:
            self.mixed_generators = self._seatings[0].processes.switches_generators = True

    def _note_use(self, how: str, path: str) -> None:
        if self._seatings[0].clock.call():
            for seating in self._seatings:  # Either bot may be using a file that the other opened.
                seating.trace.add_use(how, path)


@contextmanager
def _tracing_lasting_state(seating: Seating) -> Iterator[None]:
    """Add to a bot's trace the generators and the other lasting state that the block changes."""
    assert seating.bot is not None
    modules, lasting = _watched.get(seating.bot.files, (0, None))
    if lasting and modules == len(sys.modules):
        lasting.renew()
    else:  # The bot may have imported another module in its last match.
        lasting = LastingState(seating.cls.__module__, generators_only=False)
        lasting.watch(seating.cls)
        _watched[seating.bot.files] = len(sys.modules), lasting
    try:
        yield
    finally:
        for how, name in lasting.changes():
            seating.trace.add_use(how, name)


class GlobalStateSwitcher:
    """Gives each side its own working folder and generators, by swapping them between calls."""

    def __init__(self, folders: dict[int, Path], entropies: list[int]) -> None:
        """Seed one set of generators for each side. If `entropies` is empty, they share one."""
        self._folders = folders
        self._side: int | None = None
        self._states = []
        for entropy in entropies:
            generators.seed(entropy)
            self._states.append(generators.state())

    def make_player(self, side: int, cls: Any, /, **arguments: Any) -> "_Proxy":
        """Create a player that switches to its side's global state whenever it is used."""
        self._switch_to(side)
        return _Proxy(cls(**arguments), partial(self._switch_to, side))

    def _switch_to(self, side: int) -> None:
        """Change to a side's working folder, and swap in its generators if it has its own."""
        if side == self._side:
            return
        os.chdir(self._folders[side])
        if self._states:
            if self._side is not None:
                self._states[self._side] = generators.state()
            generators.restore(self._states[side])
        self._side = side


class _Proxy:
    """Wraps a player, and calls `before` whenever one of the player's attributes is read."""

    def __init__(self, player: Any, before: Callable[[], None]) -> None:
        vars(self).update(_player=player, _before=before)

    def __getattr__(self, name: str) -> Any:
        self._before()
        return getattr(self._player, name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self._player, name, value)
