"""The paper's statements, checked on instances small enough to enumerate."""

import itertools
from math import ceil, log, sqrt

import numpy as np
import pytest
from arena.players.exp3_oe import Exp3OE
from arena.players.exp3_oe_bounds import Problem
from hypothesis import given, settings
from hypothesis import strategies as st

import arena
from arena import Blotto, HideAndSeek, Paths
from tests.helpers import SEEK, literal, play, random_graph, row_of, seated


def independence_number(pairs):
    linked = (pairs | pairs.T) & ~np.eye(len(pairs), dtype=bool)

    def largest(candidates):
        if not candidates:
            return 0
        first, *rest = candidates
        free = [other for other in rest if not linked[first, other]]
        return max(1 + largest(free), largest(rest) if len(free) < len(rest) else 0)

    return largest(list(range(len(pairs))))


@pytest.mark.parametrize(("symmetric", "a0"), list(itertools.product([False, True], repeat=2)))
@settings(max_examples=150)
@given(st.integers(0, 10**6), st.sampled_from([1e-6, 1e-3, 0.1, 1]), st.sampled_from([0, 1, 6]))
def test_theorem_3_2(symmetric, a0, seed, beta, spread):
    rng = np.random.default_rng(seed)
    graph, paths = random_graph(rng)
    uses = np.array([np.isin(range(len(graph["edges"])), path) for path in paths], int)
    uses = uses[:, uses.any(axis=0)]
    edges = uses.shape[1]
    pairs = np.eye(edges, dtype=bool)
    for a, b in rng.integers(edges, size=(rng.integers(3 * edges), 2)):
        wider = pairs.copy()
        wider[a, b] = True
        wider[b, a] |= symmetric
        if not a0 or (uses @ wider).max() <= 1:
            pairs = wider
    chances = np.exp(uses @ rng.normal(size=edges) * spread)
    chances /= chances.sum()
    big_q = (chances @ uses / (chances @ (uses @ pairs > 0) + beta)).sum()
    problem = Problem(
        independence_number(pairs), symmetric, a0, edges, uses.sum(axis=1).max(), log(len(paths)), 1
    )
    assert big_q <= problem.q_bound(beta) + 1e-9


@given(st.integers(0, 10**6))
def test_alpha_of_a_listed_graph_is_an_upper_bound(seed):
    rng = np.random.default_rng(seed)
    graph, paths = random_graph(rng)
    pairs = rng.random((len(graph["edges"]),) * 2) < 0.25
    game, used = Paths(**graph, reveals=np.argwhere(pairs).tolist()), sorted(set().union(*paths))
    alpha = game.observability(game.spaces()[0], "graph").alpha
    assert independence_number(pairs[np.ix_(used, used)]) <= alpha <= len(used)


@pytest.mark.parametrize(
    ("game", "edges", "reveals"),
    [
        (
            Blotto(troops=3, battlefields=3),
            literal.blotto_graph(3, 3),
            literal.blotto_reveals((1, 0, 2)),
        ),
        (
            HideAndSeek(locations=3, moves=3, reach=1),
            literal.seek_graph(3, 3, 1),
            literal.seek_reveals(False),
        ),
        (
            HideAndSeek(locations=3, moves=3, reach=1, hiding="reactive"),
            literal.seek_graph(3, 3, 1),
            literal.seek_reveals(True),
        ),
    ],
)
def test_the_games_observation_graphs_match_section_4(game, edges, reveals):
    space, cells = game.spaces()[0], [cell for *_, cell in edges if cell]
    claimed = game.observability(space, "graph")
    pairs = np.array([[reveals(a, b) for b in cells] for a in cells])
    most = max(
        sum(reveals(step, cell) for step in enumerate(a)) for a in space.actions() for cell in cells
    )
    assert independence_number(pairs) <= claimed.alpha
    assert (claimed.symmetric, claimed.a0) == ((pairs == pairs.T).all(), most == 1)


@pytest.mark.parametrize(("troops", "battlefields"), [(20, 5), (100, 10), (5, 1)])
def test_beta_is_the_largest_that_meets_the_appendix(troops, battlefields):
    game, t = Blotto(troops=troops, battlefields=battlefields), 10_000
    player = seated(Exp3OE("paper"), game, "graph", t)
    alpha, edges = battlefields * (troops + 1), len(literal.blotto_graph(troops, battlefields))

    def allowed(beta):
        return beta <= (1 + 1e-12) / sqrt(
            t * alpha * (1 + 2 * log(1 + ceil(edges**2 / beta) + edges))
        )

    assert allowed(player.beta)
    assert not allowed(player.beta * 1.001)


