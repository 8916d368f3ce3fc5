"""The solvers, checked against the full payoff matrices of small games."""

import json
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from arena import Blotto, HideAndSeek, InputError, Paths, limits
from arena.cli.solve import solve as solve_command
from arena.errors import Note
from arena.games import equilibrium
from arena.games.equilibrium import flow_lp, mixtures, self_play
from arena.results.caveats import value_warning
from arena.results.results import view_of
from tests.helpers import (
    BLOTTO,
    SEEK,
    allocations,
    cli,
    play,
    random_graph,
    row_of,
    searches,
    tournament_file,
)

EVERY_RULE = {
    "head_start": (0, -2, 1),
    "win_by": "lottery",
    "max_troops": (1, 2, 3),
    "spend_all": False,
}
SEARCH = {"locations": 4, "moves": 3, "reach": 1, "max_visits": {0: 1, 1: 1}}


def blotto_matrix(ours, theirs, values):
    signs = np.sign(np.array(ours)[:, None] - np.array(theirs))
    return (signs + 1) / 2 @ values / sum(values)


def matrix_value(matrix):
    """Return the value of a matrix game for the row player, by the textbook linear program."""
    rows, columns = matrix.shape
    bounds = [(0, None)] * rows + [(None, None)]
    return -linprog(
        [0] * rows + [-1],
        np.c_[-matrix.T, np.ones(columns)],
        np.zeros(columns),
        [[1] * rows + [0]],
        [1],
        bounds,
    ).fun


@pytest.mark.parametrize(
    ("troops", "other", "values", "value"),
    [(5, 4, [1, 1, 1], 0.583333), (6, 4, [1, 2, 3], 0.662698), (8, 6, [1, 2, 3, 4], 0.6),
     (4, 6, [1, 2, 3], 0.337302), (5, 5, [1, 2, 4], 0.5), (3, 2, [1], 1)],
)  # fmt: skip
def test_known_values_and_strategies_that_secure_them(troops, other, values, value):
    solution = Blotto(troops=troops, battlefields=len(values), values=values).solve(other)
    assert solution.value == pytest.approx(value, abs=1e-6)
    for (actions, chances), opposed, worst_case_score in zip(
        solution.strategies, (other, troops), (value, 1 - value), strict=True
    ):
        replies = blotto_matrix(actions, allocations(opposed, len(values)), values)
        assert (chances @ replies).min() == pytest.approx(worst_case_score, abs=1e-6)


@pytest.mark.parametrize(
    "rules",
    [
        {"reach": 1},
        {"reach": 2, "max_visits": {0: 0}},
        {"reach": 1, "max_visits": {0: 1, 1: 1}, "forward_only": True},
    ],
)
@pytest.mark.parametrize("presence", [1, 2])
def test_hide_and_seek_agrees_with_the_full_matrix(rules, presence):
    solution = HideAndSeek(locations=4, moves=3, presence=presence, **rules).solve()
    visits = np.array([np.bincount(a, minlength=4) / 3 for a in searches(4, 3, **rules)])
    hidings = np.array([a for a in allocations(presence, 4) if max(a) == 1])
    assert solution.value == pytest.approx(matrix_value(visits @ hidings.T), abs=1e-8)
    assert (visits @ solution.strategies[1].actions[0]).max() == pytest.approx(
        solution.value, abs=1e-8
    )


@pytest.mark.parametrize("seed", range(4))
def test_paths_agree_with_the_full_matrix(seed):
    graph, paths = random_graph(np.random.default_rng(seed))
    uses = np.array([np.isin(range(len(graph["edges"])), path) for path in paths])
    assert Paths(**graph, budget=1).solve().value == pytest.approx(
        matrix_value(1 - uses / max(map(len, paths)))
    )


