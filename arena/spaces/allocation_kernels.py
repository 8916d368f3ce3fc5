"""Kernels that weigh, sample and minimise over Blotto's allocations without listing them.

Every table has the shape (fields, size), where `fields` is the number of battlefields and `size` is
the budget plus 1. An allocation's weight is the product of its cells' weights. The sums of those
weights are found by the paper's weight pushing, one battlefield at a time.

Weights are multiplied as plain floats while that is safe. The budget couples the battlefields, so
scaling each by its largest weight does not prevent underflow. When the total gets too small, each
cell's weight is multiplied by exp(tilt × troops), with a **tilt** chosen to raise the total. That
changes no probability, because every allocation spends the same troops. If even that fails, the
sums are done on logarithms. Plain weights are stored as multiples of a large `unit`, which
`arena.spaces.floats` explains.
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

# The workspace is indexed by [plane, battlefield, PAD + troops], and these are its planes. WEIGHT
# holds each cell's weight. AFTER[i, r] is the total weight of all ways to spend r troops on
# battlefield i and those after it. BEFORE[i, r] is the same for battlefield i and those before it.
WEIGHT, AFTER, BEFORE, OTHER = range(4)
# The OTHER plane has one row for the scaling state and one row of scratch space.
STATE, PRODUCT = range(2)
# These are the positions in the STATE row.
TILT, ON_LOGARITHMS, UNIT = range(3)
# Rows have this many zeros in front and spare room behind, so that the inner loops need no special
# cases at the ends.
PAD = 8


def new_workspace(battlefields: int, size: int) -> Floats:
    """Allocate the array in which `weigh` stores its sums and from which `sample` reads them.

    It is indexed [plane, battlefield, PAD + troops]. The planes hold the cells' weights (WEIGHT),
    the total weights of partial allocations (AFTER and BEFORE), and the scaling state (OTHER).
    """
    return np.zeros((4, max(battlefields, 2), PAD + size + 3 * PAD))


def log_weights(workspace: Floats, battlefields: int, size: int) -> Floats:
    """Return a table of log weights that gives the distribution stored in the workspace."""
    weights = workspace[WEIGHT, :battlefields, PAD : PAD + size]
    state = workspace[OTHER, STATE]
    with np.errstate(divide="ignore"):
        return weights.copy() if state[ON_LOGARITHMS] else np.log(weights / state[UNIT])


@kernel
def weigh(
    table: Floats, scale: float, log_count: float, workspace: Floats, marginals: Floats
) -> float:
    """Compute the distribution over allocations whose log weights are `scale` × `table`.

    Fill `marginals` with each cell's probability, and `workspace` with the cells' weights and the
    partial sums that `sample` needs. Return the logarithm of the total weight. `log_count` is the
    logarithm of the number of allocations.
    """
    fields, size = table.shape
    state = workspace[OTHER, STATE]
    state[UNIT] = unit = weight_unit(log_count)
    # Try the previous call's tilt and then a new one, unless there are too many allocations to sum
    # as plain floats.
    for attempt in range(2 if log_count < LARGEST_LOG_COUNT else 0):
        if attempt:
            state[TILT] = _best_tilt(table, scale)
        shift = _fill_weights(table, scale, state[TILT], unit, workspace)
        total = _push_back(workspace, fields, size, unit)
        if total > least_total(log_count, unit):
            state[ON_LOGARITHMS] = 0.0
            _push_forward(workspace, total, unit, marginals)
            return np.log(total / unit) + shift
    state[ON_LOGARITHMS] = 1.0
    return _weigh_on_logarithms(table, scale, workspace, marginals)


@kernel
def _fill_weights(
    table: Floats, scale: float, tilt: float, unit: float, workspace: Floats
) -> float:
    """Store each cell's weight in the workspace, scaled so that each row's largest is `unit`.

    A cell's log weight is `scale` × `table` + `tilt` × troops. Return the amount by which tilting
    and scaling have lowered every allocation's log weight.
    """
    fields, size = table.shape
    shift = -tilt * (size - 1)
    for field in range(fields):
        row = workspace[WEIGHT, field, PAD : PAD + size]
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
    """Find by bisection the tilt at which the battlefields' heaviest cells add up to the budget.

    The tilt is a number that is added to a cell's log weight once for each of its troops.
    """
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
    """Write the first `size` terms of the convolution of two workspace rows to the row `out`.

    Eight terms of `left` are handled at a time, which saves loads and stores of `out`. The products
    are divided by `unit`, so that the result has the same scale as the inputs.
    """
    for index in range(out.size):
        out[index] = 0.0
    for start in range(0, size, PAD):
        # Unsigned indices need no check for negative values, which lets the loop vectorise.
        position = np.uint64(PAD + start)
        a, b, c, d = left[position], left[position + 1], left[position + 2], left[position + 3]
        e, f, g, h = left[position + 4], left[position + 5], left[position + 6], left[position + 7]
        for j in range((size - start + PAD - 1) // PAD * PAD):
            out[position + np.uint64(j)] += (
                (a * right[j + 8] + b * right[j + 7]) + (c * right[j + 6] + d * right[j + 5])
            ) + ((e * right[j + 4] + f * right[j + 3]) + (g * right[j + 2] + h * right[j + 1]))
    for index in range(out.size):
        out[index] = rescaled(out[index] if index < PAD + size else 0.0, 1.0 / unit)


@kernel
def _push_back(workspace: Floats, fields: int, size: int, unit: float) -> float:
    """Fill the workspace's AFTER sums from the last battlefield back, and return the total weight.

    AFTER[i, r] is the total weight of all ways to spend r troops on battlefield i and later ones.
    The first battlefield's row is not filled, since only its sum for the whole budget is needed.
    All weights are stored multiplied by `unit`, which prevents underflow.
    """
    last = PAD + size - 1
    for index in range(PAD, last + 1):
        workspace[AFTER, fields - 1, index] = workspace[WEIGHT, fields - 1, index]
    if fields == 1:
        return workspace[WEIGHT, 0, last]
    for field in range(fields - 2, 0, -1):
        _convolve(
            workspace[WEIGHT, field],
            workspace[AFTER, field + 1],
            size,
            unit,
            workspace[AFTER, field],
        )
    total = 0.0
    for troops in range(size):
        total += workspace[WEIGHT, 0, PAD + troops] * workspace[AFTER, 1, last - troops]
    return rescaled(total, 1.0 / unit)


@kernel
def _push_forward(workspace: Floats, total: float, unit: float, marginals: Floats) -> None:
    """Fill the workspace's BEFORE sums, and write each cell's probability to `marginals`.

    BEFORE[i, r] is the total weight of all ways to spend r troops on battlefield i and earlier
    ones. `total` is the weight of all allocations, which `_push_back` must have computed already.
    """
    fields, size = marginals.shape
    last = PAD + size - 1
    for index in range(PAD, last + 1):
        workspace[BEFORE, 0, index] = workspace[WEIGHT, 0, index]
    for field in range(fields):
        # `others` is the total weight of each number of troops on all battlefields but this one.
        others = workspace[OTHER, PRODUCT]
        if fields == 1:
            for index in range(others.size):
                others[index] = unit if index == PAD else 0.0
        elif field == 0:
            others = workspace[AFTER, 1]
        elif field == fields - 1:
            others = workspace[BEFORE, field - 1]
        else:
            _convolve(workspace[BEFORE, field - 1], workspace[AFTER, field + 1], size, unit, others)
            _convolve(
                workspace[WEIGHT, field],
                workspace[BEFORE, field - 1],
                size,
                unit,
                workspace[BEFORE, field],
            )
        least, share = LEAST_CHANCE * (total * unit), 1.0 / (total * unit)
        for troops in range(size):
            here, rest = workspace[WEIGHT, field, PAD + troops], others[np.uint64(last - troops)]
            marginals[field, troops] = here * ((rest if here * rest > least else 0.0) * share)


@kernel
def _log_convolve(left: Floats, right: Floats, out: Floats) -> None:
    """Write the convolution of `left` and `right` to `out`, where all three hold logarithms."""
    for total in range(out.size):
        top = -np.inf
        for part in range(total + 1):
            top = max(top, left[part] + right[total - part])
        scaled = 0.0
        for part in range(total + 1):
            gap = left[part] + right[total - part] - top
            # Smaller terms would vanish in rounding.
            if gap > -40.0:
                scaled += np.exp(gap)
        out[total] = top + np.log(scaled)


@kernel
def _weigh_on_logarithms(
    table: Floats, scale: float, workspace: Floats, marginals: Floats
) -> float:
    """Compute the distribution over allocations using logarithms, which cannot underflow.

    The cells' log weights are `scale` × `table`. Fill `marginals` with each cell's probability. In
    `workspace`, store the log weights (WEIGHT), and the log total weight of spending each number of
    troops from a battlefield onwards (AFTER) and up to it (BEFORE). Return the logarithm of all
    allocations' total weight, or NaN if a log weight is NaN or +inf.
    """
    fields, size = table.shape
    end = PAD + size
    no_battlefields = np.full(size, -np.inf)
    no_battlefields[0] = 0.0
    for field in range(fields - 1, -1, -1):
        for troops in range(size):
            workspace[WEIGHT, field, PAD + troops] = scale * table[field, troops]
            if not scale * table[field, troops] < np.inf:
                return np.nan
        after = workspace[AFTER, field + 1, PAD:end] if field + 1 < fields else no_battlefields
        _log_convolve(workspace[WEIGHT, field, PAD:end], after, workspace[AFTER, field, PAD:end])
    total = workspace[AFTER, 0, end - 1]
    others = workspace[OTHER, PRODUCT, PAD:end]
    for field in range(fields):
        weights = workspace[WEIGHT, field, PAD:end]
        before = workspace[BEFORE, field - 1, PAD:end] if field else no_battlefields
        after = workspace[AFTER, field + 1, PAD:end] if field + 1 < fields else no_battlefields
        _log_convolve(before, after, others)
        _log_convolve(before, weights, workspace[BEFORE, field, PAD:end])
        for troops in range(size):
            marginals[field, troops] = chance_of(
                weights[troops] + others[size - 1 - troops] - total
            )
    return total


@kernel
def sample(workspace: Floats, budget: int, uniforms: Floats, row: int, action: Ints) -> None:
    """Draw an allocation into `action`, from the workspace that `weigh` has filled.

    This is the paper's WPS algorithm. `uniforms[row]` holds a random number from 0 to 1 for each
    battlefield.
    """
    on_logarithms = workspace[OTHER, STATE, ON_LOGARITHMS] != 0.0
    troops_left = budget
    for field in range(action.size - 1):
        total_weight = workspace[AFTER, field, PAD + troops_left]
        # `_push_back` did not store the first battlefield's sum, so compute it here.
        if field == 0 and not on_logarithms:
            total_weight = 0.0
            for troops in range(troops_left + 1):
                total_weight += (
                    workspace[WEIGHT, 0, PAD + troops]
                    * workspace[AFTER, 1, PAD + troops_left - troops]
                )
        elif not on_logarithms:
            # The products of two weights below carry the unit twice.
            total_weight *= workspace[OTHER, STATE, UNIT]
        target = uniforms[row, field] * (1.0 if on_logarithms else total_weight)
        chosen = 0
        for troops in range(troops_left + 1):
            here = workspace[WEIGHT, field, PAD + troops]
            rest = workspace[AFTER, field + 1, PAD + troops_left - troops]
            mass = chance_of(here + rest - total_weight) if on_logarithms else here * rest
            if mass > 0.0:
                chosen = troops
                target -= mass
                if target < 0.0:
                    break
        action[field] = chosen
        troops_left -= chosen
    action[action.size - 1] = troops_left


@kernel
def cheapest(table: Floats, action: Ints) -> None:
    """Write the allocation with the lowest total cost in `table` to `action`.

    Among equally cheap allocations, choose the one that spends least on the early battlefields.
    """
    _cheapest(table, _new_cost_table(table.shape[0], table.shape[1]), action)


@kernel
def cheapest_cells(tables: Floats) -> Ints:
    """Return the cheapest allocation for each table in a stack, as a row of flat cell indices."""
    count, fields, size = tables.shape
    cells, after = np.empty((count, fields), np.int64), _new_cost_table(fields, size)
    for index in range(count):
        _cheapest(tables[index], after, cells[index])
        for field in range(fields):
            cells[index, field] += field * size
    return cells


@kernel
def _new_cost_table(fields: int, size: int) -> Floats:
    """Allocate the padded table of costs that `_cheapest` works in, filled with infinity."""
    return np.full((fields, PAD + size + PAD), np.inf)


@kernel
def _cheapest(table: Floats, after: Floats, action: Ints) -> None:
    """Write the cheapest allocation to `action`, by dynamic programming over the battlefields.

    `after` is scratch space, in which `after[i, PAD + r]` becomes the lowest cost of spending r
    troops on battlefield i and those after it.
    """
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
                position = np.uint64(PAD + start + j)
                # Keep best[at] first. As the last argument it compiles to a masked store, which
                # halves the speed.
                best[position] = min(
                    best[position],
                    a + rest[j + 8],
                    b + rest[j + 7],
                    c + rest[j + 6],
                    d + rest[j + 5],
                )
    troops_left = size - 1
    for field in range(fields - 1):
        least, chosen = np.inf, 0
        for troops in range(troops_left + 1):
            cost = table[field, troops] + after[field + 1, np.uint64(PAD + troops_left - troops)]
            if cost < least:
                least, chosen = cost, troops
        action[field] = chosen
        troops_left -= chosen
    action[fields - 1] = troops_left
