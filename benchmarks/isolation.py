"""Benchmarks of bots in their own processes, against a bare exchange over pipes."""

import os
import pickle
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

BOT = """
from arena import Player

class Bot(Player):
    def act(self):
        return [2, 3, 4, 5, 6]

    def observe(self, feedback):
        self.loss = feedback.loss
"""
MATCHES = 50


def isolation() -> Rows:
    for level in ("process", "sandbox"):
        with (
            _matches(level, ROUNDS, 1) as long,
            _matches(level, 1, MATCHES) as short,
            _bare_exchange() as bare,
        ):
            rounds, pipes, matches = best_seconds(long, bare, short)
        yield (
            f"a round of two trivial bots, `{level}`: {per_round(rounds)}",
            f"bare pipes and pickle: {per_round(pipes)}",
            f"{rounds / pipes:.2f}×",
            "≤ 2×",
        )
        yield f"their match of one round: {matches / MATCHES * 1e3:.1f} ms", "", "", "≤ 15 ms"


@contextmanager
def _matches(level: str, rounds: int, count: int) -> Iterator[Callable[[], None]]:
    """Yield a function that plays matches as a worker does once it has imported its bots."""
    with ExitStack() as stack:
        file = Path(stack.enter_context(tempfile.TemporaryDirectory()), "bot.py")
        file.write_text(BOT)
        players = [{"name": name, "type": str(file)} for name in "ab"]
        tournament = arena.Tournament(
            game=blotto(20, 5), players=players, rounds=rounds, isolation=level
        )
        plan = stack.enter_context(make_plan(tournament))
        clock = stack.enter_context(in_process(plan))

        def run() -> None:
            for repetition in range(count):
                if play(plan, Match(0, 0, 1, repetition), clock).result.forfeit:
                    raise RuntimeError("a player forfeited, so the time means nothing")

        yield run


@contextmanager
def _bare_exchange() -> Iterator[Callable[[], None]]:
    """Yield a function that exchanges pickled actions with two processes, without a game."""
    ends = [_echo() for _ in range(2)]

    def run() -> None:
        for round in range(ROUNDS):
            for _, requests, _ in ends:
                os.write(requests, pickle.dumps((round, (2, 3, 4, 5, 6), (0,) * 5, 0.5)))
            for _, _, answers in ends:
                pickle.loads(os.read(answers, 4096))

    try:
        yield run
    finally:
        for pid, requests, answers in ends:
            os.write(requests, pickle.dumps(None))
            os.waitpid(pid, 0)
            os.close(requests)
            os.close(answers)


def _echo() -> tuple[int, int, int]:
    (far_requests, requests), (answers, far_answers) = os.pipe(), os.pipe()
    if not (pid := os.fork()):
        while pickle.loads(os.read(far_requests, 4096)):
            os.write(far_answers, pickle.dumps([2, 3, 4, 5, 6]))
        os._exit(0)
    os.close(far_requests)
    os.close(far_answers)
    return pid, requests, answers