@pytest.mark.parametrize(
    ("game", "role", "rivals"),
    [
        (
            BLOTTO,
            {},
            [
                "exp3-oe",
                "hedge",
                "fictitious-play",
                "best-response",
                "exploiter",
                "uniform",
                "proportional",
                "switching",
                "fpl-ix",
                "osmd",
                "exp3",
                "comb-ucb",
            ],
        ),
        (
            SEEK,
            {"role": "seeker"},
            ["fictitious-play", "best-response", "avoiding", "drifting", "stochastic", "uniform"],
        ),
        (SEEK, {"role": "hider"}, ["fictitious-play", "exp3-oe", "comb-ucb"]),
    ],
)
def test_no_built_in_beats_equilibrium_beyond_noise(game, role, rivals):
    ours = role.get("role", "learner")
    theirs = {"learner": "adversary", "seeker": "hider", "hider": "seeker"}[ours]
    players = [
        {"type": "equilibrium", "role": ours},
        *({"type": rival, "role": theirs} for rival in rivals),
    ]
    results = play(players, game, rounds=3000)
    value = {"learner": 0.5, "seeker": 0.2, "hider": 0.8}[ours]
    scores = [
        v
        for k, v in row_of(results.table("head-to-head"), "equilibrium").items()
        if k[3:] in rivals
    ]
    assert len(scores) == len(rivals)
    assert min(scores) > value - 3 * 0.4 / 3000**0.5
    assert row_of(results.leaderboard, "equilibrium")["exploitability"] < 0.02


def test_exploitability_is_the_value_minus_the_score_against_a_best_response():
    players = [
        {"name": "a", "type": "fixed", "action": [1, 2, 3]},
        {"name": "b", "type": "fixed", "action": [0, 1, 3], "troops": 4},
    ]
    board = play(players).leaderboard
    for name, action, opposed, value in (
        ("a", [1, 2, 3], 4, 0.662698),
        ("b", [0, 1, 3], 6, 0.337302),
    ):
        left = blotto_matrix([action], allocations(opposed, 3), [1, 2, 3]).min()
        assert row_of(board, name)["exploitability"] == pytest.approx(value - left, abs=1e-6)


@pytest.fixture
def solves(monkeypatch):
    """Empty the cache of solutions, and return a list that records each game solved."""
    calls, solve = [], equilibrium._solve
    monkeypatch.setattr(equilibrium, "_solved", {})
    monkeypatch.setattr(equilibrium, "_solve", lambda game: calls.append(game) or solve(game))
    return calls


def test_one_solve_serves_both_seats_every_match_and_the_leaderboard(solves):
    players = [
        {"type": "equilibrium", "name": "big"},
        {"type": "equilibrium", "name": "small", "troops": 4},
    ]
    assert row_of(play(players, repetitions=3).leaderboard, "big")["score"] == pytest.approx(
        0.6627, abs=0.02
    )
    assert len(solves) == 1


def test_a_quick_bracket_needs_no_lp_and_contains_the_value(solves):
    game = Blotto(troops=100, battlefields=10, values=tuple(range(1, 11)))
    low, high = bracket = game.with_budgets(100, 80).value_bracket(8000)
    assert low < 0.598837 < high < low + 1e-3
    assert game.with_budgets(80, 100).value_bracket(8000) == bracket.swapped()
    assert not solves


def test_a_small_game_keeps_its_released_strategies():
    strategy = Blotto(troops=6, battlefields=3, values=(1, 2, 3)).solve(4).strategies[1]
    assert strategy.actions == ((0, 0, 4), (1, 3, 0), (0, 2, 2), (2, 2, 0), (0, 1, 3), (1, 1, 2))


def worst_case_score(strategy, opposed, values):
    replies = allocations(opposed, len(values))
    return (strategy.chances @ blotto_matrix(strategy.actions, replies, values)).min()


@pytest.mark.processes
@pytest.mark.parametrize(("troops", "other", "values"), [(14, 11, [1, 2, 3, 4]), (9, 2, [1, 1])])
def test_the_interior_solve_gives_short_optimal_strategies(
    troops, other, values, solves, monkeypatch
):
    monkeypatch.setattr(flow_lp, "_VERTEX_EDGES", 0)
    monkeypatch.delattr(flow_lp, "_from_vertex")
    solution = Blotto(troops=troops, battlefields=len(values), values=values).solve(other)
    first, second = solution.strategies
    assert solution.bracket is None
    assert worst_case_score(first, other, values) == pytest.approx(solution.value, abs=1e-7)
    assert worst_case_score(second, troops, values) == pytest.approx(1 - solution.value, abs=1e-7)
    for actions, _ in solution.strategies:
        assert len(actions) <= len({cell for a in actions for cell in enumerate(a)}) + 1


