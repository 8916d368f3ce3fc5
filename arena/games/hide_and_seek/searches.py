"""The seeker's action space, and the observation graph of hide-and-seek."""

from functools import lru_cache

import numpy as np

from arena import limits
from arena.games.observation import ObservationGraph
from arena.spaces.base import Bools, Distribution, Floats, Ints, PathSpace, Steps, packed
from arena.spaces.compiled import kernel
from arena.spaces.dag import Dag

_TOO_LARGE = (
    f"The seeker's graph has over {limits.GRAPH_EDGES:,} edges, which is the limit. "
    "Lower `reach`, `moves` or `locations`, or list fewer locations in `max_visits`."
)


@lru_cache(maxsize=8)
def searches(
    locations: int,
    moves: int,
    reach: int,
    forward_only: bool,
    max_visits: tuple[tuple[int, int], ...],
) -> Dag:
    """Build the graph whose paths are the seeker's legal searches.

    A vertex stands for a move, a location, and the number of visits so far to each location that
    has a limit. `max_visits` lists (location, limit) pairs. Raise ValueError if the graph is too
    large, or if no search is legal.
    """
    # The visit counts are encoded as the digits of one number. Each limited location has a place
    # value in `digit`, and its own base, which is its limit plus 1.
    digit, base, states = np.zeros(locations, np.int64), np.ones(locations, np.int64), 1
    for location, limit in max_visits:
        if limit < moves:
            digit[location], base[location] = states, limit + 1
            states *= limit + 1
            if states > 2**40:
                raise ValueError(_TOO_LARGE)
    offsets = np.arange(0 if forward_only else -reach, reach + 1)
    tails, heads, cells, levels = [], [], [], [np.zeros(1, np.int64)]
    # `keys` identifies the vertices of the current layer, each as visits × locations + location.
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
        raise ValueError("max_visits: These limits leave the seeker no legal search. Raise them.")
    rules = [f"reach is {reach}"]
    if forward_only:
        rules.append("forward_only is set")
    if max_visits:
        rules.append("max_visits is set")
    return Dag(
        (moves, locations),
        *map(np.concatenate, (tails, heads, cells)),
        levels=level,
        ends=level == moves,
        rule=f" ({', '.join(rules)})",
    )


class Revisits(ObservationGraph):
    """The seeker's observation graph, in which searching a location reveals it at other moves.

    Under static hiding (the paper's C1), a search reveals the location's loss at every move. Under
    reactive hiding (C2), it reveals the loss at that move and the later ones.
    """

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
        """Return a table of each cell's probability of being revealed, which the paper calls q.

        A search can visit a location twice, so assumption (A0) fails and the marginals cannot
        simply be added. Instead, q sums the probabilities of a first visit: up to the cell's move
        under reactive hiding, and over all moves under static hiding.
        """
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
    """Set `seen[p, c]` wherever the search `paths[p]` reveals `cells[c]`."""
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
    """Fill `observed` with the cells of `table` that a packed search reveals, and NaN elsewhere."""
    moves, locations = table.shape
    observed.fill(np.nan)
    for move, location in enumerate(np.frombuffer(search, np.int64)):
        if not 0 <= location < locations:
            raise IndexError("Each searched location must be from 0 to `locations` minus 1.")
        for later in range(move if reactive else 0, moves):
            observed[later, location] = table[later, location]


@kernel
def _by_location(searched: bytes, moves: int, locations: int) -> tuple[Ints, Ints]:
    """Return the `cells` and `bounds` for `first_touches`, with one set for each searched location.

    A location's set holds its cell at every move. `searched` is packed as 64-bit integers.
    """
    places = np.frombuffer(searched, np.int64)
    cells = np.empty(places.size * moves, np.int64)
    for index, location in enumerate(places):
        if not 0 <= location < locations:
            raise IndexError("Each searched location must be from 0 to `locations` minus 1.")
        for move in range(moves):
            cells[index * moves + move] = move * locations + location
    return cells, np.arange(0, cells.size + 1, moves)


@kernel
def _sum_first_visits(cells: Ints, firsts: Floats, reactive: bool, chances: Floats) -> None:
    """Fill `chances` with each cell's probability of being revealed, or NaN if it is not listed.

    `cells` comes from `_by_location`, and `firsts` has each cell's probability of being the first
    visit to its location. The sum runs up to the cell's move if `reactive`, and else over all
    moves.
    """
    moves = len(chances)
    chances.fill(np.nan)
    for start in range(0, cells.size, moves):
        location, total = cells[start], 0.0
        for move in range(moves):
            total += firsts[start + move]
            chances[move, location] = total
        if not reactive:
            for move in range(moves):
                chances[move, location] = total
