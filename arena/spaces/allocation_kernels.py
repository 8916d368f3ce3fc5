"""Weight pushing and shortest paths over allocations.

Weights are multiplied as plain floats while that is safe. The budget couples the battlefields, so
scaling each by its largest weight does not prevent underflow. When the total gets small, a factor
exp(tilt × troops), which is the same for every action, is chosen to lift it; when even that fails,
the sums are done on logarithms. Plain weights are counted in a unit: see `floors`.
"""

import numpy as np

from arena.spaces.base import Floats, Ints
from arena.spaces.compiled import kernel
from arena.spaces.floats import (
    LARGEST_LOG_COUNT,
    LEAST_CHANCE,
    chance_of,
    exponentiate,
    least_total,
    rescale,
    rescaled,
    weight_unit,
)

# The workspace's planes, each with a row per battlefield. AFTER[i, r] is the weight of all ways to
# spend r troops from battlefield i on, and BEFORE[i, r] that up to and including battlefield i.
WEIGHT, AFTER, BEFORE, OTHER = range(4)
# OTHER's rows, and the places in its STATE row.
STATE, PRODUCT = range(2)
TILT, ON_LOGARITHMS, UNIT = range(3)
# Rows have zeros in front and slack behind, so that the inner loop needs no edge cases.
PAD = 8


def workspace(battlefields: int, size: int) -> Floats:
    return np.zeros((4, max(battlefields, 2), PAD + size + 3 * PAD))


def log_weights(work: Floats, battlefields: int, size: int) -> Floats:
    """Log weights that give the distribution last weighed."""
    weights = work[WEIGHT, :battlefields, PAD : PAD + size]
    state = work[OTHER, STATE]
    with np.errstate(divide="ignore"):
        return weights.copy() if state[ON_LOGARITHMS] else np.log(weights / state[UNIT])


@kernel
def weigh(table: Floats, scale: float, log_count: float, work: Floats, marginals: Floats) -> float:
    """Fill the workspace and the marginals, and return the logarithm of the total weight."""
    fields, size = table.shape
    state = work[OTHER, STATE]
    state[UNIT] = unit = weight_unit(log_count)
    for attempt in range(2 if log_count < LARGEST_LOG_COUNT else 0):
        if attempt:
            state[TILT] = _best_tilt(table, scale)
        shift = _fill_weights(table, scale, state[TILT], unit, work)
        total = _push_back(work, fields, size, unit)
        if total > least_total(log_count, unit):
            state[ON_LOGARITHMS] = 0.0
            _push_forward(work, total, unit, marginals)
            return np.log(total / unit) + shift
    state[ON_LOGARITHMS] = 1.0
    return _weigh_on_logarithms(table, scale, work, marginals)


@kernel
def _fill_weights(table: Floats, scale: float, tilt: float, unit: float, work: Floats) -> float:
    """Tilted weights of at most a unit. Returns what that took off every action's log weight."""
    fields, size = table.shape
    shift = -tilt * (size - 1)
    for field in range(fields):
        row = work[WEIGHT, field, PAD : PAD + size]
        top = -np.inf
        for troops in range(size):
            row[troops] = scale * table[field, troops] + tilt * troops
        for troops in range(size):
            if not row[troops] <= top:
                top = row[troops]
                if np.isnan(top):
                    break
        for troops in range(size):
            row[troops] -= top
        exponentiate(row)
        rescale(row, unit)
        shift += top
    return shift


@kernel
def _best_tilt(table: Floats, scale: float) -> float:
    """The tilt at which the battlefields' favourite cells spend the budget, by bisection."""
    fields, size = table.shape
    high = 1.0
    for entry in table.ravel():
        if np.isfinite(entry):
            high = max(high, 2 * abs(scale * entry))
    low = -high
    for _ in range(64):
        if (high - low) * size < 1.0:
            break
        tilt = (low + high) / 2
        spent = 0
        for field in range(fields):
            top, favourite = -np.inf, 0
            for troops in range(size):
                tilted = scale * table[field, troops] + tilt * troops
                if tilted > top:
                    top, favourite = tilted, troops
            spent += favourite
        low, high = (low, tilt) if spent >= size - 1 else (tilt, high)
    return (low + high) / 2


