"""Solve a constant-sum game exactly, by the flow linear program of Behnezhad et al. (2017).

A mixed strategy matters only through its expected use of each cell. The possible uses form a
polytope: the unit flows of a graph for paths, or a cube with limits on the sum for amounts. Side 0
maximises, over its polytope, its score against side 1's best response. That inner minimisation is
replaced by its dual, which gives a single linear program (LP). The LP's dual variables are side 1's
strategy.
"""

import math
import pickle
import subprocess
import sys
from concurrent.futures import Future
from pathlib import Path
from threading import Thread
from typing import Any, NamedTuple

import numpy as np

from arena.errors import ArenaError
from arena.games.equilibrium import mixtures
from arena.games.equilibrium.one_round import OneRound
from arena.games.equilibrium.solution import EXACT_WITHIN, Solution, Strategy
from arena.spaces.amounts import Amounts
from arena.spaces.base import Floats, PathSpace, Space

# HiGHS takes a few seconds for this many edges. Changing the limit changes which optimal strategy a
# game gets, and with it the results of the `equilibrium` player.
_VERTEX_EDGES = 25_000


class _Polytope(NamedTuple):
    """A side's mixed strategies, as the points z >= 0 that satisfy `constraints @ z == totals`.

    `usage @ z` is the strategy's expected use of each cell.
    """

    constraints: Any
    totals: Floats
    usage: Any


class _Program(NamedTuple):
    """A linear program that minimises `costs @ x`.

    Its constraints are `equal @ x == totals`, `below @ x <= 0` and `x[:unsigned] >= 0`.
    """

    costs: Floats
    equal: Any
    totals: Floats
    below: Any
    unsigned: int


def solve(game: OneRound) -> Solution:
    """Solve the game with PIQP if it is large, and with HiGHS if it is small or PIQP fails."""
    program = _program(game)
    # If one side plays amounts, the program is a shortest path with a few extra constraints, which
    # HiGHS solves easily at any size.
    if game.edges > _VERTEX_EDGES and not any(isinstance(s, Amounts) for s in game.spaces):
        solution = _from_interior(game, program)
        if solution is not None and solution.bracket is None:
            return solution
    return _from_vertex(game, program)


def _program(game: OneRound) -> _Program:
    """Build the linear program whose optimum is side 0's best mixed strategy."""
    from scipy import sparse

    ours, theirs = map(_polytope, game.spaces)
    # There are four groups of variables: side 0's point, its use of each cell, what each of side
    # 1's cells pays it, and the duals of side 1's constraints. The middle two could be substituted
    # away, but the matrix would then be dense.
    sizes = [ours.usage.shape[1], *game.matrix.shape, len(theirs.totals)]
    blocks = sparse.block_array(
        [
            [ours.constraints, None, None, None],
            [ours.usage, -sparse.eye_array(sizes[1]), None, None],
            [None, game.matrix.T, -sparse.eye_array(sizes[2]), None],
            [None, None, -theirs.usage.T, theirs.constraints.T],
        ],
        format="csr",
    )
    totals = np.concatenate([ours.totals, np.zeros(sizes[1] + sizes[2])])
    costs = np.concatenate([np.zeros(sum(sizes[:3])), -theirs.totals])
    return _Program(costs, blocks[: len(totals)], totals, blocks[len(totals) :], sizes[0])


def _from_vertex(game: OneRound, program: _Program) -> Solution:
    """Solve the program with HiGHS, whose answer is a vertex and so mixes few actions."""
    free = len(program.costs) - program.unsigned
    answer = _interruptible_linprog(
        c=program.costs,
        A_eq=program.equal,
        b_eq=program.totals,
        A_ub=program.below,
        b_ub=np.zeros(program.below.shape[0]),
        bounds=[(0, None)] * program.unsigned + [(None, None)] * free,
        method="highs-ipm",
    )
    if not answer.success:
        raise ValueError(f"The linear program's solver failed: {answer.message}")
    points = answer.x[: program.unsigned], -answer.ineqlin.marginals
    first, second = (
        mixtures.of_flow(space, point)
        if isinstance(space, PathSpace)
        else mixtures.of_amounts(space, point)
        for space, point in zip(game.spaces, points, strict=True)
    )
    return _checked(game, float(game.offset - answer.fun), first, second)


