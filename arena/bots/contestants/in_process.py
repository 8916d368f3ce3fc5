"""The contestant for a Python player that runs in the referee's own process."""

import math
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from time import perf_counter
from typing import Any

from arena.bots.contestants.contestant import Contestant, Reaction, Seating, bound_of, measures_of
from arena.bots.isolation.clock import (
    ACT,
    FINISH,
    MARKER,
    MARKS_PER_ROUND,
    OBSERVE,
    REACT,
    REFEREE,
    START,
    Call,
    Overrun,
)
from arena.bots.isolation.failures import Failure, failure_of, is_debuggers_quit, overran
from arena.games.feedback import Feedback
from arena.loading.plugins.tracebacks import plugin_traceback


class InProcessContestant(Contestant):
    """Calls a player directly.

    Each call is marked on the clock, so that a signal handler or a worker can stop a slow one.
    """

    def __init__(self, seating: Seating) -> None:
        super().__init__(seating)
        self._clock, self._check = seating.clock, seating.space.check
        self._budget = seating.processes.limits.match_timeout
        self._began = 0.0
        self._known_safe_seconds = -1.0
        """A call that takes at most this long breaks no limit and is not the slowest so far."""

    def start(self) -> None:
        self._call(0, START, self._make_player)
        self._budget, self.seconds = self._budget - self.seconds, 0.0

    # `act` and `observe` run every round, so they repeat the body of `_call` for speed.

    def act(self, round: int) -> Any:
        clock, offered = self._clock, None
        try:
            clock.state[MARKER] = round * MARKS_PER_ROUND + ACT + self.side
            self._began = began = perf_counter()
            offered = self._player.act()
            action = self._check(offered)
            spent = perf_counter() - began
            if spent > self._known_safe_seconds or clock.paused:
                spent = self._charge(spent)
            self.seconds += spent
            clock.state[MARKER] = REFEREE
        except BaseException as error:
            raise self._failure(error, round, ACT, offered) from error
        return action

    def observe(self, round: int, feedback: Feedback | None) -> None:
        if not self.listens:
            return
        clock = self._clock
        try:
            clock.state[MARKER] = round * MARKS_PER_ROUND + OBSERVE + self.side
            self._began = began = perf_counter()
            self._player.observe(feedback)
            spent = perf_counter() - began
            if spent > self._known_safe_seconds or clock.paused:
                spent = self._charge(spent)
            self.seconds += spent
            clock.state[MARKER] = REFEREE
        except BaseException as error:
            raise self._failure(error, round, OBSERVE) from error

    def react(self, round: int, search: Callable[[Reaction], Any]) -> Any:
        return self._call(round, REACT, lambda: search(self._player.react))

    def regret_bound(self, round: int) -> float:
        return self._call(round, FINISH, lambda: bound_of(self._player))

    def measures(self, round: int) -> dict[str, float]:
        return self._call(round, FINISH, lambda: measures_of(self._player))

    def _make_player(self) -> None:
        seating, seat = self._seating, self._seating.seat
        self._player = player = seating.cls(**deepcopy(seating.arguments))
        player.seat = replace(seat, time_left=self._time_left) if self._budget < math.inf else seat
        if seating.precomputed:
            player.precomputed = seating.precomputed.value
        player.start()
        self.listens = self.listens and bool(player.wants_feedback)

    def _call(self, round: int, stage: int, function: Callable[[], Any]) -> Any:
        """Call `function`, charging its time to the player and turning any error into a Failure."""
        try:
            self._clock.state[MARKER] = round * MARKS_PER_ROUND + stage + self.side
            self._began, self._clock.paused = perf_counter(), 0.0
            answer = function()
            self.seconds += self._charge(perf_counter() - self._began)
            self._clock.state[MARKER] = REFEREE
        except BaseException as error:
            raise self._failure(error, round, stage) from error
        return answer

    def _charge(self, spent: float) -> float:
        """Return the seconds to charge for a call. Raise Overrun if the call broke a time limit."""
        clock = self._clock
        spent, clock.paused = spent - clock.paused, 0.0
        too_long = spent > clock.limit
        if too_long or self.seconds + spent > self._budget:
            if clock.suspended:
                return 0.0
            raise Overrun() if too_long else Overrun("match_timeout")
        self.slowest = max(self.slowest, spent)
        if self._budget == math.inf:
            self._known_safe_seconds = self.slowest
        return spent

    def _time_left(self) -> float:
        """Return the seconds of match_timeout that the player has left."""
        in_this_call = perf_counter() - self._began - self._clock.paused
        return self._budget - self.seconds - in_this_call

    def _failure(
        self, error: BaseException, round: int, stage: int, offered: Any = None
    ) -> Failure:
        """Return the Failure for an error in a call. Raise KeyboardInterrupt if a debugger quit."""
        self._clock.state[MARKER] = REFEREE
        if is_debuggers_quit(error):
            raise KeyboardInterrupt from None
        if isinstance(error, Overrun):
            failure = overran(self._seating.processes.limits, plugin_traceback(error), *error.args)
        else:
            failure = failure_of(error, offered, acting=stage == ACT)
        return failure.during(Call(self.side, None if stage == START else round, stage))


class KnownFailureContestant(InProcessContestant):
    """Plays up to a call that is known to hang or crash the process, and fails without making it.

    This lets a worker find out whether the opponent fails in that call too.
    """

    def __init__(self, seating: Seating, failure: Failure) -> None:
        super().__init__(seating)
        self._known_failure = failure

    def act(self, round: int) -> Any:
        self._fail_if_due(round, ACT)
        return super().act(round)

    def observe(self, round: int, feedback: Feedback | None) -> None:
        self._fail_if_due(round, OBSERVE)
        super().observe(round, feedback)

    def _call(self, round: int, stage: int, function: Callable[[], Any]) -> Any:
        self._fail_if_due(round, stage)
        return super()._call(round, stage, function)

    def _fail_if_due(self, round: int, stage: int) -> None:
        call = Call(self.side, None if stage == START else round, stage)
        if call.order >= self._known_failure.call.order:
            raise self._known_failure
