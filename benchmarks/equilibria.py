"""Benchmarks of solving large games."""

import os
import warnings
from collections.abc import Callable, Iterator
from typing import TypeVar

import arena
from arena.games.equilibrium import flow_lp
from arena.games.equilibrium.one_round import OneRound

Answer = TypeVar("Answer")


def _blotto(troops: int, opponent_troops: int, battlefields: int) -> arena.Blotto:
    values = tuple(range(1, battlefields + 1))
    game = arena.Blotto(troops=troops, battlefields=battlefields, values=values)
    return game.with_budgets(troops, opponent_troops)


def _timed(work: Callable[[], Answer]) -> tuple[Answer, float]:
    """Return the work's answer and its processor seconds, including those of child processes."""
    began = sum(os.times()[:4])
    return work(), sum(os.times()[:4]) - began


def exact_solve() -> Iterator[tuple[str, str, str, str]]:
    _blotto(6, 4, 3).solve()  # This loads the libraries and the kernels.
    game = _blotto(100, 80, 10)
    solution, seconds = _timed(game.solve)
    one_round = OneRound(game)
    _, by_highs = _timed(lambda: flow_lp._from_vertex(one_round, flow_lp._program(one_round)))
    lengths = " and ".join(str(len(strategy.actions)) for strategy in solution.strategies)
    yield (
        f"solving 100 v 80 troops (value {solution.value:.6f}, {lengths} actions): {seconds:.1f} s",
        f"HiGHS: {by_highs:.1f} s",
        f"{seconds / by_highs:.2f}",
        "0.25",
    )


def bracketed_solve() -> Iterator[tuple[str, str, str, str]]:
    with warnings.catch_warnings(action="ignore"):
        solution, seconds = _timed(_blotto(1000, 800, 20).solve)
    yield f"bracketing 1,000 v 800 troops (value {solution.bracket}): {seconds:.0f} s", "", "", ""
