"""The guarded learner, checked against the description and proof in the manual."""

import copy
import itertools
import math

import numpy as np
import pytest
from arena.players.guarded import Guarded

from arena import Blotto, HideAndSeek, InputError, Paths
from arena.testing import check_player
from tests.helpers import allocations, play, row_of, seated
from tests.players.house_rules import RULES, Reversed

KEYS = {"troops": 4, "battlefields": 3, "values": [1, 2, 5]}
EDGES = ("s", "a"), ("s", "a"), ("a", "d"), ("s", "d")


def feedback_for(game, level, ours, theirs):
    referee = game.make_referee(game.spaces(), (level, None), np.random.default_rng(0))
    return referee.settle(ours, theirs)[0]


def chances_of_actions(player):
    """Return the probability that each action had in the player's latest call of `act`."""
    space, guard = player.seat.space, player.guard
    actions = list(space.actions())
    weights = np.exp([-guard.rate * space.losses(guard.losses, a).sum() for a in actions])
    chances = dict(zip(actions, (1 - player.trust) * weights / weights.sum(), strict=True))
    chances[player.advice.action] += player.trust
    return chances


def regrets(game, learners, opponent, rounds, **keys):
    players = [
        *({"role": game.roles[0], **learner} for learner in learners),
        {"name": "opponent", "role": game.roles[1], **opponent},
    ]
    results = play(players, game, rounds=rounds, **keys)
    assert not results.table("forfeits")
    return results.regret


def guarded(**keys):
    return {"name": "guarded", "type": Guarded, **keys}


def test_guarded_plays_legally_and_repeatably_in_every_game():
    check_player(Guarded, rounds=10)
    check_player(Guarded, game=HideAndSeek(locations=1, moves=1), rounds=10)


def test_guarded_refuses_a_game_without_loss_tables():
    game = Blotto(**KEYS, scoring=lambda mine, theirs, values: 1)
    with pytest.raises(InputError, match="a game with `scoring` has none"):
        play([guarded(), "uniform"], game)


def test_values_not_yet_seen_cost_at_most_one_against_every_opponent():
    """Maximise the expected loss that the tracker's tables omit, over all adaptive opponents."""
    game = Blotto(troops=2, battlefields=2, values=[1, 3])
    actions, space = allocations(2, 2), game.spaces()[0]
    pairs = itertools.product(actions, repeat=2)
    feedback = {pair: feedback_for(game, "graph", *pair) for pair in pairs}

    def left_out(player, rounds):
        player.act()
        chances, costs = chances_of_actions(player), []
        usage = sum(chance * space.usage(action) for action, chance in chances.items())
        for theirs in actions:
            true, cost = game.loss_tables(actions[0], theirs, None)[0], 0.0
            for ours, chance in chances.items():
                after = copy.deepcopy(player, {id(player.seat): player.seat, id(space): space})
                after.observe(feedback[ours, theirs])
                assert (after.tracker.table <= true).all()
                later = left_out(after, rounds - 1) if rounds > 1 else 0
                cost += chance * (np.vdot(usage, true - after.tracker.table) + later)
            costs.append(cost)
        return max(costs)

    assert 0.1 < left_out(seated(Guarded(), game, "graph"), 3) <= 1


def test_the_bound_holds_against_an_opponent_who_knows_the_mixed_strategy():
    game, rounds = Blotto(troops=3, battlefields=3, values=[2, 3, 4]), 400
    player, actions = seated(Guarded(), game, "graph", rounds), np.array(allocations(3, 3))
    losses = (1 - np.sign(actions[:, None] - actions)) @ [2, 3, 4] / 18
    regret = np.zeros(len(actions))
    for _ in range(rounds):
        ours, chances = player.act(), chances_of_actions(player)
        gained = np.array([chances[tuple(action)] for action in actions]) @ losses - losses
        theirs = np.exp(regret[:, None] + gained).sum(axis=0).argmax()
        regret += gained[:, theirs]
        player.observe(feedback_for(game, "graph", ours, tuple(actions[theirs].tolist())))
    by_the_gaps = 2 * player.guard.gaps - 1 + 2 * player.mix.gaps - 1 + 1
    assert 1 < regret.max() <= by_the_gaps <= player.regret_bound()
    assert player.regret_bound() == pytest.approx(
        20 * (math.log(10) ** 0.5 + math.log(2) ** 0.5) + 3
    )


