"""Random streams that depend on names, never on order or on the worker."""

import hashlib

import numpy as np


def _entropy(*parts: object) -> int:
    # Hashed, so that a player cannot read the tournament's seed out of its own generator.
    return int.from_bytes(hashlib.sha256(ascii(parts).encode()).digest()[:16])


def environment_rng(seed: int, repetition: int) -> np.random.Generator:
    return np.random.default_rng(_entropy("environment", seed, repetition))


def player_rng(
    seed: int, names: tuple[str, str], side: int, repetition: int
) -> np.random.Generator:
    mirror_side = side if names[0] == names[1] else 0
    entropy = _entropy("player", seed, names[side], names[1 - side], mirror_side, repetition)
    return np.random.default_rng(entropy)


def globals_entropy(seed: int, names: tuple[str, str], side: int, repetition: int) -> int:
    """For a plugin that uses `random`, `np.random` or their like."""
    mirror_side = side if names[0] == names[1] else 0
    return _entropy("own globals", seed, names[side], names[1 - side], mirror_side, repetition)


def shared_entropy(seed: int, names: tuple[str, str], repetition: int) -> int:
    """The same where both sides share those generators."""
    return _entropy("globals", seed, *names, repetition)
