"""The kernels behind the opponent models in `trackers`.

Each tracker has six models, which forget at the rates in FORGETTING. A model's **score** is its
log-likelihood so far, relative to that of the best model, which is the **leader**.

In Blotto, a battlefield's **bar** is the number of troops that would have tied, or in a lottery the
most that would have lost. In an array over bars, column y + 1 is for a bar of y, which ranges from
-1 to the budget plus 1. `results` holds a round's action, outcomes and losses, one after another.
`tie_cost` is the share of a battlefield's value that is lost by playing exactly the bar.
"""

import numpy as np
from numpy.typing import NDArray

from arena import kernel

Table = NDArray[np.float64]

# For each model: the share of its counts that it forgets in a round, the number of observations
# that its prior is worth, and its score at the start.
FORGETTING = (0.0, 1 / 256, 1 / 64, 1 / 16, 1 / 4, 1 / 2)
PRIOR_MASS = (4.0, 1.0, 1.0, 1.0, 1.0, 1.0)
FIRST_SCORES = (0.0, -2.0, -2.0, -2.0, -2.0, -2.0)
LEAST_SCORE = -10.0
# This keeps chances above 0, and keeps decaying counts clear of slow subnormal numbers.
NEGLIGIBLE = 1e-100

# These are the planes of `counts` for a model that receives only outcomes.
TIES, WINS, LOSSES, CHANCES = range(4)
# Ties need no sums, so their plane of `sums` is used as scratch space.
_WON = TIES
# Each battlefield has three running means: its value, how often a bar that looked like 0 was lower,
# and how often one that looked like the whole budget was higher.
VALUE, BELOW, ABOVE = range(3)


@kernel
def choose_leader(scores: Table, states: Table) -> int:
    """Return the model with the best score, and shift all scores so that the best is 0.

    A score below LEAST_SCORE is raised to it. If that model forgets more slowly than the leader, it
    has missed a change in the opponent, and copies the leader's state. `states` is indexed [part,
    model, item].
    """
    leader = 0
    for model in range(scores.size):
        if scores[model] > scores[leader]:
            leader = model
    best = scores[leader]
    for model in range(scores.size):
        scores[model] -= best
        # A fresh copy predicts exactly as the leader does, so rounding alone must not push it below
        # the limit again.
        if scores[model] < LEAST_SCORE - 1e-9:
            scores[model] = LEAST_SCORE
            if model < leader:
                for part in range(len(states)):
                    for index in range(states.shape[2]):
                        states[part, model, index] = states[part, leader, index]
    return leader


@kernel
def _decayed(count: float, retention: float) -> float:
    """Return `count` × `retention`, or 0 if the count is already negligible."""
    return retention * count if count > NEGLIGIBLE else 0.0


