"""The loop of rounds in one match."""

import math
from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from arena.contestants.calls import bound_of, measures_of
from arena.contestants.isolated import Hosted
from arena.games.assumptions import Assumption
from arena.games.base import Game
from arena.games.feedback import Level
from arena.games.referee import Referee, Told
from arena.isolation.clock import (
    ACT,
    FINISH,
    MARKER,
    MARKS_PER_ROUND,
    OBSERVE,
    REACT,
    REFEREE,
    ROUND,
    START,
    Call,
    Clock,
    Overrun,
)
from arena.isolation.failures import failure_of
from arena.matches import seeds
from arena.matches.shadow_referee import ShadowReferee
from arena.planning.entries import Entry
from arena.planning.plan import Plan
from arena.player import Seat
from arena.spaces.base import Floats
from arena.spaces.legality import IllegalAction
from arena.store.records import History, Match, MatchResult, checkpoints, narrowed, period_ends

Watcher = Callable[[int, list[tuple[Any, float]], list[dict[str, float]]], None]
"""Called after each round with both sides' action and loss, and their measures."""


class Audience(NamedTuple):
    """Who follows a match as it is played. In a tournament, nobody."""

    watcher: Watcher | None = None
    shadow: ShadowReferee | None = None
    person: int | None = None
    """The side that is played by hand, and so has no time limit."""

    @property
    def watches(self) -> bool:
        return bool(self.watcher or self.shadow)


