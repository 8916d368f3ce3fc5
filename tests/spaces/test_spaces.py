"""The action spaces, checked against lists of all their actions."""

import json
import math
import sys
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.special import logsumexp
from scipy.stats import chisquare

from arena import Allocations, Amounts, Blotto, HideAndSeek, IllegalAction, Paths
from arena.games.blotto.duels import Duels
from arena.spaces.floats import exponentiate
from tests.helpers import allocations, random_graph, searches

SCALES = st.sampled_from([0, 1, 30, 500, 20_000])
SEEDS = st.integers(0, 10**6)


def test_weights_and_best_actions_match_the_reference_vectors():
    cases = json.loads(Path(__file__).with_name("vectors.json").read_bytes())["cases"]
    assert len(cases) >= 11
    for case in cases:
        kind = Blotto if case["game"] == "blotto" else HideAndSeek
        game = kind(**{key: case[key] for key in kind.model_fields if key in case})
        space = game.spaces()[0]
        graph = (
            Duels(case["opponent_action"], game.troops) if kind is Blotto else game.known_graph(0)
        )
        mix = space.weigh(case["log_weights"])
        assert space.count == case["actions"]
        assert mix.log_total == pytest.approx(case["log_total_weight"], abs=1e-9)
        np.testing.assert_allclose(mix.marginals, case["played"], rtol=1e-9, atol=1e-20)
        np.testing.assert_allclose(graph.chances(mix), case["revealed"], rtol=1e-9, atol=1e-20)
        best = space.cheapest(case["losses"])
        assert list(best) == case["best_action"]
        assert space.losses(np.array(case["losses"]), best).sum() == pytest.approx(
            case["best_loss"], abs=1e-9
        )


def assert_agrees_with_listing(space, actions, rng, scale):
    """Check counting, weighing, sampling and minimising against the full list of `actions`."""
    assert space.count == len(actions)
    assert sorted(space.actions()) == sorted(actions)
    assert space.length == max(map(len, actions))
    table = rng.normal(size=space.shape) * scale
    usage = np.zeros((len(actions), *space.shape))
    for index, action in enumerate(actions):
        usage[(index, range(len(action)), action) if len(space.shape) == 2 else (index, action)] = 1
    usage = usage.reshape(len(actions), -1)
    sums = usage @ table.ravel()
    chances = np.exp(sums - logsumexp(sums))
    mix, marked = space.weigh(table), rng.random(space.shape) < 0.3
    assert mix.log_total == pytest.approx(logsumexp(sums), abs=1e-9)
    np.testing.assert_allclose(mix.marginals.ravel(), chances @ usage, atol=1e-9)
    assert mix.touching(marked) == pytest.approx(
        chances[usage @ marked.ravel() > 0].sum(), abs=1e-9
    )
    assert sums[actions.index(space.cheapest(table))] == pytest.approx(sums.min(), abs=1e-9)
    assert chances[actions.index(mix.sample(rng))] > 1e-9


@given(st.integers(1, 11), st.integers(1, 4), SCALES, SEEDS)
def test_allocations_agree_with_listing(troops, battlefields, scale, seed):
    actions = allocations(troops, battlefields)
    assert_agrees_with_listing(
        Allocations(troops, battlefields), actions, np.random.default_rng(seed), scale
    )


@given(
    st.integers(2, 5),
    st.integers(1, 4),
    st.integers(0, 4),
    st.booleans(),
    st.sampled_from([{}, {0: 0}, {1: 1}, {0: 2, 1: 1}]),
    SCALES,
    SEEDS,
)
def test_searches_agree_with_listing(
    locations, moves, reach, forward_only, max_visits, scale, seed
):
    rules = {
        "locations": locations,
        "moves": moves,
        "reach": reach,
        "forward_only": forward_only,
        "max_visits": max_visits,
    }
    if actions := searches(**rules):
        assert_agrees_with_listing(
            HideAndSeek(**rules).spaces()[0], actions, np.random.default_rng(seed), scale
        )
    else:
        with pytest.raises(ValueError, match="no legal search"):
            HideAndSeek(**rules)


@given(st.integers(3, 6), SCALES, SEEDS)
def test_any_graph_agrees_with_listing(vertices, scale, seed):
    rng = np.random.default_rng(seed)
    graph, paths = random_graph(rng, vertices)
    assert_agrees_with_listing(Paths(**graph).spaces()[0], paths, rng, scale)


