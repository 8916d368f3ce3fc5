"""The fast ways of recording a match give the same results as the simple ways."""

import io
import zlib

import numpy as np
import pytest

import arena
from arena.results.store.records import packed


@pytest.mark.parametrize(
    "keys",
    [{}, {"values": (0.1, 0.7, 1.3)}, {"values": "random"}, {"ties": "nobody"}, {"max_troops": 4}],
)
def test_regrets_found_together_equal_those_found_in_turn(keys):
    game, rng = arena.Blotto(troops=7, battlefields=3, **keys), np.random.default_rng(0)
    referee = game.make_referee(game.spaces(), (None, None), rng)
    standings, in_turn = [], []
    for _ in range(30):
        referee.settle(*(space.sample(rng) for space in game.spaces()))
        standings.append(referee.standing())
        in_turn.append(list(referee.regrets()))
    assert referee.regrets_at(standings).tolist() == in_turn


def test_arrays_are_packed_as_numpy_saves_them():
    grid = np.arange(12.0).reshape(3, 4)
    arrays = [grid, grid.T, grid[:, ::2], grid[:1].T, grid[:0], np.array(3), grid > 4, grid + 1]
    stream = io.BytesIO()
    for array in arrays:
        np.save(stream, array)
    assert zlib.decompress(packed(arrays)) == stream.getvalue()
