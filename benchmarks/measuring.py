"""Functions that time work, and that make the tournaments to be timed."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import arena

Keys = dict[str, Any]


def blotto(troops: int, battlefields: int) -> Keys:
    values = list(range(1, battlefields + 1))
    return {"kind": "blotto", "troops": troops, "battlefields": battlefields, "values": values}


def best_seconds(*works: Callable[[], object], repeats: int = 5) -> list[float]:
    """Return each work's best time after a warm-up. They take turns, so that all see equal load."""
    times = [[_seconds(work) for work in works] for _ in range(repeats + 1)]
    return [min(column) for column in zip(*times[1:], strict=True)]


def _seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def whole_run(
    game: Keys, players: list[Any], rounds: int, repetitions: int = 1, **keys: Any
) -> Callable[[], object]:
    """Return a function that runs a tournament in this process, from planning to storing."""
    tournament = arena.Tournament(
        game=game, players=players, rounds=rounds, repetitions=repetitions, **keys
    )

    def run() -> None:
        if arena.run(tournament, workers=0, quiet=True).table("forfeits"):
            raise RuntimeError("a player forfeited, so the time means nothing")

    return run


def write_tournament(folder: str, game: Keys, players: list[Keys], **keys: Any) -> str:
    stages = keys.pop("stages", ())
    tables = [("", keys), ("[game]", game), *(("[[players]]", player) for player in players)]
    tables += [("[[stages]]", stage) for stage in stages]
    lines = [
        line
        for header, table in tables
        for line in (header, *(f"{key} = {json.dumps(value)}" for key, value in table.items()))
    ]
    file = Path(folder, "tournament.toml")
    file.write_text("\n".join(lines), encoding="utf-8")
    return str(file)


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def command(*arguments: str, status: int = 0) -> Cost:
    """Run a command in a new folder, and return its wall time and its own peak memory."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "arena", *arguments],
            cwd=folder,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        peak = 0
        # The peak that the system reports at exit would include this process's size.
        while process.poll() is None:
            peak = max(peak, _peak_kilobytes(process.pid))
            time.sleep(0.005 if time.perf_counter() - began < 2 else 0.05)
        if process.returncode != status:
            raise RuntimeError(f"arena {' '.join(arguments)} exited with {process.returncode}")
        return Cost(time.perf_counter() - began, peak / 1024)


def _peak_kilobytes(pid: int) -> int:
    try:
        return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0])
    except (OSError, IndexError):  # The process has just ended, or this is not Linux.
        return 0