@pytest.mark.parametrize("offset", [0, 5000], ids=["plain", "on logarithms"])
@pytest.mark.parametrize(
    "space", [Allocations(4, 3), HideAndSeek(locations=4, moves=3, reach=1).spaces()[0]]
)
def test_samples_follow_the_weights(space, offset):
    rng = np.random.default_rng(1)
    table = rng.normal(size=space.shape) / 2
    # No action can combine these cells, so neither scaling nor tilting can raise the total.
    if isinstance(space, Allocations):
        table[:, [0, 3]] += offset
    else:
        table[[0, 1], [0, 3]] += offset
    actions = list(space.actions())
    sums = np.array([table[range(3), action].sum() for action in actions])
    chances, mix = np.exp(sums - logsumexp(sums)), space.weigh(table)
    counts = Counter(mix.sample(rng) for _ in range(20_000))
    observed = np.array([counts[action] for action in actions])
    assert observed[chances < 1e-99].sum() == 0
    assert chisquare(observed[chances > 1e-99], 20_000 * chances[chances > 1e-99]).pvalue > 0.001


@pytest.mark.parametrize("scale", [1, 300, 30_000])
def test_four_trillion_actions_agree_with_the_explicit_graph(scale):
    space = Allocations(100, 10)
    assert space.count == 4_263_421_511_271
    assert space.edge_count == space.dag.edge_count
    table = np.random.default_rng(0).random(space.shape).cumsum(axis=1) * scale / 50
    np.testing.assert_allclose(
        space.weigh(table).marginals, space.dag.weigh(table).marginals, atol=1e-9
    )


def test_weighing_works_with_more_actions_than_a_float_can_count():
    space = Allocations(260, 1400)  # This is about the cheapest such space to weigh.
    assert space.count > sys.float_info.max
    mix = space.weigh()
    assert mix.log_total == pytest.approx(math.log(space.count))
    assert mix.marginals[:, 0] == pytest.approx(1399 / 1659)


def test_forbidden_cells_are_never_played_and_bad_tables_are_refused():
    for space in (Allocations(3, 3), Allocations(3, 3).dag):
        table = np.zeros(space.shape)
        table[0, 1:] = -np.inf
        assert space.weigh(table).marginals[0].tolist() == pytest.approx([1, 0, 0, 0])
        for wrong in (np.nan, np.inf, -np.inf):
            table[0, 0] = wrong
            with pytest.raises(ValueError, match="allow no action"):
                space.weigh(table)
        with pytest.raises(ValueError, match="shape"):
            space.cheapest(np.zeros((2, 2)))


@pytest.mark.parametrize(
    "space",
    [
        Allocations(3, 2),
        Allocations(3, 2).dag,
        Blotto(troops=3, battlefields=2, max_troops=2).spaces()[0],
        Amounts(3, 1),
    ],
)
def test_no_action_is_cheapest_where_a_usable_cell_is_nan(space):
    table = np.random.default_rng(0).random(space.shape)
    for cell in np.ndindex(space.shape):
        with_nan = table.copy()
        with_nan[cell] = np.nan
        if not space.usable[cell]:
            assert space.cheapest(with_nan) == space.cheapest(table)
            continue
        with pytest.raises(ValueError, match="has NaN"):
            space.cheapest(with_nan)
        if not isinstance(space, Amounts):
            with pytest.raises(ValueError, match="has NaN"):
                space.cheapest_cells([table, with_nan])
    for large in (np.inf, 1e300):
        table.flat[1] = large
        assert space.usage(space.cheapest(table)).flat[1] == 0


def test_exponential_is_right_to_a_few_ulps():
    numbers = np.append(np.random.default_rng(0).uniform(-707, 709, 100_000), [0, -1e-300])
    ours = numbers.copy()
    exponentiate(ours)
    np.testing.assert_allclose(ours, np.exp(numbers), rtol=5e-16)


@pytest.mark.parametrize(
    "action",
    [
        [1, 2, 3],
        (1.0, 2, 3),
        np.array([1, 2, 3]),
        np.array([1.0, 2, 3]),
        range(1, 4),
        [np.int8(1), np.float32(2), Fraction(3)],
        [Decimal(1), 2, 3],
    ],
)
def test_any_sequence_of_numbers_is_an_action(action):
    for space in (Allocations(6, 3), HideAndSeek(locations=4, moves=3).spaces()[0]):
        checked = space.check(action)
        assert checked == (1, 2, 3)
        assert {type(step) for step in checked} == {int}


