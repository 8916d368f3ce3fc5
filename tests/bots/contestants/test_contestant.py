"""The match loop works with any implementation of Contestant."""

from dataclasses import fields, replace

import pytest

import arena
from arena.bots.contestants.contestant import Contestant
from arena.bots.isolation.clock import ACT, OBSERVE, Call, Clock
from arena.bots.isolation.failures import Failure
from arena.engine.matches.play import play
from arena.engine.planning.planner import make_plan
from arena.engine.planning.player_types import PlayerType
from arena.results.store.records import Match

GAME = {"kind": "blotto", "troops": 6, "battlefields": 3, "values": [1, 2, 3]}


class Even(arena.Player):
    def act(self):
        return 2, 2, 2


class Recording(Contestant):
    is_concurrent = True
    fails_in = earlier_failure = None  # A concurrent contestant reports a failed `observe` late.

    def start(self):
        self.calls.append("start")

    def wait(self):
        self.calls.append("wait")

    def prompt(self, round):
        self.calls.append(f"prompt {round}")

    def act(self, round):
        self.calls.append(f"act {round}")
        if self.earlier_failure and round > self.earlier_failure.call.round:
            raise self.earlier_failure
        if round == self.fails_in:
            raise Failure("exception", "gave up").during(Call(self.side, round, ACT))
        return 0, 3, 3

    def react(self, round, search):
        raise AssertionError("Blotto has no reactions")

    def observe(self, round, feedback):
        self.calls.append(f"observe {round}")

    def close(self, *, aborted=False):
        self.calls.append("close")


def play_with(*classes, watcher=None):
    """Play two rounds with these contestant classes, and with Even on any remaining side."""
    players = [{"name": name, "type": Even} for name in "ab"]
    with make_plan(arena.Tournament(game=GAME, players=players, rounds=2)) as plan:
        for side, cls in enumerate(classes):
            kind = type("Kind", (PlayerType,), {"contestant": staticmethod(cls)})
            entry = plan.entries[side]
            parts = (getattr(entry.type, field.name) for field in fields(PlayerType))
            plan.entries[side] = replace(entry, type=kind(*parts))
        return play(plan, Match(0, 0, 1, 0), Clock(60), watcher).result


def recording(**members):
    return type("Recording", (Recording,), {"calls": [], **members})


@pytest.mark.parametrize(
    ("watcher", "between"), [(None, []), (lambda *_: None, ["wait", "prompt 1"])]
)
def test_calls_come_in_the_stated_order(watcher, between):
    cls = recording()
    assert play_with(cls, watcher=watcher).scores == pytest.approx((5 / 6, 1 / 6))
    first, second = ["act 0", "observe 0"], ["act 1", "observe 1"]
    assert cls.calls == ["start", "wait", "prompt 0", *first, *between, *second, "wait", "close"]


def test_a_failure_is_a_forfeit_and_both_are_closed():
    steady, failing = recording(), recording(fails_in=1)
    result = play_with(steady, failing)
    assert result.forfeit[:4] == (1, 1, "exception", "act gave up")
    assert result.scores == (1, 0)
    assert steady.calls[-1] == failing.calls[-1] == "close"


def test_the_earlier_failure_is_the_forfeit():
    earlier = Failure("exception", "broke").during(Call(1, 0, OBSERVE))
    result = play_with(recording(fails_in=1), recording(earlier_failure=earlier))
    assert result.forfeit[:4] == (1, 0, "exception", "observe broke")
