"""Online mirror descent, checked against a general solver and its published bound."""

import math

import numpy as np
import pytest
from arena.players.osmd import OSMD, FlowProjection
from scipy.optimize import minimize

from arena import Allocations, Blotto, HideAndSeek, Paths
from tests.helpers import random_graph, seated

POTENTIALS = {
    "entropy": (lambda x: x @ np.log(x) - x.sum(), np.log),
    "sqrt": (lambda x: -2 * np.sqrt(x).sum(), lambda x: -1 / np.sqrt(x)),
}


def mirror_step(dag, potential, point):
    """Return the unit flow that minimises potential(flow) - point @ flow, by a general solver."""
    (value, gradient), inner = POTENTIALS[potential], np.flatnonzero(~dag.ends)
    balance = 1.0 * (dag.tails == inner[:, None]) - (dag.heads == inner[:, None])
    return minimize(
        lambda x: (value(x) - point @ x, gradient(x) - point),
        np.full(dag.edge_count, 0.3),
        jac=True,
        method="SLSQP",
        bounds=[(1e-9, None)] * dag.edge_count,
        constraints={"type": "eq", "fun": lambda x: balance @ x - (inner == 0)},
        options={"ftol": 1e-14, "maxiter": 1000},
    ).x


@pytest.mark.parametrize("potential", POTENTIALS)
@pytest.mark.parametrize("seed", range(8))
def test_osmd_projection_agrees_with_a_general_solver(seed, potential):
    rng = np.random.default_rng(seed)
    spaces = [Allocations(3, 3), HideAndSeek(locations=3, moves=3, reach=1).spaces()[0]]
    dag = (spaces[seed] if seed < 2 else Paths(**random_graph(rng)[0]).spaces()[0]).dag
    gradient = POTENTIALS[potential][1]
    point = gradient(rng.uniform(0.05, 1.5, dag.edge_count))
    projection = FlowProjection(dag, roots=potential == "sqrt")
    projected, flow = projection(point), projection.flow
    np.testing.assert_allclose(projected, gradient(flow), atol=1e-12)
    np.testing.assert_allclose(flow, mirror_step(dag, potential, point), atol=1e-6)
    walked = np.concatenate([dag.walk(flow, rng) for _ in range(5000)])
    np.testing.assert_allclose(np.bincount(walked, minlength=len(flow)) / 5000, flow, atol=0.03)


@pytest.mark.parametrize("potential", POTENTIALS)
def test_osmd_follows_its_definition(potential):
    game, rng = Blotto(troops=3, battlefields=3), np.random.default_rng(0)
    player, gradient = seated(OSMD(0.2, potential), game, "outcomes"), POTENTIALS[potential][1]
    referee = game.make_referee(game.spaces(), ["outcomes", None], rng)
    point = np.zeros(player.dag.edge_count)
    for _ in range(6):
        flow = mirror_step(player.dag, potential, point)
        np.testing.assert_allclose(player.flow, flow, atol=1e-5)
        feedback = referee.settle(player.act(), (1, 1, 1))[0]
        player.observe(feedback)
        point = gradient(flow)
        point[player.edges] -= 0.2 * np.array(feedback.losses) / flow[player.edges]


def test_the_bound_for_the_sqrt_potential_is_within_the_published_one():
    """The published bound is 2 √(2 n E T).

    With parallel edges the first flow is uniform, so Arena's bound can be worked out by hand.
    """
    player = seated(OSMD(potential="sqrt"), Blotto(troops=10, battlefields=4), "outcomes", 1000)
    assert player.regret_bound() < 2 * math.sqrt(2 * 4 * 154 * 1000)
    player = seated(OSMD(potential="sqrt"), HideAndSeek(locations=9, moves=1), "outcomes", 1000)
    assert player.regret_bound() == pytest.approx(2 * math.sqrt(2 * (3 - 1) * 3 * 1000))
