"""The Paths game: its graphs, scores and side observations."""

import pickle
from itertools import combinations, permutations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arena import InputError, Paths
from tests.helpers import play, random_graph, scripted

DIAMOND = {
    "kind": "paths",
    "edges": [["s", "a"], ["s", "a"], ["a", "d"], ["s", "d"]],
    "source": "s",
    "destination": "d",
}


@given(st.integers(0, 10**6), st.sampled_from([0, 0.1, 0.4]))
def test_q_equals_enumeration_with_and_without_a0(seed, density):
    rng = np.random.default_rng(seed)
    graph, paths = random_graph(rng)
    pairs = (rng.random((len(graph["edges"]),) * 2) < density) | np.eye(
        len(graph["edges"]), dtype=bool
    )
    game = Paths(**graph, reveals=np.argwhere(pairs).tolist())
    space, table = game.spaces()[0], rng.normal(size=len(pairs))
    weights = np.array([np.exp(table[list(path)].sum()) for path in paths])
    revealers = np.array([pairs[list(path)].sum(axis=0) for path in paths])
    q = weights @ (revealers > 0) / weights.sum()
    assert game.observability(space, "graph").a0 == (revealers.max() <= 1)
    observation, mix = game.known_graph(0), space.weigh(table)
    np.testing.assert_allclose(observation.chances(mix), q, atol=1e-12)
    np.testing.assert_allclose(
        observation.chances(mix, paths[0]), np.where(revealers[0], q, np.nan), atol=1e-12
    )
    assert (observation.revealed(space, paths[0]) == (revealers[0] > 0)).all()


def sides(learner, adversary):
    return [
        {"name": "l", "type": learner, "role": "learner"},
        {"name": "a", "type": adversary, "role": "adversary"},
    ]


def test_scores_and_regrets_with_paths_of_unequal_length():
    match = play(
        sides(scripted([[0, 2], [3]]), scripted([[0.5, 0, 0.25, 1]])),
        DIAMOND | {"budget": 2},
        rounds=2,
    ).matches[0]
    assert match["score"] == 1 - 1.75 / 2 / 2 == 1 - match["opponent_score"]
    assert (match["regret"], match["opponent_regret"]) == (1.75 - 0.5, 2 - 1.75)


@pytest.mark.parametrize(("level", "share"), [("graph", 0.3), ("outcomes", 0)])
def test_a_random_graph_reveals_losses_only_at_the_graph_level(level, share):
    received = []
    game = DIAMOND | {"reveals": [[3, 0]], "reveal_chance": 0.3}
    play(sides(scripted([[3]], level, received), "uniform"), game, rounds=2000)
    seen = np.mean([~np.isnan(feedback.observed) for feedback in received], axis=0)
    assert seen.tolist() == [pytest.approx(share, abs=0.035), 0, 0, 1]


@pytest.mark.parametrize("action", [[0], [0, 1], [2], [], [0, 2, 3], [9]])
def test_a_broken_path_forfeits(action):
    assert play(sides(scripted([action]), "uniform"), DIAMOND).matches[0]["forfeit"] == "l"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"edges": [["s", "a"], ["a", "b"], ["b", "a"], ["a", "d"]]},
            "game.edges: The edges form a cycle, a -> b -> a",
        ),
        ({"edges": [["s", "s"], ["s", "d"]]}, "cycle"),
        ({"edges": [["s", "a"], ["d", "a"]]}, 'game.destination: "d" is unreachable'),
        ({"source": "S"}, 'Did you mean "s"'),
        ({"reveals": [[0, 4]]}, "numbered 0 to 3"),
    ],
)
def test_bad_graphs_are_explained(change, message):
    with pytest.raises(InputError, match=message):
        play(sides("uniform", "uniform"), DIAMOND | change)


@given(st.integers(0, 10**6), st.sampled_from([0, 0.1, 0.4]))
def test_alpha_lies_between_its_two_bounds(seed, density):
    rng = np.random.default_rng(seed)
    graph, paths = random_graph(rng)
    pairs = rng.random((len(graph["edges"]),) * 2) < density
    used = sorted({edge for path in paths for edge in path})
    alpha = max(
        size
        for size in range(1, len(used) + 1)
        for chosen in combinations(used, size)
        if not any(pairs[a, b] for a, b in permutations(chosen, 2))
    )
    game = Paths(**graph, reveals=np.argwhere(pairs).tolist())
    space = game.spaces()[0]
    least = game.least_alpha(space, "graph")
    assert 1 <= least <= alpha <= game.observability(space, "graph").alpha
    drawn = Paths(**graph, reveals=game.reveals, reveal_chance=0.5)
    assert drawn.least_alpha(space, "graph") == least
    assert drawn.least_alpha(space, "outcomes") == len(used)


def test_a_listed_graph_survives_pickling():
    game = Paths(**random_graph(np.random.default_rng(1))[0], reveal_chance=0.3)
    graph, mix = game.round_graph(0, np.random.default_rng(0)), game.spaces()[0].weigh()
    assert (pickle.loads(pickle.dumps(graph)).chances(mix) == graph.chances(mix)).all()


def test_a_subclass_may_change_the_paths():
    keys = {key: DIAMOND[key] for key in ("edges", "source", "destination")}

    class Direct(Paths):
        def spaces(self):
            only_last = Paths(edges=[["x", "y"]] * 3 + [["s", "d"]], source="s", destination="d")
            return only_last.spaces()[0], super().spaces()[1]

    game = Direct(**keys)
    assert (game.max_loss, game.observability(game.spaces()[0], "graph").edges) == (1, 1)


def test_a_networkx_graph_keeps_its_order_of_edges():
    graph = nx.MultiDiGraph([((0, 0), (0, 1)), ((0, 1), 7), ((0, 0), 7), ((0, 0), (0, 1))])
    game = Paths(edges=graph, source=(0, 0), destination=7)
    numbers = {edge: number for number, edge in enumerate(graph.edges)}
    expected = {tuple(map(numbers.get, p)) for p in nx.all_simple_edge_paths(graph, (0, 0), 7)}
    assert set(game.spaces()[0].actions()) == expected
    swept = {"kind": "paths", "edges": graph, "source": [(0, 0), (0, 1)], "destination": 7}
    assert len(play(sides("uniform", "uniform"), swept, rounds=3).matches) == 2


@pytest.mark.parametrize(
    ("graph", "source", "message"),
    [
        (nx.path_graph(3), 0, "undirected"),
        ([nx.DiGraph([(0, 2)])], 0, "To sweep over graphs"),
        (nx.DiGraph([(0, 1), ("1", 2)]), 0, "have the same name"),
        (nx.DiGraph([(0, 1), (1, 0), (1, 2)]), 0, "cycle"),
        (nx.DiGraph([((0, 0), 2)]), (9, 9), r'No edge touches "\(9, 9\)"'),
    ],
)
def test_a_bad_networkx_graph_is_explained(graph, source, message):
    game = {"kind": "paths", "edges": graph, "source": source, "destination": 2}
    with pytest.raises(InputError, match=message):
        play(sides("uniform", "uniform"), game)


def test_vertices_may_be_numpy_numbers():
    game = Paths(edges=np.array([[0, 1], [1, 2]]), source=np.int64(0), destination=2)
    assert game.edges == (("0", "1"), ("1", "2"))
