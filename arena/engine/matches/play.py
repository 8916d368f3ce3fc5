"""Plays one match: builds its contestants, runs the rounds, and decides who forfeits."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from arena.bots.contestants.contestant import Contestant, Seating
from arena.bots.contestants.global_state import SharedProcess
from arena.bots.contestants.in_process import KnownFailureContestant
from arena.bots.isolation.clock import MATCHES_BEGUN, Clock
from arena.bots.isolation.failures import Failure, is_debuggers_quit
from arena.bots.isolation.specs import BotLimits
from arena.bots.isolation.usage_trace import Trace
from arena.engine.matches import seeds
from arena.engine.matches.rounds import Rounds, Watcher, Watchers
from arena.engine.matches.seating import seating_of
from arena.engine.matches.shadow_referee import ShadowReferee
from arena.engine.planning.plan import Plan
from arena.engine.planning.player_types import hidden_values_hint
from arena.errors import UNAVAILABLE, ArenaError
from arena.loading.plugins.secrets import hide_secrets
from arena.loading.plugins.tracebacks import one_line, plugin_traceback
from arena.results.store.records import Forfeit, Match, MatchResult


class Outcome(NamedTuple):
    """A match's result, with a record of what its bots read and printed."""

    result: MatchResult
    traces: dict[int, Trace]
    """The trace of each side that is a bot, keyed by side."""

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
    known_failure: Failure | None = None,
) -> Outcome:
    """Play a match and return its outcome.

    A player's failure is returned as a forfeit or an outage. A failure of the game itself raises
    ArenaError. If `on_print` is given, it receives an isolated player's name and output as they
    come, and the output is not added to the player's trace. `known_failure` is a call that ended an
    earlier attempt's process. That call fails again, without being made.
    """
    watchers = Watchers(watcher, shadow)
    attempt = partial(_Attempt, plan, match, clock, watchers, on_print, known_failure)
    first = attempt()
    outcome = first.play()

    # A crash may have had an outside cause, so try once more. A faulty player will crash again.
    crashes = sum(forfeit.kind == "crash" for forfeit in outcome.result.forfeits)
    crashed = crashes > (known_failure is not None and known_failure.kind == "crash")
    if (crashed and not watchers.are_present) or first.shared_process.mixed_generators:
        outcome = attempt().play()
    return outcome


def forfeited(
    match: Match, failures: Sequence[Failure], limits: BotLimits, slowest: float = 0.0
) -> MatchResult:
    """Return the result of a match that is forfeited by each side that failed in the earliest call.

    If a side was unavailable in that call, the result is its outage, as it might yet fail too.
    """
    earliest = min(failure.call.order for failure in failures)
    by_side: dict[int, Forfeit] = {}
    for failure in failures:
        if (call := failure.call).order == earliest:
            cause = hide_secrets(f"{call.method} {failure.cause}")
            by_side[call.side] = Forfeit(
                call.side, call.round, failure.kind, cause, failure.traceback
            )
    forfeits = sorted(by_side.values())
    forfeits = [forfeit for forfeit in forfeits if forfeit.kind == UNAVAILABLE][:1] or forfeits
    if any(forfeit.kind == "timeout" for forfeit in forfeits):
        # All that is known is that the call exceeded the limit.
        slowest = math.nextafter(limits.move_timeout, math.inf)
    scores = float(0 not in by_side), float(1 not in by_side)
    return MatchResult(match, scores, slowest=slowest, forfeits=tuple(forfeits))


class _Attempt:
    """One attempt at playing a match, with its own contestants."""

    def __init__(
        self,
        plan: Plan,
        match: Match,
        clock: Clock,
        watchers: Watchers,
        on_print: Callable[[str, str], None] | None,
        known_failure: Failure | None,
    ) -> None:
        self._known_failure = known_failure
        self._plan, self._match, self._clock, self._watchers = plan, match, clock, watchers
        entries = plan.entries[match.first], plan.entries[match.second]
        self._seatings = [seating_of(plan, match, side, clock, plan.seed) for side in (0, 1)]
        sharing: list[Seating] = []
        for entry, seating in zip(entries, self._seatings, strict=True):
            seating.step_by_step = watchers.watcher is not None
            seating.on_print = on_print and partial(on_print, entry.name)
            if entry.type.shares_process(plan.processes):
                sharing.append(seating)
        names = entries[0].seed_name, entries[1].seed_name
        entropy = seeds.shared_entropy(plan.match_seed(match.setting), names, match.repetition)
        self.shared_process = SharedProcess(sharing, entropy, only_attempt=watchers.are_present)
        self._types = [entry.type for entry in entries]
        self._contestants: list[Contestant] = []

    def play(self) -> Outcome:
        """Play the match, close its contestants whatever happens, and return the outcome."""
        self._clock.state[MATCHES_BEGUN] += 1
        aborted = True
        try:
            result, aborted = self._result(), False
        finally:
            for contestant in self._contestants:
                contestant.close(aborted=aborted)
            self._plan.processes.reclaim()
        return Outcome(result, {each.side: each.trace for each in self._seatings if each.bot})

    def _result(self) -> MatchResult:
        """Play the rounds, and return the result of the completed or forfeited match."""
        with self.shared_process.entered():
            try:
                self._contestants.extend(map(self._contestant, self._seatings))
                rounds = Rounds(self._plan, self._match, self._contestants, self._watchers)
                return rounds.play()
            except BaseException as error:
                failures = [self._as_failure(error)]
            try:
                rounds.catch_up()
            except BaseException as error:
                failures.append(self._as_failure(error))
        slowest = max(contestant.slowest for contestant in self._contestants)
        limits = self._plan.processes.limits
        for failure in failures:
            if failure.kind == UNAVAILABLE and self._plan.on_unavailable == "forfeit":
                failure.kind = "exception"
        result = forfeited(self._match, list(map(self._with_hint, failures)), limits, slowest)
        if result.is_outage:
            call = min((failure.call for failure in failures), key=lambda call: call.order)
            return result._replace(scores_so_far=rounds.scores_before(call))
        return result._replace(actions=rounds.kept_actions())

    def _contestant(self, seating: Seating) -> Contestant:
        if self._known_failure and self._known_failure.call.side == seating.side:
            return KnownFailureContestant(seating, self._known_failure)
        return self._types[seating.side].contestant(seating)

    def _as_failure(self, error: BaseException) -> Failure:
        """Return the error if it is a contestant's failure, and raise it otherwise."""
        if self._clock.interrupted or is_debuggers_quit(error):
            raise KeyboardInterrupt from None
        if isinstance(error, Failure):
            return error
        if isinstance(error, KeyboardInterrupt | OSError | ArenaError):
            raise error
        raise ArenaError(
            f"The game failed with {one_line(error)}\n{plugin_traceback(error)}"
        ) from error

    def _with_hint(self, failure: Failure) -> Failure:
        """Add a hint to a failure that seems to come from reading hidden battlefield values."""
        seating = self._seatings[failure.call.side]
        reads_values = seating.declared.reads_values or "values" in failure.traceback
        if reads_values and "None" in failure.cause and (hint := hidden_values_hint(seating.seat)):
            failure.cause += f". {hint}"
        return failure
