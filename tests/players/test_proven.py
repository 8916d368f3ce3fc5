"""Each step of the proof in docs/explanation/blotto-bound.md, by listing every action."""

from copy import deepcopy
from functools import cache
from math import comb, log, log1p, sqrt

import numpy as np
import pytest
from arena.players.exp3_oe import Exp3OE

from arena import Blotto, HideAndSeek, InputError
from tests.helpers import play, row_of, seated
from tests.players.house_rules import RULES, Reversed


class Round:
    """One round from random weights, played out for every action by the real referee and player."""

    def __init__(self, rules, seed):
        rng = np.random.default_rng(seed)
        game = Blotto(**{"troops": 4, "battlefields": 3, "values": [1, 2, 5]} | rules)
        game, side = game.with_budgets(4, int(rng.integers(2, 8))), seed % 2
        self.eta, self.beta = rng.choice([0.01, 3]), rng.choice([1e-4, 0.01, 1])
        player = seated(Exp3OE(eta=self.eta, beta=self.beta), game, "graph", side=side)
        space, other = player.seat.space, game.spaces()[1 - side].sample(rng)
        player.estimates += rng.choice([0, 1, 5]) * rng.random(space.shape) / self.eta
        player.distribution.reweigh(player.estimates, -self.eta)

        @cache
        def feedback_for(action, level):
            referee = game.make_referee(game.spaces(), [level] * 2, np.random.default_rng(seed))
            return referee.settle(*[action, other][:: -1 if side else 1])[side]

        def estimate(action):
            clone = deepcopy(player, {id(player.seat): player.seat, id(space): space})
            clone.observe(feedback_for(action, "graph"))
            return clone.estimates - player.estimates

        actions = list(space.actions())
        self.uses = np.array([space.usage(action) for action in actions])
        weights = np.exp(-self.eta * self.along(player.estimates))
        self.chances = weights / weights.sum()
        self.p = np.tensordot(self.chances, self.uses, 1)
        np.testing.assert_allclose(player.distribution.marginals, self.p, atol=1e-12)
        full = feedback_for(actions[0], "full")
        self.table, self.values = full.table, np.array(full.values)[:, np.newaxis]
        self.losses = np.array([feedback_for(action, "graph").loss for action in actions])
        seen = np.array([~np.isnan(feedback_for(action, "graph").observed) for action in actions])
        self.q = np.tensordot(self.chances, seen, 1)
        self.estimates = np.array([estimate(action) for action in actions])

    def along(self, table):
        """Return the sum of the table's cells along each action."""
        return np.tensordot(self.uses, table, 2)


@pytest.mark.parametrize("rules", RULES, ids=str)
def test_each_step_of_the_proof(rules):
    for seed in range(10):
        r = Round(rules, seed)
        losing, most, slack = r.table > 0, log1p(1 / r.beta), 1e-9
        # 1. The losing cells come first, and their q is a running sum.
        np.testing.assert_allclose(r.along(r.table), r.losses, atol=1e-12)
        assert (r.table <= r.values).all()
        assert r.values.sum() == pytest.approx(1)
        assert (losing[:, 1:] <= losing[:, :-1]).all()
        running = (r.p * losing)[:, ::-1].cumsum(axis=1)[:, ::-1]
        np.testing.assert_allclose(r.q * losing, running, atol=1e-12)
        # 2. So each battlefield's sum telescopes.
        assert ((losing * r.p / (r.q + r.beta)).sum(axis=1) <= most + slack).all()
        # 3. The estimates are too low on average, but only slightly for the learner's own play.
        mean = np.tensordot(r.chances, r.estimates, 1)
        np.testing.assert_allclose(mean, r.table * r.q / (r.q + r.beta), atol=1e-9)
        assert 0 <= (r.p * (r.table - mean)).sum() + slack <= r.beta * most + 2 * slack
        # 4. Cauchy–Schwarz, for each action played and each action judged.
        judged = np.array([r.along(estimate) for estimate in r.estimates])
        spread = np.array([r.along(estimate**2 / r.values) for estimate in r.estimates])
        assert (judged**2 <= spread * (1 + slack) + slack).all()
        assert r.chances @ spread @ r.chances <= most + slack
        # 5. The total weight falls by at least the estimated loss, less the second moment.
        fall = -np.log(np.exp(-r.eta * judged) @ r.chances + 1e-300) / r.eta
        assert (fall >= (judged - r.eta / 2 * judged**2) @ r.chances - slack).all()
        assert r.chances @ (r.losses - fall) <= (r.beta + r.eta / 2) * most + slack