@pytest.mark.processes
def test_strategies_that_fail_the_check_are_never_called_exact(solves, monkeypatch):
    def spoiled(space, flow):
        return equilibrium.Strategy((next(space.actions()),), (1.0,))

    game = Blotto(troops=6, battlefields=3, values=(1, 2, 3))
    monkeypatch.setattr(flow_lp, "_VERTEX_EDGES", 0)
    monkeypatch.setattr(mixtures, "of_flow", spoiled)
    with pytest.warns(Note, match="not solved exactly"):
        low, high = game.solve(4).bracket
    assert low < 0.662698 < high


def test_thinning_keeps_the_usage():
    space, rng = Blotto(troops=12, battlefields=4).spaces()[0], np.random.default_rng(0)
    actions = allocations(12, 4)
    wide = equilibrium.Strategy(actions, rng.dirichlet(np.ones(len(actions))))
    short = mixtures.thinned(space, wide)
    usage = [sum(c * space.usage(a) for a, c in zip(*s, strict=True)) for s in (wide, short)]
    assert len(short.actions) <= 4 * 13 + 1 < len(actions) / 8
    assert usage[1] == pytest.approx(usage[0], abs=1e-9)


@pytest.fixture
def force_self_play(solves, monkeypatch):
    monkeypatch.setattr(limits, "SOLVED_EDGES", 0)
    monkeypatch.setattr(equilibrium, "_FULL_SOLVE", 2e8)


@pytest.mark.filterwarnings("ignore::arena.errors.Note")
def test_the_self_play_bracket_is_what_its_strategies_secure(force_self_play, monkeypatch):
    monkeypatch.setattr(self_play, "_DRAWS", 500)
    game = Blotto(troops=4, battlefields=3, values=(1, 2, 3))
    solution = game.solve(6)
    low, high = solution.bracket
    assert low < 0.337302 < high < low + 0.01
    assert worst_case_score(solution.strategies[0], 6, game.values) == pytest.approx(low, abs=1e-12)
    assert worst_case_score(solution.strategies[1], 4, game.values) == pytest.approx(
        1 - high, abs=1e-12
    )
    equilibrium._solved.clear()
    assert game.solve(6) == solution


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::arena.errors.Note")
@pytest.mark.parametrize(
    "game",
    [
        *(HideAndSeek(**SEARCH, presence=presence) for presence in (0, 0.5, 2.5, 4)),
        *(Paths(**random_graph(np.random.default_rng(3))[0], budget=b) for b in (0, 1.5, None)),
    ],
)
def test_self_play_with_amounts_brackets_the_exact_value(game, request):
    value = game.solve().value
    request.getfixturevalue("force_self_play")
    low, high = game.solve().bracket
    assert low - 1e-9 <= value <= high + 1e-9 < low + 0.01


def test_every_output_marks_an_approximate_solution(force_self_play, tmp_path, capfd, monkeypatch):
    players = [{"type": "equilibrium"}, {"type": "hedge", "troops": 4}]
    file = tournament_file(tmp_path, players)
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    solve_command(file, "json", None)
    printed, errors = capfd.readouterr()
    assert "Solving the game" in errors
    assert "was not solved exactly" in errors
    row = json.loads(printed)[0]
    assert row["value_low"] < 0.662698 < row["value_high"]
    solve_command(file, "table", 3)
    assert "value between 0.66" in capfd.readouterr().out
    assert any("not solved exactly" in note for note in play(players, rounds=5).notes)


@pytest.mark.processes
def test_the_solve_command_prints_the_value_and_strategies(tmp_path):
    file = tournament_file(tmp_path, ["uniform", {"type": "hedge", "troops": 4}])
    assert "6 troops: value 0.662698" in cli("solve", file).stdout
    rows = json.loads(cli("solve", file, "--format", "json").stdout)
    assert sum(row["chance"] for row in rows if sum(row["action"]) == 4) == pytest.approx(1)
    reactive = tournament_file(tmp_path, [], SEEK | {"hiding": "reactive"})
    assert "static hiding" in cli("solve", reactive, status=2).stderr


def house_matrix(first, second, head_start=(0, 0, 0), win_by="most", **_):
    """Return side 0's score for each pair of these actions, on battlefields worth 1, 2 and 3."""
    ours = (np.array(first) + np.maximum(head_start, 0))[:, None]
    theirs = (np.array(second) - np.minimum(head_start, 0))[None]
    won = (np.sign(ours - theirs) + 1) / 2
    if win_by == "lottery":
        won = np.where(ours + theirs, ours / np.maximum(ours + theirs, 1), 0.5)
    return won @ [1, 2, 3] / 6


