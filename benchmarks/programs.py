"""Two trivial C programs in a match, beside a bare exchange of JSON lines with the same two."""

import json
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import arena
from arena.engine.matches.play import play
from arena.engine.matches.this_process import in_process
from arena.engine.planning.planner import make_plan
from arena.results.store.records import Match
from benchmarks.matches import ROUNDS, Rows, per_round
from benchmarks.measuring import best_seconds, blotto

SOURCE = r"""
#include <stdio.h>

int main(void) {
    static char line[1 << 16];
    if (!fgets(line, sizeof line, stdin)) return 1;
    while (fgets(line, sizeof line, stdin)) {
        puts("[2, 3, 4, 5, 6]");
        fflush(stdout);
    }
}
"""
MATCHES = 20


def programs() -> Rows:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "bot.c").write_text(SOURCE)
        subprocess.run(["cc", "-O2", "-o", "bot", "bot.c"], cwd=folder, check=True)
        for level in ("process", "sandbox"):
            with (
                _matches(folder, level, ROUNDS, 1) as long,
                _matches(folder, level, 1, MATCHES) as short,
            ):
                rounds, bare, matches = best_seconds(long, lambda: _bare_exchange(folder), short)
            yield (
                f"a round of two trivial C programs, `{level}`: {per_round(rounds)}",
                f"bare lines of JSON: {per_round(bare)}",
                f"{rounds / bare:.2f}×",
                "≤ 2×",
            )
            yield f"their match of one round: {matches / MATCHES * 1e3:.1f} ms", "", "", ""


@contextmanager
def _matches(folder: str, level: str, rounds: int, count: int) -> Iterator[Callable[[], None]]:
    entry = {"type": "program", "command": "./bot", "folder": folder}
    players = [entry | {"name": name} for name in "ab"]
    keys = {"game": blotto(20, 5), "players": players, "rounds": rounds, "isolation": level}
    with make_plan(arena.Tournament(**keys)) as plan, in_process(plan) as clock:

        def run() -> None:
            for repetition in range(count):
                if play(plan, Match(0, 0, 1, repetition), clock).result.forfeit:
                    raise RuntimeError("a player forfeited, so the time means nothing")

        yield run


def _bare_exchange(folder: str) -> None:
    """Exchange a match's messages with two programs, without a game or any limits."""
    losses = [value / 30 for value in range(1, 6)]
    last = {"action": [2, 3, 4, 5, 6], "loss": 0.5, "losses": losses, "outcomes": [0] * 5}
    with ExitStack() as stack:
        ends = []
        for _ in range(2):
            bot = subprocess.Popen(
                Path(folder, "bot"), stdin=subprocess.PIPE, stdout=subprocess.PIPE
            )
            stack.enter_context(bot)
            assert bot.stdin and bot.stdout
            ends.append((bot.stdin.fileno(), bot.stdout.fileno()))
            os.write(ends[-1][0], b'{"type": "start"}\n')
        for round in range(ROUNDS):
            for requests, _ in ends:
                message = {"type": "act", "round": round, "last": last}
                os.write(requests, json.dumps(message).encode() + b"\n")
            for _, answers in ends:
                json.loads(os.read(answers, 4096))
