"""Hide-and-seek's scores, feedback and reactive hiding."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import arena
from tests.helpers import SEEK, play, row_of, scripted, searches

REACTIVE = SEEK | {"hiding": "reactive"}


def play_match(seeker, hider, game=SEEK, rounds=1):
    players = [
        {"name": "s", "type": seeker, "role": "seeker"},
        {"name": "h", "type": hider, "role": "hider"},
    ]
    return play(players, game, rounds=rounds)


@given(st.integers(1, 4), st.integers(1, 3), st.integers(0, 2), st.integers(0, 999))
def test_scores_and_regrets_equal_enumeration(locations, moves, reach, seed):
    rng, rounds = np.random.default_rng(seed), 25
    actions = searches(locations, moves, reach)
    paths = [actions[i] for i in rng.integers(len(actions), size=rounds)]
    presence = rng.dirichlet(np.ones(locations), rounds).clip(0, 1)
    game = SEEK | {"locations": locations, "moves": moves, "reach": reach}
    match = play_match(scripted(paths), scripted(presence), game, rounds).matches[0]
    found = sum(row[list(path)].sum() for row, path in zip(presence, paths, strict=True))
    assert match["score"] == pytest.approx(found / rounds / moves)
    assert match["opponent_score"] == pytest.approx(1 - found / rounds / moves)
    assert match["regret"] == pytest.approx(
        max(presence[:, a].sum() for a in actions) - found, abs=1e-9
    )
    least_visited = np.bincount(np.ravel(paths), minlength=locations).min()
    assert match["opponent_regret"] == pytest.approx(found - least_visited, abs=1e-9)


@pytest.mark.parametrize(("game", "first_seen"), [(SEEK, [0, 0]), (REACTIVE, [0, 2])])
def test_a_seeker_sees_only_where_it_searched(game, first_seen):
    told = []
    play_match(scripted([(1, 1, 2)], told=told), scripted([[0.5, 0.25, 0, 0, 0.25]]), game)
    expected = np.full((3, 5), np.nan)
    expected[first_seen[0] :, 1], expected[first_seen[1] :, 2] = 0.75, 1
    np.testing.assert_array_equal(told[0].observed, expected)
    assert told[0].losses == (0.75, 0.75, 1)


def test_presence_must_reach_its_least_sum():
    faint = scripted([[0.1] * 5])
    assert play_match("uniform", faint).matches[0]["forfeit"] == "h"
    assert play_match("uniform", faint, SEEK | {"presence": 0}).matches[0][
        "score"
    ] == pytest.approx(0.1)


def reacting(*reactions):
    class Hider(scripted([[0, 0, 1, 0, 0]])):
        def react(self, searched):
            return reactions[len(searched) - 1]

    return Hider


def test_the_loss_table_has_the_presence_at_each_move():
    told, hider = [], reacting([0, 0, 0, 1, 0], [0, 0, 0, 0.5, 0.5])
    match = play_match(scripted([(1, 2, 3)], "full", told), hider, REACTIVE).matches[0]
    assert (1 - told[0].table).tolist() == [[0, 0, 1, 0, 0], [0, 0, 0, 1, 0], [0, 0, 0, 0.5, 0.5]]
    assert (match["score"], match["regret"]) == (pytest.approx(0.5 / 3), 2)
    assert play_match(scripted([(1, 2, 3)]), hider, SEEK).matches[0]["score"] == pytest.approx(
        1 / 3
    )


@pytest.mark.parametrize(
    ("reaction", "cause"),
    [
        ([0, 1, 0, 0, 0], "location 1 was searched"),
        ([0] * 5, "less than 1"),
        ("x", "not a sequence"),
    ],
)
def test_an_illegal_reaction_forfeits(reaction, cause):
    (forfeit,) = play_match(scripted([(1, 2, 3)]), reacting(reaction, None), REACTIVE).table(
        "forfeits"
    )
    assert (forfeit["player"], forfeit["kind"]) == ("h", "illegal action")
    assert cause in forfeit["cause"]


@pytest.mark.parametrize("presence", [1, 2.5, 5])
def test_dodging_stays_legal_and_beats_staying_put(presence):
    players = [
        {"type": "uniform", "role": "seeker"},
        "dodging",
        {"type": "uniform", "role": "hider", "name": "still"},
    ]
    board = play(players, REACTIVE | {"presence": presence}, rounds=500).leaderboard
    assert row_of(board, "dodging")["forfeits"] == 0
    margin = 0.02 if presence < 5 else 0  # A hider who fills every location cannot dodge.
    assert row_of(board, "dodging")["score"] >= row_of(board, "still")["score"] + margin


def test_no_bound_is_claimed_against_a_hider_that_reacts():
    """The losses then depend on the round's own action, and the paper's bound for C2 fails."""
    players = [{"type": "exp3-oe", "tuning": "paper"}, "dodging", "stochastic"]
    regret = play(players, REACTIVE, rounds=100).regret
    assert row_of(regret, "exp3-oe", opponent="dodging")["bound"] is None
    assert row_of(regret, "exp3-oe", opponent="stochastic")["bound"] > 0


def test_each_role_is_ranked_separately_and_nobody_wins():
    board = play(["exp3-oe", "hedge", "drifting", "avoiding"], SEEK, rounds=50).leaderboard
    assert [(row["role"], row["rank"]) for row in board] == [
        (r, n) for r in ("seeker", "hider") for n in (1, 2)
    ]
    assert {row["wins"] for row in board} == {None}


def test_a_hider_may_reuse_its_array():
    class Reuser(arena.Player):
        presence = None

        def act(self):
            self.presence = np.full(5, 0.2)
            return self.presence

        def observe(self, feedback):
            self.presence[:] = feedback.action[:] = 0

    assert play_match("uniform", Reuser, rounds=9).matches[0]["score"] == pytest.approx(0.2)


def test_a_presence_normalised_in_single_precision_is_legal():
    space, rng = arena.Amounts(7, least=1), np.random.default_rng(0)
    for shares in rng.random((200, 7), np.float32):
        presence = space.check(shares / shares.sum())
        assert space.check(presence) == pytest.approx(shares / shares.sum(), rel=1e-6)
    with pytest.raises(arena.IllegalAction, match="less than 1"):
        space.check(np.full(7, 0.1428, np.float32))
