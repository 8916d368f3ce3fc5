"""Matrix games, checked against brute force and against Axelrod's scores."""

import json
import sys
from itertools import combinations, product

import numpy as np
import pytest

import arena
from arena import Choices, IllegalAction, InputError, Matrix, Player
from arena.cli.solve import solve
from arena.report import boards
from arena.report.page.replay import transcript_for, write_page
from arena.report.terminal.replay import match_text, rounds_text
from arena.results.caveats import lead_warning
from arena.results.results import view_of
from arena.tools.replay import play_again
from tests.helpers import ROOT, play, row_of, tournament_file, write

DILEMMA = {"kind": "matrix", "actions": ["cooperate", "defect"], "matrix": [[3, 0], [5, 1]]}
ROWS, COLUMNS = ["up", "stay put", "down"], ["left", "right"]
PAYOFFS = np.array([[40, -25], [-10, 30], [5, 0]])
ZERO_SUM = {
    "kind": "matrix",
    "actions": ROWS,
    "column_actions": COLUMNS,
    "matrix": PAYOFFS.tolist(),
}
LEARNERS = [
    *("best-response", "comb-ucb", "edge", "exp3", "exp3-ix", "exp3-oe", "fictitious-play"),
    *("fpl-ix", "guarded", "hedge", "optimistic-hedge", "osmd", "regret-matching", "thompson"),
]


def fixed(action, **keys):
    return {"name": str(action), "type": "fixed", "action": action} | keys


def scores(results):
    return {row["player"]: row["score"] for row in results.table("leaderboard")}


def test_the_shipped_dilemma_scores_as_in_axelrod():
    totals = json.loads((ROOT / "tests/games/axelrod_scores.json").read_text())["totals"]
    shipped = arena.load(ROOT / "tournaments/prisoners-dilemma/tournament.toml")
    tournament = shipped.model_copy(update={"isolation": "none", "self_play": True})
    matches = list(arena.run(tournament, workers=0, quiet=True).table("matches"))
    assert len(matches) == 8 * 9 / 2
    index = list(totals).index
    for match in matches:
        first, second = match["player"], match["opponent"]
        assert match["score"] == totals[first][index(second)] / 200
        assert match["opponent_score"] == totals[second][index(first)] / 200


@pytest.mark.parametrize("column", [-PAYOFFS, 7 - PAYOFFS, np.array([[1, 2], [4, 0], [3, 3]])])
def test_scores_regret_and_exploitability_agree_with_brute_force(column):
    players = [{"type": "exp3", "role": "row"}, {"type": "hedge", "role": "column"}]
    keys = {"game": ZERO_SUM | {"column_matrix": column}, "players": players, "rounds": 60}
    results, rounds = play(**keys), arena.replay(arena.Tournament(**keys), "exp3", "hedge")
    rows = [ROWS.index(round["action_0"]) for round in rounds]
    columns = [COLUMNS.index(round["opponent_action_0"]) for round in rounds]
    value = brute_force_value(PAYOFFS)
    for name, prefix, payoffs, own, other, own_value in (
        ("exp3", "", PAYOFFS, rows, columns, value),
        ("hedge", "opponent_", column.T, columns, rows, (PAYOFFS + column)[0, 0] - value),
    ):
        row = row_of(results.table("leaderboard"), name)
        regrets = payoffs[:, other].cumsum(1).max(0) - payoffs[own, other].cumsum()
        assert row["score"] == pytest.approx(payoffs[own, other].mean())
        assert row["regret"] == pytest.approx(regrets[-1])
        assert [round[f"{prefix}regret"] for round in rounds] == pytest.approx(regrets)
        if np.ptp(PAYOFFS + column):
            assert row["exploitability"] is None
        else:
            assert row["exploitability"] == pytest.approx(own_value - payoffs[own].mean(0).min())
    hedge = row_of(results.table("regret"), "hedge")
    assert hedge["bound"] == pytest.approx(np.ptp(column) * np.sqrt(60 * np.log(2) / 2))
    assert not hedge["bound_vacuous"]


