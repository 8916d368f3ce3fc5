import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

import arena
from arena.results.ratings import nash
from arena.results.ratings.elo import elo
from arena.results.statistics import distinguishable, row_intervals
from tests.helpers import BLOTTO, SEEK, play, row_of

CYCLE = np.array([[0, 1, -1], [-1, 0, 1], [1, -1, 0.0]])


def test_tables_agree_with_the_matches():
    results = play(["exp3-oe", "uniform", "hedge", "proportional"], rounds=30, repetitions=6)
    scores = {row["player"]: np.zeros(6) for row in results.leaderboard}
    for match in results.matches:
        scores[match["player"]][match["repetition"]] += match["score"] / 3
        scores[match["opponent"]][match["repetition"]] += match["opponent_score"] / 3
    board = list(results.leaderboard)
    for row, below in zip(board, [*board[1:], None], strict=True):
        own = scores[row["player"]]
        assert (row["score"], row["score_ci"]) == pytest.approx(
            (own.mean(), stats.sem(own) * stats.t.ppf(0.975, 5))
        )
        assert row["wins"] + row["draws"] + row["losses"] == 18
        assert row["distinct_from_next"] == (
            below and stats.ttest_rel(own, scores[below["player"]]).pvalue < 0.05
        )
    pair = [m for m in results.matches if (m["player"], m["opponent"]) == ("exp3-oe", "hedge")]
    row, regrets = (
        row_of(results.regret, "hedge", opponent="exp3-oe"),
        [m["opponent_regret"] for m in pair],
    )
    assert (row["regret"], row["regret_ci"]) == pytest.approx(
        (np.mean(regrets), stats.sem(regrets) * stats.t.ppf(0.975, 5))
    )
    assert row_of(results.table("head-to-head"), "exp3-oe")["vs hedge"] == pytest.approx(
        np.mean([m["score"] for m in pair])
    )


def test_one_repetition_has_no_interval():
    row = play(["uniform", "hedge"], rounds=5).leaderboard[0]
    assert row["score_ci"] is row["distinct_from_next"] is None


@pytest.mark.parametrize("repetitions", [2, 5, 30])
def test_intervals_cover_95_percent(repetitions):
    rng = np.random.default_rng(0)
    shared_noise = rng.normal(size=(10_000, repetitions))
    first, second = (shared_noise + rng.normal(size=shared_noise.shape) / 5 for _ in range(2))
    mean, half_width = row_intervals(first)
    assert np.mean(np.abs(mean) <= half_width) == pytest.approx(0.95, abs=0.008)
    assert np.mean(distinguishable(first, second)) == pytest.approx(0.05, abs=0.008)


@pytest.mark.slow
def test_intervals_cover_in_real_tournaments():
    """Equal players have an expected score of a half."""
    players = [{"name": name, "type": "uniform"} for name in "ab"]
    rows = [
        row_of(play(players, rounds=4, repetitions=5, seed=seed).leaderboard, "a")
        for seed in range(300)
    ]
    assert np.mean([abs(row["score"] - 0.5) <= row["score_ci"] for row in rows]) == pytest.approx(
        0.95, abs=0.035
    )


def test_elo_maximises_the_likelihood_and_is_finite_for_the_unbeaten():
    points = np.array([[0, 10, 10], [0, 0, 7.5], [0, 2.5, 0]])

    def negative_log_likelihood(strength):
        anchor = (special.log_expit(strength) + special.log_expit(-strength)).sum() / 2
        return -(points * special.log_expit(strength[:, None] - strength)).sum() - anchor

    best = optimize.minimize(negative_log_likelihood, np.zeros(3), tol=1e-10).x
    assert elo(points, points + points.T) == pytest.approx(
        1500 + (best - best.mean()) * 400 / np.log(10), abs=0.01
    )
    many = np.array([[0, 1e7], [1e6, 0]])
    assert np.diff(elo(many, many + many.T)) == pytest.approx(-400, abs=0.01)


def test_nash_weights_of_balduzzis_cycle_with_a_copy():
    copied = CYCLE[np.ix_([0, 1, 2, 2], [0, 1, 2, 2])]
    assert nash.nash_weights(copied) == pytest.approx([1 / 3, 1 / 3, 1 / 6, 1 / 6])


@given(st.integers(0, 10**6), st.integers(2, 7))
def test_nash_weights_have_the_most_entropy_and_ignore_clones(seed, size):
    rng = np.random.default_rng(seed)
    upper = np.triu(rng.integers(-1, 2, (size, size)), 1) * 1.0  # Ties make many equilibria.
    game = np.unique(upper - upper.T, axis=0, return_index=True)[1]
    game = (upper - upper.T)[np.ix_(game, game)]
    weights = nash.nash_weights(game)
    assert (game @ weights).max() < 1e-7
    # No other equilibrium lies uphill in entropy.
    slope = -np.log(np.maximum(weights, 1e-30))
    rival = optimize.linprog(-slope, game, np.zeros(len(game)), [[1] * len(game)], [1])
    assert -rival.fun <= slope @ weights + 1e-5
    cloned = [*range(len(game)), *[(game @ weights).argmin()] * 3]
    bigger = game[np.ix_(cloned, cloned)]
    assert (bigger @ nash.nash_weights(bigger))[: len(game)] == pytest.approx(
        game @ weights, abs=1e-7
    )


def test_a_large_field_reaches_an_equilibrium():
    noise = np.random.default_rng(0).normal(size=(200, 200))
    assert ((noise - noise.T) @ nash.nash_weights(noise - noise.T)).max() < 1e-7


def test_cloning_a_weak_entry_moves_scores_but_not_nash_averages():
    def rated(clones):
        actions = [[4, 2, 0], [0, 4, 2], [2, 0, 4], [0, 3, 3], *[[6, 0, 0]] * clones]
        players = [{"name": f"e{i}", "type": "fixed", "action": a} for i, a in enumerate(actions)]
        table = play(players, BLOTTO | {"values": [1, 1, 1]}, rounds=1).table("ratings")
        return [[row_of(table, f"e{i}")[key] for i in range(5)] for key in ("score", "nash")]

    assert rated(1)[0] != pytest.approx(rated(5)[0])
    assert rated(1)[1] == pytest.approx(rated(5)[1])


def test_two_sided_nash_averages():
    upper = np.zeros((5, 5))
    upper[:2, 2:] = [[3, 0, 9], [0, 1, 9]]
    weights = nash.nash_weights_by_side(upper - upper.T, np.array([0, 0, 1, 1, 1]))
    assert weights == pytest.approx([1 / 4, 3 / 4, 1 / 4, 3 / 4, 0])
    table = play(["exp3-oe", "hedge", "drifting", "avoiding"], SEEK, rounds=50).table("ratings")
    best = [
        max(row["nash"] for row in table if row["role"] == role) for role in ("seeker", "hider")
    ]
    assert sum(best) == pytest.approx(1)


def test_a_measured_bound_must_cover_every_match():
    class Sometimes(arena.Player):
        def act(self):
            return 2, 2, 2

        def measures(self):
            return {"q_bound": 5.0, "other": 5.0} if self.seat.rng.random() < 0.5 else {}

    row = row_of(play([Sometimes, "uniform"], rounds=1, repetitions=12).regret, "Sometimes")
    assert (row["q_bound"], row["other"]) == (None, 5.0)
