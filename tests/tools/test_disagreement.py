"""A replay is checked against the stored match, even one that was computed in bulk."""

import warnings

import pytest

import arena
from tests.helpers import BLOTTO, EVEN


def contest(action, rules, stages):
    players = [EVEN, {"name": "ann", "type": "fixed", "action": action}]
    keys = {"stages": [{"name": "all"}, {"name": "final", "format": "knockout"}]} if stages else {}
    return arena.Tournament(game=BLOTTO | rules, players=players, rounds=1, repetitions=3, **keys)


@pytest.mark.parametrize(
    ("rules", "stage"),
    [({}, None), ({}, "final"), ({"payoff": "winner"}, None), ({"win_by": "lottery"}, None)],
)
def test_an_edited_allocation_is_named(tmp_path, rules, stage):
    stored = contest([0, 3, 3], rules, stage)
    arena.run(stored, tmp_path / "out", workers=0, quiet=True)
    keys = {"out": tmp_path / "out", "stage": stage}
    with warnings.catch_warnings(action="error"):
        for repetition in range(3):
            arena.replay(stored, "even", "ann", repetition, **keys)
    with pytest.warns(UserWarning, match="disagrees .* ann changed since the run"):
        arena.replay(contest([6, 0, 0], rules, stage), "even", "ann", **keys)
