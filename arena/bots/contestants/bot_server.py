"""An entrant's process as it answers Arena: each public method of `Server` is a request."""

import json
import os
import pickle
import struct
import sys
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any

import cloudpickle
from pydantic import ValidationError

from arena.bots.contestants.contestant import bound_of, call_hook, measures_of
from arena.bots.contestants.declarations import Declarations
from arena.bots.contestants.find_player import player_in
from arena.bots.isolation import generators, wire
from arena.bots.isolation.clock import ACT, FINISH, MARKER, OBSERVE, REACT, REFEREE, START, Clock
from arena.bots.isolation.importing import import_place
from arena.bots.isolation.specs import Refusal, TemplateSpec
from arena.errors import InputError, NoteRecord, collected_notes
from arena.loading.plugins.dependencies import located
from arena.loading.plugins.options import arguments_for, leaves, with_paths
from arena.loading.plugins.tracebacks import one_line
from arena.loading.plugins.variables import Variables
from arena.platforms.paths import under
from arena.player import Player, Seat

if TYPE_CHECKING:  # it imports Numba, which planning can do without
    from arena.bots.isolation.template import ForkCache

Answer = tuple[wire.Encoded, float, float]
_NOTHING = wire.as_json(None)


def load_server(
    spec: TemplateSpec, clock: Clock, cache: "ForkCache", variables: Variables
) -> "Server":
    """Import a Python plugin in its template."""
    variables.export()  # a sandbox has cleared the environment
    cls, options = pickle.loads(spec.pickled)
    if place := spec.source.place:
        sys.argv = [str(place.file or "")]
        module = import_place(place, spec.limits)
        try:
            cls = player_in(module, place)
        except ValueError as refusal:
            raise Refusal(str(refusal)) from None

    def on_this_machine(path: Path) -> Path:
        path = located(path, spec.limits.folder)
        shipped = under(spec.root, str(path))
        return Path(shipped) if os.access(shipped, os.F_OK) else path  # `exists` is watched

    arguments = {} if options is None else arguments_for(cls, options)
    return Server(cls, with_paths(arguments, on_this_machine), clock, cache)


class Server:
    offered: Any = None
    """What the player last returned."""
    is_single_use = False

    def __init__(
        self, cls: type[Player], arguments: dict[str, Any], clock: Clock, cache: "ForkCache"
    ) -> None:
        self._cls, self._arguments, self._clock, self._cache = cls, arguments, clock, cache
        self._began = self._used = 0.0

    def serve(self, requests: int, answers: int) -> None:
        """Until it is asked to leave. An ordinary round repeats `turn` here, to be quick."""
        state = self._clock.state
        while (request := wire.read_request(requests)) is not None:
            if type(request) is list:
                wire.write_answer(answers, *getattr(self, request[0])(*request[1:]))
                continue
            observing = 0.0
            if request:
                feedback = self._make_feedback(*request)
                state[MARKER], self._began = OBSERVE, perf_counter()
                self._player.observe(feedback)
                observing = self._spent()
            state[MARKER], self._began = ACT, perf_counter()
            self.offered = offered = self._player.act()
            action = self._check(offered)
            acting, state[MARKER] = self._spent(), REFEREE
            try:
                os.write(answers, self._pack(*self._head, observing, acting, *action))
            except (struct.error, TypeError):
                wire.write_answer(answers, wire.as_action(action), observing, acting)

    def describe(self) -> Answer:
        return self._before_play(lambda: Declarations.of(self._cls).model_dump(mode="json"))

    def check_options(self, options: dict[str, Any]) -> Answer:
        """Answers with pydantic's errors, and the paths among the options."""

        def check() -> Any:
            try:
                arguments = arguments_for(self._cls, options)
            except ValidationError as error:
                return json.loads(json.dumps(error.errors(), default=str, skipkeys=True)), []
            return [], [leaf for leaf in leaves(arguments) if isinstance(leaf, Path)]

        return self._before_play(check)

    def hook(self, name: str, seat: Seat, entropy: int) -> Answer:
        def call() -> Any:
            generators.seed(entropy)
            answer = call_hook(self._cls, self._arguments, seat, name)
            if name == "precompute":
                self._pickled = _pickled(answer)
            return answer if name in ("split_entry", "constant_action") else None

        return self._before_play(call)

    def precomputed(self) -> Answer:
        return (wire.OPAQUE, self._pickled), 0, 0

    def start(self, seat: Seat, entropy: int, budget: float, precomputed: bytes | bool) -> Answer:
        """`precomputed` is a pickle, or else whether to use the one that came with a past match."""
        if isinstance(precomputed, bytes):
            self._cache.take_precomputed(precomputed)
        self._check = copy(seat.space).check  # the player may alter its own
        length = getattr(seat.space, "length", 0)
        self._pack, self._head = wire.whole_answer(length).pack, (8 * length, wire.WHOLE)
        generators.seed(entropy)

        def time_left() -> float:
            return budget - self._used - (perf_counter() - self._began - self._clock.paused)

        def begin() -> bool:
            self._player = player = self._cls(**self._arguments)
            player.seat = replace(seat, time_left=time_left)
            if precomputed:
                player.precomputed = self._cache.precomputed
            player.start()
            return bool(player.wants_feedback)

        return self._answer(START, begin)

    def turn(self, feedback: Any, acts: bool, usual: bool) -> Answer:
        """The last round's feedback, if any, and then the next action."""
        state, observing, acting, answer = self._clock.state, 0.0, 0.0, _NOTHING
        if feedback is not None:
            if usual:
                self._make_feedback = feedback.__reduce__()[0]
            state[MARKER], self._began = OBSERVE, perf_counter()
            self._player.observe(feedback)
            observing = self._spent()
        if acts:
            state[MARKER], self._began = ACT, perf_counter()
            self.offered = self._player.act()
            answer = wire.as_action(self._check(self.offered))
            acting = self._spent()
        state[MARKER] = REFEREE
        return answer, observing, acting

    def react(self, searched: tuple[int, ...]) -> Answer:
        def react() -> Any:
            reaction = self._player.react(searched)
            return None if reaction is None else self._check(reaction)

        return self._answer(REACT, react)

    def bound(self) -> Answer:
        return self._answer(FINISH, lambda: bound_of(self._player))

    def measures(self) -> Answer:
        return self._answer(FINISH, lambda: measures_of(self._player))

    def _answer(self, stage: int, call: Callable[[], Any]) -> Answer:
        self._clock.state[MARKER], self._began, self._clock.paused = stage, perf_counter(), 0.0
        answer = wire.as_json(call())
        self._clock.state[MARKER] = REFEREE
        return answer, 0, self._spent()

    def _spent(self) -> float:
        clock = self._clock
        spent, clock.paused = perf_counter() - self._began - clock.paused, 0.0
        self._used += spent
        return spent

    def _before_play(self, call: Callable[[], Any]) -> Answer:
        """The answer is a value, a refusal if there is one, and any notes."""

        def ask() -> Any:
            notes: list[NoteRecord] = []
            with collected_notes(notes):
                try:
                    return call(), None, notes
                except (ValueError, InputError) as refusal:
                    return None, str(refusal), notes

        return self._answer(START, ask)


def _pickled(precomputed: Any) -> bytes:
    try:
        return cloudpickle.dumps(precomputed)
    except Exception as error:
        raise ValueError(
            f"what precompute returned cannot be sent to its matches ({one_line(error)}). "
            "Make such objects in `start`"
        ) from None
