"""The convergence table and its figure, and the interval of a sweep's exponent."""

import numpy as np
import pytest
from scipy import stats

import arena
from arena.report.figures.catalog import FigureCatalog
from arena.results import caveats
from arena.results.results import view_of
from arena.results.statistics import exponent, exponent_half_width
from tests.helpers import BLOTTO, EVEN, SEEK, allocations, play, row_of, scripted, searches

ACTIONS = np.array(allocations(6, 3))
SCORES = (np.sign(ACTIONS[:, None] - ACTIONS) + 1) / 2 @ np.array([1, 2, 3]) / 6
OTHER = {"name": "other", "type": "fixed", "action": [0, 3, 3]}


def duality_gap(first, second):
    """Return how much best responses gain against two lists of allocations, by trying them all."""
    first, second = ([ACTIONS.tolist().index(list(a)) for a in side] for side in (first, second))
    return SCORES[:, second].mean(axis=1).max() - SCORES[first].mean(axis=0).min()


@pytest.mark.parametrize("pair", [("hedge", "hedge"), ("hedge", "uniform"), ("even", "hedge")])
def test_the_gap_is_the_duality_gap_of_average_play(pair):
    keys = {"rounds": 12, "repetitions": 3, "self_play": True}
    tournament = arena.Tournament(game=BLOTTO, players=["hedge", "uniform", EVEN], **keys)
    table = arena.run(tournament, workers=0, quiet=True).table("convergence")
    gaps = []
    for repetition in range(3):
        rounds = arena.replay(tournament, *pair, repetition=repetition)
        first, second = (
            [[row[f"{who}action_{field}"] for field in range(3)] for row in rounds]
            for who in ("", "opponent_")
        )
        gaps.append([duality_gap(first[:end], second[:end]) for end in range(1, 13)])
    assert table.column_names == ["player", "opponent", "round", "gap", "gap_ci"]
    assert len(table) == 9 * 12
    for player, opponent in (pair, pair[::-1]):
        rows = [row_of(table, player, opponent=opponent, round=end) for end in range(1, 13)]
        assert [row["gap"] for row in rows] == pytest.approx(np.mean(gaps, axis=0))
        widths = stats.t.ppf(0.975, 2) * np.std(gaps, axis=0, ddof=1) / np.sqrt(3)
        assert [row["gap_ci"] for row in rows] == pytest.approx(widths, abs=1e-9)


def test_matches_in_bulk_have_a_constant_gap_and_forfeits_have_none():
    broken = {"name": "broken", "type": scripted([(9, 9, 9)])}
    rows = view_of(play([EVEN, OTHER, broken], rounds=3)).table("convergence", 1)
    gap = pytest.approx(duality_gap([EVEN["action"]], [OTHER["action"]]))
    assert [(row["opponent"], row["gap"]) for row in rows] == [("other", gap)] * 3 + [
        ("broken", None)
    ] * 3


def test_the_gap_of_a_game_with_roles_is_in_units_of_loss():
    paths, places = [(0, 1, 2), (4, 4, 3), (2, 2, 2)], np.eye(5)[[0, 3, 3]]
    players = [
        {"name": role, "role": role, "type": scripted(actions)}
        for role, actions in (("seeker", paths), ("hider", places))
    ]
    table = play(players, SEEK, rounds=3).table("convergence")
    most_found = max(places.mean(axis=0)[list(path)].sum() for path in searches(5, 3, 1))
    least_found = np.bincount(np.ravel(paths), minlength=5).min() / 3
    assert row_of(table, "hider", round=3)["gap"] == pytest.approx(most_found - least_found)


