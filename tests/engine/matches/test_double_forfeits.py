"""When both sides fail in the same call, both forfeit, whichever of them is called first."""

from itertools import combinations

import pytest

import arena
from arena.bots.isolation.clock import ACT, Call, Clock
from arena.bots.isolation.failures import Failure
from arena.bots.isolation.specs import BotLimits
from arena.engine.matches.play import forfeited
from arena.engine.matches.play import play as play_match
from arena.engine.planning.planner import make_plan
from arena.errors import UNAVAILABLE
from arena.results.results import view_of
from arena.results.store.records import Match
from arena.tools.comparing.tally import ScoreRange, Tally
from tests.helpers import BLOTTO, EVEN, needs_sandbox, play, row_of, tournament_file, write
from tests.helpers.programs import shell_program

BOTS = """
    import os, time
    from arena import Player

    class Bad(Player):
        def __init__(self, when: str, how: str = "1 / 0"):
            self.when, self.how, self.round = when, how, 0

        def reach(self, call):
            if call == self.when:
                eval(self.how)

        def start(self):
            self.reach("start")

        def act(self):
            self.reach(f"act {self.round}")
            return 2, 2, 2

        def observe(self, feedback):
            self.reach(f"observe {self.round}")
            self.round += 1

        def measures(self):
            self.reach("measures")
            return {}
"""
CALLS = ["start", "act 0", "observe 0", "act 1", "observe 1", "measures"]
SLOW = pytest.mark.processes, pytest.mark.slow


def bad_class():
    namespace = {"__name__": __name__}
    exec("if True:" + BOTS, namespace)
    return namespace["Bad"]


class Broken(arena.Player):
    def act(self):
        return 9, 9, 9


def check_blame(results, calls):
    """Check every match, given the call in which each entry fails, keyed by name."""
    assert len(results.matches) == len(list(combinations(calls, 2)))
    for row in results.matches:
        pair = row["player"], row["opponent"]
        earliest = min((calls[name] for name in pair), key=CALLS.index)
        offenders = [name for name in pair if calls[name] == earliest]
        assert row["forfeit"] == " and ".join(offenders)
        assert [row["score"], row["opponent_score"]] == [name not in offenders for name in pair]


@pytest.mark.parametrize(
    "isolation", ["none", *(pytest.param(each, marks=SLOW) for each in ("process", "sandbox"))]
)
def test_each_side_that_fails_in_the_earliest_call_forfeits(tmp_path, isolation):
    if isolation == "sandbox":
        needs_sandbox()
    write(tmp_path / "bots.py", BOTS)
    # A class that is given as an object plays in Arena's process, on either side of the file's.
    types = {"a": "bots.py:Bad", "c": "bots.py:Bad"}
    if isolation == "process":
        types["b"] = bad_class()
    players = [
        {"name": f"{prefix} {call}", "type": type, "when": call}
        for prefix, type in types.items()
        for call in CALLS
    ]
    results = play(players, rounds=2, isolation=isolation)
    check_blame(results, {player["name"]: player["when"] for player in players})


@pytest.mark.processes
def test_programs_forfeit_together_and_with_python_bots(tmp_path):
    write(tmp_path / "bots.py", BOTS)
    late = 'echo "${answer:-[2, 2, 2]}"; answer=nonsense'
    players = [
        shell_program(tmp_path, "a", "echo '[9, 9, 9]'") | {"name": "a"},
        shell_program(tmp_path, "b", late) | {"name": "b"},
        {"name": "c", "type": "bots.py:Bad", "when": "act 0"},
        {"name": "d", "type": bad_class(), "when": "act 1"},
        {"name": "e", "type": "bots.py:Bad", "when": "observe 0"},
        shell_program(tmp_path, "f", "true", before="exit 1") | {"name": "f"},
        shell_program(tmp_path, "g", late) | {"name": "g"},
    ]
    calls = ["act 0", "act 1", "act 0", "act 1", "observe 0", "act 0", "act 1"]
    check_blame(play(players, rounds=2), dict(zip("abcdefg", calls, strict=True)))


