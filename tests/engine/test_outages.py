"""An unavailable player does not forfeit, but any advantage that it gains is reported."""

from collections import Counter
from dataclasses import dataclass

import pytest

import arena
from arena.engine import run
from arena.results import caveats
from arena.results.pairings.batches import Batch
from arena.results.results import view_of
from tests.helpers import (
    BLOTTO,
    EVEN,
    SEEK,
    bot,
    cli,
    forfeits,
    row_of,
    tables,
    tournament_file,
    write,
)

WINS, LOSES = (0, 3, 3), (6, 0, 0)
calls, failures = Counter(), Counter()


class Flaky(arena.Player):
    """A player whose methods each raise as many times as `failures` gives for them."""

    def call(self, method):
        calls[method] += 1
        if failures[method] > 0:
            failures[method] -= 1
            raise ConnectionError if failures["wrongly"] else arena.Unavailable("no server")

    def precompute(self):
        self.call("precompute")

    def start(self):
        self.call("start")

    def act(self):
        self.call("act")
        return self.seat.space.sample(self.seat.rng)

    def react(self, searched):
        self.call("react")

    def observe(self, feedback):
        self.call("observe")

    def measures(self):
        self.call("measures")
        return {}


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    calls.clear()
    failures.clear()
    monkeypatch.setattr("arena.limits.RETRY_WAITS", (0.001, 0.002, 0.003))
    # The fingerprint of a class covers the globals that it uses, and these change.
    monkeypatch.setattr("arena.engine.planning.entries.Entry.digest", lambda entry, _: entry.name)


def run_into(out, players=(Flaky, EVEN, "uniform"), game=BLOTTO, retry_forfeits=False, **keys):
    """Run a short tournament in this process, storing its results in `out`."""
    tournament = arena.Tournament(game=game, players=list(players), rounds=3, **keys)
    return arena.run(tournament, out, workers=0, retry_forfeits=retry_forfeits)


@pytest.mark.parametrize("method", ["precompute", "start", "act", "react", "observe", "measures"])
def test_a_short_outage_changes_no_table(method):
    players = [{"type": Flaky, "role": "hider"}, {"type": "uniform", "role": "seeker"}]
    game = SEEK | {"hiding": "reactive"}
    expected = tables(run_into("steady", players, game))
    failures[method] = 3
    results = run_into("out", players, game)
    assert (failures[method], results.partial, tables(results)) == (0, False, expected)


def test_a_long_outage_leaves_matches_for_the_next_run(capsys):
    failures["act"] = 100
    results = run_into("out")
    assert (results.played, results.planned, forfeits(results), calls["act"]) == (1, 3, {}, 2 * 4)
    said = capsys.readouterr().err
    assert "Played 1 match " in said
    assert "Flaky was unavailable, which left 2 matches unplayed" in said
    assert "no server" in caveats.warnings(view_of(arena.open_results("out")))[0]
    failures.clear()
    results = run_into("out")
    assert "Reused 1 of 3 matches; 2 to play." in capsys.readouterr().err
    assert tables(results) == tables(run_into("steady"))
    assert not any("unavailable" in told for told in caveats.warnings(view_of(results)))


def test_a_quiet_run_still_warns():
    failures["start"] = 100
    tournament = arena.Tournament(game=BLOTTO, players=[Flaky, EVEN])
    with pytest.warns(UserWarning, match="partial: 0 of 1"):
        assert arena.run(tournament, workers=0, quiet=True).partial


def test_a_hook_that_stays_unavailable_is_not_an_input_error():
    failures["precompute"] = 100
    with pytest.raises(arena.Unavailable, match="Flaky stayed unavailable in precompute"):
        run_into("out")
    results = run_into("out", [{"type": Flaky, "on_invalid": "skip"}, EVEN, "uniform"])
    assert "Left out Flaky: The player stayed unavailable" in results.notes[0]


class SoreLoser(arena.Player):
    def act(self):
        calls["act"] += 1
        return LOSES if calls["act"] <= 2 else WINS

    def observe(self, feedback):
        if feedback.loss > 0.5:
            raise arena.Unavailable("or so it says")


def test_becoming_unavailable_while_losing_is_reported():
    assert row_of(run_into("out", [SoreLoser, EVEN]).leaderboard, "SoreLoser")["score"] == 5 / 6
    (warning,) = caveats.ranking_warnings(view_of(arena.open_results("out")))
    assert "SoreLoser became unavailable in mid-match 2 times" in warning
    assert "scoring 0.1667" in warning


def test_an_organiser_can_make_outages_forfeits():
    results = run_into("out", [SoreLoser, EVEN], on_unavailable="forfeit")
    assert (results.partial, forfeits(results)) == (False, {"SoreLoser": "exception"})


def test_forfeits_are_retried_once_and_only_when_asked(capsys):
    failures.update(wrongly=1, start=3)
    assert run_into("out").table("forfeits")[0]["matches"] == 2
    assert run_into("out").table("forfeits")[0]["matches"] == 2
    assert run_into("out", retry_forfeits=True).table("forfeits")[0]["matches"] == 1
    assert calls["start"] == 4
    failures.update(wrongly=-1, start=4)
    results = run_into("out", retry_forfeits=True)
    assert (results.played, forfeits(results)) == (2, {})
    assert tables(run_into("out")) == tables(run_into("steady"))


def test_no_batch_is_drawn_from_an_incomplete_one(monkeypatch):
    make_plan, drawn = run.make_plan, []

    @dataclass
    class TwoBatches:
        possible: object
        pair_counts = (3,)

        def batches(self, standings):
            yield Batch({0: self.possible.only([(0, 1), (1, 2)])})
            drawn.append(len(standings(0).matches))
            yield Batch({0: self.possible.only([(0, 2)])})

    def make(tournament):
        plan = make_plan(tournament)
        plan.pairings = TwoBatches(plan.possible_pairs)
        return plan

    monkeypatch.setattr(run, "make_plan", make)
    failures["act"] = 4
    assert (run_into("out").played, drawn) == (1, [])
    assert (run_into("out").played, drawn) == (3, [2])


@pytest.mark.processes
def test_the_command_reports_unplayed_matches_and_fails(tmp_path):
    no_waits = "import arena, arena.limits\narena.limits.RETRY_WAITS = ()"
    write(tmp_path / "a.py", bot("raise arena.Unavailable('no server')", no_waits))
    file = tournament_file(tmp_path, ["a.py", EVEN], isolation="none")
    done = cli("run", file, "--workers", 0, "--retry-forfeits", status=1)
    assert "(partial)" in done.stdout
    assert "left 1 match unplayed" in done.stderr
    assert "left 1 match unplayed" in cli("show", "results/t", "--format", "csv").stderr
    assert "is unavailable in round 0" in cli("check", file, status=1).stderr
