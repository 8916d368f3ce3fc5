"""The trackers' arithmetic.

In Blotto a battlefield's **bar** is the number of troops that would have tied, or in a lottery the
most that lose. Column y + 1 is for a bar of y, from -1 to one above the budget.
"""

import numpy as np
from numpy.typing import NDArray

from arena import kernel

Table = NDArray[np.float64]

FORGETTING = (0.0, 1 / 256, 1 / 64, 1 / 16, 1 / 4, 1 / 2)
PRIOR_MASS = (4.0, 1.0, 1.0, 1.0, 1.0, 1.0)
FIRST_SCORES = (0.0, -2.0, -2.0, -2.0, -2.0, -2.0)
LEAST_SCORE = -10.0
NEGLIGIBLE = 1e-100  # keeps chances above 0, and fading counts clear of slow subnormal numbers

# The planes of a model that is told only outcomes.
TIES, WINS, LOSSES, CHANCES = range(4)
_WON = TIES  # ties need no sums, so their plane of them is free
# The running means of a battlefield: its value, and how often the bar was beyond either end.
VALUE, BELOW, ABOVE = range(3)


@kernel
def choose_leader(scores: Table, states: Table) -> int:
    """A model far behind a leader that forgets faster has missed a change, and takes its state.

    The second index of `states` is the model.
    """
    leader = 0
    for model in range(scores.size):
        if scores[model] > scores[leader]:
            leader = model
    best = scores[leader]
    for model in range(scores.size):
        scores[model] -= best
        # A fresh copy predicts as the leader does, and rounding must not decide whether it fell.
        if scores[model] < LEAST_SCORE - 1e-9:
            scores[model] = LEAST_SCORE
            for part in range(len(states) if model < leader else 0):
                for index in range(states.shape[2]):
                    states[part, model, index] = states[part, leader, index]
    return leader


@kernel
def _faded(count: float, kept: float) -> float:
    return kept * count if count > NEGLIGIBLE else 0.0


@kernel
def count_classes(
    seen: Table, prior: Table, counts: Table, scores: Table, posterior: Table
) -> None:
    """Score and update a Dirichlet for each row of `seen`, and give the leader's as `posterior`.

    A row of `seen` sums to 1, or to 0 if nothing was seen. A row of `counts` ends with its sum.
    """
    rows, classes = seen.shape
    for row in range(rows):
        for column in range(classes):
            for model in range(scores.size if seen[row, column] else 0):
                count = counts[model, row, column] + PRIOR_MASS[model] * prior[column]
                total = counts[model, row, classes] + PRIOR_MASS[model]
                scores[model] += seen[row, column] * np.log(count / total)
    states = counts.reshape(1, scores.size, -1)
    for model in range(1, scores.size):
        kept = 1.0 - FORGETTING[model]
        for index in range(states.shape[2]):
            states[0, model, index] = _faded(states[0, model, index], kept)
    for row in range(rows):
        for column in range(classes):
            for model in range(scores.size if seen[row, column] else 0):
                counts[model, row, column] += seen[row, column]
                counts[model, row, classes] += seen[row, column]
    leader = choose_leader(scores, states)
    for row in range(rows):
        for column in range(classes):
            posterior[row, column] = (
                counts[leader, row, column] + PRIOR_MASS[leader] * prior[column]
            )


@kernel
def count_tosses(
    observed: Table, prior: Table, counts: Table, scores: Table, posterior: Table, mean: Table
) -> None:
    """The table's last cells are the coins: a seeker's last move shows all that it searched."""
    coins = len(posterior)
    seen = np.zeros((coins, 2))
    for coin in range(coins):
        loss = observed[observed.size - coins + coin]
        if not np.isnan(loss):
            seen[coin, 0] = min(max(loss, 0.0), 1.0)
            seen[coin, 1] = 1.0 - seen[coin, 0]
    count_classes(seen, prior, counts, scores, posterior)
    for coin in range(coins):
        chance = posterior[coin, 0] / (posterior[coin, 0] + posterior[coin, 1])
        for cell in range(coin, mean.size, coins):
            mean[cell] = chance


@kernel
def expect_losses(weights: Table, values: Table, tie_cost: float, table: Table) -> None:
    """The mean loss table, given a weight for each bar."""
    for field in range(len(table)):
        above = weights[field, -1]
        for troops in range(table.shape[1] - 1, -1, -1):
            table[field, troops] = above + tie_cost * weights[field, troops + 1]
            above += weights[field, troops + 1]
        scale = values[field] / (above + weights[field, 0] + NEGLIGIBLE)
        for troops in range(table.shape[1]):
            table[field, troops] *= scale


@kernel
def _average_in(means: Table, times: Table, field: int, seen: float) -> None:
    times[field] += 1
    means[field] += (seen - means[field]) / times[field]


