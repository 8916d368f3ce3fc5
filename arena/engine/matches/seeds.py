"""Random streams that depend on names, never on order or on the worker."""

import numpy as np

from arena.bots.isolation.generators import hashed_entropy


def environment_rng(seed: int, repetition: int) -> np.random.Generator:
    return np.random.default_rng(hashed_entropy("environment", seed, repetition))


def player_rng(
    seed: int, names: tuple[str, str], side: int, repetition: int
) -> np.random.Generator:
    return np.random.default_rng(_side_entropy("player", seed, names, side, repetition))


def globals_entropy(seed: int, names: tuple[str, str], side: int, repetition: int) -> int:
    """For a plugin that uses `random`, `np.random` or their like."""
    return _side_entropy("own globals", seed, names, side, repetition)


def shared_entropy(seed: int, names: tuple[str, str], repetition: int) -> int:
    """The same where both sides share those generators."""
    return hashed_entropy("globals", seed, *names, repetition)


def _side_entropy(use: str, seed: int, names: tuple[str, str], side: int, repetition: int) -> int:
    mirror_side = side if names[0] == names[1] else 0
    return hashed_entropy(use, seed, names[side], names[1 - side], mirror_side, repetition)