def test_the_gap_of_a_matrix_game_is_in_its_own_units():
    matrix, rows, columns = np.array([[3, -20], [-5, 10], [0, 1]]), [0, 1, 1, 2], [1, 1, 0, 1]
    game = {"kind": "matrix", "actions": [*"abc"], "column_actions": [*"xy"], "matrix": matrix}
    players = [
        {"name": role, "role": role, "type": scripted(actions)}
        for role, actions in (("row", rows), ("column", columns))
    ]
    table = play(players, game, rounds=4).table("convergence")
    for end in range(1, 5):
        gap = matrix[:, columns[:end]].mean(axis=1).max() - matrix[rows[:end]].mean(axis=0).min()
        assert row_of(table, "row", round=end)["gap"] == pytest.approx(gap)
    assert not play(players, game | {"column_matrix": matrix}, rounds=4).table("convergence")


def test_only_constant_sum_settings_have_rows():
    view = view_of(play([EVEN, OTHER], BLOTTO | {"ties": ["split", "nobody"]}, rounds=2))
    assert {row["ties"] for row in view.table("convergence")} == {"split"}
    assert "constant-sum" in caveats.convergence_warning(view)
    table = play([EVEN, OTHER], BLOTTO | {"payoff": "winner"}, rounds=2).table("convergence")
    assert (len(table), table.column_names[-2:]) == (0, ["gap", "gap_ci"])


def test_an_option_called_gap_does_not_replace_the_column():
    class Gapped(scripted([(2, 2, 2)])):
        def __init__(self, gap: int = 0):
            super().__init__()

    results = play([{"type": Gapped, "gap": [7, 8]}], rounds=1)
    assert {row["gap"] for row in results.leaderboard} == {7, 8}
    row = results.table("convergence")[0]
    assert (row["gap"], row["gap_option"]) == (pytest.approx(duality_gap(*[[(2, 2, 2)]] * 2)), 7)


def test_the_figure_draws_the_table_on_logarithmic_axes():
    results = play(["hedge"], rounds=200, repetitions=3, self_play=True)
    catalog = FigureCatalog(view_of(results), "png")
    (spec,) = [spec for spec in catalog.specs() if spec.name == "convergence"]
    (axes,) = spec.draw().axes
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    points = [(row["round"], row["gap"]) for row in results.table("convergence")]
    np.testing.assert_allclose(axes.lines[0].get_xydata(), points)


@pytest.mark.parametrize("shared", [0, 0.2])
def test_the_exponents_interval_covers_the_truth_95_times_in_100(shared):
    rng, sizes, covered = np.random.default_rng(0), np.array([100, 400, 3200]), 0
    for _ in range(400):
        noise = rng.normal(0, 0.1, (3, 6)) + rng.normal(0, shared, 6)
        samples = np.sqrt(sizes)[:, None] * np.exp(noise)
        error = exponent(sizes, samples.mean(axis=1)) - 0.5
        covered += abs(error) <= exponent_half_width(sizes, samples)
    assert covered / 400 == pytest.approx(0.95, abs=0.03)


def test_the_sweep_has_the_interval_of_its_own_matches():
    results = play(["hedge", "uniform"], rounds=[80, 20], repetitions=4)
    short, long = (
        np.array([row["regret"] for row in results.matches if row["rounds"] == rounds])
        for rounds in (20, 80)
    )
    slopes = (long / long.mean() - short / short.mean()) / np.log(4)
    row = row_of(results.table("sweep"), "hedge", rounds=20)
    assert row["exponent_ci"] == pytest.approx(stats.t.ppf(0.975, 3) * stats.sem(slopes))
    single = play(["hedge", "uniform"], rounds=[20, 80]).table("sweep")
    assert {row["exponent_ci"] for row in single} == {None}


@pytest.mark.parametrize(
    ("game", "keys", "reason"),
    [
        ({"ties": ["split", "nobody"]}, {"rounds": 2}, "not a positive number"),
        ({}, {"settings": [{"troops": 6, "rounds": 2}, {"troops": 5, "rounds": 3}]}, "only one"),
        ({"battlefields": 1, "values": [1]}, {"rounds": [2, 3]}, "zero, negative or missing"),
    ],
)
def test_a_blank_exponent_has_a_reason(game, keys, reason):
    view = view_of(play(["uniform"], BLOTTO | game, self_play=True, **keys))
    (warning,) = caveats.exponent_warnings(view, view.table("sweep"))
    assert reason in warning
