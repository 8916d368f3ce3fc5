"""Every built-in learner learns in every game, and states its limits."""

import math

import numpy as np
import pytest
from arena.players.comb_ucb import CombUCB

from arena import HideAndSeek, InputError
from tests.helpers import SEEK, play, row_of, searches, seated

LEARNERS = [
    *(
        {"type": name}
        for name in ("exp3-oe", "hedge", "fictitious-play", "fpl-ix", "osmd", "exp3", "comb-ucb")
    ),
    {"type": "exp3-oe", "tuning": "paper"},
    {"type": "osmd", "potential": "sqrt"},
    {"type": "thompson"},
    {"type": "optimistic-hedge"},
    {"type": "regret-matching"},
    {"type": "regret-matching", "plus": True},
    {"type": "fictitious-play", "smoothing": 0.01},
]
KEYS = {"locations": 3, "moves": 2, "reach": 1}
EDGES = [["s", "a"], ["s", "a"], ["a", "d"], ["s", "d"]]
SCENES = {
    "blotto": (
        {"kind": "blotto", "troops": 3, "battlefields": 3, "values": [1, 1, 6]},
        "learner",
        {"type": "proportional", "role": "adversary"},
    ),
    "seek": (
        SEEK | {"locations": 3, "moves": 2},
        "seeker",
        {"type": "stochastic", "weights": [1, 1, 6]},
    ),
    "paths": (
        {"kind": "paths", "edges": EDGES, "source": "s", "destination": "d", "reveal_chance": 0.2},
        "learner",
        {"type": "stochastic", "weights": [0.1, 0.7, 0.2, 0.9]},
    ),
}


def assert_learns(learner, game, role, opponent):
    players = [learner | {"name": "l", "role": role}, opponent]
    many = 20_000 if "tuning" in learner else 2500  # The paper's tuning learns slowly.
    results = play(players, game, rounds=[40, many], repetitions=2)
    short, long = (row_of(results.regret, "l", rounds=rounds) for rounds in (40, many))
    assert long["regret"] / many < 0.7 * short["regret"] / 40
    assert long["regret"] < (long["bound"] or math.inf)


@pytest.mark.slow
@pytest.mark.parametrize("scene", SCENES)
@pytest.mark.parametrize("learner", LEARNERS, ids=str)
def test_regret_per_round_falls(learner, scene):
    assert_learns(learner, *SCENES[scene])


def test_exp3_ix_learns_with_one_move():
    assert_learns({"type": "exp3-ix"}, SEEK | {"locations": 3, "moves": 1}, *SCENES["seek"][1:])


def test_comb_ucb_follows_its_definition():
    game, rng = HideAndSeek(**KEYS), np.random.default_rng(0)
    player, every = seated(CombUCB(), game, "outcomes"), searches(**KEYS)
    referee = game.make_referee(game.spaces(), ["outcomes", None], rng)
    gains = {cell: [] for action in every for cell in enumerate(action)}
    for t in range(1, 200):
        action, presence = player.act(), rng.dirichlet([1, 2, 3])
        if all(gains.values()):
            upper = {
                cell: np.mean(seen) + math.sqrt(1.5 * math.log(t - 1) / len(seen))
                for cell, seen in gains.items()
            }
            sums = {a: sum(upper[cell] for cell in enumerate(a)) for a in every}
            assert sums[action] == pytest.approx(max(sums.values()), rel=1e-12)
        else:
            assert t <= len(gains)
        player.observe(referee.settle(action, presence)[0])
        for cell in enumerate(action):
            gains[cell].append(presence[cell[1]])


def test_exp3_needs_only_the_rounds_loss():
    rows = [
        row_of(play([{"type": "exp3", **keys}, "proportional"], rounds=200).regret, "exp3")
        for keys in ({}, {"feedback": "total"})
    ]
    assert [row["feedback"] for row in rows] == ["outcomes", "total"]
    assert rows[0]["regret"] == rows[1]["regret"]


@pytest.mark.parametrize("potential", ["entropy", "sqrt"])
@pytest.mark.parametrize("eta", [1, 30, 1000])
@pytest.mark.parametrize("scene", SCENES)
def test_osmd_survives_large_rates(scene, eta, potential):
    game, role, _ = SCENES[scene]
    players = [
        {"type": "osmd", "eta": eta, "potential": potential, "role": role},
        {"type": "fictitious-play", "role": "hider" if scene == "seek" else "adversary"},
    ]
    assert play(players, game, rounds=300).matches[0]["forfeit"] is None


@pytest.mark.parametrize(
    ("name", "reason"),
    [("exp3", "at most 100,000"), ("osmd", "1,000 vertices"), ("exp3-ix", "one step")],
)
def test_learners_refuse_games_that_they_cannot_handle(name, reason):
    with pytest.raises(InputError, match=reason):
        play([name, "uniform"], {"kind": "blotto", "troops": 200, "battlefields": 10})
