"""What a forfeit is worth, so that it never pays.

It is stored as 0 to 1. A scoring function or a user's game may give scores beyond those, and only
the matches that were completed can tell how far.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from arena.results.standings.matches import Matches
from arena.results.statistics import Array
from arena.results.store.records import DrawnRound
from arena.results.store.settled import Recomputed
from arena.results.table import Columns

_SCORES = "score", "opponent_score"
_ROUNDING = 1e-9


def rescore_forfeits(matches: Matches, knockout: Sequence[DrawnRound] = ()) -> None:
    """The offender gets the whole number below any negative score; its opponent, the best score.

    A round of a knockout takes no account of later ones, which would change who had won it.
    """
    stored, last_round = matches.stored, np.zeros(matches.size, int)
    for number, pairs in enumerate(knockout):
        last_round[[entry for pair in pairs for entry in pair if entry is not None]] = number

    def round_of(part: Columns) -> Array:
        return np.minimum(last_round[part["first"]], last_round[part["second"]])

    rounds = round_of(stored)
    for number in np.unique(rounds[~np.isnan(stored["offender"])]):
        lowest, highest = np.zeros(2), np.ones(2)
        for part in _parts(matches):
            counted = np.isnan(part["offender"]) & (round_of(part) <= number)
            lowest = np.minimum(lowest, [part[key][counted].min(initial=0) for key in _SCORES])
            highest = np.maximum(highest, [part[key][counted].max(initial=1) for key in _SCORES])
        if not matches.sides.any():  # without roles, the seats are alike
            lowest[:], highest[:] = lowest.min(), highest.max()
        offenders = np.where(rounds == number, stored["offender"], np.nan)
        for side, key in enumerate(_SCORES):
            if lowest[side] < -_ROUNDING:
                stored[key][offenders == side] = math.ceil(lowest[side] - _ROUNDING) - 1
            if highest[side] > 1 + _ROUNDING:
                stored[key][offenders == 1 - side] = highest[side]


def forfeit_scores(matches: Matches) -> list[tuple[int, float, float]]:
    """The side of an offender's role, what it was given, and what its opponent was; each once."""
    stored, found = matches.stored, set[tuple[int, float, float]]()
    for side in (0, 1):
        forfeited, role = stored["offender"] == side, side if matches.sides.any() else 0
        scores = (stored[_SCORES[seat]][forfeited].tolist() for seat in (side, 1 - side))
        found |= {(role, own, other) for own, other in zip(*scores, strict=True)}
    return sorted(found)


def _parts(matches: Matches) -> Iterator[Columns]:
    """Between them, all the matches whose scores may lie beyond 0 to 1."""
    yield matches.stored
    if matches.settled and not isinstance(matches.settled, Recomputed):
        for block in matches.blocks(matches.everyone):
            yield matches.seated(block, 0)
