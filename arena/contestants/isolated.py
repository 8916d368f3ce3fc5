"""A player in its own process, as the match loop sees it."""

import math
from collections.abc import Callable
from types import NoneType
from typing import Any

from arena.built_in import is_built_in
from arena.contestants.calls import MOST_MEASURES
from arena.isolation import wire
from arena.isolation.clock import ACT, FINISH, OBSERVE, REACT, START, Call
from arena.isolation.failures import Failure, timed_out
from arena.isolation.process import Allowance, BotProcess, garbled
from arena.isolation.specs import BotLimits
from arena.player import Seat

_QUICK = 1e-3  # too short a call to ask how much of it was spent waiting for a processor
_LONGEST_NAME = 100


class Hosted:
    """Asking and taking the answer are separate, so that both sides can think at once.

    Every Failure raised here says in which call it arose.
    """

    def __init__(
        self, process: BotProcess, side: int, limits: BotLimits, dumps: Callable[[Any], bytes]
    ) -> None:
        self.process, self.side, self._limits, self._dumps = process, side, limits, dumps
        self.seconds = self.slowest = self._routine = 0.0
        self._one, self._two = (Allowance("move_timeout", limits.move_timeout, n) for n in (1, 2))
        self._round, self._stage, self._observes = 0, START, False
        self.owes_answer = False
        self._usual: type = NoneType
        """A type of feedback that the other end has seen, and can make from its arguments."""

    def begin(
        self, seat: Seat, entropy: int, key: object, pickled: Callable[[], bytes] | None
    ) -> None:
        """`pickled` gives what was precomputed for seats of this `key`, if anything was."""
        self._key, self.owes_answer = pickled and key, True
        precomputed = pickled is not None and (self.process.holds == key or pickled())
        request = ["start", seat, entropy, self._limits.match_timeout, precomputed]
        self._layout = wire.whole_answer(getattr(seat.space, "length", 0))
        if isinstance(precomputed, bytes):
            self.process.holds = None
        self.process.send(self._dumps(request))

    def wants_feedback(self) -> bool:
        """The answer to `begin`."""
        answer = self.answer(self._one._replace(opens_match=True))
        self.seconds = 0.0  # time per move leaves out setting up
        self.process.holds = self._key or self.process.holds
        return bool(answer)

    def prompt(self, feedback: Any, round: int, acts: bool = True) -> None:
        """Tell it of the round before `round`, if there is feedback, and ask for its action."""
        self.owes_answer = True
        if acts and type(feedback) is self._usual:
            self._round, self._stage, self._observes = round, ACT, feedback is not None
            self.process.send(self._dumps(feedback.__reduce__()[1] if self._observes else ()))
            return
        self._round, self._stage = (round, ACT) if acts else (round - 1, OBSERVE)
        self._observes = acts and feedback is not None
        if acts and is_built_in(type(feedback)):
            self._usual = type(feedback)
        self.process.send(self._dumps(["turn", feedback, acts, self._usual is type(feedback)]))

    def answer(self, allowance: Allowance | None = None) -> Any:
        process = self.process
        if self._stage == ACT and (fields := process.receive_quickly(self._layout)):
            value, first, second = fields[4:], fields[2], fields[3]
        else:
            value, first, second = self._awaited(allowance)
        self.owes_answer, spent = False, first + second
        if not 0 <= spent <= self._routine or process.watched:
            spent = self._judged(first, second)
        self.seconds += spent
        process.match_seconds_left -= spent
        if process.match_seconds_left < 0:
            raise timed_out("match_timeout", self._limits.match_timeout).during(self._call(False))
        return value

    def _awaited(self, allowance: Allowance | None) -> tuple[Any, float, float]:
        try:
            return self.process.receive(allowance or (self._two if self._observes else self._one))
        except Failure as failure:
            self.owes_answer = not self.process.has_left
            raise failure.during(self._call(self.process.monitor.stage == OBSERVE)) from None

    def react(self, round: int, searched: tuple[int, ...]) -> Any:
        return self._ask(round, REACT, "react", searched)

    def bound(self, round: int) -> float:
        bound = self._ask(round, FINISH, "bound")
        return bound if type(bound) is float else math.nan

    def measures(self, round: int) -> dict[str, float]:
        measures = self._ask(round, FINISH, "measures")
        if type(measures) is not dict or {*map(type, measures.values())} - {float}:
            raise garbled().during(self._call(False))
        return {name[:_LONGEST_NAME]: measures[name] for name in list(measures)[:MOST_MEASURES]}

    @property
    def is_debugged(self) -> bool:
        return self.process.monitor.debugging

    def look_in(self) -> None:
        """Now and then, as quick calls are never watched."""
        self.process.collect()
        self.process.monitor.seconds_queued()  # so that old waits excuse no later call
        try:
            self.process.check_memory()
        except Failure as failure:
            raise failure.during(self._call(False)) from None

    def failure_before(self, other: Call) -> Failure | None:
        """When the opponent has failed: its own failure, if that came in an earlier call."""
        if self.owes_answer and (
            self._call(True).order < other.order or self.process.has_answered()
        ):
            try:
                self.answer()
            except Failure as failure:
                return failure if failure.call.order < other.order else None
        return None

    def _ask(self, round: int, stage: int, *request: Any) -> Any:
        self._round, self._stage, self._observes, self.owes_answer = round, stage, False, True
        self.process.send(self._dumps(list(request)))
        return self.answer()

    def _call(self, observing: bool) -> Call:
        if observing and self._observes:
            return Call(self.side, self._round - 1, OBSERVE)
        return Call(self.side, None if self._stage == START else self._round, self._stage)

    def _judged(self, first: float, second: float) -> float:
        """The time that counts. It times its own calls, but cannot claim less than was seen."""
        process, limit = self.process, self._limits.move_timeout
        if not (0 <= first < math.inf and 0 <= second < math.inf):
            raise garbled().during(self._call(False))
        if (reported := first + second) > _QUICK:
            queued = process.queued + process.monitor.seconds_queued()
            share = 0.0 if process.monitor.debugging else max(0.0, 1 - queued / reported)
            first, second = first * share, second * share
        watched, process.watched, process.queued = process.watched, 0.0, 0.0
        if max(first, second) > limit:
            raise timed_out("move_timeout", limit).during(self._call(first > limit))
        self.slowest = max(self.slowest, first, second)
        self._routine = min(self.slowest, _QUICK)
        return max(first + second, watched)
