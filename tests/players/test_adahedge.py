"""The steps about AdaHedge in the proof of guarded's bound, checked by listing every action."""

import itertools
import math

import numpy as np
import pytest
from arena.players.adahedge import PairHedge, PathHedge
from scipy.special import softmax

from arena import Allocations
from tests.helpers import allocations

ACTIONS = np.array(allocations(3, 3))
SLACK = 1e-9


def gap(rate, totals, losses):
    """Return the mixability gap of a round's `losses`, after the past losses `totals`."""
    weights = softmax(-rate * totals)
    return weights @ losses + math.log(weights @ np.exp(-rate * losses)) / rate


def assert_proof_steps_hold(gaps, regret, rounds, choices):
    assert regret <= 2 * gaps - 1 + SLACK
    assert gaps**2 - gaps <= rounds * math.log(choices) / 4 + SLACK
    assert 2 * gaps - 1 <= math.sqrt(rounds * math.log(choices)) + 1


def hardest(rng, marginals):
    """Return a table in which the likelier half of the first battlefield's plays lose 1."""
    table, order = np.zeros((3, 4)), np.argsort(-marginals[0])
    table[0, order[marginals[0, order].cumsum() - marginals[0, order] / 2 < 0.5]] = 1
    return table


def noisy(rng, marginals):
    return rng.random((3, 4)) / 3


@pytest.mark.parametrize(("opponent", "keeps_rate"), [(hardest, None), (noisy, True)])
def test_each_step_holds_for_weights_on_paths(opponent, keeps_rate):
    rng, hedge = np.random.default_rng(0), PathHedge(Allocations(3, 3))
    totals, lost, rates = np.zeros(len(ACTIONS)), 0.0, set()
    for rounds in range(1, 301):
        table = opponent(rng, hedge.distribution.marginals)
        losses, rate, gaps = table[range(3), ACTIONS].sum(axis=1), hedge.rate, hedge.gaps
        mean = hedge.update(table)
        assert mean == pytest.approx(softmax(-rate * totals) @ losses)
        assert hedge.gaps - gaps == pytest.approx(gap(rate, totals, losses), abs=SLACK)
        assert hedge.gaps - gaps <= min(1, rate / 8) + SLACK
        assert math.log(10) / hedge.gaps <= hedge.rate <= rate
        totals, lost = totals + losses, lost + mean
        assert_proof_steps_hold(hedge.gaps, lost - totals.min(), rounds, 10)
        rates.add(rate)
    if keeps_rate:
        assert len(rates) < 100
    else:  # This opponent comes close to the bound, so a wrong step would break it.
        assert hedge.gaps**2 - hedge.gaps > 0.8 * 300 * math.log(10) / 4


def test_each_step_holds_for_two_advisers_on_every_short_sequence():
    for sequence in itertools.product([(0, 1), (1, 0), (0.5, 0.25)], repeat=5):
        hedge, totals, lost = PairHedge(), np.zeros(2), 0.0
        for rounds, losses in enumerate(np.array(sequence), 1):
            gaps, rate = hedge.gaps, math.log(2) / hedge.gaps
            assert math.isclose(hedge.weight, softmax(-rate * totals)[0])
            lost += losses @ [hedge.weight, 1 - hedge.weight]
            hedge.update(losses[0] - losses[1])
            assert abs(hedge.gaps - gaps - gap(rate, totals, losses)) < SLACK
            totals += losses
            assert_proof_steps_hold(hedge.gaps, lost - totals.min(), rounds, 2)


@pytest.mark.parametrize("lead", [1e6, -1e6])
def test_a_huge_lead_does_not_overflow(lead):
    hedge = PairHedge()
    hedge.behind = lead
    hedge.update(0.0)
    assert hedge.weight == (lead < 0)