def test_the_four_tunings_by_hand():
    """The expected values are for alpha = 4, E = 10, n = 2, ln P = 9 and T = 100."""
    tunings = {
        (s, a): Problem(4, s, a, 10, 2, 9.0, 100).tuning()
        for s in (False, True)
        for a in (False, True)
    }
    assert tunings[True, True] == pytest.approx((6 / sqrt(800), 1 / 20, 6 * sqrt(800) + 20))
    assert tunings[True, False] == pytest.approx((6 / 40, 1 / sqrt(800), 180 + sqrt(800)))
    eta, beta, _ = tunings[False, True]
    assert eta == pytest.approx(6 / sqrt(800 * (1 + 2 * log(14 + ceil(200 / beta)))))
    eta, beta, _ = tunings[False, False]
    growth = 1 + 4 * log(14 + 2 * ceil(100 / beta))
    assert (eta, beta) == pytest.approx((3 / sqrt(400 * growth), 1 / sqrt(200 * growth)))


def shortfall(problem):
    """Return the bound that the theorems give, divided by the one that the corollary states."""
    eta, beta, stated = problem.tuning()
    return problem.regret_bound(eta, beta, problem.rounds * problem.q_bound(beta)) / stated


@given(st.integers(2, 500), st.booleans(), st.booleans(), st.integers(1, 20), st.integers(1, 10**7))
def test_corollary_3_3_follows_from_the_theorems(alpha, symmetric, a0, n, rounds):
    assert shortfall(Problem(alpha, symmetric, a0, 3 * alpha, n, n * 1.5, rounds)) <= 1 + 1e-12


def test_corollary_3_3_falls_short_in_case_3_when_alpha_is_1():
    """The paper tunes beta with ⌈E²/β⌉, but derives the bound with ⌈2E²/β⌉."""
    assert 1 < shortfall(Problem(1, False, True, 5, 1, log(5), 1000)) < 1.02


def test_recorded_q_matches_the_paper_and_gives_theorem_3_1():
    players = [{"type": "exp3-oe", "eta": 0.05, "beta": 0.01, "record_q": True}, "stochastic"]
    tournament = arena.Tournament(game=SEEK, players=players, rounds=400)
    rounds = arena.replay(tournament, "exp3-oe", "stochastic")
    edges = literal.seek_graph(5, 3, 1)
    reference, reveals = literal.LiteralExp3OE(edges, 0.05, 0.01), literal.seek_reveals(False)
    first_q = sum(
        reference.q([e])
        / (
            reference.q(
                [o for o, other in enumerate(edges) if other[2] and reveals(other[2], cell)]
            )
            + 0.01
        )
        for e, (*_, cell) in enumerate(edges)
        if cell
    )
    assert rounds[0]["q"] == pytest.approx(first_q)
    row = row_of(play(players, SEEK, rounds=400).regret, "exp3-oe")
    assert row["q_sum"] == pytest.approx(sum(r["q"] for r in rounds))
    assert row["q_bound"] == pytest.approx(log(35) / 0.05 + (0.01 + 3 * 0.05 / 2) * row["q_sum"])
    assert row["regret"] < row["q_bound"] < row["bound"]


def test_a_reacting_hider_breaks_the_bound_claimed_for_c2():
    """The hider moves to every unsearched location after move 2, the earliest that C2 allows."""

    class Elsewhere(arena.Player):
        def act(self):
            return [0, 0, 0]

        def react(self, searched):
            return None if len(searched) < 2 else [int(at not in searched) for at in range(3)]

    game = HideAndSeek(locations=3, moves=3, reach=0, hiding="reactive", presence=0)
    players = [{"type": "exp3-oe", "tuning": "paper"}, {"type": Elsewhere, "role": "hider"}]
    row = row_of(play(players, game, rounds=10_000).regret, "exp3-oe")
    claimed = seated(Exp3OE("paper"), game, "graph", 10_000).regret_bound()
    assert row["regret"] >= 2 * 10_000 / 3 > claimed == pytest.approx(6395, abs=0.5)
    assert row["bound"] is None
