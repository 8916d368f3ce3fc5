"""A user's game is checked before it is believed, and may give its graphs as matrices."""

import pickle
import re

import numpy as np
import pytest

from arena import Allocations, Amounts, Choices, Game, Matrix
from arena.games.checks import GameError, check_game, check_payoffs
from tests.helpers import allocations, play, row_of, scripted

LOSS = np.array([[0.1, 0.9], [0.4, 0.2], [0.8, 0.7]])


def by_cells(scores):
    cells = np.zeros((3, 2, 2, 2))
    cells[:, 1, :, 1] = scores
    return 0.0, cells.reshape(6, 4)


class Small(Game):
    roles = ("row", "column")

    def spaces(self):
        return Allocations(1, 3), Allocations(1, 2)

    def loss_tables(self, row, column, rng):
        first, second = np.zeros((3, 2)), np.zeros((2, 2))
        first[:, 1], second[:, 1] = LOSS @ column, 1 - row @ LOSS
        return first, second

    def payoffs(self):
        return by_cells(1 - LOSS)


def changed(parent=Small, **members):
    return type("Mine", (parent,), {"__module__": __name__, **members})()


def returning(value):
    return lambda *_: value


ONE_SLIP = 1 - LOSS + [[0, 0], [0, 0], [0, 0.001]]
MISTAKES = [
    ("roles", ("a", "b", "c"), "exactly two roles"),
    ("roles", "ab", "exactly two roles"),
    ("roles", ("a", "a"), "two different names"),
    ("spaces", returning(Allocations(1, 3)), "returned one space. It must return two"),
    ("spaces", returning((3, 2)), "returned 3 and 2. It must return two spaces"),
    ("spaces", lambda self: {}["x"], "failed with KeyError"),
    ("max_loss", returning(2), "@property"),
    ("score", returning((1, 0)), "one number"),
    ("loss_tables", returning(None), "returned None. It must return two tables"),
    ("loss_tables", returning((np.zeros(3), np.zeros(2))), r"\(3, 2\), .*\[battlefield, troops"),
    ("loss_tables", returning(("a", "b")), "tables of numbers"),
    ("known_graph", returning(np.ones((3, 3), bool)), "a 6 by 6 matrix"),
    ("known_graph", returning(np.full((6, 6), 0.5)), "True and False"),
    ("known_graph", returning(None), "a 6 by 6 matrix"),
    ("round_graph", returning(np.ones((6, 6), bool)), "for side 1.* a 4 by 4 matrix"),
    ("payoffs", returning(1 - LOSS), "an offset and a 6 by 4 matrix"),
    ("payoffs", returning((0, 1 - LOSS)), "an offset and a 6 by 4 matrix"),
    ("payoffs", returning(by_cells(LOSS * np.nan)), "finite numbers"),
    ("payoffs", returning(by_cells(LOSS)), "contradicts Mine.loss_tables"),
    ("payoffs", returning(by_cells(ONE_SLIP)), r"\[0, 0, 1\].*\[0, 1\].* 0.301, .* 0.3\."),
    ("payoffs", lambda self: 1 / 0, "failed with ZeroDivisionError"),
]


@pytest.mark.parametrize(("member", "value", "words"), MISTAKES)
def test_a_mistake_names_its_method_and_the_wanted_form(member, value, words):
    with pytest.raises(GameError, match=rf"Mine\.{member} .*{words}"):
        (check_payoffs if member == "payoffs" else check_game)(changed(**{member: value}))


def test_a_missing_method_is_named():
    with pytest.raises(GameError, match="no method `spaces`"):
        check_game(changed(Game))
    with pytest.raises(GameError, match="no method `loss_tables`"):
        check_game(changed(Game, spaces=Small.spaces))


def halved_for_column(self, row, column, rng):
    first, second = Small.loss_tables(self, row, column, rng)
    return first, second / 2


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ({"payoffs": returning(by_cells(LOSS))}, "contradicts"),
        ({"payoffs": returning(1 - LOSS)}, "a 6 by 4 matrix"),
        ({"payoffs": lambda self: 1 / 0}, "ZeroDivisionError"),
        ({"loss_tables": halved_for_column}, "scores sum to 1"),
    ],
)
def test_a_game_with_wrong_payoffs_is_played_but_not_solved(members, words):
    wrong = changed(**members)
    assert not wrong.constant_sum
    with pytest.raises(GameError, match=words):
        wrong.solve()
    actions = {"row": [1, 0, 0], "column": [0, 1]}
    players = [{"type": "fixed", "name": r, "role": r, "action": a} for r, a in actions.items()]
    results = play(players, wrong, rounds=10)
    assert any(re.search(f"Exploitability .* left out.*{words}", str(n)) for n in results.notes)
    assert row_of(results.leaderboard, "row")["score"] == pytest.approx(0.1)
    assert row_of(results.regret, "row")["regret"] == pytest.approx(7)
    assert all(row.get("exploitability") is None for row in results.leaderboard)
    assert not len(results.table("convergence"))


