"""The kernels avoid subnormal numbers without losing accuracy.

The tests count subnormal numbers and do not time them, because only some processors are slow on
them.
"""

import ctypes
import ctypes.util
import sys

import numpy as np
import pytest
from arena.players.exp3_oe import Exp3OE
from scipy.special import logsumexp

from arena import Allocations, Blotto, HideAndSeek, Seat

C_MATH = ctypes.CDLL(ctypes.util.find_library("m"))
EVERY_FLAG = 0x3F
SEARCH = HideAndSeek(locations=30, moves=10, reach=3)
SPACES = {
    "one battlefield": Allocations(100, 1),
    "20 x 5": Allocations(20, 5),
    "100 x 10": Allocations(100, 10),
    "100 x 100": Allocations(100, 100),
    "searches": SEARCH.spaces()[0],
    "20 x 5 as a graph": Allocations(20, 5).dag,
}


def flags_raised_by(function, *arguments):
    """Call a function, and return the floating-point exception flags that the processor set.

    The flags record every product, even one that is discarded afterwards.
    """
    C_MATH.feclearexcept(EVERY_FLAG)
    function(*arguments)
    return C_MATH.fetestexcept(EVERY_FLAG)


UNDERFLOW = flags_raised_by((1e-155).__mul__, 1e-155) & ~flags_raised_by((0.1).__mul__, 0.1)


def underflows(function, *arguments):
    return bool(flags_raised_by(function, *arguments) & UNDERFLOW)


def count_subnormal(numbers):
    return np.count_nonzero((numbers != 0) & (np.abs(numbers) < sys.float_info.min))


def test_the_underflow_check_still_detects_a_subnormal_product_after_weighing():
    Allocations(3, 3).weigh()
    assert underflows((1e-300).__mul__, 1e-10)
    assert not underflows((1e-300).__mul__, 1e-7)
    assert count_subnormal(np.array([1e-300]) * 1e-10) == 1


@pytest.mark.parametrize("name", SPACES)
def test_weights_of_any_spread_make_no_subnormal_number(name):
    space, rng = SPACES[name], np.random.default_rng(0)
    distribution, found = space.weigh(), 0
    distribution.sample(rng)
    for spread in np.geomspace(10, 30_000, 40):
        found += underflows(distribution.reweigh, rng.random(space.shape), -spread)
        found += underflows(distribution.sample, rng)
        found += count_subnormal(distribution.marginals)
    assert found == 0


@pytest.mark.parametrize(
    "game", [Blotto(troops=100, battlefields=10), SEARCH], ids=["blotto", "seeker"]
)
def test_a_learner_whose_weights_spread_makes_no_subnormal_number(game):
    spaces, rng = game.spaces(), np.random.default_rng(0)
    referee, player = game.make_referee(spaces, ["graph", None], rng), Exp3OE(eta=30, beta=0.01)
    player.seat = Seat(rng, 500, game.roles[0], game, spaces[0], "graph", None)
    player.start()
    found = []
    for _ in range(500):
        feedback, _ = referee.settle(player.act(), spaces[1].sample(rng))
        found.append(underflows(player.observe, feedback))
    # The smallest weights are now too small for a float.
    assert np.ptp(player.eta * player.estimates) > 708
    assert sum(found[1:]) == 0  # The first round is skipped, as it loads the kernels.


@pytest.mark.parametrize("graph", [False, True])
def test_the_floor_costs_no_accuracy_however_small_the_total(graph):
    space, rng = Allocations(4, 3).dag if graph else Allocations(4, 3), np.random.default_rng(0)
    actions = list(space.actions())
    usage = np.array([space.usage(action).ravel() for action in actions])
    for gap in range(0, 800, 5):
        table = rng.normal(size=space.shape)
        # No action uses only these cells, so after scaling its weight is at most exp(-gap).
        table[:, [0, 3]] += gap
        sums = usage @ table.ravel()
        distribution = space.weigh(table)
        assert distribution.log_total == pytest.approx(logsumexp(sums), abs=1e-11)
        expected = np.exp(sums - logsumexp(sums)) @ usage
        np.testing.assert_allclose(distribution.marginals.ravel(), expected, rtol=1e-9, atol=1e-19)