def test_a_bound_is_vacuous_by_the_range_of_its_own_side():
    game = DILEMMA | {"column_matrix": [[300, 500], [0, 100]]}
    players = [{"type": "exp3-ix", "role": "row"}, {"type": "hedge", "role": "column"}]
    regret = play(players, game, rounds=20).table("regret")
    assert {row["player"]: row["bound_vacuous"] for row in regret} == {
        "exp3-ix": True,
        "hedge": False,
    }


def brute_force_value(payoffs):
    """Return a zero-sum game's value, by trying the equalising strategy of each square part."""
    best, (height, width) = -np.inf, payoffs.shape
    for size in range(1, min(height, width) + 1):
        for rows, columns in product(*(combinations(range(n), size) for n in (height, width))):
            part = payoffs[np.ix_(rows, columns)]
            system = np.block([[part.T, -np.ones((size, 1))], [np.ones(size), 0]])
            chances = np.linalg.lstsq(system, np.eye(size + 1)[-1], rcond=None)[0][:-1]
            if chances.min() >= 0 and chances.sum() > 0:
                best = max(best, (chances / chances.sum() @ payoffs[list(rows)]).min())
    return best


@pytest.mark.parametrize("seed", range(12))
def test_equilibria_agree_with_brute_force_at_any_scale(seed):
    rng, scale = np.random.default_rng(seed), (1, 1e-9, 1e9)[seed % 3]
    payoffs = rng.integers(-9, 10, rng.integers(1, 5, 2))
    rows, columns = (list("abcd"[:count]) for count in payoffs.shape)
    matrix = scale * payoffs
    game = Matrix(actions=rows, column_actions=columns, matrix=matrix, column_matrix=scale - matrix)
    solution, value = game.solve(), brute_force_value(payoffs)
    first, second = (
        np.array([dict(zip(*strategy, strict=True)).get(name, 0) for name in names])
        for strategy, names in zip(solution.strategies, (rows, columns), strict=True)
    )
    assert solution.bracket is None
    found = solution.value / scale, 1 - solution.swapped().value / scale
    found += (first @ payoffs).min(), (payoffs @ second).max(), game.value_bracket(99).low / scale
    assert found == pytest.approx([value] * 5, abs=1e-7)


def test_solve_prints_names_and_each_value(tmp_path, capsys):
    solve(tournament_file(tmp_path, [], ZERO_SUM), "table", None)
    text = capsys.readouterr().out
    assert all(part in text for part in ("row: value 9.047619", "value -9.047619", "stay put"))
    with pytest.raises(InputError, match='sum to 2 for "defect" against "defect", but to 6'):
        solve(tournament_file(tmp_path, [], DILEMMA), "table", None)


def test_every_learner_finds_the_best_action():
    game = ZERO_SUM | {"matrix": [[-300, 0], [500, 0], [-200, 0]]}
    players = [{"type": name, "role": "row"} for name in (*LEARNERS, "equilibrium", "uniform")]
    results = play([*players, fixed("left", role="column")], game, rounds=400)
    assert not list(results.table("forfeits"))
    assert [name for name in LEARNERS if scores(results)[name] < 250] == []
    assert all(row["regret"] <= row["bound"] for row in results.table("regret") if row["bound"])


@pytest.mark.parametrize("level", ["total", "outcomes", "graph", "full"])
def test_a_bot_gives_a_name_or_an_index_and_receives_names(level):
    seen = []

    class Bot(Player):
        feedback_levels = (level,)

        def act(self):
            return ["defect", 0, np.int64(1)][len(seen)]

        def observe(self, feedback):
            seen.append(
                (feedback.action, feedback.loss, getattr(feedback, "opponent_action", None))
            )

    play([Bot, fixed(0)], DILEMMA, rounds=3, isolation="none")
    other = "cooperate" if level == "full" else None
    assert seen == [("defect", 0, other), ("cooperate", 0.4, other), ("defect", 0, other)]


