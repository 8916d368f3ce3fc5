"""Each bot has global random generators of its own, seeded by the match."""

import os
import random

import numpy as np
import pytest

import arena
from tests.helpers import bot, play, write

pytestmark = pytest.mark.processes

DRAWS = 2, 2, 2

DRAWS_EVERYWHERE = """
    import random
    import numba, numpy as np
    from arena import Player

    ON_IMPORT = random.random(), np.random.random()

    @numba.njit
    def compiled():
        return np.random.random() + random.random()

    class Bot(Player):
        def precompute(self):
            return random.random(), np.random.random()

        def act(self):
            return 2, 2, 2

        def measures(self):
            drawn = *ON_IMPORT, *self.precomputed, random.random(), np.random.random(), compiled()
            return {"hash": hash("text") % 1000} | {f"draw {n}": x for n, x in enumerate(drawn)}
"""


def test_each_bot_has_its_own_seeded_generators(tmp_path):
    write(tmp_path / "bot.py", DRAWS_EVERYWHERE)
    players = [{"name": name, "type": "bot.py"} for name in "ab"]
    first, again, other = (play(players, rounds=1, seed=seed).regret for seed in (1, 1, 2))
    assert first == again
    for key in (f"draw {n}" for n in range(7)):
        assert len({row[key] for row in (*first, *other)}) == 4


def test_torch_is_seeded_whenever_it_is_imported(tmp_path):
    """The test uses a fake torch, since the real one is too large to install for this."""
    write(tmp_path / "torch.py", "def manual_seed(number):\n global SEED\n SEED = number")
    measure = "\n    def measures(self):\n        import torch\n        return {'seed': torch.SEED}"
    write(tmp_path / "early.py", bot("return DRAWS", "import torch; torch.SEED") + measure)
    write(tmp_path / "late.py", bot("return DRAWS") + measure)
    players = [{"name": name, "type": f"{name}.py"} for name in ("early", "late")]
    first, again = (play(players, rounds=1).regret for _ in range(2))
    assert first == again
    assert len({row["seed"] for row in first} - {None}) == 2


class Dice(arena.Player):
    def act(self):
        first, second = random.randint(0, 3), int(np.random.normal() > 0)
        return first, second, 6 - first - second


class Seeder(arena.Player):
    def act(self):
        random.seed(7)
        np.random.seed(7)
        return DRAWS


class Steady(arena.Player):
    def act(self):
        return DRAWS


def test_classes_given_as_objects_play_in_process_with_separate_generators():
    class Here(arena.Player):
        def act(self):
            processes.add(os.getpid())
            return DRAWS

    processes = set()
    found = [
        play([Dice, {"name": "other", "type": other}], rounds=50, repetitions=2).matches
        for other in (Seeder, Steady, Here, f"{__name__}:Steady")
    ]
    assert all(matches == found[0] for matches in found)
    assert processes == {os.getpid()}