@pytest.mark.parametrize(
    ("game", "keys", "holds"),
    [
        (Blotto(**KEYS), {}, True),
        (Blotto(**KEYS), {"feedback": "full"}, True),
        (Blotto(**KEYS), {"troops": 5}, True),
        (Blotto(**KEYS, ties="nobody", max_troops=3, spend_all=False), {}, True),
        (Blotto(**KEYS, win_by="lottery", head_start=[1, 0, -1]), {"troops": 3}, True),
        (Blotto(**KEYS), {"troops": 3}, False),
        (Blotto(**KEYS), {"feedback": "outcomes"}, False),
        (Blotto(**KEYS, max_feedback="outcomes"), {}, False),
        (Blotto(**KEYS | {"values": "random"}), {}, False),
        (Blotto(**KEYS, head_start=[1, 0, 0]), {}, False),
        (Blotto(**KEYS, payoff="winner"), {}, False),
        (Reversed(**KEYS), {}, False),
        (HideAndSeek(locations=3, moves=2), {}, False),
    ],
)
def test_the_bound_is_shown_only_where_it_holds(game, keys, holds):
    table = regrets(game, [guarded(**keys)], {"type": "uniform"}, 5)
    assert bool(row_of(table, "guarded")["bound"]) == holds


@pytest.mark.parametrize(
    ("game", "level", "theirs"),
    [
        (Blotto(**KEYS), "outcomes", (1, 1, 2)),
        (HideAndSeek(locations=3, moves=2, reach=1), "graph", np.array([0.2, 1, 0])),
        (HideAndSeek(locations=3, moves=2, hiding="reactive"), "graph", np.array([0.2, 1, 0])),
        (
            Paths(edges=EDGES, source="s", destination="d", reveals=((0, 1), (3, 2))),
            "graph",
            np.array([0.2, 1, 0, 0.5]),
        ),
    ],
)
@pytest.mark.parametrize("steady", [True, False])
def test_the_expected_estimate_matches_the_documented_formula(game, level, theirs, steady):
    player, space = seated(Guarded(), game, level), game.spaces()[0]
    for _ in range(8):
        player.observe(feedback_for(game, level, player.act(), theirs))
    player.act()
    player.tracker.scores[0], player.tracker.leader = (0, 0) if steady else (-1, 1)
    player.tracker.deficit = 0
    mean = seen = 0
    for ours, chance in chances_of_actions(player).items():
        feedback = feedback_for(game, level, ours, theirs)
        player._estimate(feedback)
        mean += chance * player.estimates
        seen += chance * feedback.graph.revealed(space, ours)
    beta, model, true = 1 / 3, player.tracker.mean, game.loss_tables(ours, theirs, None)[0]
    played = (1 - player.trust) * player.guard.distribution.marginals
    played += player.trust * feedback.graph.revealed(space, player.advice.action)
    bonus = (
        0 if steady or game.kind == "hide-and-seek" else beta * (1 - played) / (played + beta) / 2
    )
    assert np.allclose(
        mean, model * (1 - bonus) + (true - model) * seen * (1 + beta) / (seen + beta)
    )


@pytest.mark.slow
@pytest.mark.parametrize("game", [*(Blotto(**KEYS | rules) for rules in RULES), Reversed(**KEYS)])
def test_guarded_learns_at_both_levels_under_every_house_rule(game):
    learners = [guarded(), guarded(name="blind", feedback="outcomes"), {"type": "uniform"}]
    table = regrets(game, learners, {"type": "fixed", "action": [0, 2, 2]}, 500)
    most = row_of(table, "uniform")["regret"] / 3
    assert row_of(table, "guarded")["regret"] < most > row_of(table, "blind")["regret"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("game", "opponent"),
    [
        (Blotto(troops=12, battlefields=4, values=[1, 2, 3, 4]), "fictitious-play"),
        (HideAndSeek(locations=8, moves=3, reach=2), "drifting"),
    ],
)
def test_guarded_beats_exp3_oe_and_thompson_against_a_changing_opponent(game, opponent):
    learners = [guarded(), {"type": "exp3-oe"}, {"type": "thompson"}]
    table = regrets(game, learners, {"type": opponent}, 1500)
    ours, *theirs = (row_of(table, name)["regret"] for name in ("guarded", "exp3-oe", "thompson"))
    assert ours < min(theirs)
