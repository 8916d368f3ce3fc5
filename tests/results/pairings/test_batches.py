"""Run whole tournaments with custom pairings that depend on the results so far."""

from dataclasses import dataclass

import pytest
from arena.players.recorded import Fixed

import arena
from arena.engine import run
from arena.engine.schedule import Schedule
from arena.engine.workers.group import WorkerGroup
from arena.results.pairings.batches import Batch
from arena.results.pairs import GroupedPairs, Pairs
from tests.helpers import BLOTTO, play, tables

# With values 1, 2 and 3: b beats a, d beats c, b beats d, and c beats a.
ACTIONS = {"a": [6, 0, 0], "b": [0, 3, 3], "c": [4, 1, 1], "d": [2, 2, 2]}
LOTTERY = BLOTTO | {"win_by": "lottery"}
RANDOM = [{"name": name, "type": "uniform"} for name in ACTIONS]


class OneByOne(Fixed):
    """A fixed player that does not inherit `constant_action`, and so plays every round."""


def fixed(kind="fixed", **changed):
    return [{"name": n, "type": kind, "action": a} for n, a in (ACTIONS | changed).items()]


@dataclass
class WinnersMeet:
    """Four entries play in two groups, and then the two group winners meet."""

    possible: Pairs
    pair_counts = (3,)

    def batches(self, standings):
        yield Batch({0: GroupedPairs(self.possible, [0, 0, 1, 1])})
        merit = standings(0).merit
        yield Batch({0: self.possible.only([(merit[:2].argmax(), 2 + merit[2:].argmax())])})


@dataclass
class RoundRobinAndFinal:
    possible: Pairs
    pair_counts = (6, 1)

    def batches(self, standings):
        yield Batch({0: self.possible})
        yield Batch({1: self.possible.only([standings(0).order[:2]])})


@pytest.fixture
def plug_in(monkeypatch):
    make_plan = run.make_plan

    def plug_in(pairings, *stages):
        def make(tournament):
            plan = make_plan(tournament)
            plan.settings += [plan.settings[0].in_stage(stage) for stage in stages]
            plan.pairings = pairings(plan.possible_pairs)
            return plan

        monkeypatch.setattr(run, "make_plan", make)

    return plug_in


def met(results):
    return sorted({row["player"] + row["opponent"] for row in results.matches})


def run_into_folder(players, workers=0):
    tournament = arena.Tournament(game=BLOTTO, players=players, rounds=3, repetitions=2)
    return arena.run(tournament, "out", workers=workers)


@pytest.mark.parametrize("kind", ["fixed", OneByOne])
def test_standings_cover_only_the_scheduled_pairs(kind, plug_in, capsys):
    plug_in(WinnersMeet)
    results = run_into_folder(fixed(kind))
    assert met(results) == ["ab", "bd", "cd"]
    assert (results.played, results.planned) == (6, 6)
    assert [(row["player"], row["wins"], row["losses"]) for row in results.leaderboard] == [
        ("b", 4, 0),
        ("d", 2, 2),
        ("a", 0, 2),
        ("c", 0, 2),
    ]
    assert [row["score"] for row in results.leaderboard] == pytest.approx(
        [5 / 6, 1 / 2, 1 / 6, 1 / 6]
    )
    assert {row["score_ci"] for row in results.leaderboard} == {0}
    printed = capsys.readouterr().err
    assert "Played 6 matches" in printed
    assert "Reused" not in printed


@pytest.mark.parametrize("kind", ["fixed", OneByOne])
def test_stored_matches_that_are_no_longer_scheduled_are_not_read(kind, plug_in):
    assert len(met(run_into_folder(fixed(kind)))) == 6
    plug_in(WinnersMeet)
    assert met(run_into_folder(fixed(kind))) == ["ab", "bd", "cd"]
    changed = fixed(kind, c=[0, 3, 3])
    results = run_into_folder(changed)
    assert met(results) == ["ab", "bc", "cd"]
    assert tables(results) == tables(play(changed, rounds=3, repetitions=2))


def test_a_run_stopped_between_batches_is_read_and_resumed(plug_in, monkeypatch, capsys):
    def stop(_):
        raise KeyboardInterrupt

    plug_in(WinnersMeet)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Schedule, "advance", stop)
        run_into_folder(RANDOM)
    stopped = arena.open_results("out")
    assert (met(stopped), stopped.partial) == (["ab", "cd"], True)
    for expected in ("Reused 4 of 6 matches; 2 to play.", "Reused 6 of 6 matches; 0 to play."):
        assert tables(run_into_folder(RANDOM)) == tables(play(RANDOM, rounds=3, repetitions=2))
        assert [line for line in capsys.readouterr().err.splitlines() if "Reused" in line] == [
            expected
        ]


def test_a_rematch_in_the_same_setting_is_refused(plug_in):
    class Again(WinnersMeet):
        def batches(self, standings):
            yield from [Batch({0: self.possible.only([(0, 1)])})] * 2

    plug_in(Again)
    with pytest.raises(ValueError, match="named twice"):
        play(fixed())


@pytest.mark.parametrize(
    ("players", "game"),
    [(RANDOM, BLOTTO), (fixed(OneByOne), LOTTERY), (fixed(), LOTTERY)],
    ids=["players", "game", "game in bulk"],
)
def test_a_rematch_in_a_later_stage_has_its_own_key_and_random_stream(players, game, plug_in):
    keys = {"rounds": 1, "repetitions": 12}
    plain = play(players, game, **keys)
    plug_in(RoundRobinAndFinal, "final")
    matches = list(play(players, game, **keys).matches)
    assert matches[:-12] == list(plain.matches)
    finalists = {row["player"] for row in plain.leaderboard[:2]}
    earlier, final = (
        [row["score"] for row in rows if {row["player"], row["opponent"]} == finalists]
        for rows in (matches[:-12], matches[-12:])
    )
    assert len(earlier) == len(final) == 12
    assert earlier != final


@pytest.mark.processes
def test_the_same_workers_play_every_batch(plug_in, monkeypatch):
    make_pool, pools = WorkerGroup._make_pool, []

    def counted(*arguments):
        pools.append(make_pool(*arguments))
        return pools[-1]

    monkeypatch.setattr(WorkerGroup, "_make_pool", counted)
    plug_in(RoundRobinAndFinal, "final")
    assert tables(run_into_folder(RANDOM, workers=1)) == tables(
        play(RANDOM, rounds=3, repetitions=2)
    )
    assert len(pools) == 1
