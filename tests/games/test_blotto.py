"""Blotto's scores, regrets and feedback under the plain rules."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import arena
from tests.helpers import BLOTTO, allocations, play, row_of, scripted, write
from tests.helpers.literal import blotto_reveals


def play_match(first, second, game=BLOTTO, rounds=1, **keys):
    players = [{"name": "a", "type": first, **keys}, {"name": "b", "type": second}]
    return play(players, game, rounds=rounds).matches[0]


def exact_loss(action, opponent, values):
    halves = sum(
        v * (1 + (o > a) - (o < a)) for a, o, v in zip(action, opponent, values, strict=True)
    )
    return Fraction(halves, 2 * sum(values))


@given(st.integers(1, 6), st.integers(1, 6), st.integers(1, 3), st.integers(0, 999))
def test_scores_and_regrets_equal_exact_enumeration(troops, other_troops, battlefields, seed):
    rng, rounds = np.random.default_rng(seed), 30
    values = rng.integers(1, 10, battlefields).tolist()
    spaces = [allocations(budget, battlefields) for budget in (troops, other_troops)]
    plays = [[space[i] for i in rng.integers(len(space), size=rounds)] for space in spaces]
    game = {
        "kind": "blotto",
        "troops": other_troops,
        "battlefields": battlefields,
        "values": values,
    }
    match = play_match(*map(scripted, plays), game, rounds, troops=troops)
    for side, who in enumerate(("", "opponent_")):
        loss = sum(
            exact_loss(a, o, values) for a, o in zip(plays[side], plays[1 - side], strict=True)
        )
        best = min(sum(exact_loss(a, o, values) for o in plays[1 - side]) for a in spaces[side])
        assert match[f"{who}score"] == float(1 - loss / rounds)
        assert match[f"{who}regret"] == float(loss - best)


@pytest.mark.parametrize(
    "values",
    [[1, 2, 3], [0.1, 0.2, 0.3], [1 / 6, 2 / 6, 3 / 6], [0.7, 1.4, 2.1], [1e-9, 2e-9, 3e-9]],
)
def test_rounding_never_turns_a_draw_into_a_win(values):
    match = play_match(
        scripted([(3, 3, 0)]), scripted([(0, 0, 6)]), BLOTTO | {"values": values}, 1001
    )
    assert (match["score"], match["opponent_score"]) == (0.5, 0.5)


def test_values_with_no_common_denominator_still_draw():
    game = BLOTTO | {"values": [2**0.5, 3**0.5, np.pi * 1e-5]}
    plays = [(3, 3, 0), (0, 0, 6)]
    assert play_match(scripted(plays), scripted(plays[::-1]), game, 1000)["score"] == 0.5


def test_values_from_a_file_use_one_row_in_each_round(tmp_path):
    write(tmp_path / "values.csv", "a;b;c\n1;1;2\n0,5;0,25;0,25\n")
    received = []
    match = play_match(
        scripted([(6, 0, 0)], "full", received),
        scripted([(0, 3, 3)]),
        BLOTTO | {"values": "values.csv"},
        3,
    )
    assert [f.values for f in received] == [(0.25, 0.25, 0.5), (0.5, 0.25, 0.25), (0.25, 0.25, 0.5)]
    assert match["score"] == 1 / 3
    # The best action, (1, 0, 5), loses only the middle battlefield.
    assert match["regret"] == 2 - 0.75


def test_random_values_are_the_same_for_every_pairing_and_settle_exactly():
    received = [[], []]
    for listener, opponent in zip(received, [(2, 2, 2), (0, 1, 5)], strict=True):
        match = play_match(
            scripted([(3, 2, 1)], "full", listener),
            scripted([opponent]),
            BLOTTO | {"values": "random"},
            700,
        )
    assert [f.values for f in received[0]] == [f.values for f in received[1]]
    assert len({f.values for f in received[0]}) == 700
    assert {sum(f.values) for f in received[0]} == {1}
    total = sum(f.table for f in received[1])
    best = min(total[range(3), action].sum() for action in allocations(6, 3))
    assert match["regret"] == pytest.approx(sum(f.loss for f in received[1]) - best, abs=1e-9)


def first_feedback_and_seat(level, opponent, values=(1, 2, 3), troops=None):
    received, seats = [], []

    class Recorder(scripted([(2, 2, 2)], level, received)):
        def act(self):
            seats.append(self.seat)
            return super().act()

    players = [Recorder, {"type": "fixed", "action": opponent, "troops": troops or sum(opponent)}]
    play(players, BLOTTO | {"values": values}, rounds=1)
    return received[0], seats[0]


def test_feedback_contains_nothing_above_its_level():
    def pickled(level, *arguments):
        feedback, seat = first_feedback_and_seat(level, *arguments)
        return pickle.dumps((feedback, feedback.observed, feedback.graph, seat))

    assert pickled("outcomes", [0, 3, 3]) == pickled("outcomes", [1, 4, 9])
    assert pickled("graph", [0, 3, 3]) != pickled("graph", [1, 4, 9])
    # A player learns neither the value of a battlefield that it won, nor, at `graph`, how far the
    # opponent's troops exceed its own budget.
    assert pickled("outcomes", [0, 0, 6], (1, 2, 3)) == pickled("outcomes", [0, 0, 6], (2, 1, 3))
    assert pickled("graph", [0, 0, 7]) == pickled("graph", [0, 0, 9])


@pytest.mark.parametrize("level", ["outcomes", "graph"])
def test_reading_feedback_above_the_level_explains_how_to_get_it(level):
    feedback, seat = first_feedback_and_seat(level, [0, 3, 3])
    assert (seat.rules.values, seat.rules.opponent_troops, seat.opponent_space) == (None,) * 3
    for name in ("opponent_action", "table", "values"):
        with pytest.raises(AttributeError, match='feedback = "full"'):
            getattr(feedback, name)


@pytest.mark.parametrize("opponent", [[0, 2, 4], [2, 2, 2], [9, 0, 1]])
def test_side_observations_match_the_paper(opponent):
    table = first_feedback_and_seat("full", opponent)[0].table
    feedback, seat = first_feedback_and_seat("graph", opponent)
    reveals = blotto_reveals(opponent)
    seen = np.array([[reveals((i, 2), (i, troops)) for troops in range(7)] for i in range(3)])
    np.testing.assert_array_equal(feedback.observed, np.where(seen, table, np.nan))
    np.testing.assert_array_equal(feedback.graph.revealed(seat.space, (2, 2, 2)), seen)


def test_no_mutation_reaches_the_referee_or_the_opponent():
    class Vandal(scripted([(1, 2, 3)], "full")):
        def act(self):
            self.plan = [1, 2, 3]
            return self.plan

        def observe(self, feedback):
            self.plan[:] = [6, 6, 6]
            feedback.table[:] = feedback.round = -1
            self.seat.space.troops = self.seat.opponent_space.troops = 99
            self.seat.opponent_space.shape = (1, 1)

    honest = scripted([(1, 2, 3)], "full")
    opponents = ["fictitious-play", "exp3-oe"]
    vandal, fair = (
        play([{"name": "a", "type": a}, *opponents], rounds=50) for a in (Vandal, honest)
    )
    assert vandal.matches == fair.matches


def test_a_player_cannot_raise_its_own_budget():
    class Greedy(arena.Player):
        def act(self):
            self.seat.space.troops = 9
            return 3, 3, 3

    assert row_of(play([Greedy, "uniform"]).leaderboard, "Greedy")["forfeits"] == 1
