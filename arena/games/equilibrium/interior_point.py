"""A script that solves one linear program with PIQP, in a process of its own.

It reads the pickled fields of a `flow_lp._Program` from standard input, and writes the pickled
answer to standard output.
"""

import pickle
import sys
from typing import Any

import numpy as np


def _solve(costs: Any, equal: Any, totals: Any, below: Any, unsigned: int) -> Any:
    """Return the lowest cost and both sides' flows, or None if PIQP finds no solution.

    The program minimises `costs @ x`, subject to `equal @ x == totals`, `below @ x <= 0` and
    `x[:unsigned] >= 0`.
    """
    import piqp
    from scipy.sparse import csc_matrix

    solver = piqp.SparseSolver()
    solver.settings.kkt_solver = piqp.KKTSolver.sparse_ldlt_ineq_cond
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-9
    solver.setup(
        P=csc_matrix((len(costs), len(costs))),
        c=costs,
        A=csc_matrix(equal),
        b=totals,
        G=csc_matrix(below),
        h_u=np.zeros(below.shape[0]),
        x_l=np.where(np.arange(len(costs)) < unsigned, 0.0, -np.inf),
    )
    if solver.solve() != piqp.PIQP_SOLVED:
        return None
    result = solver.result
    return result.info.primal_obj, np.array(result.x[:unsigned]), np.array(result.z_u)


if __name__ == "__main__":
    pickle.dump(_solve(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
