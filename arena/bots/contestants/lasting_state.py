"""Detects a bot's use of state that is older than its match, which Arena cannot reset or seed.

A generator that is made on import starts from the same state in every fork, so repetitions are
copies. In a process that plays several matches, any other changed state reaches the next match.
Both are found by comparing snapshots from before and after a match, which costs the rounds nothing.
"""

import dis
import gc
import itertools
import random
import sys
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from operator import length_hint
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from arena.bots.contestants.reachable import CONTAINERS, Variables, items_of, reachable
from arena.bots.isolation.usage_trace import GENERATOR, STATE
from arena.errors import NoteKind, NoteRecord

_PRECOMPUTED = "self.precomputed"
_SEEDING_NAMES = {"seed", "setstate", "set_state"}
_MOST_WORDS, _MOST_CELLS = 2**20, 2**17
_ITERATORS: tuple[type, ...] = type(iter([])), type(iter(())), type(iter(range(0)))


class LastingState:
    """Watches the generators, and optionally the other state, that one bot can reach."""

    def __init__(self, home: str, *, generators_only: bool) -> None:
        """Start with nothing to watch. `home` is the name of the bot's module."""
        self._home, self._generators_only = home, generators_only
        self._generators: dict[int, tuple[str, Any, Any]] = {}
        """The name, the object and the earlier state of each generator, keyed by its id."""
        self._others: list[tuple[str, Any, dict[str, Any]]] = []
        self._may_reseed = False

    def watch(self, *roots: Any) -> None:
        """Add what `roots` lead to, in its present state."""
        seeded = _seeded_generators()
        # A bot's objects may be of any kind, and a failure to inspect one is not the bot's fault.
        with suppress(Exception):
            for thing, name, is_own in reachable(roots, self._home):
                if type(thing) is FunctionType:
                    self._may_reseed |= _seeds_from_variable(thing.__code__)
                elif (state := _generator_state(thing)) is not None:
                    if id(thing) not in seeded:
                        self._generators.setdefault(id(thing), (name, thing, state))
                elif is_own and not (self._generators_only or _is_fixed(thing)):
                    self._others.append((name, thing, _contents(name, thing)))

    def watch_precomputed(self, precomputed: Any) -> None:
        """Add what the result of `precompute` leads to, in its present state."""
        self.watch(Variables({_PRECOMPUTED: precomputed}))

    def changes(self) -> Iterator[tuple[str, str]]:
        """Yield GENERATOR or STATE, with a name, for each change since the last `renew`."""
        with suppress(Exception):
            for name, generator, before in self._generators.values():
                after = _generator_state(generator)
                if after and after != before and not self._was_reseeded(before, after):
                    yield GENERATOR, name
            for name, thing, contents in self._others:
                now = _contents(name, thing)
                for key in contents.keys() | now.keys():
                    if contents.get(key, [None])[0] != now.get(key, [None])[0]:
                        yield STATE, key

    def renew(self) -> None:
        """Take the present state as the one that later changes are measured from."""
        with suppress(Exception):
            for key, (name, generator, _) in self._generators.items():
                self._generators[key] = name, generator, _generator_state(generator)
            self._others = [(name, each, _contents(name, each)) for name, each, _ in self._others]

    def _was_reseeded(self, before: tuple[Any, Any], after: tuple[Any, Any]) -> bool:
        """Return whether a bot gave a generator a new seed, as it may well do from `seat.rng`."""
        (stream, position), (later_stream, later_position) = before, after
        if stream == "MT19937":
            return self._may_reseed and not _leads_to(position, later_position)
        return bool(stream != later_stream)


def warnings_about(
    name: str, generators: Iterable[str], states: Iterable[str]
) -> Iterator[NoteRecord]:
    """Yield a warning if the entry `name` used any of these generators, or changed any state."""
    if generator := min(generators, default=None):
        made = "in `precompute`" if generator == _PRECOMPUTED else f"on import, in `{generator}`"
        text = (
            f"{name} draws from a random generator that was made {made}. "
            "Arena cannot seed that generator for each match, so repetitions can be copies of one "
            "another, and scores can look more certain than they are. Draw from seat.rng instead."
        )
        yield NoteRecord(text, NoteKind.COPIES, name)
    if state := min(states, default=None):
        text = (
            f"{name} keeps state from one match to the next, in `{state}`. Unless that state is "
            "only a cache or is reset in each match, the results depend on the order of matches "
            "and on the number of workers. Keep state on `self`, and create it in `start`."
        )
        yield NoteRecord(text, subject=name)


