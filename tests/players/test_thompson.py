"""The posteriors of Thompson sampling."""

import numpy as np
import pytest
from arena.players.thompson import Thompson

from arena import Blotto, HideAndSeek, Paths
from tests.helpers import play, row_of, seated


def posterior_after(game, level, rounds):
    player = seated(Thompson(), game, level)
    referee = game.make_referee(game.spaces(), [level, None], np.random.default_rng(0))
    for own, other in rounds:
        player.observe(referee.settle(own, other)[0])
    return player.posterior


def draws(posterior, count=4000):
    rng = np.random.default_rng(0)
    return np.array([posterior.draw(rng).copy() for _ in range(count)])


@pytest.mark.parametrize("hiding", ["static", "reactive"])
def test_a_search_counts_once_for_all_moves(hiding):
    game = HideAndSeek(locations=3, moves=3, hiding=hiding)
    tables = draws(posterior_after(game, "graph", [((0, 0, 1), np.array([0.25, 0.75, 0]))] * 2))
    assert (tables == tables[:, :1]).all()
    # These are the means of Beta(2, 1), Beta(1, 2) and Beta(½, ½).
    means = np.array([2 / 3, 1 / 3, 1 / 2])
    assert tables[:, 0].mean(axis=0) == pytest.approx(means, abs=0.02)
    assert tables[:, 0].var(axis=0) == pytest.approx([1 / 18, 1 / 18, 1 / 8], rel=0.1)


def test_a_revealed_edge_counts_as_a_taken_one():
    game = Paths(edges=[("s", "d")] * 3, source="s", destination="d", reveals=[(0, 1)])
    tables = draws(posterior_after(game, "graph", [((0,), np.array([0.0, 1.0, 1.0]))] * 4))
    assert tables.mean(axis=0) == pytest.approx([0.1, 0.9, 0.5], abs=0.02)


@pytest.mark.parametrize(
    "rules", [{}, {"ties": "nobody"}, {"win_by": "lottery"}, {"head_start": [2, -3, 0]}], ids=str
)
def test_in_blotto_the_draws_settle_on_the_true_mean_losses(rules):
    game, rng = (
        Blotto(troops=4, battlefields=3, values=[1, 2, 5], **rules),
        np.random.default_rng(0),
    )
    space, player = game.spaces()[0], seated(Thompson(), game, "outcomes")
    referee, tables = game.make_referee(game.spaces(), ["full", None], rng), []
    for _ in range(4000):
        feedback = referee.settle(space.sample(rng), tuple(rng.multinomial(4, [0.5, 0.3, 0.2])))[0]
        player.observe(feedback)
        tables.append(feedback.table)
    drawn = draws(player.posterior, 600)[300:]
    np.testing.assert_allclose(drawn.mean(axis=0), np.mean(tables, axis=0), atol=0.02)


def test_in_blotto_an_outcome_informs_about_troop_counts_never_played():
    tables = draws(
        posterior_after(Blotto(troops=6, battlefields=2), "outcomes", [((2, 4), (1, 5))] * 200)
    )
    assert tables[:, 0, 3:].mean() < 0.01
    assert tables[:, 1, :4].mean() > 0.49


@pytest.mark.slow
def test_regret_against_a_stochastic_hider():
    game = HideAndSeek(locations=10, moves=3, reach=2)
    results = play(["thompson", "stochastic"], game, rounds=10_000, repetitions=2)
    assert row_of(results.regret, "thompson")["regret"] <= 300