@kernel
def _convolve(left: Floats, right: Floats, size: int, unit: float, out: Floats) -> None:
    """The first `size` terms. Eight of `left` go at a time, to spare loads and stores of `out`."""
    for index in range(out.size):
        out[index] = 0.0
    for start in range(0, size, PAD):
        at = np.uint64(PAD + start)  # unsigned indices need no wrap-around, so the loop vectorises
        a, b, c, d = left[at], left[at + 1], left[at + 2], left[at + 3]
        e, f, g, h = left[at + 4], left[at + 5], left[at + 6], left[at + 7]
        for j in range((size - start + PAD - 1) // PAD * PAD):
            out[at + np.uint64(j)] += (
                (a * right[j + 8] + b * right[j + 7]) + (c * right[j + 6] + d * right[j + 5])
            ) + ((e * right[j + 4] + f * right[j + 3]) + (g * right[j + 2] + h * right[j + 1]))
    for index in range(out.size):
        out[index] = rescaled(out[index] if index < PAD + size else 0.0, 1.0 / unit)


@kernel
def _push_back(work: Floats, fields: int, size: int, unit: float) -> float:
    last = PAD + size - 1
    for index in range(PAD, last + 1):
        work[AFTER, fields - 1, index] = work[WEIGHT, fields - 1, index]
    if fields == 1:
        return work[WEIGHT, 0, last]
    for field in range(fields - 2, 0, -1):
        _convolve(work[WEIGHT, field], work[AFTER, field + 1], size, unit, work[AFTER, field])
    total = 0.0
    for troops in range(size):
        total += work[WEIGHT, 0, PAD + troops] * work[AFTER, 1, last - troops]
    return rescaled(total, 1.0 / unit)


@kernel
def _push_forward(work: Floats, total: float, unit: float, marginals: Floats) -> None:
    fields, size = marginals.shape
    last = PAD + size - 1
    for index in range(PAD, last + 1):
        work[BEFORE, 0, index] = work[WEIGHT, 0, index]
    for field in range(fields):
        # `others` is the weight of each sum of troops on all battlefields but this one.
        others = work[OTHER, PRODUCT]
        if fields == 1:
            for index in range(others.size):
                others[index] = unit if index == PAD else 0.0
        elif field == 0:
            others = work[AFTER, 1]
        elif field == fields - 1:
            others = work[BEFORE, field - 1]
        else:
            _convolve(work[BEFORE, field - 1], work[AFTER, field + 1], size, unit, others)
            _convolve(work[WEIGHT, field], work[BEFORE, field - 1], size, unit, work[BEFORE, field])
        least, share = LEAST_CHANCE * (total * unit), 1.0 / (total * unit)
        for troops in range(size):
            here, rest = work[WEIGHT, field, PAD + troops], others[np.uint64(last - troops)]
            marginals[field, troops] = here * ((rest if here * rest > least else 0.0) * share)


@kernel
def _log_convolve(left: Floats, right: Floats, out: Floats) -> None:
    for total in range(out.size):
        top = -np.inf
        for part in range(total + 1):
            top = max(top, left[part] + right[total - part])
        scaled = 0.0
        for part in range(total + 1):
            gap = left[part] + right[total - part] - top
            if gap > -40.0:  # smaller terms vanish in rounding
                scaled += np.exp(gap)
        out[total] = top + np.log(scaled)


@kernel
def _weigh_on_logarithms(table: Floats, scale: float, work: Floats, marginals: Floats) -> float:
    fields, size = table.shape
    end = PAD + size
    nothing = np.full(size, -np.inf)
    nothing[0] = 0.0
    for field in range(fields - 1, -1, -1):
        for troops in range(size):
            work[WEIGHT, field, PAD + troops] = scale * table[field, troops]
            if not scale * table[field, troops] < np.inf:
                return np.nan
        after = work[AFTER, field + 1, PAD:end] if field + 1 < fields else nothing
        _log_convolve(work[WEIGHT, field, PAD:end], after, work[AFTER, field, PAD:end])
    total = work[AFTER, 0, end - 1]
    others = work[OTHER, PRODUCT, PAD:end]
    for field in range(fields):
        weights = work[WEIGHT, field, PAD:end]
        before = work[BEFORE, field - 1, PAD:end] if field else nothing
        after = work[AFTER, field + 1, PAD:end] if field + 1 < fields else nothing
        _log_convolve(before, after, others)
        _log_convolve(before, weights, work[BEFORE, field, PAD:end])
        for troops in range(size):
            marginals[field, troops] = chance_of(
                weights[troops] + others[size - 1 - troops] - total
            )
    return total


@kernel
def sample(work: Floats, budget: int, uniforms: Floats, row: int, action: Ints) -> None:
    """The paper's WPS algorithm."""
    on_logarithms = work[OTHER, STATE, ON_LOGARITHMS] != 0.0
    left = budget
    for field in range(action.size - 1):
        whole = work[AFTER, field, PAD + left]
        if field == 0 and not on_logarithms:  # only the full budget's sum was needed there
            whole = 0.0
            for troops in range(left + 1):
                whole += work[WEIGHT, 0, PAD + troops] * work[AFTER, 1, PAD + left - troops]
        elif not on_logarithms:
            whole *= work[OTHER, STATE, UNIT]  # to match the products of two weights
        target = uniforms[row, field] * (1.0 if on_logarithms else whole)
        chosen = 0
        for troops in range(left + 1):
            here, rest = (
                work[WEIGHT, field, PAD + troops],
                work[AFTER, field + 1, PAD + left - troops],
            )
            mass = chance_of(here + rest - whole) if on_logarithms else here * rest
            if mass > 0.0:
                chosen = troops
                target -= mass
                if target < 0.0:
                    break
        action[field] = chosen
        left -= chosen
    action[action.size - 1] = left


@kernel
def cheapest(table: Floats, action: Ints) -> None:
    """Of equally cheap allocations, the one that spends least on the early battlefields."""
    _cheapest(table, _unreached(table.shape[0], table.shape[1]), action)


@kernel
def cheapest_cells(tables: Floats) -> Ints:
    count, fields, size = tables.shape
    cells, after = np.empty((count, fields), np.int64), _unreached(fields, size)
    for index in range(count):
        _cheapest(tables[index], after, cells[index])
        for field in range(fields):
            cells[index, field] += field * size
    return cells


@kernel
def _unreached(fields: int, size: int) -> Floats:
    return np.full((fields, PAD + size + PAD), np.inf)


@kernel
def _cheapest(table: Floats, after: Floats, action: Ints) -> None:
    """after[i, PAD + r] becomes the least cost of r troops from battlefield i on."""
    fields, size = table.shape
    for troops in range(size):
        after[fields - 1, PAD + troops] = table[fields - 1, troops]
    for field in range(fields - 2, 0, -1):
        rest, best = after[field + 1], after[field]
        for index in range(best.size):
            best[index] = np.inf
        for start in range(0, size, 4):
            a = table[field, start]
            b = table[field, start + 1] if start + 1 < size else np.inf
            c = table[field, start + 2] if start + 2 < size else np.inf
            d = table[field, start + 3] if start + 3 < size else np.inf
            for j in range((size - start + 3) // 4 * 4):
                at = np.uint64(PAD + start + j)
                # Compared last, best[at] would compile to a masked store, which halves the speed.
                best[at] = min(
                    best[at], a + rest[j + 8], b + rest[j + 7], c + rest[j + 6], d + rest[j + 5]
                )
    left = size - 1
    for field in range(fields - 1):
        least, chosen = np.inf, 0
        for troops in range(left + 1):
            cost = table[field, troops] + after[field + 1, np.uint64(PAD + left - troops)]
            if cost < least:
                least, chosen = cost, troops
        action[field] = chosen
        left -= chosen
    action[fields - 1] = left