def _seeds_from_variable(code: CodeType) -> bool:
    """Return whether code seeds some generator, other than as `rng.seed(1)` or `rng.seed(SEED)`."""
    if _SEEDING_NAMES.isdisjoint(code.co_names):
        return False
    steps = list(dis.get_instructions(code))
    constants = "LOAD_CONST", "LOAD_SMALL_INT", "LOAD_GLOBAL"
    return any(
        step.opname in ("LOAD_ATTR", "LOAD_METHOD")
        and step.argval in _SEEDING_NAMES
        and not (argument.opname in constants and "CALL" in after.opname)
        for step, argument, after in zip(steps, steps[1:], steps[2:], strict=False)
    )


def _seeded_generators() -> set[int]:
    """Return the ids of the global generators, which Arena seeds for each match."""
    numpy = vars(np.random)["get_bit_generator"]()  # NumPy's type stubs do not export this.
    torch = getattr(sys.modules.get("torch"), "default_generator", None)
    return set(map(id, [vars(random)["_inst"], numpy, torch]))


def _generator_state(thing: Any) -> tuple[Any, Any] | None:
    """Return a generator's stream and its position in that stream, or None for any other object.

    Drawing changes only the position. NumPy's Generator and RandomState each hold a BitGenerator.
    """
    kind = type(thing)
    if issubclass(kind, random.Random) and not issubclass(kind, random.SystemRandom):
        return "MT19937", random.Random.getstate(thing)[1]
    if issubclass(kind, np.random.BitGenerator):
        state = thing.state
        if issubclass(kind, np.random.MT19937):
            return "MT19937", (*state["state"]["key"].tolist(), state["state"]["pos"])
        return state["state"].get("inc"), repr(state)
    if kind is np.random.SeedSequence:
        return None, thing.n_children_spawned
    if issubclass(kind, getattr(sys.modules.get("torch"), "Generator", ())):
        return thing.initial_seed(), thing.get_state().tolist()
    return None


def _leads_to(before: tuple[int, ...], after: tuple[int, ...]) -> bool:
    """Return whether drawing up to _MOST_WORDS takes a Mersenne Twister between two states."""

    def output(state: tuple[int, ...], count: int) -> bytes:
        twister: Any = np.random.MT19937(0)
        twister.state = {"bit_generator": "MT19937", "state": {"key": state[:-1], "pos": state[-1]}}
        return bytes(twister.random_raw(count).astype(np.uint32))

    return any(output(after, 4) in output(before, count) for count in (2**14, _MOST_WORDS))


def _is_fixed(thing: Any) -> bool:
    """Return whether an object can change only through its parts, which are watched themselves."""
    return type(thing) in (tuple, frozenset) or issubclass(type(thing), type | ModuleType)


def _contents(name: str, thing: Any) -> dict[str, tuple[Any, Any]]:
    """Return a shallow snapshot of an object by name, or of each of some Variables.

    Each value is a summary to compare, and the objects whose ids that summary holds. Holding them
    prevents those ids from being reused.
    """
    kind = type(thing)
    if kind is Variables:
        return {key: (id(value), value) for key, value in thing.current().items()}
    summary: Any = None
    items: list[Any] = []
    if issubclass(kind, CONTAINERS):
        summary, items = len(thing), items_of(thing)
    elif issubclass(kind, np.ndarray):
        sample = thing if thing.size <= _MOST_CELLS else thing.flat[:: thing.size // _MOST_CELLS]
        summary = zlib.crc32(sample.tobytes())
    elif kind is bytearray:
        summary = zlib.crc32(thing)
    elif kind is itertools.count:
        summary = repr(thing)
    elif kind in _ITERATORS:
        summary = length_hint(thing)
    else:
        with suppress(AttributeError):
            # Python creates an object's dict on first use, which must not look like a change.
            object.__getattribute__(thing, "__dict__")
        items = gc.get_referents(thing)
    return {name: ((summary, list(map(id, items))), items)}
