"""The built-in opponents and hiders play as their descriptions say."""

import numpy as np
import pytest

import arena
from tests.helpers import BLOTTO, SEEK, allocations, play, row_of, scripted, write


def moves(entry, opponent="uniform", game=BLOTTO, rounds=2000):
    """Return the entry's actions in a match, with one row for each round."""
    roles = ({"role": "hider"}, {"role": "seeker"}) if game["kind"] != "blotto" else ({}, {})
    players = [entry | {"name": "it"} | roles[0], {"name": "other", "type": opponent} | roles[1]]
    table = arena.replay(arena.Tournament(game=game, players=players, rounds=rounds), "it", "other")
    return np.array(
        [[value for key, value in row.items() if key.startswith("action_")] for row in table]
    )


def test_uniform_is_over_actions_and_proportional_over_troops():
    counts = np.unique(
        moves({"type": "uniform"}, "hedge", rounds=5600), axis=0, return_counts=True
    )[1]
    assert counts == pytest.approx([200] * 28, abs=55)
    played = moves({"type": "proportional"})
    assert played.mean(axis=0) == pytest.approx([1, 2, 3], abs=0.1)
    assert played[:, 2].var() == pytest.approx(1.5, abs=0.15)


@pytest.mark.parametrize(
    ("entry", "memory"),
    [
        ({"type": "fictitious-play"}, 1),
        ({"type": "fictitious-play", "forgetting": 0.3}, 0.7),
        ({"type": "best-response"}, 0),
    ],
)
def test_best_responses_are_best(entry, memory):
    actions = np.array(allocations(6, 3))
    theirs = actions[np.random.default_rng(0).integers(28, size=40)]
    ours, gains = moves(entry, scripted(theirs), rounds=40), np.zeros(28)
    for previous, action in zip(theirs, ours[1:], strict=False):
        gains = memory * gains + np.sign(actions - previous) @ [1, 2, 3]
        assert gains[actions.tolist().index(action.tolist())] == pytest.approx(gains.max())


def test_switching_changes_at_the_set_rounds():
    entry = {"type": "switching", "actions": [[6, 0, 0], [0, 6, 0]], "at": [2, 3]}
    assert moves(entry, rounds=5)[:, 0].tolist() == [6, 6, 0, 6, 6]


@pytest.mark.parametrize(
    "victim", [{"type": "exp3-oe"}, {"type": "hedge"}, {"type": "exp3-oe", "troops": 9}]
)
def test_the_exploiter_scores_more_against_a_learner_than_a_copy_of_it_does(victim):
    attackers = [
        {"type": "exploiter", "model": victim["type"]},
        {"type": victim["type"], "name": "twin"},
    ]
    players = [victim | {"role": "learner"}, *(a | {"role": "adversary"} for a in attackers)]
    board = play(players, rounds=500, repetitions=4).leaderboard
    assert row_of(board, "exploiter")["score"] > row_of(board, "twin")["score"] + 0.005


def test_each_hider_follows_its_description():
    weighted = moves({"type": "stochastic", "weights": [1, 0, 3, 0, 4]}, game=SEEK)
    assert weighted.mean(axis=0) == pytest.approx([0.125, 0, 0.375, 0, 0.5], abs=0.03)
    assert moves({"type": "uniform"}, game=SEEK).mean(axis=0) == pytest.approx([0.2] * 5, abs=0.03)
    drift = moves({"type": "drifting", "speed": 1, "spread": 0.001}, game=SEEK, rounds=20).argmax(
        axis=1
    )
    assert set(np.diff(drift) % 5) == {1}
    assert not moves({"type": "avoiding"}, scripted([[0, 1, 2]]), SEEK, 50)[1:, :3].any()


def test_replay_and_population_play_the_rows(tmp_path):
    write(tmp_path / "trace.csv", "1;0;0;0;0,5\n0;1;1;0;0\n")
    rows = [[1, 0, 0, 0, 0.5], [0, 1, 1, 0, 0]]
    assert moves({"type": "replay", "from": "trace.csv"}, game=SEEK, rounds=3).tolist() == [
        *rows,
        rows[0],
    ]
    drawn = moves({"type": "population", "from": "trace.csv"}, game=SEEK)
    assert drawn.mean(axis=0) == pytest.approx(np.mean(rows, axis=0), abs=0.04)
