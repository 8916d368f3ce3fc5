"""Test Swiss pairing directly, on made-up standings."""

import random
from collections import Counter

import pytest

from arena.results.pairings.swiss import Swiss, most_rounds


def first_pairing(order, met):
    """Pair by exhaustive search, giving each entry its nearest opponent that lets all be paired."""
    if not order:
        return []
    for other in order[1:]:
        rest = [entry for entry in order[1:] if entry != other]
        if {order[0], other} not in met and (pairs := first_pairing(rest, met)) is not None:
            return [(order[0], other), *pairs]
    return None


@pytest.mark.parametrize("size", [*range(2, 14), 20, 31])
def test_nobody_meets_twice_or_has_two_byes_up_to_a_full_round_robin(size):
    rng, most = random.Random(size), most_rounds(size)
    for rounds in {size // 2, (size + 1) // 2, min(size // 2 + 2, most), most}:
        for is_steady in (True, False):  # Steady standings most often leave the last unpaired.
            swiss, order, met = Swiss(size, rounds), list(range(size)), Counter()
            for _ in range(rounds):
                pairs = swiss.pair(order if is_steady else rng.sample(order, size))
                assert sorted(e for pair in pairs for e in pair if e is not None) == order
                assert len(pairs) == (size + 1) // 2
                met.update(map(frozenset, pairs))
            assert set(met.values()) == {1}


def test_neighbours_meet_and_the_last_has_the_bye():
    swiss = Swiss(7, 3)
    assert swiss.pair(range(7)) == [(0, 1), (2, 3), (4, 5), (6, None)]
    assert swiss.pair(range(7)) == [(0, 2), (1, 3), (4, 6), (5, None)]


@pytest.mark.parametrize("seed", range(20))
def test_only_the_foot_of_the_table_departs_from_an_exhaustive_search(seed):
    rng, swiss, met = random.Random(seed), Swiss(24, 4), []
    order = list(range(24))
    for _ in range(4):
        order.sort(key=lambda entry: entry + 4 * rng.random())
        pairs = swiss.pair(order)
        assert pairs[:7] == first_pairing(order, met)[:7]
        met += map(set, pairs)


def test_a_round_that_leads_to_a_dead_end_is_avoided():
    """These three rounds would leave only pairs of equal parity, and three cannot pair up."""
    swiss, wanted = Swiss(6, 5), [[0, 1, 2, 3, 4, 5], [0, 3, 2, 5, 4, 1], [0, 5, 2, 1, 4, 3]]
    played = [[entry for pair in swiss.pair(order) for entry in pair] for order in wanted]
    assert played[:2] == wanted[:2]
    assert any(a % 2 == b % 2 for a, b in zip(played[2][::2], played[2][1::2], strict=True))