@pytest.mark.parametrize(
    "action", ["Defect", "", 2, -1, 0.5, True, None, [], [0, 1], np.nan, np.eye(2), {"defect"}]
)
def test_an_illegal_action_is_refused_with_the_legal_ones(action):
    with pytest.raises(IllegalAction, match='"cooperate" and "defect", or their indices 0 to 1'):
        Choices(["cooperate", "defect"]).check(action)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"matrix": [[3, 0], [5]]}, "matrix: Row 2 has 1 payoff, but row 1 has 2"),
        ({"matrix": [[3, "0"], [5, 1]]}, "matrix: Row 1, column 2 is '0'"),
        ({"matrix": [[3, 0], [True, 1]]}, "matrix: Row 2, column 1 is True"),
        ({"matrix": [[3, 0], [5, np.nan]]}, "matrix: Row 2, column 2 is nan"),
        ({"matrix": [3, 0]}, "matrix: The matrix should be a list of rows"),
        ({"matrix": []}, "matrix: The matrix should be a list of rows"),
        ({"matrix": [[[3, 3], [0, 5]], [[5, 0], [1, 1]]]}, "payoffs in `column_matrix`"),
        ({"matrix": [[3, 0]]}, "matrix: The matrix has 1 row, but `actions` has 2"),
        ({"matrix": [[3, 0, 1], [5, 1, 1]]}, "Make it square"),
        ({"column_matrix": [[1], [2]]}, "column_matrix: The matrix has 1 column"),
        ({"column_actions": ["left"]}, "`column_actions` has 1 name"),
        ({"actions": ["a", "A"]}, 'actions: The action "A" is listed twice'),
        ({"actions": [["a", "b"], ["c", "d"]]}, "cannot be the name of an action"),
        ({"actions": [0, 1]}, "actions: 0 cannot be the name"),
        ({"actions": "ab"}, "actions: The actions should be a list"),
        ({"column_actions": []}, "column_actions: The list of actions is empty"),
    ],
)
def test_a_wrong_game_gets_a_clear_error_and_is_never_a_sweep(keys, message):
    with pytest.raises(InputError, match=message):
        play(["uniform", "hedge"], DILEMMA | keys)


def test_fixed_entries_and_settings_can_still_be_swept():
    both = {"type": "fixed", "action": ["cooperate", "defect"]}
    settings = [{"matrix": [[3, 0], [5, 1]]}, {"matrix": [[3, -1], [4, 1]]}]
    results = play([both], DILEMMA, settings=settings, rounds=2)
    assert [row["score"] for row in results.table("leaderboard")] == [5, 0, 4, -1]
    turns = {"type": "switching", "actions": ["cooperate", "defect"]}
    assert scores(play([turns, fixed("defect")], DILEMMA, rounds=2))["switching"] == 0.5
    with pytest.raises(InputError, match="action: 'defekt' is not one of the actions"):
        play([fixed("defekt"), "uniform"], DILEMMA)


class Quitter(Player):
    def act(self):
        return "resign"


@pytest.mark.parametrize("shift", [0, -200, 200])
def test_a_forfeit_scores_the_worst_payoff_even_if_no_match_did(shift):
    game = DILEMMA | {"matrix": np.array([[3, -90], [5, 1]]) + shift}
    results = play([Quitter, fixed("defect"), fixed(1)], game, rounds=2, isolation="none")
    assert scores(results) == {"Quitter": shift - 90, "defect": shift + 3, "1": shift + 3}


def test_ratings_warn_that_they_ignore_cooperation_unless_the_sum_is_constant():
    players = [fixed("cooperate"), fixed("defect")]
    assert "not constant-sum" in lead_warning(view_of(play(players, DILEMMA, rounds=1)))
    constant = DILEMMA | {"matrix": [[3, 1], [5, 3]]}
    assert lead_warning(view_of(play(players, constant, rounds=1))) is None


def test_a_huge_payoff_that_is_never_earned_does_not_turn_a_win_into_a_draw():
    game = Matrix(actions=[*"abc"], matrix=[[3, 0, 0], [5, 1, 0], [0, 0, -1e15]])
    referee = game.make_referee(game.spaces(), (None, None), np.random.default_rng(0))
    referee.settle((0,), (1,))
    assert referee.scores() == (0, 5)


