"""Regret matching and Optimistic Hedge agree with their definitions over listed actions."""

import math
from collections import Counter, defaultdict
from types import SimpleNamespace

import numpy as np
import pytest
from arena.players.optimistic_hedge import OptimisticHedge
from arena.players.regret_matching import RegretMatching

from arena import Blotto, HideAndSeek, Paths
from tests.helpers import allocations, random_graph, searches, seated


def scenes():
    """Yield a game, its actions, and a function that names the vertex that some steps lead to."""
    yield Blotto(troops=4, battlefields=3), allocations(4, 3), lambda s: (len(s), sum(s))
    capped = [a[:3] for a in allocations(4, 4) if max(a[:3]) <= 2]
    game = Blotto(troops=4, battlefields=3, max_troops=2, spend_all=False)
    yield game, capped, lambda s: (len(s), sum(s))
    yield HideAndSeek(locations=4, moves=3, reach=1), searches(4, 3, 1), lambda s: (len(s), s[-1:])
    yield HideAndSeek(locations=5, moves=1), searches(5, 1, 4), len
    for seed in range(4):
        keys, paths = random_graph(np.random.default_rng(seed))
        yield Paths(**keys), paths, lambda s, edges=keys["edges"]: edges[s[-1]][1] if s else 0


def loss(table, action, start=0):
    """Return the loss of an action's steps from `start` on."""
    cells = list(enumerate(action)) if table.ndim == 2 else action
    return sum(table[cell] for cell in cells[start:])


class ListedRegretMatching:
    """Regret matching at each vertex, with every expectation summed over whole actions."""

    def __init__(self, actions, vertex_of, plus):
        self.actions, self.vertex_of, self.plus = actions, vertex_of, plus
        self.regrets, self.prefixes = defaultdict(dict), {}
        for action in actions:
            for step, choice in enumerate(action):
                self.regrets[vertex_of(action[:step])][choice] = 0.0
                self.prefixes[vertex_of(action[:step])] = action[:step]

    def chance(self, action, start=0):
        chance = 1.0
        for step in range(start, len(action)):
            regrets = self.regrets[self.vertex_of(action[:step])]
            total = sum(max(regret, 0) for regret in regrets.values())
            chance *= max(regrets[action[step]], 0) / total if total else 1 / len(regrets)
        return chance

    def expected(self, table, prefix, start):
        """Return the expected loss from step `start` on, among the actions with this prefix."""
        going_on = [action for action in self.actions if action[: len(prefix)] == prefix]
        return sum(self.chance(a, len(prefix)) * loss(table, a, start) for a in going_on)

    def observe(self, table):
        self.regrets = {
            vertex: {
                choice: max(
                    regret
                    + self.expected(table, prefix, len(prefix))
                    - self.expected(table, (*prefix, choice), len(prefix)),
                    0 if self.plus else -math.inf,
                )
                for choice, regret in self.regrets[vertex].items()
            }
            for vertex, prefix in self.prefixes.items()
        }


def assert_draws_follow(player, actions, chances, draws=2000):
    counts = Counter(player.act() for _ in range(draws))
    assert set(counts) <= set(actions)
    for action, chance in zip(actions, chances, strict=True):
        spread = math.sqrt(draws * chance * max(1 - chance, 0))
        assert abs(counts[action] - draws * chance) <= 5 * spread + 1e-6 + (0 < chance < 0.01)


@pytest.mark.parametrize("plus", [False, True])
@pytest.mark.parametrize(("game", "actions", "vertex_of"), list(scenes()))
def test_regret_matching_agrees_with_sums_over_listed_actions(game, actions, vertex_of, plus):
    player = seated(RegretMatching(plus), game, "full")
    listed, dag = ListedRegretMatching(actions, vertex_of, plus), player.dag
    assert_draws_follow(player, actions, map(listed.chance, actions), 500)
    for table in np.random.default_rng(1).random((8, *dag.shape)):
        player.observe(SimpleNamespace(table=table))
        listed.observe(table)
    regrets = dict(zip(player.edges.tolist(), player.regrets, strict=True))
    for action in actions:
        vertex = 0
        for step, cell in enumerate(dag.cells(action)):
            (edge,) = [e for e in dag.edges_from(vertex) if dag.edge_cells[e] == cell]
            wanted = listed.regrets[vertex_of(action[:step])][action[step]]
            assert regrets[edge] == pytest.approx(wanted, abs=1e-12)
            vertex = dag.heads[edge]
    assert_draws_follow(player, actions, map(listed.chance, actions))


@pytest.mark.parametrize(("game", "actions", "_"), list(scenes()))
def test_optimistic_hedge_counts_the_latest_round_twice(game, actions, _):
    player, totals = seated(OptimisticHedge(eta=0.7), game, "full"), np.zeros(len(actions))
    space = player.seat.space
    for table in np.random.default_rng(1).random((8, *space.shape)):
        player.observe(SimpleNamespace(table=table))
        latest = np.array([loss(table, action) for action in actions])
        totals += latest
        chances = np.exp(-0.7 * (totals + latest))
        chances /= chances.sum()
        marginals = sum(p * space.usage(a) for p, a in zip(chances, actions, strict=True))
        np.testing.assert_allclose(player.distribution.marginals, marginals, atol=1e-12)
    assert_draws_follow(player, actions, chances)
    assert player.regret_bound() is None
