"""The loop that plays the rounds of one match between two contestants."""

import math
from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from arena.bots.contestants.contestant import Contestant
from arena.bots.isolation.clock import ACT, OBSERVE, START, Call
from arena.bots.isolation.failures import Failure
from arena.engine.matches import seeds
from arena.engine.matches.shadow_referee import ShadowReferee
from arena.engine.planning.plan import Plan
from arena.games.feedback import Level
from arena.games.referee import FeedbackPair, Referee
from arena.games.state import fresh_copy
from arena.results.store.actions import ActionRecorder
from arena.results.store.records import (
    UNKNOWN,
    History,
    Match,
    MatchResult,
    Pair,
    checkpoints,
    narrowed,
    period_ends,
)
from arena.spaces.base import Floats

Watcher = Callable[[int, list[tuple[Any, float]], list[dict[str, float]]], None]
"""A function called after each round with its number, each side's (action, loss) and measures."""


class Watchers(NamedTuple):
    """The optional observers of a match, as in a replay. A tournament's matches have none."""

    watcher: Watcher | None = None
    shadow: ShadowReferee | None = None

    @property
    def are_present(self) -> bool:
        return bool(self.watcher or self.shadow)


class Rounds:
    """Plays the rounds of one match, and gathers its result."""

    def __init__(
        self, plan: Plan, match: Match, contestants: Sequence[Contestant], watchers: Watchers
    ) -> None:
        self._plan, self._match, self._watchers = plan, match, watchers
        self._entries = plan.entries[match.first], plan.entries[match.second]
        self._fixture = plan.fixture(match.setting, match.first, match.second)
        self._contestants = contestants
        self._recorder = ActionRecorder() if plan.keep_rounds else None
        # A contestant in another process gets its feedback first and is asked for its action last,
        # so that both sides think at the same time.
        self._feedback_order = sorted(
            contestants, key=lambda contestant: not contestant.is_concurrent
        )
        self._action_order = sorted(contestants, key=lambda contestant: contestant.is_concurrent)
        self._owed: list[Callable[[], object]] = []
        """After a failure, the calls that bring the opponent to the same point of the match."""

    def play(self) -> MatchResult:
        """Play every round and return the result. Raise Failure if a contestant forfeits."""
        rounds, spaces, contestants = self._fixture.rounds, self._fixture.spaces, self._contestants
        self._start()
        referee = self._referee = self._prepared_referee()
        standings, profiles, ends = [], [], period_ends(rounds)
        is_end = set(ends)
        for played in self._play_rounds(checkpoints(rounds)):
            standings.append(referee.standing())
            if played in is_end:
                first, second = referee.usage()
                profiles.append((spaces[0].profile(first), spaces[1].profile(second)))
        regrets = referee.regrets_at(standings)
        by_period = (_by_period([pair[side] for pair in profiles], ends) for side in (0, 1))
        closing = self._on_both(lambda each: (self._bound(each), self._measures(each, rounds - 1)))
        bounds, measures = zip(*closing, strict=True)
        return MatchResult(
            self._match,
            scores=referee.scores(),
            regrets=(regrets.item(-1, 0), regrets.item(-1, 1)),
            guarantees=referee.guarantees(),
            bounds=bounds,
            seconds=(contestants[0].seconds, contestants[1].seconds),
            slowest=max(contestant.slowest for contestant in contestants),
            measures=tuple(measures),
            history=History(np.ascontiguousarray(regrets).T, *by_period).packed(),
            actions=self.kept_actions(),
        )

    def catch_up(self) -> None:
        """After one side's failure, play the other side as far, and raise Failure if it fails.

        Without this, the order in which the sides are called would decide which one forfeits.
        """
        for call in self._owed:
            call()

    def kept_actions(self) -> bytes | None:
        """Return the packed actions of the rounds so far, or None without `keep_rounds`."""
        return self._recorder.packed() if self._recorder else None

    def scores_before(self, call: Call) -> Pair:
        """Return the scores over the rounds that had been settled when a call failed."""
        has_settled = call.round is not None and (call.round > 0 or call.stage >= OBSERVE)
        return self._referee.scores() if has_settled else UNKNOWN

    def _start(self) -> None:
        """Start both contestants, and wait until they are ready."""
        steps = [(each, each.start) for each in self._feedback_order]
        steps += [(each, each.wait) for each in self._contestants]
        for index, (contestant, step) in enumerate(steps):
            try:
                step()
            except Failure as failure:
                self._owed = [later for each, later in steps[index:] if each is not contestant]
                if failure.call.stage > START:  # A program's start counts as its first `act`.
                    opponent = self._contestants[1 - contestant.side]
                    self._owed += partial(opponent.prompt, 0), partial(opponent.act, 0)
                raise

    def _play_rounds(self, stops: list[int]) -> Iterator[int]:
        """Play the rounds, pausing at each number in `stops` to yield that number."""
        settle, watcher, recorder = self._settler(), self._watchers.watcher, self._recorder
        (early, late), (first, last) = self._action_order, self._feedback_order
        reacts = self._referee.allows_reaction and self._entries[1].overrides("react")
        has_concurrent = late.is_concurrent
        actions: list[Any] = [None, None]
        self._prompt(0)
        for start, stop in zip([0, *stops], stops, strict=False):
            for round in range(start, stop):
                try:
                    actions[early.side] = early.act(round)
                except Failure:
                    self._owed = [partial(late.act, round)]
                    raise
                actions[late.side] = late.act(round)
                if reacts:
                    search = partial(self._referee.with_reactions, *actions)
                    actions[1] = self._contestants[1].react(round, search)
                feedback = settle(actions[0], actions[1])
                if recorder:
                    recorder.add(*actions)
                if watcher:  # Copy the actions before the players can change their feedback.
                    seen = [(deepcopy(each.action), each.loss) for each in feedback if each]
                try:
                    first.observe(round, feedback[first.side])
                    last.observe(round, feedback[last.side])
                except Failure as failure:
                    self._owed = [first.wait]
                    if failure.call.side == first.side:
                        self._owed = [partial(last.observe, round, feedback[last.side]), last.wait]
                    raise
                if watcher:
                    self._wait()
                    watcher(round, seen, self._on_both(partial(self._measures, round=round)))
                    self._prompt(round + 1)
            if stop == stops[-1] and not watcher:
                self._wait()
            if has_concurrent:
                self._check_limits(stop)
            yield stop

    def _check_limits(self, next_round: int) -> None:
        """Check both sides' limits. Between rounds, a broken limit counts as a failure in `act`."""
        try:
            self._on_both(lambda contestant: contestant.check_limits())
        except Failure as failure:
            if failure.call.order == (next_round, ACT):
                self._owed.append(partial(self._contestants[1 - failure.call.side].act, next_round))
            raise

    def _on_both(self, step: Callable[[Contestant], Any]) -> list[Any]:
        """Call `step` with each contestant in turn, and return the two results."""
        first, second = self._contestants
        try:
            result = step(first)
        except Failure:
            self._owed = [partial(step, second)]
            raise
        return [result, step(second)]

    def _prompt(self, round: int) -> None:
        """Let both contestants start thinking about a round, unless the match is over."""
        if round < self._fixture.rounds:
            for contestant in self._contestants:
                contestant.prompt(round)

    def _wait(self) -> None:
        self._on_both(lambda contestant: contestant.wait())

    def _prepared_referee(self) -> Referee:
        """Return a referee that builds feedback only where it will be read, and checks bounds."""
        levels = [
            entry.feedback if contestant.listens or self._watchers.are_present else None
            for entry, contestant in zip(self._entries, self._contestants, strict=True)
        ]
        referee = self._make_referee(levels)
        for side, entry in enumerate(self._entries):
            if assumption := entry.type.declared.bound_assumes:
                referee.check_losses(side, assumption)
        return referee

    def _make_referee(self, levels: Sequence[Level | None]) -> Referee:
        seed = self._plan.match_seed(self._match.setting)
        environment = seeds.environment_rng(seed, self._match.repetition)
        game = fresh_copy(self._fixture.game)
        referee = game.make_referee(self._fixture.spaces, levels, environment)
        if self._entries[0].role is None:
            referee.set_pairing((self._entries[0].seed_name, self._entries[1].seed_name))
        return referee

    def _settler(self) -> Callable[[Any, Any], FeedbackPair]:
        """Return the function that settles a round, which includes the shadow referee if any."""
        if shadow := self._watchers.shadow:
            return shadow.wrap_settle(self._referee, self._make_referee(("full", "full")))
        return self._referee.settle

    def _bound(self, contestant: Contestant) -> float:
        """Return the regret bound that a side claims, or NaN if it has none that applies."""
        side = contestant.side
        if not self._entries[side].overrides("regret_bound"):
            return math.nan
        bound = contestant.regret_bound(self._fixture.rounds - 1)
        bound *= self._fixture.game.regret_unit(side)
        return bound if self._referee.allows_bound(side) and math.isfinite(bound) else math.nan

    def _measures(self, contestant: Contestant, round: int) -> dict[str, float]:
        """Return a side's own measures, without `q_bound` if the bound's assumption failed."""
        entry = self._entries[contestant.side]
        measures = contestant.measures(round) if entry.overrides("measures") else {}
        if entry.type.declared.bound_assumes and not self._referee.allows_bound(contestant.side):
            measures.pop("q_bound", None)
        if "q_bound" in measures:
            measures["q_bound"] *= self._fixture.game.regret_unit(contestant.side)
        return measures


def _by_period(running_totals: list[Floats], ends: list[int]) -> Any:
    """Convert running totals at the end of each period into means per round in each period."""
    totals, lengths = np.array(running_totals), np.array(ends)
    totals[1:] -= totals[:-1]
    lengths[1:] -= lengths[:-1]
    return narrowed(totals / lengths[:, np.newaxis])
