"""`arena.testing.check_player` passes the built-in players, and finds faults."""

import itertools

import numpy as np
import pytest

import arena
from arena.loading.plugins import registry
from arena.testing import check_player
from tests.helpers import scripted, write


@pytest.mark.parametrize("name", sorted(registry.installed(registry.PLAYERS)))
def test_every_built_in_passes_check_player(name, tmp_path):
    rows = write(tmp_path / "rows.csv", "2,3,3\n8,0,0\n")
    options = {
        "fixed": {"action": [2, 3, 3]},
        "population": {"from": rows},
        "replay": {"from": rows},
    }
    check_player(registry.installed(registry.PLAYERS)[name].load(), options.get(name))


def test_check_player_finds_faults():
    counter = itertools.count()

    class Leaky(arena.Player):
        def act(self):
            return self.seat.space.sample(np.random.default_rng(next(counter)))

    with pytest.raises(AssertionError, match="differently from the same seed"):
        check_player(Leaky)
    with pytest.raises(AssertionError, match="spends 3 troops, not 8"):
        check_player(scripted([[1, 1, 1]]))
    with pytest.raises(AssertionError, match="fits no seat"):
        check_player(Leaky, {"nonsense": 1})
