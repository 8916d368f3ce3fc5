"""Comparison of two versions, on the same opponents and the same random numbers."""

import random

import pytest

import arena
from tests.helpers import BLOTTO, EVEN, SEEK, row_of, write

WINS = {"name": "wins", "type": "fixed", "action": [0, 3, 3]}
DRAWS = EVEN | {"name": "draws"}
TUNED = """
    import arena
    class Bot(arena.Player):
        def __init__(self, first: int = 6):
            self.first = first
        def act(self):
            return self.first, (6 - self.first) // 2, (6 - self.first) // 2
"""


def compare(players, new, old, game=BLOTTO, keys=None, **options):
    keys = {"rounds": 2, "isolation": "none"} | (keys or {})
    tournament = arena.Tournament(game=game, players=players, **keys)
    return arena.compare(tournament, new, old, **{"workers": 0, "quiet": True} | options)


def test_the_verdict_and_the_difference_against_each_opponent():
    players = [WINS, DRAWS, EVEN, {"name": "zed", "type": "fixed", "action": [0, 0, 6]}]
    found = compare(players, "wins", "draws")
    (row,) = found
    assert list(row) == ["player", "other", "difference", "low", "high", "repetitions", "verdict"]
    # The versions score 5/6 and 1/2 against even, and 2.5/6 and 3/6 against zed.
    assert [list(each.values()) for each in found.opponents] == [
        ["even", pytest.approx(5 / 6), 0.5, pytest.approx(1 / 3)],
        ["zed", pytest.approx(5 / 12), 0.5, pytest.approx(-1 / 12)],
    ]
    assert 0 < row["low"] < row["difference"] == pytest.approx(1 / 8)
    assert found.verdict == "better" and "better" in repr(found)
    (swapped,) = compare(players, "draws", "wins")
    assert (swapped["verdict"], swapped["high"]) == ("worse", pytest.approx(-row["low"]))


def test_equal_bots_get_the_same_random_numbers_whatever_their_names():
    class Dice(arena.Player):
        def precompute(self):
            return random.randrange(2**30)

        def act(self):
            if (self.precomputed + random.randrange(2**30)) % 2:
                return self.seat.space.sample(self.seat.rng)
            return 2, 2, 2

    twins = [{"name": name, "type": Dice} for name in ("a", "z")]
    game = BLOTTO | {"win_by": "lottery", "values": "random"}
    found = compare([*twins, "uniform", EVEN], "z", "a", game, margin=0.1)
    assert found.verdict == "same"
    assert [row["difference"] for row in found.opponents] == [0, 0]
    assert len({row["score"] for row in found.opponents} - {0, 0.5, 1}) == 2


def test_the_verdict_is_undecided_at_max_repetitions():
    (row,) = compare([WINS, DRAWS, EVEN], "wins", "draws", max_repetitions=3)
    assert (row["verdict"], row["repetitions"]) == ("undecided", 3)


def test_a_file_takes_the_place_and_options_of_the_other_version(tmp_path):
    for name in ("bot.py", "old.py"):
        write(tmp_path / name, TUNED)
    players = [{"name": "mine", "type": "bot.py:Bot", "first": 0}, EVEN]
    found = compare(players, "bot.py", tmp_path / "old.py", max_repetitions=1)
    assert found[0]["player"] == "mine" and "options of mine: first = 0" in found.notes[0]
    assert [list(row.values()) for row in found.opponents] == [["even", 5 / 6, 5 / 6, 0]]


def test_roles_are_inferred_or_asked_for():
    def stays(seat, history):
        return 0, 0, 0

    def moves(seat, history):
        return 0, 1, 2

    hider = {"name": "hider", "type": "fixed", "role": "hider", "action": [0, 0, 1, 0, 0]}
    seeker = {"type": "uniform", "role": "seeker"}
    assert compare([hider], moves, stays, SEEK)[0]["difference"] == pytest.approx(1 / 3)
    found = compare([hider, seeker], moves, "uniform", SEEK, max_repetitions=1)
    assert [row["opponent"] for row in found.opponents] == ["hider"]
    with pytest.raises(arena.InputError, match="--role"):
        compare([hider, seeker], moves, stays, SEEK)
    assert compare([hider, seeker], moves, stays, SEEK, role="seeker").verdict == "better"
    with pytest.raises(arena.InputError, match="different roles"):
        compare([hider, seeker], "hider", "uniform", SEEK)


def test_a_sweep_or_a_stage_is_chosen_and_named():
    players, other = [WINS, DRAWS, EVEN], {"values": [4, 1, 1]}
    stages = [{"name": "heats", "advance": 2}, {"name": "final", "game": other}]
    for keys, name in (
        ({"settings": [{"rounds": 3}, other]}, "4, 1"),
        ({"stages": stages}, "final"),
    ):
        assert compare(players, "wins", "draws", keys=keys).verdict == "better"
        later = compare(players, "wins", "draws", keys=keys, setting=1)
        assert later.verdict == "worse" and name in later.notes[-1]


def test_scores_beyond_0_to_1_need_their_range():
    game = BLOTTO | {"scoring": lambda mine, theirs, values: 60 * mine[2]}
    with pytest.raises(arena.InputError, match="--score-range 0 30"):
        compare([WINS, DRAWS, EVEN], "wins", "draws", game)
    (row,) = compare([WINS, DRAWS, EVEN], "wins", "draws", game, score_range=(0, 60))
    assert (row["verdict"], row["difference"]) == ("better", 10)


def test_forfeits_count_and_are_reported():
    def broken(seat, history):
        return 1 / 0

    def also_broken(seat, history):
        return []

    found = compare([DRAWS, EVEN], broken, "draws")
    assert (found.verdict, found[0]["difference"]) == ("worse", -0.5)
    assert row_of(found.forfeits, "broken")["matches"] == found[0]["repetitions"]
    with pytest.raises(arena.ArenaError, match="Every match was forfeited"):
        compare([EVEN], broken, also_broken)


def test_an_outage_is_tried_again_and_never_scored(monkeypatch):
    monkeypatch.setattr("arena.limits.RETRY_WAITS", (0,))
    outages = [1]

    def flaky(seat, history):
        if outages and outages.pop():
            raise arena.Unavailable("no server")
        return 0, 3, 3

    found = compare([DRAWS, EVEN], flaky, "draws")
    assert found[0]["difference"] == pytest.approx(1 / 3) and "in 1 try" in found.notes[-1]
    outages += [1] * 100
    with pytest.raises(arena.Unavailable, match="flaky stayed unavailable"):
        compare([DRAWS, EVEN], flaky, "draws")


@pytest.mark.parametrize(
    ("new", "options", "message"),
    [
        ("winz", {}, 'Did you mean "wins"'),
        ("draws", {}, "Both versions are"),
        ("gone.py", {}, "gone.py"),
        ("wins", {}, "nobody to play"),
        ("wins", {"setting": 1}, "--setting"),
        ("wins", {"margin": float("nan")}, "--margin"),
        ("wins", {"score_range": (1, 0)}, "--score-range"),
    ],
)
def test_bad_arguments_are_explained(new, options, message):
    with pytest.raises(arena.InputError, match=message):
        compare([WINS, DRAWS], new, "draws", **options)