def test_large_scores_that_differ_only_by_rounding_are_tied():
    # Each action earns the same three payoffs, but they are added in a different order.
    x, y, z = 1000000.1, 2000000.1, 4000000.1
    assert len({x + y + z, y + z + x, z + x + y}) > 1
    matrix = [[0, x, y, z], [y, 0, z, x], [z, x, 0, y], [z, y, x, 0]]
    players = [{"type": "fixed", "name": name, "action": name} for name in "abcd"]
    results = play(players, Matrix(actions=[*"abcd"], matrix=matrix), rounds=1, tie_breaks=[])
    assert [row["rank"] for row in results.leaderboard] == [1, 1, 1, 1]


def test_compare_knows_the_range_of_scores():
    players = [fixed("cooperate"), fixed("defect"), fixed(0)]
    tournament = arena.Tournament(game=DILEMMA, players=players, rounds=2)
    (row,) = arena.compare(tournament, "defect", "cooperate", workers=0, quiet=True)
    assert (row["verdict"], row["difference"]) == ("better", 2)


def test_stored_rounds_replays_and_pages_show_names(tmp_path):
    players = [fixed("stay put", role="row", name="ann"), {"type": "uniform", "role": "column"}]
    tournament = arena.Tournament(game=ZERO_SUM, players=players, rounds=8, keep_rounds=True)
    results = arena.run(tournament, out=tmp_path, workers=0, quiet=True)
    with pytest.warns(match="no player was called"):
        stored = arena.replay(tournament, "ann", "uniform", out=tmp_path)
    assert list(stored) == list(arena.replay(tournament, "ann", "uniform", live=True))
    transcript = play_again(
        tournament, "ann", "uniform", 0, 0, None, None, lambda pair: transcript_for(pair, None)
    ).transcript
    text = " ".join(" ".join(rounds_text(transcript, 80, chosen=True)).split())
    assert "stay put left -10" in text and "stay put right 30" in text
    assert [board[0].cells for board in boards.match_boards(transcript)[:2]] == [ROWS, COLUMNS]
    assert "best fixed" in "".join(match_text(transcript, 80))
    write_page(transcript, tmp_path / "replay.html", "", [], tmp_path)
    assert "payoff this round" in (tmp_path / "replay.html").read_text(encoding="utf-8")
    arena.write_report(results, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "the row player gets -10 against" in page


def test_a_subclass_with_its_own_losses_is_scored_from_them():
    class Halved(Matrix):
        def loss_tables(self, first, second, rng):
            return tuple(table / 2 for table in super().loss_tables(first, second, rng))

    game = Halved(actions=DILEMMA["actions"], matrix=DILEMMA["matrix"])
    results = play([fixed("cooperate"), fixed("defect")], game, rounds=2)
    assert scores(results) == {"defect": 5, "cooperate": 2.5}


@pytest.mark.processes
def test_a_program_and_an_isolated_bot_exchange_names(tmp_path):
    program = """
        import json, sys
        for line in sys.stdin:
            if (message := json.loads(line))["type"] == "act":
                last = message["last"]
                action = last["opponent_action"] if last else 0
                print(json.dumps([action] if message["round"] % 2 else action), flush=True)
    """
    write(tmp_path / "copy_cat.py", program)
    write(tmp_path / "bot.py", "def act(seat, history):\n    return 'no,thanks:bye'\n")
    players = [
        {"name": "program", "type": "program", "feedback": "full"}
        | {"command": f'"{sys.executable}" copy_cat.py'},
        {"name": "bot", "type": "bot.py"},
    ]
    file = tournament_file(tmp_path, players, DILEMMA | {"actions": ["yes", "no,thanks:bye"]})
    results = arena.run(arena.load(file), workers=0, quiet=True)
    assert scores(results) == {"bot": 24 / 20, "program": 19 / 20}
