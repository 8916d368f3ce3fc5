"""Rules that a user writes: a scoring function, a subclass of a built-in game, a new game."""

import os
import pickle
import random
import runpy
import subprocess
import sys
from fractions import Fraction

import grimp
import numpy as np
import pytest

import arena
from arena import ArenaError, Blotto, HideAndSeek, InputError
from arena.engine.planning.planner import make_plan
from arena.engine.workers.job import Job, read_files
from arena.games.feedback import LEVELS
from arena.games.observation import OwnCells
from tests.helpers import (
    BLOTTO,
    ROOT,
    allocations,
    cli,
    play,
    row_of,
    scripted,
    tournament_file,
    write,
)

ANN, BO = (4, 1, 1), (2, 1, 3)
FIXED = [{"name": n, "type": "fixed", "action": a} for n, a in (("a", ANN), ("b", BO))]
SCRIPTED = [{"name": n, "type": scripted([a])} for n, a in (("a", ANN), ("b", BO))]
MARGINS = """
    from helper import EXTRA
    def points(mine, theirs, values):
        return EXTRA + sum(v * max(m - t, 0) for m, t, v in zip(mine, theirs, values))
"""


def margins(mine, theirs, values):
    return sum(v * max(m - t, 0) for m, t, v in zip(mine, theirs, values, strict=True))


def scores(results):
    return results.matches[0]["score"], results.matches[0]["opponent_score"]


@pytest.mark.parametrize("payoff", ["share", "winner"])
@pytest.mark.parametrize("start", [(0, 0, 0), (1, 0, -2)])
def test_scoring_agrees_with_enumeration_played_and_in_bulk(payoff, start):
    game = Blotto(
        troops=4, battlefields=3, values=(2, 4, 8), scoring=margins, payoff=payoff, head_start=start
    )
    actions, bulk = allocations(4, 3), game.make_bulk_referee(7)
    for first in actions:
        settled = bulk(first, actions)
        assert np.isnan([settled.regrets, settled.guarantees]).all()
        for index, second in enumerate(actions):
            ours, theirs = first + np.maximum(start, 0), second - np.minimum(start, 0)
            points = margins(ours, theirs, (2, 4, 8)), margins(theirs, ours, (2, 4, 8))
            won = (np.sign(points[0] - points[1]) + 1) / 2
            wanted = (won, 1 - won) if payoff == "winner" else (points[0] / 14, points[1] / 14)
            referee = game.make_referee(game.spaces(), ["total"] * 2, np.random.default_rng(0))
            received = [referee.settle(first, second) for _ in range(7)][-1]
            assert referee.scores() == tuple(settled.scores[:, index]) == wanted
            assert [feedback.loss for feedback in received] == [1 - score for score in wanted]
    np.testing.assert_array_equal(referee.usage()[1], 7 * game.spaces()[1].usage(second))


def test_scoring_gets_each_rounds_values_as_written(tmp_path):
    write(tmp_path / "values.csv", "10,20,30\n0.5,1,1\n")
    keys = BLOTTO | {"values": "values.csv", "scoring": margins}
    mean = (2 * Fraction(20, 60) + Fraction(2, 5)) / 3
    assert scores(play(SCRIPTED, keys, rounds=3))[0] == pytest.approx(mean, abs=1e-15)


@pytest.mark.parametrize("players", [FIXED, SCRIPTED])
@pytest.mark.parametrize("payoff", ["share", "winner"])
def test_rounding_in_a_scoring_function_makes_no_winner(players, payoff):
    keys = {"scoring": lambda a, b, v: 0.1 + 0.2 if a == ANN else 0.3, "payoff": payoff}
    assert len(set(scores(play(players, BLOTTO | keys, rounds=3)))) == 1


def test_scoring_reports_no_regret_bound_or_exploitability(tmp_path):
    players = ["exp3", "comb-ucb", "osmd", "fpl-ix", {"type": "exp3-oe", "tuning": "paper"}, *FIXED]
    results = play(players, BLOTTO | {"scoring": margins}, rounds=40, repetitions=2)
    assert {(row["regret"], row["bound"]) for row in results.regret} <= {(None, None)}
    assert {(row["exploitability"], row["forfeits"]) for row in results.leaderboard} == {(None, 0)}
    arena.write_report(results, tmp_path / "report.html")
    with pytest.raises(ValueError, match="`scoring` cannot be solved"):
        Blotto(troops=3, battlefields=2, scoring=margins).solve()


