"""Benchmarks of whole matches. Each row holds the work, its baseline, their ratio and a target."""

from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

import arena
from benchmarks.bare_kernel import bare_kernel
from benchmarks.measuring import best_seconds, blotto, whole_run
from benchmarks.workloads import SEARCH, processor_seconds
from tests.helpers import literal

Rows = Iterator[tuple[str, str, str, str]]
LEARNING = ["exp3-oe", "proportional"]
ROUNDS = 10_000


def per_round(seconds: float, rounds: int = ROUNDS) -> str:
    return f"{seconds / rounds * 1e6:,.1f} µs"


def kernels() -> Rows:
    for troops, fields, target in ((100, 10, "≤ 1.5×"), (20, 5, "≤ 4×")):
        match, bare = best_seconds(
            whole_run(blotto(troops, fields), LEARNING, ROUNDS), bare_kernel(troops, fields, ROUNDS)
        )
        work = f"`exp3-oe` v `proportional`, {troops} × {fields}: {per_round(match)}"
        yield work, f"bare kernel: {per_round(bare)}", f"{match / bare:.2f}×", target
    (slow,) = best_seconds(_literal_round, repeats=1)
    yield (
        work,
        f"literal Algorithms 1 and 2: {slow:.1f} s",
        f"{slow * ROUNDS / match:,.0f}× faster",
        "",
    )


def _literal_round() -> None:
    book, opponent = literal.LiteralExp3OE(literal.blotto_graph(20, 5), 0.1, 0.01), (1, 3, 4, 5, 7)
    action = book.sample(np.random.default_rng(0))
    book.update(
        action, lambda cell: 0.2 * (cell[1] < opponent[cell[0]]), literal.blotto_reveals(opponent)
    )


def seeker() -> Rows:
    hiders: list[Any] = ["stochastic", {"type": "uniform", "role": "hider"}]
    runs = [whole_run(SEARCH, ["exp3-oe", hider], ROUNDS) for hider in hiders]
    base, *times = best_seconds(whole_run(blotto(100, 10), LEARNING, ROUNDS), *runs, repeats=3)
    for name, time in zip(("stochastic", "uniform"), times, strict=True):
        work = f"`exp3-oe` seeker v `{name}`, 100 locations, 10 moves, reach 5: {per_round(time)}"
        yield work, f"Blotto 100 × 10: {per_round(base)}", f"{time / base:.2f}×", "≤ 3×"


def guarded() -> Rows:
    """Compare the processor time of a round of `guarded` with that of `exp3-oe`."""
    scenes = [
        (blotto(*size), "proportional", level, f"{size[0]} × {size[1]}, `{level}`")
        for level in ("graph", "outcomes")
        for size in ((20, 5), (100, 10))
    ]
    for game, opponent, level, scene in *scenes, (SEARCH, "stochastic", "graph", "100 locations"):
        runs = [
            whole_run(game, [{"type": learner, "feedback": level}, opponent], ROUNDS)
            for learner in ("guarded", "exp3-oe")
        ]
        _, *times = ([processor_seconds(run) for run in runs] for _ in range(3))
        ours, theirs = map(min, zip(*times, strict=True))
        work = f"`guarded` v `{opponent}`, {scene}: {per_round(ours)}"
        yield work, f"`exp3-oe`: {per_round(theirs)}", f"{ours / theirs:.2f}×", "≤ 3×"


def full_information() -> Rows:
    """Compare the processor time of a round of each full-information learner with `hedge`'s."""
    learners: list[tuple[str, dict[str, Any], str]] = [
        ("`optimistic-hedge`", {"type": "optimistic-hedge"}, "≤ 1.5×"),
        ("`regret-matching`", {"type": "regret-matching"}, "≤ 5×"),
        ("`regret-matching` with `plus`", {"type": "regret-matching", "plus": True}, "≤ 5×"),
    ]
    entries = ["hedge", *(entry for _, entry, _ in learners)]
    runs = [whole_run(blotto(100, 10), [entry, "proportional"], ROUNDS) for entry in entries]
    _, *times = ([processor_seconds(run) for run in runs] for _ in range(3))
    hedge, *others = map(min, zip(*times, strict=True))
    for (name, _, target), time in zip(learners, others, strict=True):
        work = f"{name} v `proportional`, 100 × 10: {per_round(time)}"
        yield work, f"`hedge`: {per_round(hedge)}", f"{time / hedge:.2f}×", target


def fictitious_play() -> Rows:
    players = [{"name": name, "type": "fictitious-play"} for name in "ab"]
    (ours,) = best_seconds(whole_run(blotto(20, 5), players, ROUNDS))
    work = f"`fictitious-play` v itself, 20 × 5: {per_round(ours)}"
    if not find_spec("nashpy"):
        yield work, "Nashpy is not installed", "", "≥ 3,000×"
        return
    import nashpy

    actions = np.array(list(arena.Allocations(20, 5).actions()), np.int8)
    matrix = sum(
        (field + 1) / 15 * np.sign(actions[:, field, None] - actions[:, field])
        for field in range(5)
    )
    game = nashpy.Game(matrix)
    (theirs,) = best_seconds(lambda: list(game.fictitious_play(iterations=20)), repeats=2)
    yield (
        work,
        f"Nashpy: {theirs / 20 * 1e3:.0f} ms",
        f"{theirs / 20 / (ours / ROUNDS):,.0f}× faster",
        "≥ 3,000×",
    )


class Coin(arena.Player):
    def act(self) -> list[int]:
        return [2, 3, 4, 5, 6] if self.seat.rng.random() < 0.5 else [0, 0, 5, 7, 8]


class TitForTat(arena.Player):
    feedback_levels = ("full",)
    last = (4, 4, 4, 4, 4)

    def act(self) -> tuple[int, ...]:
        return self.last

    def observe(self, feedback: arena.Feedback) -> None:
        self.last = feedback.opponent_action


def plugins() -> Rows:
    for rounds in (ROUNDS, 1000, 200):
        matches = 20_000 // rounds
        run = whole_run(blotto(20, 5), [Coin, TitForTat], rounds, matches, isolation="none")
        if not find_spec("axelrod"):
            ours, baseline, ratio = best_seconds(run)[0], "Axelrod is not installed", ""
        else:
            ours, theirs = best_seconds(run, partial(_axelrod, rounds, matches))
            baseline, ratio = f"Axelrod: {per_round(theirs, 20_000)}", f"{ours / theirs:.2f}×"
        yield (
            f"two trivial plugins, `none`, {rounds:,} rounds: {per_round(ours, 20_000)}",
            baseline,
            ratio,
            "≤ 1×",
        )


def _axelrod(turns: int, matches: int) -> None:
    import axelrod

    for seed in range(matches):
        match = axelrod.Match((axelrod.Random(), axelrod.TitForTat()), turns=turns, seed=seed)
        match.play()
        match.final_score()


def scaling() -> Rows:
    usual = blotto(100, 10)
    base, rounds, matches, troops = best_seconds(
        whole_run(usual, LEARNING, 5000),
        whole_run(usual, LEARNING, 50_000),
        whole_run(usual, LEARNING, 5000, 10),
        whole_run(blotto(1000, 10), LEARNING, 5000),
        repeats=2,
    )
    for what, time, target in (
        ("rounds", rounds, 11),
        ("matches", matches, 11),
        ("troops", troops, 110),
    ):
        yield (
            f"10× the {what}: {time:.2f} s",
            f"5,000 rounds at 100 × 10: {base:.2f} s",
            f"{time / base:.1f}×",
            f"≤ {target}×",
        )