@pytest.mark.processes
def test_both_forfeit_when_a_call_ends_the_workers_child(tmp_path):
    write(tmp_path / "bots.py", BOTS)
    faults = {"a": "1 / 0", "b": "os._exit(1)", "c": "time.sleep(60)", "d": "os._exit(1)"}
    faults |= {"e": "1 / 0", "f": "os._exit(1)"}
    calls = dict.fromkeys(faults, "act 1") | {"f": "observe 1"}
    players = [
        {"name": name, "type": "bots.py:Bad", "when": calls[name], "how": how}
        for name, how in faults.items()
    ]
    file = tournament_file(tmp_path, players, rounds=2, isolation="none", move_timeout=0.3)
    results = arena.run(file, workers=1, quiet=True)
    check_blame(results, calls)
    kinds = [(row["kind"], row["matches"]) for row in results.table("forfeits")]
    assert kinds == [(kind, 5) for kind in ("exception", "crash", "timeout", "crash", "exception")]


def test_copies_of_a_broken_bot_share_the_last_place():
    players = [*({"name": name, "type": Broken} for name in "abc"), EVEN]
    results = play(players, rounds=1, rank_by="points", self_play=True)
    for name in "abc":
        row = row_of(results.leaderboard, name)
        keys = "rank", "points", "score", "draws", "losses", "forfeits"
        assert [row[key] for key in keys] == [2, 0, 0, 0, 4, 4]
        assert row_of(results.table("forfeits"), name)["matches"] == 4
    own = view_of(results).table("matches", 2)
    assert [row["forfeit"] for row in own] == ["c and a", "c and b", "c", "c"]


@pytest.mark.parametrize("solved_directly", [0, 500])
def test_ratings_treat_a_double_forfeit_as_a_draw(monkeypatch, solved_directly):
    monkeypatch.setattr("arena.results.standings.ratings._ELO_SOLVED_DIRECTLY", solved_directly)

    def ratings(keys):
        players = [*({"name": name} | keys for name in "abcd"), EVEN]
        rows = play(players, rounds=1, rank_by="wins").table("ratings")
        return [row[key] for row in rows for key in ("elo", "nash")]

    weak = {"type": "fixed", "action": [6, 0, 0]}
    assert ratings({"type": Broken}) == pytest.approx(ratings(weak))


@pytest.mark.filterwarnings("ignore:These rounds were stored")
@pytest.mark.parametrize("keep_rounds", [False, True])
def test_a_replay_names_both_offenders(keep_rounds):
    players = [{"name": name, "type": Broken} for name in "ab"]
    tournament = arena.Tournament(game=BLOTTO, players=players, keep_rounds=keep_rounds)
    arena.run(tournament, "out", workers=0, quiet=True)
    with pytest.raises(arena.ArenaError, match=r"(?s)a forfeits in round 0.*b forfeits in round 0"):
        arena.replay(tournament, "a", "b", out="out")


def test_an_outage_in_the_same_call_leaves_the_match_unplayed():
    failures = [
        Failure(kind, "failed").during(Call(side, 0, ACT))
        for side, kind in enumerate(["exception", UNAVAILABLE])
    ]
    result = forfeited(Match(0, 0, 1, 0), failures, BotLimits)
    assert result.is_outage
    assert result.offender == 1


def test_a_comparison_gives_a_double_forfeit_the_lowest_score():
    players = [{"name": name, "type": Broken} for name in ("a", "new", "z")]
    tournament = arena.Tournament(game=BLOTTO, players=[*players, EVEN])
    with make_plan(tournament) as plan:
        tally = Tally(plan, ["new", "even"], ScoreRange())
        for match in tally.extend(1):
            tally.add(play_match(plan, match, Clock(60)).result)
    assert tally.scores.tolist() == [[[0, 1], [0, 1]]]
    counts = {row["player"]: row["matches"] for row in tally.forfeits_table()}
    assert counts == {"new": 2, "a": 2, "z": 2}