@kernel
def count_bars(
    reveals: NDArray[np.bool_],
    told: Table,
    lottery: bool,
    tie_cost: float,
    prior: Table,
    means: Table,
    times: Table,
    counts: Table,
    scores: Table,
    table: Table,
    mean: Table,
) -> None:
    """`reveals` says which plays show each row's first cell, and then each row's last."""
    fields, size = table.shape
    seen, posterior = np.zeros((fields, size + 2)), np.zeros((fields, size + 2))
    for field in range(fields):
        played, outcome, loss = told[field], told[fields + field], told[2 * fields + field]
        if outcome < 1:
            _average_in(means[VALUE], times[VALUE], field, loss if outcome else loss / tie_cost)
        bar = -1
        for troops in range(size):  # exactly the plays up to the bar reveal the cell of no troops
            bar += reveals[troops, field]
        if lottery and bar == 0 and reveals[0, fields + field]:
            bar = -1
        seen[field, bar + 1] = 1.0
        if not lottery and (bar == 0 or bar == size - 1):
            # A bar out of reach has the graph of the nearest in reach. Only playing that one tells.
            end, beyond = (BELOW, 0) if bar == 0 else (ABOVE, size + 1)
            if played == bar:
                _average_in(means[end], times[end], field, abs(outcome))
            seen[field, beyond] = abs(outcome) if played == bar else means[end, field]
            seen[field, bar + 1] -= seen[field, beyond]
    expect_losses(seen, means[VALUE], tie_cost, table)
    count_classes(seen, prior, counts, scores, posterior)
    expect_losses(posterior, means[VALUE], tie_cost, mean)


@kernel
def share_out(counts: Table, prior: Table, masses: Table, chances: Table, sums: Table) -> None:
    """Replace `chances` by each bar's count: the prior, the ties, and a share of wins and losses.

    A win is counted at the highest bar that it allows, and shared among all that it allows in
    proportion to their chances. So is a loss, counted at the lowest. `sums[WINS]` and
    `sums[LOSSES]` are left with the old chances of those wins and losses.

    The last index is a battlefield of some model, so that the inner loops vectorise.
    """
    columns, lanes = chances.shape
    running, won, lost = np.zeros(lanes), np.zeros(lanes), np.zeros(lanes)
    for column in range(columns):
        for lane in range(lanes):
            running[lane] += chances[column, lane]
            sums[WINS, column, lane] = running[lane] + NEGLIGIBLE
    running.fill(NEGLIGIBLE)
    for step in range(columns):
        back = np.uint64(columns - 1 - step)  # unsigned indices need no wrap-around
        for lane in range(lanes):
            running[lane] += chances[back, lane]
            sums[LOSSES, back, lane] = running[lane]
        for lane in range(lanes):
            won[lane] += counts[WINS, back, lane] / sums[WINS, back, lane]
            sums[_WON, back, lane] = won[lane]
    for column in range(columns):
        for lane in range(lanes):
            lost[lane] += counts[LOSSES, column, lane] / sums[LOSSES, column, lane]
        for lane in range(lanes):
            shared = chances[column, lane] * (sums[_WON, column, lane] + lost[lane])
            own = masses[lane] * prior[column] + counts[TIES, column, lane]
            chances[column, lane] = own + shared


@kernel
def count_outcomes(
    told: Table,
    lottery: bool,
    tie_cost: float,
    prior: Table,
    values: Table,
    times: Table,
    counts: Table,
    sums: Table,
    scores: Table,
    mean: Table,
) -> int:
    """A step of expectation-maximisation for each model. Returns the leader.

    `counts` is indexed by plane, column, and model × battlefields + battlefield.
    """
    fields, columns, lanes = values.size, prior.size, counts.shape[2]
    kept, masses, tied = np.zeros(lanes), np.zeros(lanes), np.zeros(lanes)
    for lane in range(lanes):
        kept[lane], masses[lane] = 1.0 - FORGETTING[lane // fields], PRIOR_MASS[lane // fields]
    for plane in range(CHANCES):
        for column in range(columns):
            for lane in range(lanes):
                counts[plane, column, lane] = _faded(counts[plane, column, lane], kept[lane])
    for field in range(fields):
        outcome, loss = told[fields + field], told[2 * fields + field]
        if outcome < 1:
            _average_in(values, times, field, loss if outcome else loss / tie_cost)
        plane, column = _place(told[field], outcome, lottery)
        for lane in range(field, lanes, fields):
            counts[plane, column, lane] += 1
            tied[lane] = counts[CHANCES, column, lane]
    share_out(counts, prior, masses, counts[CHANCES], sums)
    for field in range(fields):
        plane, column = _place(told[field], told[fields + field], lottery)
        for lane in range(field, lanes, fields):
            chance = tied[lane] if plane == TIES else sums[plane, column, lane]
            scores[lane // fields] += np.log(chance / sums[LOSSES, 0, lane])
    leader = choose_leader(scores, counts.reshape(-1, scores.size, fields))
    chances = np.zeros((fields, columns))
    for field in range(fields):
        for column in range(columns):
            chances[field, column] = counts[CHANCES, column, leader * fields + field]
    expect_losses(chances, values, tie_cost, mean)
    return leader


@kernel
def _place(played: float, outcome: float, lottery: bool) -> tuple[int, int]:
    """The plane and the column at which an outcome is counted."""
    if outcome > 0:
        return WINS, int(played)
    if outcome < 0:
        return LOSSES, int(played) + 2 - lottery
    return TIES, int(played) + 1
