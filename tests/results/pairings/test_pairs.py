"""Check every kind of set of pairs against a plain list of the same pairs."""

from itertools import combinations, combinations_with_replacement, product

import numpy as np
import pytest

from arena.results import pairs as module
from arena.results.pairs import GroupedPairs, RoundRobin, TwoRoles

SIZE = 7
SIDES, GROUPS = [1, 0, 0, 1, 0, 1, 0], [0, 1, 0, -1, 1, 1, -1]
ACROSS = [(a, b) for a, b in product(range(SIZE), repeat=2) if (SIDES[a], SIDES[b]) == (0, 1)]
CASES = {
    "round robin": (lambda: RoundRobin(SIZE, self_play=False), [*combinations(range(SIZE), 2)]),
    "self-play": (
        lambda: RoundRobin(SIZE, self_play=True),
        [*combinations_with_replacement(range(SIZE), 2)],
    ),
    "roles": (lambda: TwoRoles(SIDES), ACROSS),
    "groups": (
        lambda: GroupedPairs(RoundRobin(SIZE, self_play=False), GROUPS),
        [(0, 2), (1, 4), (1, 5), (4, 5)],
    ),
    "groups with roles": (lambda: GroupedPairs(TwoRoles(SIDES), GROUPS), [(1, 5), (2, 0), (4, 5)]),
    "listed": (lambda: TwoRoles(SIDES).only([(6, 5), (0, 1), (1, 3)]), [(1, 0), (1, 3), (6, 5)]),
    "none": (lambda: TwoRoles(SIDES).only([]), []),
}


@pytest.mark.parametrize("case", CASES)
def test_pairs_agree_with_their_list(case, monkeypatch):
    monkeypatch.setattr(module, "_CELLS_AT_ONCE", 15)
    pairs, listed = CASES[case][0](), CASES[case][1]
    assert (list(pairs), len(pairs)) == (listed, len(listed))
    entries, others = np.array([5, 1, 4]), np.array([6, 0, 1, 5, 3])
    assert pairs.table(entries, others).tolist() == [
        [(a, b) in listed for b in others] for a in entries
    ]
    assert pairs.table(entries, others, 1).tolist() == [
        [(b, a) in listed for b in others] for a in entries
    ]
    assert pairs.counts.tolist() == [
        [sum(pair[side] == entry for pair in listed) for entry in range(SIZE)] for side in (0, 1)
    ]
    assert pairs.opponent_counts.tolist() == [sum(e in p for p in listed) for e in range(SIZE)]
    for a, b in product(range(SIZE), repeat=2):
        assert pairs.seating(a, b) == next((p for p in listed if p in ((a, b), (b, a))), None)


@pytest.mark.parametrize(
    ("chosen", "message"), [([(1, 2)], "cannot meet"), ([(1, 0), (0, 1)], "named twice")]
)
def test_impossible_and_repeated_pairs_are_refused(chosen, message):
    with pytest.raises(ValueError, match=message):
        TwoRoles(SIDES).only(chosen)