class Rounds:
    """Players in this process are timed here, and their failures are left to propagate.

    Hosted ones time themselves, and raise Failure.
    """

    def __init__(self, plan: Plan, match: Match, clock: Clock, audience: Audience) -> None:
        self.plan, self.match, self.clock, self.audience = plan, match, clock, audience
        self.watcher = audience.watcher
        self.entries = plan.entries[match.first], plan.entries[match.second]
        self.names = self.entries[0].name, self.entries[1].name
        self.fixture = plan.fixture(match.setting, match.first, match.second)
        self.hosted: dict[int, Hosted] = {}
        self.players: dict[int, Any] = {}
        self.offered: Any = None
        self._seconds, self._slowest = [0.0, 0.0], 0.0
        self._budgets = [plan.processes.limits.match_timeout] * 2
        self._routine = -1.0
        """A call no longer than this needs no judging."""
        self._began = 0.0
        clock.paused = 0.0

    @property
    def slowest(self) -> float:
        return max([self._slowest, *(hosted.slowest for hosted in self.hosted.values())])

    def seat(self, side: int) -> Seat:
        entry = self.entries[side]
        rng = seeds.player_rng(self.plan.seed, self.names, side, self.match.repetition)
        return self.fixture.seat(side, entry.role, entry.feedback, rng)

    def seat_key(self, side: int) -> tuple[int, int, int | None]:
        opposed = self.entries[1 - side].troops if self.entries[side].feedback == "full" else None
        return self.match.setting, self.match[1 + side], opposed

    def start_here(self, side: int, surround: Callable[[Any], Any] | None) -> None:
        """`surround` wraps the class of a player that needs something done before each call."""
        entry, seat, key = self.entries[side], self.seat(side), self.seat_key(side)
        if self._budgets[side] < math.inf:
            seat = replace(seat, time_left=partial(self._time_left, side))

        def begin() -> Any:
            make = surround(entry.plugin.cls) if surround else entry.plugin.cls
            player = make(**deepcopy(entry.arguments))
            player.seat = seat
            if key in self.plan.precomputed:
                player.precomputed = self.plan.precomputed[key]
            player.start()
            return player

        self.players[side] = self._call(side, 0, START, begin)
        # Time per move leaves out setting up.
        self._budgets[side], self._seconds[side] = self._budgets[side] - self._seconds[side], 0.0

    def play(self) -> MatchResult:
        """Once both sides are started."""
        rounds, spaces = self.fixture.rounds, self.fixture.spaces
        self._listening = [self._wants_feedback(side) for side in (0, 1)]
        levels = [
            e.feedback if on or self.audience.watches else None
            for e, on in zip(self.entries, self._listening, strict=True)
        ]
        self._referee = referee = self._make_referee(levels, self.fixture.game)
        for side, entry in enumerate(self.entries):
            if assumption := _bound_assumes(entry):
                referee.check_losses(side, assumption)
        self._settle: Callable[[Any, Any], Told] = referee.settle
        if shadow := self.audience.shadow:
            self._settle = shadow.attend(referee, partial(self._make_referee, ("full", "full")))
        for hosted in self.hosted.values():
            hosted.prompt(None, 0)
        standings, profiles, ends = [], [], period_ends(rounds)
        for checkpoint in self._play_rounds(checkpoints(rounds)):
            for hosted in self.hosted.values():
                hosted.look_in()
            standings.append(referee.standing())
            if checkpoint in ends:
                profiles.append(
                    [s.profile(usage) for s, usage in zip(spaces, referee.usage(), strict=True)]
                )
        regrets = referee.regrets_at(standings)
        first_profile, second_profile = (
            _by_period([p[side] for p in profiles], ends) for side in (0, 1)
        )
        first_bound, second_bound = (self._bound(side) for side in (0, 1))
        measures = tuple(self._measures(rounds - 1))
        for side, hosted in self.hosted.items():
            self._seconds[side] = hosted.seconds
        return MatchResult(
            self.match,
            referee.scores(),
            (regrets.item(-1, 0), regrets.item(-1, 1)),
            referee.guarantees(),
            (first_bound, second_bound),
            (self._seconds[0], self._seconds[1]),
            self.slowest,
            None,
            measures,
            History(np.ascontiguousarray(regrets).T, first_profile, second_profile).packed(),
        )

    def _make_referee(self, levels: Sequence[Level | None], game: Game) -> Referee:
        environment = seeds.environment_rng(self.plan.seed, self.match.repetition)
        referee = game.make_referee(self.fixture.spaces, levels, environment)
        if self.entries[0].role is None:
            referee.set_pairing(self.names)
        return referee

    def _wants_feedback(self, side: int) -> bool:
        hosted = self.hosted.get(side)
        wants = hosted.wants_feedback() if hosted else self.players[side].wants_feedback
        return self.entries[side].overrides("observe") and wants

    def _play_rounds(self, stops: list[int]) -> Iterator[int]:
        """The hot loop, which therefore repeats what `_call` does. It pauses at each stop."""
        players, spaces, listening = self.players.items(), self.fixture.spaces, self._listening
        movers = [(side, ACT + side, player, spaces[side].check) for side, player in players]
        listeners = [(side, OBSERVE + side, player) for side, player in players if listening[side]]
        hosts = [(s, hosted, spaces[s].check, listening[s]) for s, hosted in self.hosted.items()]
        reacts = self._referee.allows_reaction and self.entries[1].overrides("react")
        clock, state, seconds = self.clock, self.clock.state, self._seconds
        settle, watcher = self._settle, self.watcher
        # Until then a hosted player is told of one round and asked for the next in one message.
        last_joined = -1 if watcher else self.fixture.rounds - 2
        actions: list[Any] = [None, None]
        pauses = {stop - 1 for stop in stops}
        for round in range(stops[-1]):
            base = round * MARKS_PER_ROUND
            self._began = perf_counter()
            for side, mark, player, check in movers:
                state[MARKER] = base + mark
                self.offered = offered = player.act()
                actions[side] = check(offered)
                ended = perf_counter()
                spent, self._began = ended - self._began, ended
                if spent > self._routine or clock.paused:
                    spent = self._judged(side, spent)
                seconds[side] += spent
            state[MARKER] = REFEREE
            if hosts:
                state[ROUND] = round
                for side, hosted, check, _ in hosts:
                    offered = hosted.answer()
                    try:
                        actions[side] = check(offered)
                    except IllegalAction as error:
                        raise failure_of(error, offered, acting=True).during(
                            Call(side, round, ACT)
                        ) from None
            if reacts:
                actions[1] = self._with_reactions(round, *actions)
            told = settle(actions[0], actions[1])
            if watcher:  # before the players can touch their feedback
                seen = [(deepcopy(feedback.action), feedback.loss) for feedback in told if feedback]
            if hosts:
                for side, hosted, _, listens in hosts:
                    hosted.prompt(told[side] if listens else None, round + 1, round <= last_joined)
            self._began = perf_counter()
            for side, mark, player in listeners:
                state[MARKER] = base + mark
                player.observe(told[side])
                ended = perf_counter()
                spent, self._began = ended - self._began, ended
                if spent > self._routine or clock.paused:
                    spent = self._judged(side, spent)
                seconds[side] += spent
            if round > last_joined:
                self._end_round(round, seen if watcher else [])
            if round in pauses:
                state[MARKER] = REFEREE
                yield round + 1

    def _end_round(self, round: int, seen: list[tuple[Any, float]]) -> None:
        """The last round, or any that is watched."""
        self.clock.state[MARKER] = REFEREE
        for hosted in self.hosted.values():
            hosted.answer()
        if self.watcher:
            self.watcher(round, seen, self._measures(round))
        if round + 1 < self.fixture.rounds:
            for hosted in self.hosted.values():
                hosted.prompt(None, round + 1)

    def _with_reactions(self, round: int, first: Any, second: Any) -> Any:
        with_reactions = self._referee.with_reactions
        if 1 not in self.hosted:
            return self._call(1, round, REACT, with_reactions, first, second, self.players[1].react)
        try:
            return with_reactions(first, second, partial(self.hosted[1].react, round))
        except IllegalAction as error:
            raise failure_of(error, None, acting=False).during(Call(1, round, REACT)) from None

    def _call(
        self, side: int, round: int, stage: int, function: Callable[..., Any], *arguments: Any
    ) -> Any:
        """Run a player's code on its clock."""
        self.clock.state[MARKER] = round * MARKS_PER_ROUND + stage + side
        self._began = perf_counter()
        answer = function(*arguments)
        self._seconds[side] += self._judged(side, perf_counter() - self._began)
        self.clock.state[MARKER] = REFEREE
        return answer

    def _judged(self, side: int, spent: float) -> float:
        """The time that counts. Raises Overrun if it is too long."""
        clock = self.clock
        spent, clock.paused = spent - clock.paused, 0.0
        if side == self.audience.person:
            return 0.0
        too_long = spent > clock.limit
        if too_long or self._seconds[side] + spent > self._budgets[side]:
            if clock.suspended:
                return 0.0
            raise Overrun(*([] if too_long else ["match_timeout"]))
        self._slowest = max(self._slowest, spent)
        if self._budgets[side] == math.inf:
            self._routine = self._slowest
        return spent

    def _time_left(self, side: int) -> float:
        in_this_call = perf_counter() - self._began - self.clock.paused
        return self._budgets[side] - self._seconds[side] - in_this_call

    def _bound(self, side: int) -> float:
        round = self.fixture.rounds - 1
        if not self.entries[side].overrides("regret_bound"):
            return math.nan
        if side in self.hosted:
            bound = self.hosted[side].bound(round)
        else:
            bound = self._call(side, round, FINISH, bound_of, self.players[side])
        return bound if self._referee.allows_bound(side) and math.isfinite(bound) else math.nan

    def _measures(self, round: int) -> list[dict[str, float]]:
        def of(side: int) -> dict[str, float]:
            if not self.entries[side].overrides("measures"):
                return {}
            if side in self.hosted:
                return self.hosted[side].measures(round)
            return self._call(side, round, FINISH, measures_of, self.players[side])

        measures = [of(0), of(1)]
        for side, entry in enumerate(self.entries):
            if not self._referee.allows_bound(side) and _bound_assumes(entry):
                measures[side].pop("q_bound", None)
        return measures


def _bound_assumes(entry: Entry) -> Assumption | None:
    return entry.type.declared.bound_assumes


def _by_period(running_totals: list[Floats], ends: list[int]) -> Any:
    totals, lengths = np.array(running_totals), np.array(ends)
    totals[1:] -= totals[:-1]
    lengths[1:] -= lengths[:-1]
    return narrowed(totals / lengths[:, np.newaxis])