def house_actions(troops, max_troops=(9, 9, 9), spend_all=True, **_):
    spent = [troops] if spend_all else range(troops + 1)
    return [a for k in spent for a in allocations(k, 3) if np.less_equal(a, max_troops).all()]


@pytest.mark.processes
@pytest.mark.filterwarnings("ignore::arena.errors.Note")
@pytest.mark.parametrize(
    ("method", "rules"),
    [
        *product(
            ["vertex", "self-play"],
            [{"head_start": (2, 0, -1)}, {"win_by": "lottery"}, {"max_troops": (2, 3, 3)}],
        ),
        *product(["vertex", "interior", "self-play"], [EVERY_RULE]),
    ],
)
def test_house_rules_agree_with_the_full_matrix(method, rules, solves, monkeypatch, request):
    if method == "interior":
        monkeypatch.setattr(flow_lp, "_VERTEX_EDGES", 0)
        monkeypatch.delattr(flow_lp, "_from_vertex")
    if method == "self-play":
        request.getfixturevalue("force_self_play")
        monkeypatch.setattr(self_play, "_DRAWS", 500)
    solution = Blotto(troops=5, battlefields=3, values=(1, 2, 3), **rules).solve(7)
    first, second = house_actions(5, **rules), house_actions(7, **rules)
    ours, theirs = solution.strategies
    low = (ours.chances @ house_matrix(ours.actions, second, **rules)).min()
    high = (house_matrix(first, theirs.actions, **rules) @ theirs.chances).max()
    assert set(ours.actions) <= set(first)
    assert set(theirs.actions) <= set(second)
    assert (low, high) == pytest.approx(solution.bracket or [solution.value] * 2, abs=1e-7)
    assert high - low < 0.02


@pytest.mark.parametrize("troops", [4, 6, 8])
def test_a_head_start_keeps_each_side_in_its_seat(troops, tmp_path, capfd):
    rules = {"head_start": [2, 0, -1]}
    value = matrix_value(house_matrix(allocations(troops, 3), allocations(6, 3), **rules))
    players = [
        {"type": "equilibrium", "name": "l", "role": "learner", "troops": troops},
        {"type": "equilibrium", "name": "a", "role": "adversary"},
    ]
    for entered in (players, players[:1]):
        solve_command(tournament_file(tmp_path, entered, BLOTTO | rules), "json", None)
        rows = json.loads(capfd.readouterr().out)
        assert {(row["side"], sum(row["action"])): row["value"] for row in rows} == pytest.approx(
            {("learner", troops): value, ("adversary", 6): 1 - value}
        )
    board = play(players, BLOTTO | rules, rounds=3000).leaderboard
    assert max(row["exploitability"] for row in board) < 0.02


@pytest.mark.parametrize("rules", [{"ties": "nobody"}, {"payoff": "winner"}])
def test_rules_with_no_value_are_refused_with_the_reason(rules, tmp_path):
    with pytest.raises(InputError, match="cannot be solved"):
        solve_command(tournament_file(tmp_path, [], BLOTTO | rules), "table", None)
    with pytest.raises(InputError, match="cannot be solved"):
        play(["equilibrium", "uniform"], BLOTTO | rules)


def test_a_quick_run_gives_a_large_game_an_exploitability_and_its_precision(solves):
    values = list(range(1, 11))
    game = {"kind": "blotto", "troops": 100, "battlefields": 10, "values": values}
    results = play(
        [{"type": "fixed", "action": [10] * 10}, {"type": "uniform", "troops": 80}], game, rounds=5
    )
    # The best response puts 11 troops on each of the seven best battlefields.
    exact = 0.598837 - (1 + 2 + 3) / 55
    error = view_of(results).description["settings"][0]["value_error"]
    assert abs(row_of(results.leaderboard, "fixed")["exploitability"] - exact) < error < 5e-4
    assert "off by up to 0.000" in value_warning(view_of(results))
    assert not solves


def test_a_quick_bracket_counts_the_matrix_as_well_as_the_edges(solves):
    game = Blotto(troops=900, battlefields=2, values=(1, 2)).with_budgets(900, 800)
    assert sum(space.edge_count for space in game.spaces()) < 4000
    assert 0 < game.value_bracket(4000).width < 0.5
    assert not solves
