"""Measures how often `compare` is wrong, and how soon it decides.

Run it with `python -m benchmarks.comparing`. The simulation draws differences of scores, and
tests them as `compare` does.
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import arena
from arena.tools.comparing.compare import DEFAULT_MARGIN, batch_sizes
from arena.tools.comparing.confidence_sequence import interval_of

Noise = Callable[[np.random.Generator, tuple[int, int], float], NDArray[Any]]
"""Draws differences by repetition and opponent, whose mean is the given gain."""

_OPPONENTS, _GAIN = 4, 0.02
NOISES: dict[str, Noise] = {
    "long matches": lambda rng, shape, gain: gain + rng.integers(-5, 6, shape) / 100,
    "unlike opponents": lambda rng, shape, gain: (
        gain + rng.integers(-10, 11, shape) / 100 + np.array([0.3, -0.1, -0.1, -0.1])
    ),
    "rare forfeits": lambda rng, shape, gain: gain + 0.01 - 0.5 * (rng.random(shape) < 0.02),
    "wins and losses": lambda rng, shape, gain: (
        1.0 * (rng.random(shape) < 0.5 + gain) - (rng.random(shape) < 0.5)
    ),
}
_BOT = """
def act(seat, history):
    return seat.space.sample(seat.rng) if seat.rng.random() > {} else (1, 3, 4, 5, 7)
"""


def simulate(noise: Noise, gain: float, seed: int, most: int | None = None) -> tuple[str, int]:
    """Simulate one comparison, and return its verdict and how many pairs of matches it took."""
    rng, differences = np.random.default_rng(seed), np.zeros((0, _OPPONENTS))
    for size in batch_sizes(_OPPONENTS, most):
        differences = np.concatenate([differences, noise(rng, (size, _OPPONENTS), gain)])
        if (verdict := interval_of(differences, 1).verdict(DEFAULT_MARGIN)) != "undecided":
            break
    return verdict, differences.size


def print_simulation(runs: int) -> None:
    print("| noise | equal bots called different | gain found | median pairs |")
    print("| --- | --- | --- | --- |")
    for name, noise in NOISES.items():
        equal = [simulate(noise, 0, seed)[0] for seed in range(runs)]
        verdicts, pairs = zip(*(simulate(noise, _GAIN, seed) for seed in range(runs)), strict=True)
        wrong, found = equal.count("better") + equal.count("worse"), verdicts.count("better")
        median = statistics.median(pairs)
        print(f"| {name} | {wrong / runs:.1%} | {found / runs:.1%} | {median:,.0f} |", flush=True)


def print_real_comparisons(runs: int) -> None:
    """Compare two real bots that differ by about the simulated gain, in 1,000 rounds of Blotto."""
    game = arena.Blotto(troops=20, battlefields=5, values=(1, 2, 3, 4, 5))
    with tempfile.TemporaryDirectory() as folder:
        new, old = Path(folder, "new.py"), Path(folder, "old.py")
        for file, share in ((new, 0.137), (old, 0)):
            file.write_text(_BOT.format(share), encoding="utf-8")
        for seed in range(runs):
            players = ["uniform", "proportional"]
            tournament = arena.Tournament(game=game, players=players, seed=seed, isolation="none")
            began = time.process_time()
            (row,) = arena.compare(tournament, new, old, workers=0, quiet=True)
            print(
                f"{row['verdict']} by {row['difference']:.4f} after {row['repetitions']} "
                f"repetitions, in {time.process_time() - began:.1f} s of processor time",
                flush=True,
            )


if __name__ == "__main__":
    print_simulation(int(sys.argv[1]) if sys.argv[1:] else 200)
    print_real_comparisons(2)
