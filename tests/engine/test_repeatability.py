"""The seed alone decides the results."""

import random

import numpy as np
import pytest

import arena
from tests.helpers import BLOTTO, tables


class Global(arena.Player):
    def act(self):
        first, second = random.randint(0, 3), np.random.randint(4)
        return first, second, 6 - first - second


@pytest.mark.processes
def test_results_depend_on_neither_workers_nor_order_nor_other_entries():
    def run(players, workers, seed=1):
        keys = {
            "game": BLOTTO | {"values": "random"},
            "rounds": 60,
            "repetitions": 3,
            "self_play": True,
        }
        return tables(
            arena.run(arena.Tournament(players=players, seed=seed, **keys), workers=workers)
        )

    players, state = [Global, "exp3-oe", "fictitious-play", "proportional"], random.getstate()
    expected = run(players, 0)
    assert random.getstate() == state
    assert len({match["score"] for match in expected["matches"]}) == 30
    assert run(players[::-1], 0) == run(players, 1) == run(players[::-1], 2) == expected
    assert [
        m for m in run([*players, "hedge"], 0)["matches"] if "hedge" not in m.values()
    ] == expected["matches"]
    assert run(players, 0, seed=2) != expected
