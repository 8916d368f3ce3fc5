"""Answers Arena's requests inside a Python bot's process. `isolated` is the other end."""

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
from arena.bots.contestants.lasting_state import LastingState
from arena.bots.files.variables import Variables
from arena.bots.isolation import generators, wire
from arena.bots.isolation.clock import ACT, FINISH, MARKER, OBSERVE, REACT, REFEREE, START, Clock
from arena.bots.isolation.importing import import_plugin
from arena.bots.isolation.specs import Refusal, TemplateSpec
from arena.bots.isolation.usage_trace import report_name
from arena.errors import InputError, NoteRecord, collected_notes
from arena.loading.plugins import importer
from arena.loading.plugins.dependencies import located
from arena.loading.plugins.options import arguments_for, leaves, with_paths
from arena.loading.plugins.tracebacks import one_line
from arena.platforms.paths import under
from arena.player import Player, Seat

if TYPE_CHECKING:  # The module imports Numba, which planning does not need.
    from arena.bots.isolation.template import ForkCache

Answer = tuple[wire.Encoded, float, float]
_NOTHING = wire.as_json(None)


def load_server(
    spec: TemplateSpec, clock: Clock, cache: "ForkCache", variables: Variables
) -> "Server":
    """Import a Python bot into its template, and return the Server that plays it."""
    variables.export()  # A sandbox will have cleared the environment.
    cls, options = pickle.loads(spec.pickled)
    if spec.plugin.module:
        sys.argv = [str(spec.plugin.file or "")]
        module = import_plugin(spec.plugin, spec.limits)
        try:
            cls = player_in(module, spec.plugin)
        except ValueError as refusal:
            raise Refusal(str(refusal)) from None

    def on_this_machine(path: Path) -> Path:
        path = located(path, spec.limits.folder)
        uploaded = under(spec.root, str(path))
        # `os.path.exists` would record a missing file as one that the bot read.
        return Path(uploaded) if os.access(uploaded, os.F_OK) else path

    arguments = {} if options is None else arguments_for(cls, options)
    arguments = with_paths(arguments, on_this_machine)
    # Each match has a fork of its own, so no other state can outlast a match.
    lasting = LastingState(cls.__module__, generators_only=True)
    if options is not None:  # Otherwise the bot is only being inspected.
        lasting.watch(cls, sys.modules.get(cls.__module__), arguments)
        importer.import_listeners.append(lasting.watch)  # A bot may import more while it plays.
    return Server(cls, arguments, clock, cache, lasting)


