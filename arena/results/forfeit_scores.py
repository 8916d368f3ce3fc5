"""What a forfeit is worth, so that it never pays.

It is stored as 0 to 1. A scoring function or a user's game may give scores beyond those, and only
the matches that were completed can tell how far.
"""

import math
from collections.abc import Iterator

import numpy as np

from arena.results.matches import Matches
from arena.results.table import Columns
from arena.store.settled import Recomputed

_SCORES = "score", "opponent_score"
_ROUNDING = 1e-9


def rescore_forfeits(matches: Matches) -> None:
    """The offender gets the whole number below any negative score; its opponent, the best score."""
    stored = matches.stored
    if np.isnan(stored["offender"]).all():
        return
    lowest, highest = np.zeros(2), np.ones(2)
    for part in _completed(matches):
        lowest = np.minimum(lowest, [part[key].min(initial=0) for key in _SCORES])
        highest = np.maximum(highest, [part[key].max(initial=1) for key in _SCORES])
    if not matches.sides.any():  # without roles, the seats are alike
        lowest[:], highest[:] = lowest.min(), highest.max()
    for side, key in enumerate(_SCORES):
        if lowest[side] < -_ROUNDING:
            stored[key][stored["offender"] == side] = math.ceil(lowest[side] - _ROUNDING) - 1
        if highest[side] > 1 + _ROUNDING:
            stored[key][stored["offender"] == 1 - side] = highest[side]


def forfeit_scores(matches: Matches) -> dict[int, tuple[float, float]]:
    """By the side of the offenders' role, what one of them and its opponent were given."""
    stored, found = matches.stored, {}
    for side in (0, 1):
        for row in np.flatnonzero(stored["offender"] == side)[:1]:
            own, other = (stored[_SCORES[seat]].item(row) for seat in (side, 1 - side))
            found[side if matches.sides.any() else 0] = own, other
    return found


def _completed(matches: Matches) -> Iterator[Columns]:
    completed = np.isnan(matches.stored["offender"])
    yield {key: matches.stored[key][completed] for key in _SCORES}
    if matches.settled and not isinstance(matches.settled, Recomputed):  # whose are from 0 to 1
        for block in matches.blocks(matches.everyone):
            seated = matches.seated(block, 0)
            yield {key: seated[key][np.isnan(seated["offender"])] for key in _SCORES}
