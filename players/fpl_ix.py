"""The FPL-IX learner, which follows the perturbed leader with implicit exploration."""

import math
from collections.abc import Iterator
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from arena import Feedback, ObservationGraph, PathSpace, kernel

from .bounded import Bounded
from .hedge import Rate

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
_MOST_CELLS_PER_BATCH = 100_000
_CELLS_PER_PART = 3_000


class FPLIX(Bounded):
    """Plays the best action for its estimated losses plus random noise, using side observations.

    This is FPL-IX, or Follow the Perturbed Leader with implicit exploration and geometric
    resampling (Kocák et al. 2014). `eta` is the learning rate, and `gamma` is the rate of implicit
    exploration. After t rounds, both default to √((ln d + 1) / (n (d + α t))), as in their
    Corollary 2. Here d is the number of cells, n is the number of steps in an action, and α is a
    lower estimate of the observation graphs' independence number.
    """

    feedback_levels = ("graph", "outcomes")
    space_type = PathSpace

    def __init__(
        self, eta: Rate | None = None, gamma: Annotated[float, Field(gt=0, le=1)] | None = None
    ) -> None:
        self.given_eta, self.given_gamma = eta, gamma

    def start(self) -> None:
        seat = self.seat
        self.estimates = np.zeros(seat.space.shape)
        self.alpha = seat.rules.least_alpha(seat.space, seat.feedback)
        self.round = 0

    def _rates(self, rounds_played: int) -> tuple[float, float]:
        """Return (eta, gamma) for the round that follows `rounds_played` rounds."""
        cells, steps = self.estimates.size, self.seat.space.length
        rate = math.sqrt((math.log(cells) + 1) / (steps * (cells + self.alpha * rounds_played)))
        return self.given_eta or rate, self.given_gamma or min(rate, 1.0)

    def act(self) -> tuple[int, ...]:
        eta, self.gamma = self._rates(self.round)
        space, self.leader = self.seat.space, eta * self.estimates
        noise = self.seat.rng.standard_exponential(space.shape)
        return space.cheapest(np.subtract(self.leader, noise, noise))

    def observe(self, feedback: Feedback) -> None:
        losses, graph = feedback.observed.ravel(), feedback.graph
        # A loss of 0 is estimated as 0 whatever the wait, so it needs no resampling.
        (cells,) = (losses > 0).nonzero()
        cells = cells[graph.reveals(self.seat.space.cells(feedback.action)[np.newaxis], cells)[0]]
        self.estimates.ravel()[cells] += self.waits(graph, cells) * losses[cells]
        self.round += 1

    def waits(self, graph: ObservationGraph, cells: Ints) -> Ints:
        """Estimate 1 / q for each cell, where q is its probability of being revealed.

        This is geometric resampling: count how many fresh actions must be drawn until one reveals
        the cell, but stop early with probability gamma at each draw. The count's mean is 1 / (q +
        (1 - q) gamma).
        """
        waits = self.seat.rng.geometric(self.gamma, len(cells))
        (waiting,) = (waits > 1).nonzero()
        drawn, redraws = 0, self._redraws()
        while len(waiting):
            paths = next(redraws)
            seen = np.ascontiguousarray(graph.reveals(paths, cells[waiting]), np.bool_)
            waiting = waiting[: _end_waits(seen, drawn, waits, waiting)]
            drawn += len(paths)
        return waits

    def _redraws(self) -> Iterator[Ints]:
        """Yield fresh draws of this round's action without end, as arrays with a row of cells each.

        The noise is drawn in batches, and each batch is solved in small parts, so that little work
        is wasted when the caller stops. The batch sizes affect seeded results, but the part sizes
        do not.
        """
        rng, space, leader = self.seat.rng, self.seat.space, self.leader
        batch, part = 8, max(4, _CELLS_PER_PART // leader.size)
        while True:
            noise = rng.standard_exponential((batch, *space.shape))
            for first in range(0, batch, part):
                tables = noise[first : first + part]
                _subtract_from(leader, tables)
                yield space.cheapest_cells(tables)
            batch = max(1, min(2 * batch, _MOST_CELLS_PER_BATCH // leader.size))

    def regret_bound(self) -> float | None:
        """Return the bound of Theorem 2 in Kocák et al. (2014), or None if gamma starts above ½.

        Their Lemma 3 bounds each round's Q. It is applied with the last gamma, which is the
        smallest and so holds for every round.
        """
        seat, cells, steps = self.seat, self.estimates.size, self.seat.space.length
        if self._rates(0)[1] > 0.5:
            return None
        eta, gamma = self._rates(seat.rounds - 1)
        alpha = min(seat.rules.observability(seat.space, seat.feedback).alpha, cells)
        grid = math.ceil(min(cells**2 / gamma, 1e300))
        most_q = 2 * steps * (alpha * math.log1p((steps * grid + cells) / alpha) + 1)
        etas, gammas = self._summed_rates()
        return steps * (math.log(cells) + 1) / eta + (4 * steps * etas + gammas) * most_q

    def _summed_rates(self) -> Floats:
        """Return upper bounds on the sums of eta and of gamma over the match.

        Each is the first round's rate, plus an integral over the later rounds.
        """
        later = self.seat.rounds - 1
        first, last = np.array(self._rates(0)), np.array(self._rates(later))
        # Where 1 / rate² is linear in t, the rate's mean is the harmonic mean of its ends.
        return first + later * 2 / (1 / first + 1 / last)


@kernel
def _subtract_from(leader: Floats, noise: Floats) -> None:
    """Replace each table in the stack `noise` by `leader` minus that table."""
    costs = leader.ravel()
    for table in noise.reshape(-1, costs.size):
        for cell in range(costs.size):
            table[cell] = costs[cell] - table[cell]


@kernel
def _end_waits(seen: NDArray[np.bool_], drawn: int, waits: Ints, waiting: Ints) -> int:
    """Update the resampling counts in `waits` with a batch of draws, and return how many go on.

    `waiting` lists the positions in `waits` that are still open, and `seen[d, i]` says whether draw
    d revealed the cell of `waiting[i]`. `drawn` is the number of earlier draws. The positions that
    stay open are moved to the front of `waiting`.
    """
    if seen.shape[1] != waiting.size:
        raise ValueError("The observation graph's `reveals` must return one column for each cell.")
    left = 0
    for column in range(waiting.size):
        index = waiting[column]
        for redraw in range(len(seen)):
            if seen[redraw, column]:
                waits[index] = min(waits[index], drawn + 1 + redraw)
                break
        if waits[index] > drawn + len(seen) + 1:
            waiting[left] = index
            left += 1
    return left
