"""Solve one round of a constant-sum game.

A small enough game is solved exactly by a linear program (LP). A larger one is solved approximately
by self-play, which gives a **bracket**: an interval that is certain to contain the game's value.
Effort is measured in edges and never in seconds, so that no result depends on timing.
"""

import math
from contextlib import suppress

from arena import limits
from arena.errors import note
from arena.games.equilibrium import flow_lp, self_play
from arena.games.equilibrium.one_round import OneRound, Rules
from arena.games.equilibrium.progress import progress_shown, solving
from arena.games.equilibrium.solution import Bracket, Solution, Strategy
from arena.spaces.allocations import Allocations

__all__ = ["Bracket", "Solution", "Strategy", "bracket", "progress_shown", "solve"]

# A round of self-play visits every edge. The costs below are measured in visits to one edge of
# Blotto's graph.
_ROUND_OVERHEAD = 400_000
# Other spaces store their edges, which is slower than Blotto's convolutions.
_STORED_EDGE = 30
_MATRIX_ENTRY = 8
_SMALL_LP_EDGE = 150_000
_FULL_SOLVE, _FEWEST_FULL_ROUNDS = 5 * 10**10, 100
# This many entries of the payoff matrix slow an LP as much as one edge. They matter with two
# battlefields, where the edges are few.
_ENTRIES_PER_LP_EDGE = 50

_solved: dict[tuple[type, str], Solution] = {}


def solve(game: Rules) -> Solution:
    """Return the game's solution, with a note to the user if it is only approximate.

    Raise ValueError with the reason if the game cannot be solved.
    """
    solution = _cached_solution(game)
    if solution.bracket is not None:
        note(
            "This game was not solved exactly: its equilibrium strategies may fall short of its "
            f"value by up to {solution.bracket.width:.2g}."
        )
    return solution


def bracket(game: Rules, most_edges: float) -> Bracket | None:
    """Return an interval that contains the game's value for side 0, or None if it has no value.

    Spend about as long as a linear program with `most_edges` edges would take.
    """
    with suppress(ValueError):
        if (type(game), game.rules_key()) not in _solved and math.isfinite(most_edges):
            one_round = OneRound(game)
            size = max(one_round.edges, one_round.entries / _ENTRIES_PER_LP_EDGE)
            if size > most_edges or not _fits_lp(one_round):
                rounds = _affordable_rounds(one_round, most_edges * _SMALL_LP_EDGE)
                return self_play.bracket(one_round, max(rounds, 1))
        solution = _cached_solution(game)
        return solution.bracket or Bracket(solution.value, solution.value)
    return None


def _cached_solution(game: Rules) -> Solution:
    """Return the game's solution, solving each set of rules only once in this process."""
    key = type(game), game.rules_key()
    if key not in _solved:
        _solved[key] = _solve(OneRound(game))
    return _solved[key]


def _solve(game: OneRound) -> Solution:
    """Solve the game by a linear program if it is small enough, and otherwise by self-play."""
    if not _fits_lp(game):
        return self_play.solve(
            game, max(_affordable_rounds(game, _FULL_SOLVE), _FEWEST_FULL_ROUNDS)
        )
    with solving(None):
        return flow_lp.solve(game)


def _fits_lp(game: OneRound) -> bool:
    """Return whether the game is small enough for the linear program."""
    return game.is_listed and game.edges <= limits.SOLVED_EDGES


def _affordable_rounds(game: OneRound, visits: float) -> int:
    """Return how many rounds of self-play cost about as much as `visits` visits to an edge."""
    cost_per_edge = (
        1 if all(isinstance(space, Allocations) for space in game.spaces) else _STORED_EDGE
    )
    return int(
        visits / (cost_per_edge * game.edges + _MATRIX_ENTRY * game.entries + _ROUND_OVERHEAD)
    )
