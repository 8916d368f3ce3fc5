"""The Edge learner, checked against its definition and its authors' published results."""

import numpy as np
import pytest
from arena.players.edge import Edge, least_eigenvalue

from arena import Blotto, HideAndSeek, InputError, Paths
from tests.helpers import play, random_graph, row_of, seated

# From output.csv in the authors' repository, github.com/dongquan11/BanditColonelBlotto.
VALUES = [0.19111493, 0.11137238, 0.1715812, 0.25752549, 0.19212109, 0.07628491]
AUTHORS_GAME = Blotto(troops=3, battlefields=6, values=VALUES)


def test_the_rates_and_bound_match_the_authors_results():
    player = seated(Edge(), AUTHORS_GAME, "total", 20_000)
    assert least_eigenvalue(player.dag) == pytest.approx(0.02214719, abs=5e-9)
    ours = player.gamma, player.eta, player.regret_bound()
    assert ours == pytest.approx((0.1582545867, 0.000584149067, 13781.933), rel=1e-6)


def test_the_regret_matches_the_authors_results():
    """Their two runs against this opponent gave 1,492 and 1,503."""
    players = ["edge", "proportional"]
    row = row_of(play(players, AUTHORS_GAME, rounds=20_000).regret, "edge")
    assert row["feedback"] == "total"
    assert row["regret"] == pytest.approx(1500, rel=0.08)


def edge_vectors(dag):
    """Return a matrix with a row for each path, which has 1 for each of the path's edges."""

    def paths_from(vertex):
        if dag.ends[vertex]:
            return [[]]
        return [[e, *rest] for e in dag.edges_from(vertex) for rest in paths_from(dag.heads[e])]

    return np.array([np.isin(range(dag.edge_count), path) for path in paths_from(0)], float)


@pytest.mark.parametrize("seed", range(8))
def test_edge_follows_its_definition_on_listed_paths(seed):
    rng = np.random.default_rng(seed)
    games = [Blotto(troops=4, battlefields=3), HideAndSeek(locations=4, moves=3, reach=1)]
    game = games[seed] if seed < 2 else Paths(**random_graph(rng)[0])
    player = seated(Edge(gamma=0.2, eta=0.1), game, "total")
    paths, referee = (
        edge_vectors(player.dag),
        game.make_referee(game.spaces(), ["total", None], rng),
    )
    eigenvalues = np.linalg.eigvalsh(paths.T @ paths / len(paths))
    assert least_eigenvalue(player.dag) == pytest.approx(eigenvalues[eigenvalues > 1e-9].min())
    weights = np.ones(len(paths))
    for _ in range(30):
        chances = 0.8 * weights / weights.sum() + 0.2 / len(paths)
        np.testing.assert_allclose(player.shares @ player.flows, chances @ paths, rtol=1e-7)
        feedback = referee.settle(player.act(), game.spaces()[1].sample(rng))[0]
        player.observe(feedback)
        inverse = np.linalg.pinv(paths.T * chances @ paths, 1e-10)
        estimate = feedback.loss / game.max_loss * inverse[:, player.edges].sum(axis=1)
        weights *= np.exp(-0.1 * paths @ estimate)
    drawn = [(player.act(), player.edges)[1] for _ in range(4000)]
    seen = np.bincount(np.concatenate(drawn), minlength=player.dag.edge_count) / 4000
    np.testing.assert_allclose(seen, player.shares @ player.flows, atol=0.03)


def test_a_rate_beyond_the_theorem_has_no_bound():
    limit = 0.2 * 0.02214719 / 6
    assert seated(Edge(0.2, 0.99 * limit), AUTHORS_GAME, "total").regret_bound() > 0
    assert seated(Edge(0.2, 1.01 * limit), AUTHORS_GAME, "total").regret_bound() is None


def test_the_size_limit_is_stated():
    with pytest.raises(InputError, match="up to 2,000 edges, and this game's has 41,410"):
        play(["edge", "uniform"], Blotto(troops=100, battlefields=10))
