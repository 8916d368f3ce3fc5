"""The contestant for a Python bot in a process of its own. `bot_server` is the other end."""

import math
from collections.abc import Callable
from functools import partial
from types import NoneType
from typing import Any

from arena.bots.contestants.contestant import MOST_MEASURES, Contestant, Reaction, Seating
from arena.bots.contestants.preloading import warm_up
from arena.bots.isolation import wire
from arena.bots.isolation.clock import ACT, FINISH, LOAD, OBSERVE, REACT, ROUND, START, Call
from arena.bots.isolation.failures import DEBUGGER_QUIT, Failure, failure_of, timed_out
from arena.bots.isolation.process import Allowance, BotProcess, garbled
from arena.bots.isolation.specs import Opaque
from arena.built_in import is_built_in
from arena.errors import ArenaError
from arena.games.feedback import Feedback
from arena.loading.plugins.pickling import dumps_by_value
from arena.spaces.legality import IllegalAction

# A shorter call is not worth correcting for time spent waiting for a processor.
_QUICK_SECONDS = 1e-3
_LONGEST_NAME = 100


class IsolatedContestant(Contestant):
    """Plays a bot through its process.

    A round takes one message each way: Arena sends the last round's feedback, and the bot
    answers with its next action.
    """

    is_concurrent = True
    _process: BotProcess

    def __init__(self, seating: Seating) -> None:
        super().__init__(seating)
        self._limits, self._dumps = seating.processes.limits, seating.processes.dumps
        self._check, self._clock_state = seating.space.check, seating.clock.state
        self._layout = wire.whole_answer(getattr(seating.space, "length", 0))
        self._one_call = Allowance("move_timeout", self._limits.move_timeout)
        self._two_calls = self._one_call._replace(calls=2)
        self._last_prompted = 0 if seating.step_by_step else seating.seat.rounds - 1
        """The last round whose action `observe` may ask for."""
        self._round, self._stage, self._observes = 0, START, False
        self._has_process = self._owes_answer = False
        self._known_safe_seconds = 0.0
        """An answer that takes at most this long is within move_timeout and is not the slowest."""
        self._known_feedback_type: type = NoneType
        """The type of feedback that the bot's process can rebuild from its arguments alone."""

    def start(self) -> None:
        """Take a process for the bot and ask it to start the match, without waiting for it."""
        seating = self._seating
        self._process = self._take_process()
        self._has_process = self._owes_answer = True
        self._process.on_print = seating.on_print
        precomputed = self._precomputed()
        request = ["start", seating.seat, seating.entropy, self._limits.match_timeout, precomputed]
        self._process.send(self._dumps(request))

    def wait(self) -> None:
        if self._stage != START:
            self._answer()
            return
        wants_feedback = self._answer(self._one_call._replace(opens_match=True))
        self.listens, self.seconds = self.listens and bool(wants_feedback), 0.0
        if self._seating.precomputed:
            self._process.precomputed_key = self._seating.precomputed.key

    def prompt(self, round: int) -> None:
        self._send_turn(None, round, acts=True)

    def act(self, round: int) -> Any:
        self._clock_state[ROUND] = round
        offered = self._answer()
        try:
            return self._check(offered)
        except IllegalAction as error:
            raise failure_of(error, offered, acting=True).during(self._current_call()) from None

    def observe(self, round: int, feedback: Feedback | None) -> None:
        self._send_turn(feedback if self.listens else None, round + 1, round < self._last_prompted)

    def react(self, round: int, search: Callable[[Reaction], Any]) -> Any:
        try:
            return search(partial(self._ask, round, REACT, "react"))
        except IllegalAction as error:
            call = Call(self.side, round, REACT)
            raise failure_of(error, None, acting=False).during(call) from None

    def regret_bound(self, round: int) -> float:
        bound = self._ask(round, FINISH, "bound")
        return bound if type(bound) is float else math.nan

    def measures(self, round: int) -> dict[str, float]:
        measures = self._ask(round, FINISH, "measures")
        if type(measures) is not dict or {*map(type, measures.values())} - {float}:
            raise garbled().during(self._current_call())
        return {name[:_LONGEST_NAME]: measures[name] for name in list(measures)[:MOST_MEASURES]}

    def check_limits(self) -> None:
        """Collect the bot's prints and check its memory, which quick calls do not do."""
        self._process.collect()
        # Discard past waits, so that they excuse no later call.
        self._process.monitor.seconds_queued()
        try:
            self._process.check_memory()
        except Failure as failure:
            raise failure.during(self._current_call()) from None

    def close(self, *, aborted: bool = False) -> None:
        if self._has_process:
            may_reuse = not (aborted or self._owes_answer)
            self._seating.processes.release(self._process, may_reuse=may_reuse)

    def _take_process(self) -> BotProcess:
        """Return a process for the bot from the pool, or raise Failure if it cannot be loaded."""
        seating, processes = self._seating, self._seating.processes
        assert seating.bot is not None
        warm_up(processes, seating.game)
        try:
            return processes.take(seating.bot, seating.trace, twin=seating.is_twin)
        except ValueError as refusal:
            failure = Failure("exception", f"failed: {refusal}")
        except Failure as error:
            failure = error
        if processes.on_worker and not seating.may_be_left_out and failure.kind == "exception":
            raise ArenaError(failure.message(f"On a worker, importing {seating.bot.name}"))
        raise failure.during(Call(self.side, None, LOAD))

    def _precomputed(self) -> bytes | bool:
        """Return the pickled result of `precompute`, or whether to use the template's copy."""
        if (precomputed := self._seating.precomputed) is None:
            return False
        if self._process.precomputed_key == precomputed.key:
            return True
        self._process.precomputed_key = None
        if isinstance(precomputed.value, Opaque):
            return precomputed.value.content
        return dumps_by_value(precomputed.value, [self._seating.cls])

    def _send_turn(self, feedback: Any, round: int, acts: bool) -> None:
        """Send any feedback from the round before `round`, and ask for an action if `acts`."""
        self._owes_answer = True
        if acts and type(feedback) is self._known_feedback_type:
            self._round, self._stage, self._observes = round, ACT, feedback is not None
            self._process.send(self._dumps(feedback.__reduce__()[1] if self._observes else ()))
            return
        self._round, self._stage = (round, ACT) if acts else (round - 1, OBSERVE)
        self._observes = acts and feedback is not None
        if acts and is_built_in(type(feedback)):
            self._known_feedback_type = type(feedback)
        self._process.send(
            self._dumps(["turn", feedback, acts, self._known_feedback_type is type(feedback)])
        )

    def _ask(self, round: int, stage: int, *request: Any) -> Any:
        """Send a request, and wait for its answer."""
        self._round, self._stage, self._observes, self._owes_answer = round, stage, False, True
        self._process.send(self._dumps(list(request)))
        return self._answer()

    def _answer(self, allowance: Allowance | None = None) -> Any:
        """Return the answer to the last request, and charge its time to the bot."""
        process = self._process
        if self._stage == ACT and (fields := process.receive_quickly(self._layout)):
            # The fields are those of `wire.ANSWER`, followed by the action's numbers.
            value, first, second = fields[4:], fields[2], fields[3]
        else:
            value, first, second = self._receive_slowly(allowance)
        self._owes_answer, spent = False, first + second
        if not 0 <= spent <= self._known_safe_seconds or process.seconds_seen:
            spent = self._charge(first, second)
        self.seconds += spent
        process.match_seconds_left -= spent
        if process.match_seconds_left < 0:
            raise timed_out("match_timeout", self._limits.match_timeout).during(
                self._current_call()
            )
        return value

    def _receive_slowly(self, allowance: Allowance | None) -> tuple[Any, float, float]:
        """Wait for an answer while enforcing the limits, and attribute any failure to its call."""
        process, usual = self._process, self._two_calls if self._observes else self._one_call
        try:
            return process.receive(allowance or usual)
        except Failure as failure:
            self._owes_answer = not process.has_exited
            if failure.cause == DEBUGGER_QUIT and process.monitor.debugging:
                raise KeyboardInterrupt from None
            raise failure.during(self._current_call(process.monitor.stage == OBSERVE)) from None

    def _current_call(self, observing: bool = False) -> Call:
        """Return the call that the last request made, or its `observe` part if `observing`."""
        if observing and self._observes:
            return Call(self.side, self._round - 1, OBSERVE)
        return Call(self.side, None if self._stage == START else self._round, self._stage)

    def _charge(self, first: float, second: float) -> float:
        """Return the seconds to charge for a request's calls, or raise Failure if one is too long.

        `first` and `second` are the seconds that the bot reports for `observe`, and for the call
        after it. The bot is never charged less than Arena measured.
        """
        process, limit = self._process, self._limits.move_timeout
        if not (0 <= first < math.inf and 0 <= second < math.inf):
            raise garbled().during(self._current_call())
        if (reported := first + second) > _QUICK_SECONDS:
            queued = process.seconds_queued + process.monitor.seconds_queued()
            share = 0.0 if process.monitor.debugging else max(0.0, 1 - queued / reported)
            first, second = first * share, second * share
        seen, process.seconds_seen, process.seconds_queued = process.seconds_seen, 0.0, 0.0
        if max(first, second) > limit:
            raise timed_out("move_timeout", limit).during(self._current_call(first > limit))
        self.slowest = max(self.slowest, first, second)
        self._known_safe_seconds = min(self.slowest, _QUICK_SECONDS)
        return max(first + second, seen)