@kernel
def count_classes(
    seen: Table, prior: Table, counts: Table, scores: Table, posterior: Table
) -> None:
    """Score and update each model's Dirichlet distributions, and copy the leader's to `posterior`.

    `seen[row, class]` is the round's observation. Each row sums to 1, or to 0 if nothing was seen.
    `prior` has a probability for each class. `counts` is indexed [model, row, class], with an extra
    last column for the row's sum.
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
        retention = 1.0 - FORGETTING[model]
        for index in range(states.shape[2]):
            states[0, model, index] = _decayed(states[0, model, index], retention)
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
    """Update a Beta distribution for each loss, and fill `mean` with the leader's expected losses.

    `observed` and `mean` are flattened tables, and `posterior` has a row for each distribution. The
    losses are read from the end of `observed`, because a seeker's last move shows every location
    that it searched. The other arguments are as for `count_classes`.
    """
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
    """Fill `table[battlefield, troops]` with the expected loss against a distribution of bars.

    `weights[battlefield, bar + 1]` is in proportion to the probability that the bar, the number of
    troops that would tie, has that value.
    """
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
    """Update the running mean `means[field]`, of `times[field]` numbers, with the number `seen`."""
    times[field] += 1
    means[field] += (seen - means[field]) / times[field]


@kernel
def count_bars(
    reveals: NDArray[np.bool_],
    results: Table,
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
    """Read each battlefield's bar from a round's observation graph, and update the models with it.

    `reveals[troops, field]` says whether that play reveals the battlefield's cell for 0 troops, and
    `reveals[troops, fields + field]` says the same of its last cell. `means` and `times` hold the
    running means VALUE, BELOW and ABOVE. Fill `table` with this round's losses, and `mean` with the
    losses that the leading model expects.
    """
    fields, size = table.shape
    seen, posterior = np.zeros((fields, size + 2)), np.zeros((fields, size + 2))
    for field in range(fields):
        played, outcome, loss = results[field], results[fields + field], results[2 * fields + field]
        if outcome < 1:
            _average_in(means[VALUE], times[VALUE], field, loss if outcome else loss / tie_cost)
        bar = -1
        for troops in range(size):
            # The cell for 0 troops is revealed by exactly the plays from 0 up to the bar.
            bar += reveals[troops, field]
        if lottery and bar == 0 and reveals[0, fields + field]:
            bar = -1
        seen[field, bar + 1] = 1.0
        if not lottery and (bar == 0 or bar == size - 1):
            # A bar outside the range of troops gives the same graph as the nearest one inside it.
            # Only playing exactly that number tells the two apart.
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
    """Replace `chances` by each bar's count: its prior, its ties, and a share of wins and losses.

    A win or a loss shows only on which side of the play the bar was. So a win is stored at the
    highest bar that it allows, and is divided here among all the bars that it allows, in proportion
    to their `chances`. A loss is stored at the lowest, and is divided likewise. `sums[WINS]` and
    `sums[LOSSES]` are left holding the old chances of those wins and losses.

    `counts` and `sums` are indexed [plane, bar + 1, lane], and `chances` [bar + 1, lane]. A lane is
    one battlefield of one model, and comes last so that the inner loops vectorise. `masses` is the
    weight of each lane's prior.
    """
    columns, lanes = chances.shape
    running, won, lost = np.zeros(lanes), np.zeros(lanes), np.zeros(lanes)
    for column in range(columns):
        for lane in range(lanes):
            running[lane] += chances[column, lane]
            sums[WINS, column, lane] = running[lane] + NEGLIGIBLE
    running.fill(NEGLIGIBLE)
    for step in range(columns):
        # Unsigned indices need no check for negative values.
        back = np.uint64(columns - 1 - step)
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
            direct_count = masses[lane] * prior[column] + counts[TIES, column, lane]
            chances[column, lane] = direct_count + shared


@kernel
def count_outcomes(
    results: Table,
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
    """Update every model with a round's wins, ties and losses, and return the leading model.

    Each model takes one step of expectation-maximisation. `counts` is indexed [plane, bar + 1,
    model × battlefields + battlefield], and `sums` is scratch space. `values` and `times` hold the
    running mean of each battlefield's value. Fill `mean` with the losses that the leader expects.
    """
    fields, columns, lanes = values.size, prior.size, counts.shape[2]
    retention, masses, tied = np.zeros(lanes), np.zeros(lanes), np.zeros(lanes)
    for lane in range(lanes):
        retention[lane], masses[lane] = 1.0 - FORGETTING[lane // fields], PRIOR_MASS[lane // fields]
    for plane in range(CHANCES):
        for column in range(columns):
            for lane in range(lanes):
                counts[plane, column, lane] = _decayed(counts[plane, column, lane], retention[lane])
    for field in range(fields):
        outcome, loss = results[fields + field], results[2 * fields + field]
        if outcome < 1:
            _average_in(values, times, field, loss if outcome else loss / tie_cost)
        plane, column = _count_position(results[field], outcome, lottery)
        for lane in range(field, lanes, fields):
            counts[plane, column, lane] += 1
            tied[lane] = counts[CHANCES, column, lane]
    share_out(counts, prior, masses, counts[CHANCES], sums)
    for field in range(fields):
        plane, column = _count_position(results[field], results[fields + field], lottery)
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
def _count_position(played: float, outcome: float, lottery: bool) -> tuple[int, int]:
    """Return the plane and the column of `counts` in which an outcome is recorded.

    The column is that of the highest bar that allows a win, the lowest that allows a loss, or the
    only one that allows a tie.
    """
    if outcome > 0:
        return WINS, int(played)
    if outcome < 0:
        return LOSSES, int(played) + 2 - lottery
    return TIES, int(played) + 1