def _from_interior(game: OneRound, program: _Program) -> Solution | None:
    """Solve the program with PIQP's interior-point method, or return None if it finds no answer.

    This is several times faster than finding a vertex. The answer uses every optimal edge, so its
    strategies are then reduced to a few actions.
    """
    # PIQP holds the interpreter lock until it finishes, so Ctrl-C works only if it runs in its own
    # process.
    child = subprocess.run(
        [sys.executable, "-P", str(Path(__file__).with_name("interior_point.py"))],
        input=pickle.dumps(tuple(program)),
        capture_output=True,
    )
    if child.returncode:
        lines = child.stderr.decode(errors="replace").splitlines()
        reason = lines[-1] if lines else f"exit status {child.returncode}"
        raise ArenaError(
            f"The game could not be solved: the solver's process failed ({reason}). "
            "Free some memory, or try a smaller game."
        )
    if (answer := pickle.loads(child.stdout)) is None:
        return None
    cost, *flows = answer
    first, second = (
        mixtures.thinned(space, mixtures.of_flow(space, flow))
        for space, flow in zip(game.spaces, flows, strict=True)
        if isinstance(space, PathSpace)
    )
    value = float(game.offset - cost)
    tidy = _checked(game, value, mixtures.without_traces(first), mixtures.without_traces(second))
    return tidy if tidy.bracket is None else _checked(game, value, first, second)


def _checked(game: OneRound, value: float, first: Strategy, second: Strategy) -> Solution:
    """Return a Solution with these strategies, marked exact only if they secure `value`.

    Each strategy is tested against a best response. If either falls short, the Solution carries the
    bracket that they do secure.
    """
    bracket = game.secured_by(first, second)
    if max(bracket.high, value) - min(bracket.low, value) <= EXACT_WITHIN:
        return Solution(value, (first, second))
    return Solution(bracket.middle, (first, second), bracket)


def _interruptible_linprog(**problem: Any) -> Any:
    """Run SciPy's `linprog` in a thread, so that Ctrl-C works although HiGHS ignores it."""
    from scipy.optimize import linprog

    answer: Future[Any] = Future()

    def work() -> None:
        try:
            answer.set_result(linprog(**problem))
        except Exception as error:
            answer.set_exception(error)

    Thread(target=work, daemon=True).start()
    return answer.result()


def _polytope(space: Space) -> _Polytope:
    """Describe the mixed strategies of a space by linear constraints."""
    from scipy import sparse

    if isinstance(space, Amounts):
        size = space.shape[0]
        identity, sum_row = sparse.eye_array(size), np.ones((1, size))
        # The variables are the amounts, a slack for each amount's limit of 1, and slacks for the
        # least and the most that they may sum to.
        constraints = sparse.block_array(
            [
                [identity, identity, None, None],
                [sum_row, None, [[-1]], None],
                [sum_row, None, None, [[1]]],
            ]
        )
        totals = np.concatenate([np.ones(size), [space.least, space.most]])
        return _Polytope(constraints, totals, sparse.eye_array(size, 2 * size + 2))
    assert isinstance(space, PathSpace)
    dag = space.dag

    def incidence(rows: Any, count: int) -> Any:
        """Return a matrix with `count` rows, where edge e's column has a 1 in row `rows[e]`."""
        edges = np.arange(dag.edge_count)
        return sparse.csr_array((np.ones(len(edges)), (rows, edges)), (count, len(edges)))

    net = incidence(dag.tails, dag.vertex_count) - incidence(dag.heads, dag.vertex_count)
    inner = np.flatnonzero(~dag.ends)
    return _Polytope(
        net[inner], (inner == 0) * 1.0, incidence(dag.edge_cells, math.prod(dag.shape))
    )