@pytest.mark.parametrize(
    "action",
    [
        None,
        6,
        "123",
        b"\1\2\3",
        {1, 2, 3},
        {1: 0, 2: 0, 3: 0},
        [],
        [3, 3],
        [1, 2, 3, 0],
        [1.5, 1.5, 3],
        [7, -1, 0],
        [math.nan, 3, 3],
        [math.inf, 0, 0],
        ["1", 2, 3],
        [None, 3, 3],
        [[1], [2], [3]],
        np.array([[1, 2, 3]]),
        [2**32 + 1, 2, 3],
        [10**400, 0, 0],
        [1j, 3, 3],
        np.array(6),
    ],
)
def test_illegal_actions_are_refused_by_every_space(action):
    for space in (Allocations(6, 3), HideAndSeek(locations=4, moves=3).spaces()[0], Amounts(3, 1)):
        with pytest.raises(IllegalAction):
            space.check(action)


def test_a_search_must_obey_reach_and_max_visits():
    space = HideAndSeek(locations=5, moves=3, reach=1, max_visits={2: 1}).spaces()[0]
    for action in ([0, 2, 3], [2, 2, 3]):
        with pytest.raises(IllegalAction, match="2 cannot follow"):
            space.check(action)


@given(st.sampled_from([(0, 5), (1, 5), (2.5, 5), (0, 1.5), (5, 5)]), SEEDS)
def test_cheapest_amounts_agree_with_a_solver(sums, seed):
    rng, space = np.random.default_rng(seed), Amounts(5, *sums)
    costs = rng.normal(size=5)
    best = linprog(costs, [[-1] * 5, [1] * 5], [-sums[0], sums[1]], bounds=(0, 1))
    assert space.check(space.cheapest(costs)) @ costs == pytest.approx(best.fun)
    space.check(space.sample(rng))


@pytest.mark.parametrize(("cells", "bounds"), [([0], [0, 2]), ([0], [-1, 1]), ([99], [0, 1])])
def test_sets_of_cells_outside_their_range_are_refused(cells, bounds):
    with pytest.raises(IndexError):
        Allocations(3, 3).weigh().first_touches(np.array(cells), np.array(bounds))


@given(st.integers(1, 7), st.lists(st.floats(0, 1e300), min_size=1, max_size=4))
def test_nearest_is_the_nearest_allocation(troops, shares):
    exact = [Fraction(share) if any(shares) else 1 for share in shares]
    wanted = [Fraction(troops * share, sum(exact)) for share in exact]

    def distance(action):
        return sum((a - w) ** 2 for a, w in zip(action, wanted, strict=True))

    space = Allocations(troops, len(shares))
    best = min(map(distance, allocations(troops, len(shares))))
    assert distance(space.check(space.nearest(np.array(shares)))) == best


@pytest.mark.parametrize("shares", [[1, -1, 1], [1, np.nan, 1], [1, 1], "abc", None])
def test_nearest_refuses_invalid_shares(shares):
    with pytest.raises(ValueError, match="`nearest` takes"):
        Allocations(6, 3).nearest(shares)


def test_rounding_errors_are_accepted_and_fractions_get_advice():
    space = Allocations(20, 3)
    assert space.check(np.array([0.1 + 0.2, 0.7, -1e-17]) * 20) == (6, 14, 0)
    with pytest.raises(IllegalAction, match=r"6.001 is not a whole number.*space\.nearest"):
        space.check([6.001, 13.999, 0])


@pytest.mark.parametrize("battlefields", [1, 2, 3, 5])
@pytest.mark.parametrize("troops", [1, 3, 4, 7, 8])
def test_each_table_of_a_stack_gets_its_first_cheapest_allocation(troops, battlefields):
    space, every = Allocations(troops, battlefields), allocations(troops, battlefields)
    tables = np.random.default_rng(0).integers(-3, 3, (12, *space.shape)).astype(float)
    cells = np.array([space.cells(action) for action in every])
    best = [cells[table.take(cells).sum(axis=1).argmin()] for table in tables]
    np.testing.assert_array_equal(space.cheapest_cells(tables), best)


@pytest.mark.parametrize(
    "space",
    [
        HideAndSeek(locations=12, moves=3, reach=2).spaces()[0],
        HideAndSeek(locations=12, moves=4, reach=1, forward_only=True).spaces()[0],
        HideAndSeek(locations=9, moves=4, reach=1, max_visits={4: 1, 7: 0}).spaces()[0],
        Allocations(9, 3).dag,
    ],
)
def test_the_chance_of_touching_one_choice_agrees_with_listing(space):
    """The kernel skips the parts of the graph that cannot lead to the choice."""
    table, actions = np.random.default_rng(0).normal(size=space.shape), np.array([*space.actions()])
    weights, mix = np.exp(table[range(space.length), actions].sum(axis=1)), space.weigh(table)
    for choice in range(space.shape[1]):
        marked = np.zeros(space.shape)
        marked[:, choice] = 1
        expected = weights[(actions == choice).any(axis=1)].sum() / weights.sum()
        assert mix.touching(marked) == pytest.approx(expected, rel=1e-12)
