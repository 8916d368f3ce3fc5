import gc

import numpy as np
import pytest
from scipy import stats

import arena
from tests.helpers import BLOTTO, EVEN, allocations, play, row_of, scripted

OTHER = {"name": "other", "type": "fixed", "action": [0, 3, 3]}


def last_points(results):
    ends = {}
    for row in results.table("curves"):
        del row["round"]
        ends[row.get("rounds"), row["player"], row["opponent"]] = row
    return list(ends.values())


@pytest.mark.parametrize(
    "keys",
    [
        {"rounds": [1, 7, 120], "repetitions": 3, "self_play": True},
        {"rounds": 3, "repetitions": 230},
        {"rounds": 5, "game": BLOTTO | {"payoff": "winner"}},
    ],
)
def test_each_curve_ends_at_the_regret_table(keys):
    broken = {"name": "broken", "type": scripted([(9, 9, 9)])}
    results = play(["uniform", EVEN, OTHER, broken], **keys)
    ends = last_points(results)
    assert ends == [{key: row[key] for key in ends[0]} for row in results.regret]
    assert len(results.table("curves")) == len(list(results.table("curves")))


def test_every_point_is_the_regret_of_the_rounds_so_far():
    rng, values = np.random.default_rng(0), np.array(BLOTTO["values"]) / 6
    every = np.array(allocations(6, 3))
    played = {name: every[rng.integers(len(every), size=20)] for name in "ab"}
    players = [{"name": n, "type": scripted(actions.tolist())} for n, actions in played.items()]
    played |= {entry["name"]: np.array([entry["action"]] * 20) for entry in (EVEN, OTHER)}
    curves = play([*players, EVEN, OTHER], rounds=20).table("curves")
    gc.collect()  # The table must stay readable after its results are collected.
    assert curves.column_names == ["player", "opponent", "round", "regret", "regret_ci"]
    assert len(curves) == 4 * 3 * 20
    for row in curves:
        own, other = (played[row[key]][: row["round"]] for key in ("player", "opponent"))
        best = max((np.sign(action - other) @ values).sum() for action in every)
        assert row["regret"] == pytest.approx((best - (np.sign(own - other) @ values).sum()) / 2)


def test_the_interval_is_over_repetitions(tmp_path):
    tournament = arena.Tournament(game=BLOTTO, players=["uniform", EVEN], rounds=9, repetitions=4)
    curves = arena.run(tournament, tmp_path, workers=0, quiet=True).table("curves")
    shorter = play(["uniform", EVEN], rounds=4, repetitions=4).matches
    regrets = [m["regret" if m["player"] == "uniform" else "opponent_regret"] for m in shorter]
    row = row_of(curves, "uniform", round=4)
    assert row["regret"] == pytest.approx(np.mean(regrets))
    assert row["regret_ci"] == pytest.approx(stats.sem(regrets) * stats.t.ppf(0.975, 3))
