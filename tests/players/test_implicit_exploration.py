"""Exp3-IX and FPL-IX, against their definitions and theorems."""

import copy
import math

import numpy as np
import pytest
from arena.players.exp3_ix import Exp3IX
from arena.players.fpl_ix import FPLIX

from arena import Blotto, HideAndSeek, Paths
from tests.helpers import SEEK, play, seated

KEYS = {"locations": 3, "moves": 2, "reach": 1}


def test_exp3_ix_follows_its_definition():
    reveals = np.eye(3, dtype=bool) | np.eye(3, k=1, dtype=bool)
    game = Paths(
        edges=[("s", "d")] * 3, source="s", destination="d", reveals=np.argwhere(reveals).tolist()
    )
    player, rng = seated(Exp3IX(), game, "graph"), np.random.default_rng(0)
    referee, estimates, summed_q = (
        game.make_referee(game.spaces(), ["graph", None], rng),
        np.zeros(3),
        0,
    )
    for _ in range(50):
        rate = math.sqrt(math.log(3) / (3 + summed_q))
        chances = np.exp(-rate * estimates) / np.exp(-rate * estimates).sum()
        np.testing.assert_allclose(player.distribution.marginals, chances)
        action, losses = player.act(), rng.random(3)
        player.observe(referee.settle(action, losses)[0])
        estimates += reveals[action] * losses / (chances @ reveals + rate)
        summed_q += (chances / (chances @ reveals + rate)).sum()


@pytest.mark.parametrize(
    "game",
    [
        Blotto(troops=3, battlefields=3),
        HideAndSeek(locations=4, moves=2, reach=1, hiding="reactive"),
    ],
)
def test_geometric_resampling_has_the_published_mean(game):
    player = seated(FPLIX(eta=1, gamma=0.1), game, "graph")
    space, rng = player.seat.space, np.random.default_rng(1)
    player.estimates += 2 * rng.random(space.shape)
    referee = game.make_referee(game.spaces(), ["graph", None], rng)
    graph = referee.settle(player.act(), game.spaces()[1].sample(rng))[0].graph
    q = np.mean([graph.revealed(space, player.act()) for _ in range(8000)], axis=0).ravel()
    waits = np.mean([player.waits(graph, np.arange(q.size)) for _ in range(4000)], axis=0)
    np.testing.assert_allclose(waits, 1 / (q + (1 - q) * 0.1), rtol=0.07)


@pytest.mark.parametrize(("level", "alpha"), [("graph", 4), ("outcomes", 100)])
def test_fpl_ix_is_tuned_with_a_lower_estimate_of_alpha(level, alpha):
    game = Blotto(troops=24, battlefields=4)
    player = seated(FPLIX(), game, level)
    referee = game.make_referee(game.spaces(), [level, None], np.random.default_rng(0))
    for played in range(20):
        player.observe(referee.settle(player.act(), (6, 6, 6, 6))[0])
        rate = math.sqrt((math.log(100) + 1) / (4 * (100 + alpha * played)))
        assert player.gamma == pytest.approx(rate)


def test_fpl_ix_plays_as_released_where_alpha_was_exact():
    game = SEEK | {"locations": 8, "reach": 2}
    assert play(["fpl-ix", "stochastic"], game, rounds=1000).matches[0]["regret"] == 383.0


def lemma_q(alpha, steps, cells, c):
    """Return the bound on Q from Lemma 3 of Kocák et al., which for one step is their Lemma 2."""
    grid = np.ceil(cells**2 / c)
    return 2 * steps * alpha * np.log(1 + (steps * grid + cells) / alpha) + 2 * steps


@pytest.mark.parametrize("given", [{}, {"eta": 0.1}, {"gamma": 0.5}, {"eta": 0.1, "gamma": 0.01}])
@pytest.mark.parametrize("rounds", [1, 7, 5000])
def test_fpl_ix_bound_is_just_above_its_theorem_summed_round_by_round(given, rounds):
    player = seated(FPLIX(**given), HideAndSeek(locations=8, moves=3), "graph", rounds)
    rate = np.sqrt((math.log(24) + 1) / (3 * (24 + 8 * np.arange(rounds))))
    eta, gamma = (given.get(name, rate) + 0 * rate for name in ("eta", "gamma"))
    terms = 12 * eta * lemma_q(8, 3, 24, gamma / (1 - gamma)) + gamma * lemma_q(8, 3, 24, gamma)
    theorem = 3 * (math.log(24) + 1) / eta[-1] + terms.sum()
    assert theorem <= player.regret_bound() <= 1.15 * theorem


def test_fpl_ix_has_no_bound_above_its_theorems_gamma():
    assert seated(FPLIX(gamma=0.6), HideAndSeek(**KEYS), "graph").regret_bound() is None


def test_exp3_ix_bound_is_just_above_its_corollary_summed_round_by_round():
    player = seated(Exp3IX(), HideAndSeek(locations=8, moves=1), "graph", 5000)
    summed_q = lemma_q(8, 1, 8, np.sqrt(math.log(8) / (8 * np.arange(1, 5001)))).sum()
    corollary = 4 * math.sqrt((8 + summed_q) * math.log(8))
    assert corollary <= player.regret_bound() <= 1.05 * corollary


@pytest.mark.parametrize("level", ["graph", "outcomes"])
@pytest.mark.parametrize(("troops", "battlefields"), [(5, 3), (80, 4), (80, 10), (300, 12)])
def test_fpl_ix_resampling_in_batches_equals_resampling_one_draw_at_a_time(
    troops, battlefields, level
):
    game = Blotto(troops=troops, battlefields=battlefields)
    player = seated(FPLIX(eta=1, gamma=0.05), game, level)
    space, rng = player.seat.space, np.random.default_rng(1)
    player.estimates += rng.random(space.shape)
    referee = game.make_referee(game.spaces(), [level, None], rng)
    for _ in range(8):
        graph = referee.settle(player.act(), space.sample(rng))[0].graph
        cells, same_rng = rng.choice(player.estimates.size, 6), copy.deepcopy(player.seat.rng)
        waits, drawn, batch = same_rng.geometric(0.05, 6), 0, 8
        while waits.max() > drawn + 1:
            for noise in same_rng.standard_exponential((batch, *space.shape)):
                drawn += 1
                seen = graph.revealed(space, space.cheapest(player.estimates - noise)).take(cells)
                waits[seen] = np.minimum(waits[seen], drawn)
            batch = min(2 * batch, 100_000 // noise.size)
        assert player.waits(graph, cells).tolist() == waits.tolist()
        assert player.seat.rng.random() == same_rng.random()