def test_the_telescoping_step_is_nearly_tight():
    """Chances that grow geometrically away from the bar come within 5% of ln(1 + 1/β)."""
    beta, game = 0.01, Blotto(troops=60, battlefields=2)
    space, log_weights = game.spaces()[0], np.zeros((2, 61))
    log_weights[0] = -np.arange(61) * log1p(1 / beta) / 61
    distribution = space.weigh(log_weights)
    referee = game.make_referee(game.spaces(), ["graph", None], np.random.default_rng(0))
    q = referee.settle((0, 60), (60, 0))[0].graph.chances(distribution)
    assert 0.95 < (distribution.marginals / (q + beta))[0].sum() / log1p(1 / beta) < 1


@pytest.mark.parametrize(("troops", "fields", "bound"), [(20, 5, 1316), (100, 10, 2324)])
def test_the_proven_tuning_has_the_documented_bound(troops, fields, bound):
    player = seated(Exp3OE("proven"), Blotto(troops=troops, battlefields=fields), "graph", 10_000)
    log_paths = log(comb(troops + fields - 1, troops))
    formula = sqrt(20_000 * log_paths * log(10_001)) + log(10_001)
    assert player.regret_bound() == pytest.approx(formula)
    assert round(formula) == bound


def test_the_proven_tuning_learns_within_a_bound_that_is_not_vacuous():
    game = Blotto(troops=20, battlefields=5, values=[1, 2, 3, 4, 5])
    players = [{"type": "exp3-oe", "tuning": "proven"}, "proportional"]
    row = row_of(play(players, game, rounds=10_000, repetitions=3).regret, "exp3-oe")
    assert row["regret"] == pytest.approx(514, rel=0.1)
    assert (round(row["bound"]), row["bound_vacuous"]) == (1316, False)


@pytest.mark.parametrize("rules", RULES[2:], ids=str)
def test_the_bound_holds_under_house_rules_against_an_opponent_who_adapts(rules):
    game = Blotto(troops=6, battlefields=3, values=[1, 2, 5], **rules)
    players = [
        {"type": "exp3-oe", "tuning": "proven", "role": "learner"},
        {"type": "fictitious-play", "role": "adversary", "troops": 7},
    ]
    row = row_of(play(players, game, rounds=3000).regret, "exp3-oe")
    assert row["regret"] < row["bound"] < 500


def test_given_rates_get_the_smaller_bound_where_both_hold():
    game = Blotto(troops=20, battlefields=5)

    def bound(level):
        return seated(Exp3OE(eta=0.01, beta=0.001), game, level, 1000).regret_bound()

    assert bound("graph") == bound("full") == pytest.approx(log(10626) / 0.01 + 6 * log(1001))
    assert bound("outcomes") == pytest.approx(log(10626) / 0.01 + 0.026 * 1000 * 105)


@pytest.mark.parametrize(
    ("game", "keys", "reason"),
    [
        (Blotto(troops=4, battlefields=2), {"feedback": "outcomes"}, '"graph" feedback'),
        (Blotto(troops=4, battlefields=2, max_feedback="outcomes"), {}, '"graph" feedback'),
        (Blotto(troops=4, battlefields=2), {"eta": 1, "beta": 1}, "sets `eta` and `beta` itself"),
        (Blotto(troops=4, battlefields=2, payoff="winner"), {}, "Blotto scored by value"),
        (Blotto(troops=4, battlefields=2, scoring=lambda *_: 1), {}, "Blotto scored by value"),
        (Reversed(troops=4, battlefields=2), {}, "Blotto scored by value"),
        (HideAndSeek(locations=3, moves=2), {}, "Blotto scored by value"),
    ],
)
def test_the_proven_tuning_is_refused_where_the_proof_fails(game, keys, reason):
    players = [
        {"type": "exp3-oe", "tuning": "proven", "role": game.roles[0], **keys},
        {"type": "uniform", "role": game.roles[1]},
    ]
    with pytest.raises(InputError, match=reason):
        play(players, game)
