"""Benchmarks of whole commands, and of the most matches that the driver can handle."""

import math
import os
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import arena
from benchmarks.matches import LEARNING, Rows
from benchmarks.measuring import best_seconds, blotto, command, whole_run, write_tournament

PLAYERS = [{"type": name} for name in LEARNING]
_EXAMPLE = str(Path(__file__).parents[1] / "tournaments/blotto.toml")
_BOT = """
import arena

class Bot(arena.Player):
    def act(self):
        return [4] * 5
"""
_SCORING = """
def points(mine, theirs, values):
    return sum(v if a > b else v / 2 if a == b else 0 for a, b, v in zip(mine, theirs, values))
"""


def start_up() -> Rows:
    with tempfile.TemporaryDirectory() as folder:
        typo = write_tournament(folder, blotto(20, 5), [*PLAYERS, {"type": "hedge", "etta": 1}])
        for work, arguments, status in (
            ("`--help`", ["--help"], 0),
            ("a file with a typo", ["run", typo], 2),
        ):
            seconds = min(command(*arguments, status=status).seconds for _ in range(5))
            yield f"{work}: {seconds:.2f} s", "", "", "about 0.5 s"


def parallel() -> Rows:
    (each,) = best_seconds(whole_run(blotto(100, 10), LEARNING, 10_000), repeats=2)
    with tempfile.TemporaryDirectory() as folder:
        file = write_tournament(
            folder, blotto(100, 10), PLAYERS, rounds=10_000, repetitions=round(60 / each)
        )
        alone, two = (command("run", file, "--workers", count).seconds for count in "02")
    yield (
        f"a minute's work on 2 workers: {two:.1f} s",
        f"`--workers 0`: {alone:.1f} s",
        f"{alone / two:.2f}× faster",
        "≥ 1.85×",
    )


def waiting() -> Rows:
    def both(file: str) -> list[float]:
        runs = [[command("run", file, "--workers", n).seconds for n in "02"] for _ in range(3)]
        return [min(column) for column in zip(*runs, strict=True)]

    alone, two = both(_EXAMPLE)
    yield (
        f"the first example on 2 workers: {two:.1f} s",
        f"`--workers 0`: {alone:.1f} s",
        f"{alone / two:.2f}× faster",
        "≥ 1.4×",
    )
    with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, NUMBA_CACHE_DIR=folder):
        cold = command("run", _EXAMPLE, "--workers", "2").seconds
    yield f"the same, compiling its kernels: {cold:.1f} s", "", "", "12 s"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "bot.py").write_text(_BOT)
        for who, players in (("built-ins", PLAYERS), ("a plugin", [*PLAYERS, {"type": "bot.py"}])):
            alone, two = both(write_tournament(folder, blotto(20, 5), players, rounds=100))
            yield (
                f"a tiny tournament with {who} on 2 workers: {two:.1f} s",
                f"`--workers 0`: {alone:.1f} s",
                f"{two - alone:+.1f} s",
                "≤ +1 s",
            )


def million_rounds() -> Rows:
    """Time a very long match. With --strict, this also checks that its weights stay finite."""
    with tempfile.TemporaryDirectory() as folder:
        short, long = (
            command(
                "run",
                write_tournament(folder, blotto(100, 10), PLAYERS, rounds=rounds),
                "--workers",
                "0",
                "--strict",
                "--out",
                folder,
            )
            for rounds in (100_000, 1_000_000)
        )
        regret = arena.open_results(folder).matches[0]["regret"]
    if not math.isfinite(regret):
        raise RuntimeError("the regret is not finite")
    yield (
        (
            f"10⁶ rounds at 100 × 10 (regret {regret:,.0f}): {long.seconds:.0f} s, "
            f"{long.megabytes:.0f} MB"
        ),
        f"10⁵ rounds: {short.seconds:.1f} s, {short.megabytes:.0f} MB",
        f"{long.seconds / short.seconds:.1f}×, memory {long.megabytes / short.megabytes:.2f}×",
        "≤ 11×, flat",
    )


def contest() -> Rows:
    for size, scoring, target in (
        (1349, None, "2 s; report 5 s"),
        (1349, "rules.py:points", "60 s"),
        (10_000, None, "60 s, 1.5 GB, 20 MB"),
    ):
        with tempfile.TemporaryDirectory() as folder:
            players = _write_entries(folder, size)
            Path(folder, "rules.py").write_text(_SCORING)
            game = blotto(100, 10) | ({"scoring": scoring} if scoring else {})
            run = command("run", write_tournament(folder, game, players, rounds=1), "--out", folder)
            stored = Path(folder, "results.sqlite").stat().st_size / 1e6
            report = command("report", folder)
        yield (
            f"{size:,} entries{' and a scoring function' * bool(scoring)}: {run.seconds:.1f} s, "
            f"{run.megabytes:.0f} MB, a store of {stored:.1f} MB",
            f"its report: {report.seconds:.1f} s, {report.megabytes:.0f} MB",
            "",
            target,
        )


def swiss() -> Rows:
    stage = {"format": "swiss", "opponents": 11}
    keys = {"rounds": 1, "rank_by": "points", "tie_breaks": ["head-to-head", "opponents"]}
    with tempfile.TemporaryDirectory() as folder:
        players = _write_entries(folder, 2000)
        staged, plain = (
            command("run", write_tournament(folder, blotto(100, 10), players, **own))
            for own in (keys | {"stages": [stage]}, keys)
        )
    yield (
        f"11 Swiss rounds among 2,000 entries: {staged.seconds:.1f} s, {staged.megabytes:.0f} MB",
        f"their round robin: {plain.seconds:.1f} s",
        f"{staged.seconds / plain.seconds:.1f}×",
        "10 s",
    )


def _write_entries(folder: str, size: int) -> list[dict[str, Any]]:
    """Write a sheet of random entries, and return the tournament's `players`."""
    rng = np.random.default_rng(0)
    rows = rng.multinomial(100, rng.dirichlet(np.arange(1, 11) / 4, size))
    np.savetxt(Path(folder, "entries.csv"), rows, "%d", ",")
    return [{"type": "fixed", "from": "entries.csv"}]


def driver() -> Rows:
    """Measure how many batches and matches the driver handles in a second of processor time."""
    batches, matches = (
        _driver_rate(4000, largest_batch=1),
        _driver_rate(40_000, largest_batch=10**6),
    )
    yield (
        f"the driver's ceiling: {batches:,.0f} batches or {matches:,.0f} matches a second",
        "",
        "",
        "",
    )


def _driver_rate(matches: int, largest_batch: int) -> float:
    """Return the matches stored per second of the driver's time, once the run is under way."""
    from arena.engine.workers.pool import Pool

    take, marks = Pool._take, []

    def marked(pool: Pool, count: int) -> Any:
        marks.append((time.process_time(), pool._left))
        return take(pool, min(count, largest_batch))

    players = ["proportional", "uniform"]
    tournament = arena.Tournament(
        game=blotto(20, 5), players=players, rounds=1, repetitions=matches
    )
    with patch.object(Pool, "_take", marked), tempfile.TemporaryDirectory() as folder:
        arena.run(tournament, folder, workers=2, address="local", quiet=True)
    (began, left_then), (ended, left) = marks[len(marks) // 4], marks[-1]
    return (left_then - left) / (ended - began)