@pytest.mark.parametrize("players", [FIXED, SCRIPTED])
@pytest.mark.parametrize("answer", [None, "3", (1, 2), np.nan, np.inf, True, np.ones(3), 10**400])
def test_nonsense_from_a_scoring_function_stops_the_run(players, answer):
    with pytest.raises(ArenaError, match=r"(?s)not a number of points.*test_own_rules.py"):
        play(players, BLOTTO | {"scoring": lambda *_: answer})


def test_a_random_scoring_function_is_refused():
    with pytest.raises(ArenaError, match="its arguments alone"):
        play(FIXED, BLOTTO | {"scoring": lambda *_: random.random()})


@pytest.mark.processes
def test_a_failing_scoring_function_shows_its_own_traceback(tmp_path):
    write(tmp_path / "rules.py", "def points(mine, theirs, values):\n    return mine[7]\n")
    file = tournament_file(tmp_path, FIXED, BLOTTO | {"scoring": "rules.py:points"})
    printed = cli("run", file, "--workers", 0, status=1).stderr
    assert all(part in printed for part in ("IndexError", "line 2", "return mine[7]"))


@pytest.mark.parametrize(
    ("reference", "reason"),
    [
        ("rules.py", "a file and a function"),
        ("rules.py:point", 'Did you mean "points"'),
        ("absent.py:points", "absent.py"),
        ("broken.py:points", "ZeroDivisionError"),
    ],
)
def test_a_scoring_function_that_cannot_be_found_is_explained(tmp_path, reference, reason):
    write(tmp_path / "rules.py", "def points(mine, theirs, values): return 1")
    write(tmp_path / "broken.py", "1 / 0")
    with pytest.raises(InputError, match=f"game.scoring: .*{reason}"):
        play(FIXED, BLOTTO | {"scoring": reference})


def test_editing_what_a_scoring_function_imports_replays_its_matches(tmp_path):
    write(tmp_path / "rules.py", MARGINS)
    file = tournament_file(tmp_path, FIXED, BLOTTO | {"scoring": "rules.py:points"})
    for extra in (0, 6):
        write(tmp_path / "helper.py", f"EXTRA = {extra}")
        results = arena.run(arena.load(file), out=tmp_path / "out", workers=0, quiet=True)
        assert scores(results) == ((2 + extra) / 6, (6 + extra) / 6)


@pytest.mark.parametrize("players", [FIXED, SCRIPTED])
def test_a_scoring_function_reads_files_beside_the_tournament(tmp_path, monkeypatch, players):
    write(tmp_path / "far" / "points.txt", "3")
    code = "import pathlib\ndef points(*_): return int(pathlib.Path('points.txt').read_text())"
    write(tmp_path / "far" / "rules.py", code)
    monkeypatch.chdir(tmp_path / "far")
    tournament = arena.Tournament(game=BLOTTO | {"scoring": "rules.py:points"}, players=players)
    monkeypatch.chdir(tmp_path)
    assert scores(arena.run(tournament, workers=0, quiet=True)) == (0.5, 0.5)


@pytest.mark.processes
@pytest.mark.parametrize("scoring", ["rules.py:points", margins])
def test_a_scoring_function_is_uploaded_to_a_machine_without_its_files(tmp_path, scoring):
    files = write(tmp_path / "rules.py", MARGINS), write(tmp_path / "helper.py", "EXTRA = 0")
    plan = make_plan(arena.Tournament(game=BLOTTO | {"scoring": scoring}, players=FIXED))
    job = Job.pack(plan, read_files(plan))
    for file in files:
        os.remove(file)
    code = f"""if True:
        import pickle, sys
        job = pickle.load(sys.stdin.buffer)
        job.unpack({str(tmp_path / "far")!r})
        game = job.open({str(tmp_path / "far")!r}).settings[0].game
        assert game.scoring({ANN}, {BO}, (1, 2, 3)) == 2 and {__name__!r} not in sys.modules"""
    subprocess.run([sys.executable, "-c", code], input=pickle.dumps(job), check=True)


