"""Exp3-OE's kernels in one compiled loop, without Python, a referee or an opponent."""

from collections.abc import Callable

import numba
import numpy as np

from arena import Allocations
from arena.games.blotto.feedback import _add_estimates
from arena.spaces.allocation_kernels import new_workspace, sample, weigh
from arena.spaces.base import Floats, Ints


def bare_kernel(troops: int, battlefields: int, rounds: int) -> Callable[[], object]:
    rng, values = np.random.default_rng(0), np.arange(1, battlefields + 1.0)
    values /= values.sum()
    opponent, uniforms = rng.multinomial(troops, values, rounds), rng.random((rounds, battlefields))
    log_count, work = (
        Allocations(troops, battlefields).log_count,
        new_workspace(battlefields, troops + 1),
    )
    # The loop is not cached, because Numba would miss a change to the kernels that it calls.
    for name, function in list(globals().items()):
        globals()[name] = getattr(function, "dispatcher", function)
    loop = numba.njit(_rounds)
    return lambda: loop(troops, values, opponent, uniforms, log_count, work)


def _rounds(
    troops: int, values: Floats, opponent: Ints, uniforms: Floats, log_count: float, work: Floats
) -> float:
    fields = len(values)
    estimates, marginals = np.zeros((fields, troops + 1)), np.zeros((fields, troops + 1))
    action, told = np.zeros(fields, np.int64), np.zeros(4 * fields)
    whole_told, variation = told.view(np.int64), 0.0
    for round in range(len(opponent)):
        eta = np.sqrt(log_count / (1 + variation))
        weigh(estimates, -eta, log_count, work, marginals)
        sample(work, troops, uniforms, round, action)
        for field in range(fields):
            outcome = np.sign(action[field] - opponent[round, field])
            whole_told[field], whole_told[fields + field] = action[field], outcome
            whole_told[2 * fields + field] = opponent[round, field]
            told[3 * fields + field] = values[field] * (1 - outcome) / 2
        beta = eta / (2 * fields)
        variation += _add_estimates(told, True, True, marginals, beta, estimates)  # type: ignore[arg-type]
    return variation
