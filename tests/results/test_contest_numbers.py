import itertools

import numpy as np
import pytest

from arena.results.results import view_of
from tests.helpers import BLOTTO, EVEN, SEEK, allocations, play, row_of, write

RULES = [
    {},
    {"values": [0.1, np.pi, 2]},
    {"ties": "nobody"},
    {"max_troops": [2, 4, 3]},
    {"spend_all": False, "max_troops": 3},
    {"head_start": [2, 0, -1]},
    {"head_start": [-7, 1, 0], "ties": "nobody", "max_troops": 3},
]


def fixed(actions, name, **keys):
    return [
        {"name": f"{name} {at}", "type": "fixed", "action": list(action), **keys}
        for at, action in enumerate(actions)
    ]


def contest(players, game=BLOTTO):
    return view_of(play(players, game, rounds=1)).contests[0]


@pytest.mark.parametrize("rules", RULES, ids=str)
def test_no_legal_allocation_scores_more_than_the_best(rules):
    game, rng = BLOTTO | rules, np.random.default_rng(1)
    legal = [
        action
        for action in itertools.product(range(7), repeat=3)
        if sum(action) == 6 or (sum(action) < 6 and "spend_all" in rules)
        if (np.array(action) <= rules.get("max_troops", 6)).all()
    ]
    roles = ["learner", "adversary"]
    for role, opposed in (roles, roles[::-1]):
        sent = [legal[at] for at in rng.integers(len(legal), size=5)]
        results = play(
            fixed(sent, "sent", role=role) + fixed(legal, "try", role=opposed), game, rounds=1
        )
        (stats,) = [c for c in view_of(results).contests[0].allocation_stats if c.role == role]
        tried = [row["score"] for row in results.leaderboard if row["role"] == opposed]
        own = row_of(results.leaderboard, f"try {legal.index(stats.best.action)}")
        assert stats.best.score == pytest.approx(max(tried)) == own["score"]


@pytest.mark.parametrize(
    "rules", [{"payoff": "winner"}, {"win_by": "lottery"}, {"values": "random"}], ids=str
)
def test_no_best_allocation_is_given_unless_scores_are_sums_over_battlefields(rules):
    (stats,) = contest(fixed(allocations(6, 3)[:3], "a"), BLOTTO | rules).allocation_stats
    assert stats.best is None and len(stats.spread) == 3


def test_the_spread_has_the_files_headings(tmp_path):
    rows = "Name,North,Mid,South\na,0,0,6\nb,1,2,3\nc,2,2,2\nd,3,3,0\ne,6,0,0\n"
    found = contest([{"type": "fixed", "from": str(write(tmp_path / "e.csv", rows))}, "uniform"])
    assert not found.only_fixed and found.actions[1] == (1, 2, 3)
    assert found.headings == ["North", "Mid", "South"]
    assert list(found.allocation_stats[0].spread[0].values()) == ["North", 0, 1, 2, 3, 6, 2.4]


def test_other_tournaments_are_not_contests():
    assert contest([EVEN, "uniform"]) is None
    seekers = fixed([(0, 1, 2), (1, 1, 1)], "s", role="seeker")
    assert contest([*seekers, "stochastic"], SEEK) is None