@pytest.mark.parametrize("level", LEVELS)
def test_a_player_gets_no_scoring_function_and_no_hidden_values(level):
    def seen(values):
        game = Blotto(troops=6, battlefields=3, values=values, scoring=margins)
        return pickle.dumps(game.as_seen_by(0, level))

    assert pickle.loads(seen((1, 2, 3))).scoring == "margins"
    assert b"UserFunction" not in seen((1, 2, 3))
    assert b"plugins" not in seen((1, 2, 3))
    assert (seen((1, 2, 3)) == seen((5, 1, 1))) == (level != "full")


def test_scoring_functions_and_the_scale_of_values_can_be_swept():
    keys = {"scoring": [margins, lambda *_: 3], "values": [[1, 2, 3], [2, 4, 6]]}
    matches = play(FIXED, BLOTTO | keys).matches
    assert sorted(match["score"] for match in matches) == [3 / 12, 2 / 6, 2 / 6, 3 / 6]


@pytest.mark.parametrize(
    ("name", "mine", "theirs", "points"),
    [
        ("three_in_a_row", (0, 1, 1, 1, 0, 0), (1, 0, 0, 0, 1, 1), (20, 1)),
        ("three_in_a_row", (1, 1, 0, 1, 1, 0), (0, 0, 0, 0, 0, 4), (13.5, 7.5)),
        ("first_to_target", (1, 1, 1, 1, 1, 0), (0, 0, 0, 0, 0, 5), (15, 0)),
        ("first_to_target", (1, 0, 0, 0, 0, 4), (0, 1, 1, 1, 1, 1), (1, 14)),
        ("longest_streak", (1, 1, 0, 1, 1, 1), (0, 0, 5, 0, 0, 0), (23, 3)),
        ("longest_streak", (1, 1, 0, 0, 1, 0), (0, 0, 1, 1, 0, 1), (8, 13)),
    ],
)
def test_the_example_scoring_functions_give_known_points(name, mine, theirs, points):
    function = runpy.run_path(ROOT / "tournaments/house-rules/rules.py")[name]
    values = (1, 2, 3, 4, 5, 6)
    assert (function(mine, theirs, values), function(theirs, mine, values)) == points


class FewestWins(Blotto):
    def loss_tables(self, first, second, rng):
        ours, theirs = super().loss_tables(first, second, rng)
        values = np.divide(self.values, sum(self.values))[:, np.newaxis]
        return values - ours, values - theirs


@pytest.mark.parametrize("players", [FIXED, SCRIPTED])
def test_a_subclasss_own_losses_take_effect(players):
    results = play(players, BLOTTO | {"kind": FewestWins}, rounds=3)
    assert scores(results) == pytest.approx((4 / 6, 2 / 6))
    # The best action in hindsight is (6, 0, 0).
    assert results.matches[0]["regret"] == pytest.approx(3 * (5 / 6 - 4 / 6))
    assert {row["exploitability"] for row in results.leaderboard} == {None}


def test_a_subclass_sees_each_rounds_values_and_reports_its_own_outcomes(tmp_path):
    write(tmp_path / "values.csv", "1,2,3\n2,0,0\n")
    received = []
    players = [{"name": "a", "type": scripted([ANN], "full", received)}, FIXED[1]]
    play(players, BLOTTO | {"kind": FewestWins, "values": "values.csv"}, rounds=2)
    received = pickle.loads(pickle.dumps(received))
    assert [f.loss for f in received] == pytest.approx([2 / 6, 1])
    assert [(f.outcomes, f.values[0]) for f in received] == [((-1, 0, 1), 1 / 6), ((-1, 0, 0), 1)]


