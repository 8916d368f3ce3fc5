"""The interval, checked by its formula and by simulation. benchmarks/comparing.py does more."""

import numpy as np
import pytest

from arena.tools.comparing.confidence_sequence import Interval, interval_of
from benchmarks.comparing import NOISES, simulate


def test_the_interval_ends_where_the_bets_have_won_fortyfold():
    differences = np.random.default_rng(0).uniform(-1, 3, 200)
    stakes = [0.99 * 0.4**k for k in range(7)]
    weights = [1 / 2] + [1 / 12] * 6
    low, high = interval_of(differences, 4)
    for values, mean in ((4 + differences, 4 + low), (4 - differences, 4 - high)):
        capitals = [np.prod([1 - c + c * value / mean for value in values]) for c in stakes]
        assert np.dot(weights, capitals) == pytest.approx(40, rel=1e-4)


def test_the_extremes_have_an_interval():
    assert interval_of(np.full(50, -1.0), 1).low == -1
    assert interval_of(np.full(50, 1.0), 1).high == 1
    assert interval_of(np.zeros(1), 1) == pytest.approx((-1, 1), abs=0.03)


@pytest.mark.parametrize(
    ("low", "high", "verdict"),
    [
        (0.01, 0.2, "better"),
        (-0.2, -0.01, "worse"),
        (0.01, 0.04, "same"),
        (-0.01, 0.06, "undecided"),
    ],
)
def test_verdicts(low, high, verdict):
    assert Interval(low, high).verdict(0.05) == verdict


@pytest.mark.parametrize("noise", ["wins and losses", "rare forfeits", "unlike opponents"])
def test_equal_bots_are_rarely_called_different(noise):
    verdicts = [simulate(NOISES[noise], 0, seed, most=100)[0] for seed in range(60)]
    assert verdicts.count("better") + verdicts.count("worse") <= 3


def test_a_small_gain_is_found_in_a_few_hundred_pairs():
    for seed in range(10):
        verdict, pairs = simulate(NOISES["long matches"], 0.02, seed)
        assert verdict == "better" and pairs < 400