class Server:
    """Runs one bot's player. Each request from Arena names one of the public methods."""

    offered: Any = None
    """What the player last returned."""
    is_single_use = False

    def __init__(
        self,
        cls: type[Player],
        arguments: dict[str, Any],
        clock: Clock,
        cache: "ForkCache",
        lasting: LastingState,
    ) -> None:
        self._cls, self._arguments, self._clock, self._cache = cls, arguments, clock, cache
        self._began = self._used = 0.0
        self._lasting, self._is_in_match = lasting, False

    def serve(self, requests: int, answers: int) -> None:
        """Answer requests until Arena asks this process to exit, and report any lasting state."""
        try:
            self._answer_requests(requests, answers)
        finally:
            if self._is_in_match:
                for how, name in self._lasting.changes():
                    report_name(how, name)

    def _answer_requests(self, requests: int, answers: int) -> None:
        state = self._clock.state
        while (request := wire.read_request(requests)) is not None:
            if type(request) is list:
                wire.write_answer(answers, *getattr(self, request[0])(*request[1:]))
                continue
            # A tuple is an ordinary round. The body of `turn` is repeated here for speed.
            observing = 0.0
            if request:
                feedback = self._make_feedback(*request)
                state[MARKER], self._began = OBSERVE, perf_counter()
                self._player.observe(feedback)
                observing = self._end_call()
            state[MARKER], self._began = ACT, perf_counter()
            self.offered = offered = self._player.act()
            action = self._check(offered)
            acting, state[MARKER] = self._end_call(), REFEREE
            try:
                os.write(answers, self._pack(*self._head, observing, acting, *action))
            except (struct.error, TypeError):
                wire.write_answer(answers, wire.as_action(action), observing, acting)

    def describe(self) -> Answer:
        """Answer with the Declarations of the bot's class."""
        return self._answer_outside_match(
            lambda: Declarations.of(self._cls).model_dump(mode="json")
        )

    def check_options(self, options: dict[str, Any]) -> Answer:
        """Answer with pydantic's errors for the options, and the paths that the options contain."""

        def check() -> Any:
            try:
                arguments = arguments_for(self._cls, options)
            except ValidationError as error:
                return json.loads(json.dumps(error.errors(), default=str, skipkeys=True)), []
            return [], [leaf for leaf in leaves(arguments) if isinstance(leaf, Path)]

        return self._answer_outside_match(check)

    def hook(self, name: str, seat: Seat, entropy: int) -> Answer:
        """Call the named hook on a new player, and answer with its result if Arena needs that."""

        def call() -> Any:
            generators.seed(entropy)
            answer = call_hook(self._cls, self._arguments, seat, name)
            if name == "precompute":
                self._pickled = _pickle_precomputed(answer)
            return answer if name in ("split_entry", "constant_action") else None

        return self._answer_outside_match(call)

    def precomputed(self) -> Answer:
        """Answer with the pickled result of the last call of the `precompute` hook."""
        return (wire.OPAQUE, self._pickled), 0, 0

    def start(self, seat: Seat, entropy: int, budget: float, precomputed: bytes | bool) -> Answer:
        """Create and start the player, and answer whether it wants feedback.

        `budget` is match_timeout. `precomputed` is the pickled result of `precompute`, or else
        whether to use the result that came with an earlier match.
        """
        self._is_in_match = True
        if isinstance(precomputed, bytes):
            self._cache.take_precomputed(precomputed)
        if precomputed and self._cache.may_hold_generator:
            self._lasting.watch_precomputed(self._cache.precomputed)
        self._check = copy(seat.space).check  # The player may alter the seat's space.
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

    def turn(self, feedback: Any, acts: bool, is_usual_type: bool) -> Answer:
        """Pass on any feedback from the last round, and answer with the next action if `acts`.

        If `is_usual_type` is true, later rounds send only the arguments of this type of feedback.
        """
        state, observing, acting, answer = self._clock.state, 0.0, 0.0, _NOTHING
        if feedback is not None:
            if is_usual_type:
                self._make_feedback = feedback.__reduce__()[0]
            state[MARKER], self._began = OBSERVE, perf_counter()
            self._player.observe(feedback)
            observing = self._end_call()
        if acts:
            state[MARKER], self._began = ACT, perf_counter()
            self.offered = self._player.act()
            answer = wire.as_action(self._check(self.offered))
            acting = self._end_call()
        state[MARKER] = REFEREE
        return answer, observing, acting

    def react(self, searched: tuple[int, ...]) -> Answer:
        """Answer with the hider's new presence after the `searched` locations, or with None."""

        def react() -> Any:
            reaction = self._player.react(searched)
            return None if reaction is None else self._check(reaction)

        return self._answer(REACT, react)

    def bound(self) -> Answer:
        return self._answer(FINISH, lambda: bound_of(self._player))

    def measures(self) -> Answer:
        return self._answer(FINISH, lambda: measures_of(self._player))

    def _answer(self, stage: int, call: Callable[[], Any]) -> Answer:
        """Run `call` on the player's clock, and return its result as an answer."""
        self._clock.state[MARKER], self._began, self._clock.paused = stage, perf_counter(), 0.0
        answer = wire.as_json(call())
        self._clock.state[MARKER] = REFEREE
        return answer, 0, self._end_call()

    def _end_call(self) -> float:
        """Return the seconds that the current call took, and add them to the total."""
        clock = self._clock
        spent, clock.paused = perf_counter() - self._began - clock.paused, 0.0
        self._used += spent
        return spent

    def _answer_outside_match(self, call: Callable[[], Any]) -> Answer:
        """Run `call`, and answer with its value, the message of any refusal, and its notes."""

        def ask() -> Any:
            notes: list[NoteRecord] = []
            with collected_notes(notes):
                try:
                    return call(), None, notes
                except (ValueError, InputError) as refusal:
                    return None, str(refusal), notes

        return self._answer(START, ask)


def _pickle_precomputed(precomputed: Any) -> bytes:
    try:
        return cloudpickle.dumps(precomputed)
    except Exception as error:
        raise ValueError(
            f"The result of precompute cannot be sent to the bot's matches ({one_line(error)}). "
            "Create such objects in `start` instead."
        ) from None