def test_a_subclass_with_other_rules_inherits_no_payoffs_or_observability():
    class Blind(HideAndSeek):
        def known_graph(self, side):
            return OwnCells()

    class Squared(HideAndSeek):
        def score(self, side, mean_loss):
            return super().score(side, mean_loss) ** 2

    game = Blind(locations=4, moves=3)
    assert game.observability(game.spaces()[0], "graph").alpha == 12
    assert game.solve().value == pytest.approx(1 / 4)
    for game in (Squared(locations=4, moves=3), FewestWins(troops=3, battlefields=2)):
        assert (game.value_bracket(1e4), game.constant_sum) == (None, False)
        with pytest.raises(ValueError, match="only if it defines `payoffs`"):
            game.solve()
    assert not game.has_duels
    with pytest.raises(InputError, match=r"payoff: This key would leave .* without effect"):
        play(FIXED, BLOTTO | {"kind": FewestWins, "payoff": "winner"})


def test_a_subclasss_own_score_spaces_payoffs_and_solution_take_effect():
    class Percent(Blotto):
        def score(self, side, mean_loss):
            return 100 * (1 - mean_loss)

    class Outnumbered(Blotto):
        def spaces(self):
            return arena.Allocations(self.troops, 2), arena.Allocations(0, 2)

    class Solvable(FewestWins):
        def payoffs(self):
            return 1.0, -Blotto.payoffs(self)[1]

    class Known(FewestWins):
        def solve(self):
            return Blotto(troops=4, battlefields=2).solve(2)

    assert scores(play(FIXED, BLOTTO | {"kind": Percent})) == pytest.approx((100 / 3, 200 / 3))
    assert Outnumbered(troops=2, battlefields=2).solve().value == pytest.approx(1)
    assert Outnumbered(troops=2, battlefields=2).value_bracket(1e4).low == pytest.approx(1)
    assert Solvable(troops=2, battlefields=1).with_budgets(2, 1).value_bracket(
        1e4
    ).low == pytest.approx(0)
    assert Known(troops=2, battlefields=2).value_bracket(1e4).low == Known.solve(None).value > 0.5


def test_a_subclass_with_its_own_referee_gets_no_shortcuts_or_guarantees():
    class Watched(Blotto):
        symmetric = True

        def make_referee(self, *arguments):
            return super().make_referee(*arguments)

    game = Watched(troops=3, battlefields=2)
    assert not game.observability(game.spaces()[0], "graph").symmetric
    assert (game.make_bulk_referee(1), game.has_duels, game.constant_sum) == (None, False, False)
    with pytest.raises(ValueError, match="head_start: A head start needs roles"):
        Watched(troops=3, battlefields=2, head_start=1)


def test_a_subclasss_own_fields_tell_games_apart():
    class Taxed(Blotto):
        tax: float = 0.0

        def loss_tables(self, first, second, rng):
            return tuple(table + self.tax for table in super().loss_tables(first, second, rng))

    matches = play(FIXED, BLOTTO | {"kind": Taxed, "tax": [0, 0.1]}, rounds=1).matches
    assert [match["score"] for match in matches] == pytest.approx([2 / 6, 2 / 6 - 0.3])


def test_a_new_game_can_have_winners_and_rounding_makes_none():
    class Picks(arena.Game):
        symmetric = has_winner = True

        def spaces(self):
            return arena.Allocations(1, 3), arena.Allocations(1, 3)

        def loss_tables(self, first, second, rng):
            return (np.array([[0, 0.1 + 0.2], [0, 0.3], [0, 0.9]]),) * 2

    players = [{"name": f"{i}", "type": "fixed", "action": np.eye(3)[i].tolist()} for i in range(3)]
    board = play(players, Picks(), rounds=1000, rank_by="wins").leaderboard
    rows = [row_of(board, name) for name in "012"]
    assert [(row["wins"], row["draws"]) for row in rows] == [(1, 1), (1, 1), (0, 0)]


def test_games_and_spaces_have_no_import_cycle():
    # This graph includes imports inside functions, and those made only for type checking.
    graph = grimp.build_graph("arena", cache_dir=None)
    for module in graph.find_descendants("arena.games") | graph.find_descendants("arena.spaces"):
        for imported in graph.find_modules_directly_imported_by(module):
            assert not graph.chain_exists(imported, module), (module, imported)
