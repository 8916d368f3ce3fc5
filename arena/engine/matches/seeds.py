"""Derives a match's random streams from names, so that order and workers do not affect them."""

import numpy as np

from arena.bots.isolation.generators import hashed_entropy


def environment_rng(seed: int, repetition: int) -> np.random.Generator:
    """Return the game's random generator, which is the same for every pair in a repetition."""
    return np.random.default_rng(hashed_entropy("environment", seed, repetition))


def player_rng(
    seed: int, names: tuple[str, str], side: int, repetition: int
) -> np.random.Generator:
    """Return the random generator of one side's Seat."""
    return np.random.default_rng(_side_entropy("player", seed, names, side, repetition))


def globals_entropy(seed: int, names: tuple[str, str], side: int, repetition: int) -> int:
    """Return the seed for one side's global generators, such as `random` and `np.random`."""
    return _side_entropy("own globals", seed, names, side, repetition)


def shared_entropy(seed: int, names: tuple[str, str], repetition: int) -> int:
    """Return the seed for the global generators when both sides share one process."""
    return hashed_entropy("globals", seed, *names, repetition)


def _side_entropy(use: str, seed: int, names: tuple[str, str], side: int, repetition: int) -> int:
    """Return a seed for one side. The side's number matters only if an entry plays itself."""
    mirror_side = side if names[0] == names[1] else 0
    return hashed_entropy(use, seed, names[side], names[1 - side], mirror_side, repetition)
