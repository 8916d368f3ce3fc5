"""One match: seating the players, here or in their own processes, and the blame when one fails."""

import math
import os
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import NamedTuple

from arena.contestants.global_state import GlobalStateSwitcher
from arena.contestants.isolated import Hosted
from arena.contestants.preloading import warm_up
from arena.errors import ArenaError
from arena.isolation import generators
from arena.isolation.clock import LOAD, MARKER, MATCHES_BEGUN, REFEREE, Call, Clock, Overrun
from arena.isolation.failures import QUIT, Failure, failure_of, is_debuggers_quit, timed_out
from arena.isolation.specs import BotLimits, Opaque
from arena.isolation.traces import Trace, watching_files
from arena.matches import seeds
from arena.matches.rounds import Audience, Rounds, Watcher
from arena.matches.shadow_referee import ShadowReferee
from arena.planning.plan import Plan
from arena.planning.player_types import hidden_values_hint
from arena.plugins.pickling import dumps_by_value
from arena.plugins.tracebacks import one_line, plugin_traceback
from arena.store.records import Forfeit, Match, MatchResult


class Outcome(NamedTuple):
    result: MatchResult
    traces: dict[int, Trace]
    """By side, for those that are plugins."""

    @property
    def match(self) -> Match:
        return self.result.match


def play(
    plan: Plan,
    match: Match,
    clock: Clock,
    watcher: Watcher | None = None,
    on_print: Callable[[str, str], None] | None = None,
    *,
    shadow: ShadowReferee | None = None,
    person: int | None = None,
) -> Outcome:
    """A player's failure becomes its forfeit. A failure of the game itself raises ArenaError.

    `on_print` takes a hosted player's name and prints as they come, in place of its trace.
    """
    audience = Audience(watcher, shadow, person)
    attempt = partial(_Attempt, plan, match, clock, audience, on_print)
    first = attempt()
    outcome = first.play()
    forfeit = outcome.result.forfeit
    # A crash may have come from outside. A guilty player will do it again.
    if first.shared_generators or (forfeit and forfeit.kind == "crash" and not audience.watches):
        outcome = attempt().play()
    return outcome


def overran(limits: BotLimits, traceback: str, key: str | None = None) -> Failure:
    """For a player beside the referee, whose calls are watched against the lower limit."""
    if key or limits.match_timeout < limits.move_timeout:
        return timed_out("match_timeout", limits.match_timeout, traceback)
    return timed_out("move_timeout", limits.move_timeout, traceback)


def forfeited(
    match: Match, failure: Failure, limits: BotLimits, slowest: float = 0.0
) -> MatchResult:
    call = failure.call
    if failure.kind == "timeout":  # the least that the call is known to have taken
        slowest = math.nextafter(limits.move_timeout, math.inf)
    cause = f"{call.method} {failure.cause}"
    forfeit = Forfeit(call.side, call.round, failure.kind, cause, failure.traceback)
    scores = (0.0, 1.0) if call.side == 0 else (1.0, 0.0)
    return MatchResult(match, scores, slowest=slowest, forfeit=forfeit)


