"""A forfeit never pays, whatever the range of a game's scores."""

import numpy as np
import pytest
from arena.players.recorded import Fixed

import arena
from arena.engine.workers.ray.leaks import Leak, LeakAttribution
from arena.results import caveats
from arena.results.results import Results, view_of
from arena.results.store.records import Match
from tests.helpers import BLOTTO, play, row_of

ACTIONS = {"a": [6, 0, 0], "b": [0, 3, 3], "c": [4, 1, 1], "d": [2, 2, 2]}


class Broken(arena.Player):
    def act(self):
        raise ZeroDivisionError


class OneByOne(Fixed):
    """A fixed player that does not inherit `constant_action`, and so plays every round."""


class Shifted(arena.Game):
    """The learner scores from -8 to -7, and the adversary from 5 to 6."""

    def spaces(self):
        return arena.Allocations(6, 3), arena.Allocations(6, 3)

    def loss_tables(self, first, second, rng):
        return np.full((3, 7), second[0] / 18), np.full((3, 7), first[0] / 18)

    def score(self, side, mean_loss):
        return (6 if side else -7) - mean_loss


def fixed(kind="fixed", **keys):
    return [{"name": n, "type": kind, "action": a} | keys for n, a in ACTIONS.items()]


def shifted(by):
    def points(mine, theirs, values):
        return by + sum(v for m, t, v in zip(mine, theirs, values, strict=True) if m > t)

    return BLOTTO | {"scoring": points}


@pytest.mark.parametrize("kind", ["fixed", OneByOne])
@pytest.mark.parametrize(
    ("shift", "scores"), [(0, (0, 1)), (-3, (-1, 1)), (-61, (-11, 1)), (13, (0, 3))]
)
def test_the_offender_scores_least_and_its_opponent_most(kind, shift, scores):
    results = play([*fixed(kind), {"name": "x", "type": Broken}], shifted(shift), rounds=1)
    assert [row["player"] for row in results.leaderboard][-1] == "x"
    forfeited = [row for row in results.matches if row["forfeit"]]
    assert {(row["opponent_score"], row["score"]) for row in forfeited} == {scores}
    expected = f"a forfeit scores {scores[0]} and gives the opponent {scores[1]}."
    assert (expected in str(caveats.warnings(view_of(results)))) == (scores != (0, 1))


def test_each_role_has_its_own_range():
    players = [
        {"name": f"{role} {name}", "role": role} | keys
        for role in Shifted.roles
        for name, keys in {
            "x": {"type": Broken},
            "high": {"type": "fixed", "action": [6, 0, 0]},
        }.items()
    ]
    results = play(players, {"kind": Shifted}, rounds=1)
    for role in Shifted.roles:
        assert row_of(results.leaderboard, f"{role} x")["rank"] == 2
    walkover = row_of(results.matches, "learner x", opponent="adversary high")
    assert (walkover["score"], walkover["opponent_score"]) == pytest.approx((-9, 5))


def test_a_forfeit_for_filling_a_ray_node_is_scored_like_any_other():
    view = view_of(play(fixed(OneByOne), shifted(-61), rounds=1))
    store = view._store
    attribution = LeakAttribution()
    leak = Leak(match=Match(0, 0, 1, 0), side=0, round=0, megabytes=900)
    losses = [attribution.out_of_memory("full", leak) for _ in range(2)]
    store.add([losses[1].forfeit.result])
    row = row_of(Results(store).matches, "a", opponent="b")
    assert (row["score"], row["opponent_score"], row["forfeit"]) == (-11, 1, "a")


def test_a_later_round_of_a_knockout_leaves_an_earlier_one_as_it_was():
    class Flaky(arena.Player):
        def act(self):
            return (6, 0, 0) if self.seat.rng.random() < 0.8 else None

    def points(mine, theirs, values):
        return -300 if (mine[0], theirs[0]) == (6, 0) else 3 * (mine[0] > theirs[0])

    players = [{"name": "x", "type": Flaky}, *fixed()[1:3]]
    keys = {"rounds": 1, "repetitions": 8, "stages": [{"format": "knockout"}], "seed": 5}
    results = play(players, BLOTTO | {"scoring": points}, **keys)
    ties = [({row["player"], row["opponent"]}, row["winner"]) for row in results.table("pairings")]
    assert ties == [({"b", None}, "b"), ({"c", "x"}, "x"), ({"b", "x"}, "b")]
    assert [(row["player"], row["rank"]) for row in results.leaderboard] == [
        ("b", 1),
        ("x", 2),
        ("c", 3),
    ]
    warnings = str(caveats.warnings(view_of(results)))
    assert "a forfeit scores -51 and gives the opponent 1." in warnings
