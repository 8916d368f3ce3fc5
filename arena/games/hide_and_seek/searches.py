"""A seeker's actions, and what a search reveals."""

from functools import lru_cache

import numpy as np

from arena import limits
from arena.games.observation import ObservationGraph
from arena.spaces.base import Bools, Distribution, Floats, Ints, PathSpace, Steps, packed
from arena.spaces.compiled import kernel
from arena.spaces.dag import Dag

_TOO_LARGE = (
    f"the seeker's graph has over {limits.GRAPH_EDGES:,} edges, the limit: "
    "lower `reach`, `moves` or `locations`, or list fewer places in `max_visits`"
)


@lru_cache(maxsize=8)
def searches(
    locations: int,
    moves: int,
    reach: int,
    forward_only: bool,
    max_visits: tuple[tuple[int, int], ...],
) -> Dag:
    """A vertex is a move, a location, and the visits so far to each location that has a limit."""
    # The visits are the digits of one number, in a base of its own for each limited location.
    digit, base, states = np.zeros(locations, np.int64), np.ones(locations, np.int64), 1
    for location, limit in max_visits:
        if limit < moves:
            digit[location], base[location] = states, limit + 1
            states *= limit + 1
            if states > 2**40:
                raise ValueError(_TOO_LARGE)
    offsets = np.arange(0 if forward_only else -reach, reach + 1)
    tails, heads, cells, levels = [], [], [], [np.zeros(1, np.int64)]
    keys, first_vertex, edges = np.zeros(1, np.int64), 0, 0
    for move in range(moves):
        steps = offsets if move else np.arange(locations)
        if edges + len(keys) * len(steps) > 2 * limits.GRAPH_EDGES:
            raise ValueError(_TOO_LARGE)
        tail = np.repeat(np.arange(len(keys)), len(steps))
        visits, place = np.divmod(keys[tail], locations)
        place += np.tile(steps, len(keys))
        inside = (place >= 0) & (place < locations)
        tail, visits, place = tail[inside], visits[inside], place[inside]
        allowed = (digit[place] == 0) | (
            visits // np.maximum(digit[place], 1) % base[place] < base[place] - 1
        )
        tail, visits, place = tail[allowed], visits[allowed], place[allowed]
        if (edges := edges + len(tail)) > limits.GRAPH_EDGES:
            raise ValueError(_TOO_LARGE)
        tails.append(first_vertex + tail)
        first_vertex += len(keys)
        keys, head = np.unique((visits + digit[place]) * locations + place, return_inverse=True)
        heads.append(first_vertex + head)
        cells.append(move * locations + place)
        levels.append(np.full(len(keys), move + 1))
    level = np.concatenate(levels)
    if not len(keys):
        raise ValueError("max_visits: leaves the seeker no legal search")
    rules = [
        f"reach is {reach}",
        *["forward_only"] * forward_only,
        *["max_visits"] * bool(max_visits),
    ]
    return Dag(
        (moves, locations),
        *map(np.concatenate, (tails, heads, cells)),
        levels=level,
        ends=level == moves,
        rule=f" ({', '.join(rules)})",
    )


class Revisits(ObservationGraph):
    """Searching a location reveals its loss at every move (C1), or from then on (C2)."""

    __slots__ = ("_locations", "_reactive")

    def __init__(self, locations: int, reactive: bool) -> None:
        self._locations, self._reactive = locations, reactive

    def __reduce__(self) -> tuple[type, tuple[int, bool]]:
        return Revisits, (self._locations, self._reactive)

    def reveals(self, paths: Ints, cells: Ints) -> Bools:
        seen = np.zeros((len(paths), len(cells)), np.bool_)
        _mark_revisits(np.asarray(paths), np.asarray(cells), self._locations, self._reactive, seen)
        return seen

    def revealed(self, space: PathSpace, action: Steps) -> Bools:
        return ~np.isnan(self._mask_unrevealed(np.zeros(space.shape), space, action))

    def _mask_unrevealed(self, table: Floats, space: PathSpace, action: Steps) -> Floats:
        observed = np.empty(table.shape)
        _keep_seen(packed(action), self._reactive, table, observed)
        return observed

    def chances(self, distribution: Distribution, action: Steps | None = None) -> Floats:
        """(A0) fails, so q is the chance of a first visit: by that move (C2), or at all (C1)."""
        moves, locations = shape = distribution.marginals.shape
        searched = packed(range(locations) if action is None else set(action))
        cells, bounds = _by_location(searched, moves, locations)
        chances = np.empty(shape)
        _sum_first_visits(cells, distribution.first_touches(cells, bounds), self._reactive, chances)
        if self._reactive and action is not None:
            return self._mask_unrevealed(chances, distribution.space, action)
        return chances


@kernel
def _mark_revisits(paths: Ints, cells: Ints, locations: int, reactive: bool, seen: Bools) -> None:
    places = cells % locations
    for path in range(len(paths)):
        for step in paths[path]:
            if step >= 0:
                place = step % locations
                for index in range(cells.size):
                    in_time = not reactive or step <= cells[index]
                    seen[path, index] |= place == places[index] and in_time


@kernel
def _keep_seen(search: bytes, reactive: bool, table: Floats, observed: Floats) -> None:
    moves, locations = table.shape
    observed.fill(np.nan)
    for move, location in enumerate(np.frombuffer(search, np.int64)):
        if not 0 <= location < locations:
            raise IndexError("the action is not legal")
        for later in range(move if reactive else 0, moves):
            observed[later, location] = table[later, location]


@kernel
def _by_location(searched: bytes, moves: int, locations: int) -> tuple[Ints, Ints]:
    """All cells of each of these locations, as sets for `first_touches`."""
    places = np.frombuffer(searched, np.int64)
    cells = np.empty(places.size * moves, np.int64)
    for index, location in enumerate(places):
        if not 0 <= location < locations:
            raise IndexError("the action is not legal")
        for move in range(moves):
            cells[index * moves + move] = move * locations + location
    return cells, np.arange(0, cells.size + 1, moves)


@kernel
def _sum_first_visits(cells: Ints, firsts: Floats, reactive: bool, chances: Floats) -> None:
    moves = len(chances)
    chances.fill(np.nan)
    for start in range(0, cells.size, moves):
        location, total = cells[start], 0.0
        for move in range(moves):
            total += firsts[start + move]
            chances[move, location] = total
        for move in range(0 if reactive else moves):
            chances[move, location] = total
