import copy
import math

import numpy as np
import pytest
from arena.players.comb_ucb import CombUCB
from arena.players.exp3_ix import Exp3IX
from arena.players.fpl_ix import FPLIX
from arena.players.osmd import OSMD, FlowProjection
from scipy.optimize import minimize

from arena import Allocations, Blotto, HideAndSeek, InputError, Paths
from tests.helpers import SEEK, allocations, play, random_graph, row_of, searches, seated

LEARNERS = [
    *(
        {"type": name}
        for name in ("exp3-oe", "hedge", "fictitious-play", "fpl-ix", "osmd", "exp3", "comb-ucb")
    ),
    {"type": "exp3-oe", "tuning": "paper"},
    {"type": "osmd", "potential": "sqrt"},
    {"type": "thompson"},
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
    many = 20_000 if "tuning" in learner else 2500  # the paper's tuning is slow
    results = play(players, game, rounds=[40, many], repetitions=2)
    short, long = (row_of(results.regret, "l", rounds=rounds) for rounds in (40, many))
    assert long["regret"] / many < 0.7 * short["regret"] / 40
    assert long["regret"] < (long["bound"] or math.inf)


@pytest.mark.parametrize("scene", SCENES)
@pytest.mark.parametrize("learner", LEARNERS, ids=str)
def test_regret_per_round_falls(learner, scene):
    assert_learns(learner, *SCENES[scene])


def test_exp3_ix_learns_with_one_move():
    assert_learns({"type": "exp3-ix"}, SEEK | {"locations": 3, "moves": 1}, *SCENES["seek"][1:])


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
def test_geometric_resampling_has_the_mean_of_its_source(game):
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
    """Lemma 3 of Kocák et al., and for one step their Lemma 2."""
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


POTENTIALS = {
    "entropy": (lambda x: x @ np.log(x) - x.sum(), np.log),
    "sqrt": (lambda x: -2 * np.sqrt(x).sum(), lambda x: -1 / np.sqrt(x)),
}


def mirror_step(dag, potential, point):
    """The unit flow that minimises the potential less <point, flow>, by a general solver."""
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


def test_osmd_with_roots_is_within_the_bound_of_its_source():
    """2 √(2 n E T). With K parallel edges the first flow is uniform, which gives ours by hand."""
    player = seated(OSMD(potential="sqrt"), Blotto(troops=10, battlefields=4), "outcomes", 1000)
    assert player.regret_bound() < 2 * math.sqrt(2 * 4 * 154 * 1000)
    player = seated(OSMD(potential="sqrt"), HideAndSeek(locations=9, moves=1), "outcomes", 1000)
    assert player.regret_bound() == pytest.approx(2 * math.sqrt(2 * (3 - 1) * 3 * 1000))


@pytest.mark.parametrize("potential", POTENTIALS)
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
def test_learners_refuse_games_beyond_them(name, reason):
    with pytest.raises(InputError, match=reason):
        play([name, "uniform"], {"kind": "blotto", "troops": 200, "battlefields": 10})


@pytest.mark.parametrize("level", ["graph", "outcomes"])
@pytest.mark.parametrize(("troops", "battlefields"), [(5, 3), (80, 4), (80, 10), (300, 12)])
def test_fpl_ix_waits_are_those_of_single_redraws_from_whole_batches(troops, battlefields, level):
    game = Blotto(troops=troops, battlefields=battlefields)
    player = seated(FPLIX(eta=1, gamma=0.05), game, level)
    space, rng = player.seat.space, np.random.default_rng(1)
    player.estimates += rng.random(space.shape)
    referee = game.make_referee(game.spaces(), [level, None], rng)
    for _ in range(8):
        graph = referee.settle(player.act(), space.sample(rng))[0].graph
        cells, twin = rng.choice(player.estimates.size, 6), copy.deepcopy(player.seat.rng)
        waits, drawn, batch = twin.geometric(0.05, 6), 0, 8
        while waits.max() > drawn + 1:
            for noise in twin.standard_exponential((batch, *space.shape)):
                drawn += 1
                seen = graph.revealed(space, space.cheapest(player.estimates - noise)).take(cells)
                waits[seen] = np.minimum(waits[seen], drawn)
            batch = min(2 * batch, 100_000 // noise.size)
        assert player.waits(graph, cells).tolist() == waits.tolist()
        assert player.seat.rng.random() == twin.random()


@pytest.mark.parametrize("battlefields", [1, 2, 3, 5])
@pytest.mark.parametrize("troops", [1, 3, 4, 7, 8])
def test_each_table_of_a_stack_gets_its_first_cheapest_allocation(troops, battlefields):
    space, every = Allocations(troops, battlefields), allocations(troops, battlefields)
    tables = np.random.default_rng(0).integers(-3, 3, (12, *space.shape)).astype(float)
    cells = np.array([space.cells(action) for action in every])
    best = [cells[table.take(cells).sum(axis=1).argmin()] for table in tables]
    np.testing.assert_array_equal(space.cheapest_cells(tables), best)
