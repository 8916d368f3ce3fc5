"""Exp3-OE, checked against a literal implementation of the paper's Algorithm 1."""

import math
import operator
from types import SimpleNamespace

import numpy as np
import pytest
from arena.players.exp3_oe import Exp3OE

from arena import Blotto, HideAndSeek
from tests.helpers import literal, play, row_of, seated

STANDARD = {"kind": "blotto", "troops": 20, "battlefields": 5, "values": [1, 2, 3, 4, 5]}


def assert_same_weights(game, level, edges, reveals_for):
    player = seated(Exp3OE(eta=0.3, beta=0.05), game, level)
    reference, rng = literal.LiteralExp3OE(edges, 0.3, 0.05), np.random.default_rng(3)
    referee = game.make_referee(game.spaces(), [level, None], rng)
    assert game.observability(player.seat.space, level).edges == len(edges)
    for _ in range(25):
        action = player.act()
        if isinstance(game, Blotto):
            other = game.spaces()[1].sample(rng)
            table = [
                [v * (1 + np.sign(y - a)) / 12 for a in range(game.troops + 1)]
                for v, y in zip(game.values, other, strict=True)
            ]
        else:
            other = rng.dirichlet(np.ones(game.locations))
            table = [1 - other] * game.moves
        player.observe(referee.settle(action, other)[0])
        reference.update(
            action, lambda cell, table=table: table[cell[0]][cell[1]], reveals_for(other)
        )
        ours = [math.exp(-player.eta * player.estimates[cell]) if cell else 1 for *_, cell in edges]
        np.testing.assert_allclose(ours, reference.weights, rtol=1e-9)
    assert min(reference.weights) < 0.5


@pytest.mark.parametrize(
    ("level", "reveals"), [("graph", literal.blotto_reveals), ("outcomes", lambda _: operator.eq)]
)
@pytest.mark.parametrize("opponent_troops", [4, 7])
def test_weights_match_the_literal_algorithm_in_blotto(level, reveals, opponent_troops):
    game = Blotto(troops=4, battlefields=3, values=[1, 2, 3]).with_budgets(4, opponent_troops)
    assert_same_weights(game, level, literal.blotto_graph(4, 3), reveals)


@pytest.mark.parametrize("hiding", ["static", "reactive"])
def test_weights_match_the_literal_algorithm_in_hide_and_seek(hiding):
    game = HideAndSeek(locations=4, moves=3, reach=1, hiding=hiding)
    assert_same_weights(
        game,
        "graph",
        literal.seek_graph(4, 3, 1),
        lambda _: literal.seek_reveals(hiding == "reactive"),
    )


@pytest.mark.slow
def test_regret_against_proportional_matches_the_reference_figures():
    players = [
        {"name": name, "type": "exp3-oe", "role": "learner", **keys}
        for name, keys in {
            "default": {},
            "outcomes": {"feedback": "outcomes"},
            "paper": {"tuning": "paper"},
        }.items()
    ]
    results = play(
        [*players, {"type": "proportional", "role": "adversary"}],
        STANDARD,
        rounds=10_000,
        repetitions=5,
    )
    assert row_of(results.regret, "default")["regret"] <= 250
    assert row_of(results.regret, "outcomes")["regret"] <= 550
    assert row_of(results.regret, "paper")["regret"] == pytest.approx(2185, rel=0.05)
    assert row_of(results.regret, "paper")["bound_vacuous"] is True
    assert row_of(results.regret, "default")["bound"] is None


def test_huge_rates_stay_finite():
    game = {"kind": "blotto", "troops": 100, "battlefields": 10}
    match = play(
        [{"type": "exp3-oe", "eta": 50, "beta": 1e-4}, "best-response"], game, rounds=300
    ).matches[0]
    assert match["forfeit"] is None
    assert abs(match["regret"]) <= 300


@pytest.mark.parametrize("level", ["graph", "outcomes"])
@pytest.mark.parametrize("opponent_troops", [3, 6, 11])
@pytest.mark.parametrize(
    "rules", [{}, {"ties": "nobody"}, {"win_by": "lottery"}, {"head_start": [2, 0, -3]}], ids=str
)
def test_blottos_shortcut_gives_the_estimates_of_the_tables(level, opponent_troops, rules):
    game = Blotto(troops=6, battlefields=3, values=[1, 2, 3], **rules)
    game, rng = game.with_budgets(6, opponent_troops), np.random.default_rng(0)
    referee = game.make_referee(game.spaces(), [level, None], rng)
    direct, by_tables = seated(Exp3OE(), game, level), seated(Exp3OE(), game, level)
    for _ in range(100):
        feedback = referee.settle(direct.act(), game.spaces()[1].sample(rng))[0]
        direct.observe(feedback)
        by_tables.observe(
            SimpleNamespace(
                action=feedback.action, observed=feedback.observed, graph=feedback.graph
            )
        )
    assert direct.variation == by_tables.variation > 0
    np.testing.assert_array_equal(direct.estimates, by_tables.estimates)
