"""The work that `release` times, in a process of its own for each version of Arena.

A release must be able to run this, so it uses the public interface alone. It reads a workload's
name from each line of its input, and answers with the processor seconds of one unit of that work.
"""

import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import arena
from benchmarks.measuring import Keys, blotto, whole_run, write_tournament

LEARNING = ["exp3-oe", "proportional"]
SEARCH = {"kind": "hide-and-seek", "locations": 100, "moves": 10, "reach": 5}
BOT = """
import arena

assert arena.__file__ == {arena_file!r}, "this bot's process has another version of Arena"

class Bot(arena.Player):
    def act(self):
        return [2, 3, 4, 5, 6]

    def observe(self, feedback):
        self.loss = feedback.loss
"""


def processor_seconds(work: Callable[[], object]) -> float:
    """Return the work's processor time, including that of the processes that it waits for."""

    def so_far() -> float:
        usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
        return sum(usage.ru_utime + usage.ru_stime for usage in usages)

    before = so_far()
    work()
    return so_far() - before


def round_of(game: Keys, players: list[Any], rounds: int = 10_000, **keys: Any) -> float:
    return processor_seconds(whole_run(game, players, rounds, **keys)) / rounds


def bots() -> list[Keys]:
    file = Path("bot.py").resolve()
    file.write_text(BOT.format(arena_file=arena.__file__))
    return [{"name": name, "type": str(file)} for name in "ab"]


def plugins_round(isolation: str) -> float:
    return round_of(blotto(20, 5), bots(), 20_000, isolation=isolation)


def isolated_matches() -> float:
    """Time 30 one-round matches, including the start of the processes that import the bots."""
    return processor_seconds(whole_run(blotto(20, 5), bots(), 1, 30, isolation="process"))


def match_overhead() -> float:
    """Estimate a match's fixed cost from two lengths of match that both have every checkpoint."""
    short, long = (
        processor_seconds(whole_run(blotto(20, 5), ["proportional", "uniform"], rounds, 100))
        for rounds in (50, 100)
    )
    return (2 * short - long) / 100


def contest() -> float:
    rng = np.random.default_rng(0)
    rows = rng.multinomial(100, rng.dirichlet(np.arange(1, 11) / 4, 1349))
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "entries.csv"), rows, "%d", ",")
        players = [{"type": "fixed", "from": "entries.csv"}]
        file = write_tournament(folder, blotto(100, 10), players, rounds=1)
        command = [sys.executable, "-m", "arena", "run", file, "--out", folder]
        return processor_seconds(partial(subprocess.run, command, capture_output=True, check=True))


WORKLOADS: dict[str, Callable[[], float]] = {
    "a round of `exp3-oe`, 20 × 5": partial(round_of, blotto(20, 5), LEARNING),
    "a round of `exp3-oe`, 100 × 10": partial(round_of, blotto(100, 10), LEARNING),
    "a round of the seeker v `stochastic`": partial(round_of, SEARCH, ["exp3-oe", "stochastic"]),
    "a round of the seeker v `uniform`": partial(
        round_of, SEARCH, ["exp3-oe", {"type": "uniform", "role": "hider"}]
    ),
    "a round of `fpl-ix`, 80 × 4": partial(
        round_of, blotto(80, 4), ["fpl-ix", "proportional"], 2000
    ),
    "a round of two plugins, `none`": partial(plugins_round, "none"),
    "a round of two plugins, `process`": partial(plugins_round, "process"),
    "a match between built-ins, besides its rounds": match_overhead,
    "a run of 30 one-round matches between plugins, `process`": isolated_matches,
    "`arena run` on a contest of 1,349 entries": contest,
}


def serve(code: Path) -> None:
    for name in sys.stdin:
        seconds = WORKLOADS[name.strip()]()
        for module in [m for key, m in sys.modules.items() if key.partition(".")[0] == "arena"]:
            if not Path(module.__file__ or "").is_relative_to(code):
                raise RuntimeError(f"{module.__name__} is {module.__file__}, outside {code}")
        print(seconds, flush=True)


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