class _Attempt:
    def __init__(
        self,
        plan: Plan,
        match: Match,
        clock: Clock,
        audience: Audience,
        on_print: Callable[[str, str], None] | None,
    ) -> None:
        self._plan, self._match, self._clock, self._on_print = plan, match, clock, on_print
        self._rounds = rounds = Rounds(plan, match, clock, audience)
        self._types = [entry.type for entry in rounds.entries]
        self._traces = {side: Trace() for side in (0, 1) if self._types[side].source}
        self._guests = [s for s in self._traces if not self._types[s].is_hosted(plan.processes)]
        self.shared_generators = False
        """Whether two guests turned out to need generators of their own, and so another attempt."""

    def play(self) -> Outcome:
        clock, rounds = self._clock, self._rounds
        clock.state[MATCHES_BEGUN] += 1
        try:
            result = self._result()
        except BaseException:
            self._plan.processes.give_back({h.process: False for h in rounds.hosted.values()})
            raise
        if rounds.hosted:
            self._plan.processes.give_back(
                {h.process: not h.owes_answer for h in rounds.hosted.values()}
            )
        return Outcome(result, self._traces)

    def _result(self) -> MatchResult:
        clock, rounds, limits = self._clock, self._rounds, self._plan.processes.limits
        call = None
        try:
            with ExitStack() as stack:
                try:
                    self._seat_players(stack)
                    return rounds.play()
                finally:
                    call = clock.call()
                    clock.state[MARKER] = REFEREE
        except BaseException as error:
            failure = self._failure(error, call)
        for side, hosted in rounds.hosted.items():
            if side != failure.call.side:
                failure = hosted.failure_before(failure.call) or failure
        return forfeited(self._match, self._explained(failure), limits, rounds.slowest)

    def _failure(self, error: BaseException, call: Call | None) -> Failure:
        if self._clock.interrupted or is_debuggers_quit(error):
            raise KeyboardInterrupt from None
        if isinstance(error, Failure):
            hosted = self._rounds.hosted.get(error.call.side)
            if error.cause == QUIT and hosted and hosted.is_debugged:
                raise KeyboardInterrupt from None
            return error
        if call is None:
            if isinstance(error, KeyboardInterrupt | OSError | ArenaError):
                raise error
            raise ArenaError(
                f"the game failed with {one_line(error)}\n{plugin_traceback(error)}"
            ) from error
        if isinstance(error, Overrun):
            return overran(
                self._plan.processes.limits, plugin_traceback(error), *error.args
            ).during(call)
        return failure_of(error, self._rounds.offered, acting=call.method == "act").during(call)

    def _explained(self, failure: Failure) -> Failure:
        side = failure.call.side
        reads_values = self._types[side].declared.reads_values or "values" in failure.traceback
        if reads_values and "None" in failure.cause:
            hint = hidden_values_hint(self._rounds.seat(side))
            failure.cause += f". {hint}" if hint else ""
        return failure

    def _seat_players(self, stack: ExitStack) -> None:
        for side in self._traces:
            if side not in self._guests:
                self._host(side)
        turns = self._welcome_guests(stack) if self._guests else None
        for side in (0, 1):
            if side not in self._rounds.hosted:
                surround = partial(turns.surround, side) if turns and side in self._guests else None
                self._rounds.start_here(side, surround)

    def _entropy(self, side: int) -> int:
        return seeds.globals_entropy(
            self._plan.seed, self._rounds.names, side, self._match.repetition
        )

    def _host(self, side: int) -> None:
        plan, rounds, processes = self._plan, self._rounds, self._plan.processes
        entry, key = rounds.entries[side], rounds.seat_key(side)
        entrant, twin = (
            entry.entrant(plan.seed),
            bool(side) and self._match.first == self._match.second,
        )
        assert entrant is not None
        warm_up(processes, rounds.fixture.game)
        try:
            process = processes.take(entrant, self._traces[side], twin=twin)
        except (Failure, ValueError) as error:
            failure = (
                error if isinstance(error, Failure) else Failure("exception", f"failed: {error}")
            )
            if processes.on_worker and not entry.may_be_left_out and failure.kind == "exception":
                raise ArenaError(failure.told(f"on a worker, importing {entry.name}")) from None
            if failure.kind == "timeout":  # that kind is for move_timeout
                failure.kind = "setup timeout"
            raise failure.during(Call(side, None, LOAD)) from None
        if self._on_print:
            process.on_print = partial(self._on_print, entry.name)
        hosted = rounds.hosted[side] = Hosted(process, side, processes.limits, processes.dumps)
        result = plan.precomputed.get(key)

        def pickled() -> bytes:
            if isinstance(result, Opaque):
                return result.content
            return dumps_by_value(result, [entry.plugin.cls])

        hosted.begin(
            rounds.seat(side),
            self._entropy(side),
            key,
            pickled if key in plan.precomputed else None,
        )

    def _welcome_guests(self, stack: ExitStack) -> GlobalStateSwitcher | None:
        """Seed and watch the plugins that play here. Two may need turns to keep them apart."""
        plan, guests = self._plan, self._guests
        folders = [kind.source.cwd if kind.source else plan.folder for kind in self._types]
        if any(folders[side] != plan.folder for side in guests):
            stack.callback(os.chdir, plan.folder)
        stack.enter_context(watching_files(self._note_file))
        entropies = None
        if plan.processes.limits.isolation == "none":
            generators.seed(
                seeds.shared_entropy(plan.seed, self._rounds.names, self._match.repetition)
            )
        elif len(guests) == 2 and (
            self._rounds.audience.watches or plan.processes.guests_need_turns
        ):
            entropies = [self._entropy(0), self._entropy(1)]
        else:
            generators.seed(self._entropy(guests[0]))
            if len(guests) == 2:  # turns are slow, and most never touch the generators
                stack.callback(self._see_if_generators_moved, generators.state())
        elsewhere = any(folders[side] != plan.folder for side in guests)
        return GlobalStateSwitcher(folders, entropies) if entropies or elsewhere else None

    def _see_if_generators_moved(self, before: object) -> None:
        if generators.state() != before:
            self.shared_generators = self._plan.processes.guests_need_turns = True

    def _note_file(self, how: str, path: str) -> None:
        if self._clock.call():
            for side in self._guests:  # either may be using what the other opened
                self._traces[side].add_file(how, path)