def test_right_payoffs_are_solved():
    assert Small().solve().value == pytest.approx(0.66)


def test_wrong_payoffs_give_a_subclass_of_matrix_no_value():
    class Mine(Matrix):
        def payoffs(self):
            return 0.0, LOSS

    game = Mine(actions=[*"abc"], column_actions=[*"xy"], matrix=-LOSS)
    assert game.value_bracket(np.inf) is None
    with pytest.raises(GameError, match="contradicts"):
        game.solve()


@pytest.mark.parametrize("chance", [0.002, 0.3])
def test_a_game_of_chance_is_judged_by_its_mean(chance):
    def loss_tables(self, row, column, rng):
        tables = Small.loss_tables(self, row, column, rng)
        return tables if rng.random() >= chance else (np.eye(2)[[1, 1, 1]], np.zeros((2, 2)))

    right = by_cells((1 - chance) * (1 - LOSS))
    check_payoffs(changed(loss_tables=loss_tables, payoffs=returning(right)))
    with pytest.raises(GameError, match="contradicts"):
        check_payoffs(changed(loss_tables=loss_tables, payoffs=returning(by_cells(LOSS))))


def test_checking_leaves_the_games_state_alone():
    class Counting(Small):
        _rounds: int = 0

        def loss_tables(self, row, column, rng):
            self._rounds += 1
            return super().loss_tables(row, column, rng)

    check_game(game := Counting())
    check_payoffs(game)
    assert game._rounds == 0


@pytest.mark.parametrize("method", ["known_graph", "round_graph"])
def test_a_matrix_reveals_what_it_says_with_the_chances_of_listed_actions(method):
    rng, actions = np.random.default_rng(0), allocations(3, 3)
    pairs, table, log_weights = rng.random((12, 12)) < 0.15, *rng.random((2, 3, 4))
    spaces = Allocations(3, 3), Amounts(12)
    members = {"loss_tables": returning((table, table.ravel())), method: returning(pairs)}
    referee = changed(Game, **members).make_referee(spaces, ("graph", "graph"), rng)
    cells = {a: [4 * field + troops for field, troops in enumerate(a)] for a in actions}
    seen = {a: [any(c == b or pairs[c, b] for c in cells[a]) for b in range(12)] for a in actions}
    weights = np.exp([log_weights.take(cells[action]).sum() for action in actions])
    chances = weights / weights.sum() @ np.array([seen[action] for action in actions])
    for action in actions:
        both = referee.settle(action, spaces[0].usage(action).ravel())
        for feedback in both:
            wanted = np.where(seen[action], table.ravel(), np.nan)
            np.testing.assert_array_equal(feedback.observed.ravel(), wanted)
        graph = pickle.loads(pickle.dumps(both[0])).graph
        np.testing.assert_allclose(graph.chances(spaces[0].weigh(log_weights)).ravel(), chances)


def test_a_rounds_matrix_is_hidden_at_outcomes():
    game = changed(round_graph=lambda self, side, rng: np.ones([(6, 6), (4, 4)][side], bool))
    referee = game.make_referee(game.spaces(), ("outcomes", "graph"), np.random.default_rng(0))
    row, column = referee.settle((1, 0, 0), (0, 1))
    assert (np.isfinite(row.observed).sum(), np.isfinite(column.observed).sum()) == (3, 4)


@pytest.mark.parametrize("learner", ["exp3-oe", "exp3-ix", "fpl-ix", "thompson", "guarded"])
def test_regret_with_a_matrix_of_side_observations_agrees_with_brute_force(learner):
    class Watched(Matrix):
        def known_graph(self, side):
            return np.tri(2 if side else 3, dtype=bool)

    game, received = Watched(actions=[*"abc"], column_actions=[*"xy"], matrix=-10 * LOSS), []
    opponent = {"type": scripted([0, 1, 1], "full", received), "role": "column"}
    players = [{"type": learner, "role": "row"}, opponent]
    results = play(players, game, rounds=30, isolation="none")
    rows, columns = ["abc".index(f.opponent_action) for f in received], [0, 1, 1] * 10
    regret = 10 * (LOSS[rows, columns].sum() - LOSS[:, columns].sum(axis=1).min())
    assert row_of(results.regret, learner)["regret"] == pytest.approx(regret)


def test_exp3_oe_learns_faster_with_side_observations():
    class Arms(Game):
        def spaces(self):
            arms = Choices(f"arm {number}" for number in range(20))
            return arms, arms

        def loss_tables(self, first, second, rng):
            return np.where(np.arange(20) == 7, 0.3, 0.7), np.zeros(20)

        def round_graph(self, side, rng):
            return [[a % 2 == b % 2 for b in range(20)] for a in range(20)]

    levels = "graph", "outcomes"
    players = [{"type": "exp3-oe", "name": n, "feedback": n, "role": "learner"} for n in levels]
    regret = play([*players, {"type": "uniform", "role": "adversary"}], Arms(), rounds=200).regret
    assert row_of(regret, "graph")["regret"] < row_of(regret, "outcomes")["regret"] / 2
