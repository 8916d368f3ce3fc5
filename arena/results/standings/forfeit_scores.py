"""Score forfeits so that forfeiting never pays.

A forfeit is stored as 0 for the offender and 1 for its opponent. A user's scoring function or game
may give scores outside that range. Unless the game states its limits, only the completed matches
show how far outside.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from arena.results.standings.matches import Matches
from arena.results.standings.meetings import third_place_pair
from arena.results.statistics import Array
from arena.results.store.records import BOTH, DrawnRound, Pair
from arena.results.store.settled import Recomputed
from arena.results.table import Columns

_SCORES = "score", "opponent_score"
_ROUNDING = 1e-9


def score_forfeits_at_limits(matches: Matches, limits: Sequence[Pair]) -> None:
    """Give each offender its lowest possible score, and its opponent the highest, in place."""
    stored = matches.stored
    for side, (key, (lowest, highest)) in enumerate(zip(_SCORES, limits, strict=True)):
        stored[key][~np.isnan(stored["offender"])] = lowest
        stored[key][stored["offender"] == 1 - side] = highest


def rescore_forfeits(matches: Matches, knockout: Sequence[DrawnRound] = ()) -> None:
    """Change the scores of forfeited matches in place, if other scores lie outside 0 to 1.

    If a score is negative, the offender gets the next whole number below the lowest. If a score is
    above 1, the opponent gets the highest. A round of a knockout ignores the later rounds, which
    could otherwise change who had won it.
    """
    stored, last_round = matches.stored, np.zeros(matches.size, int)
    for number, pairs in enumerate(knockout):
        in_bracket = [pair for pair in pairs if pair != third_place_pair(knockout)]
        last_round[[entry for pair in in_bracket for entry in pair if entry is not None]] = number

    def round_of(part: Columns) -> Array:
        rounds = np.minimum(last_round[part["first"]], last_round[part["second"]])
        if pair := third_place_pair(knockout):
            rounds += np.isin(part["first"], pair) & np.isin(part["second"], pair)
        return rounds

    rounds = round_of(stored)
    for number in np.unique(rounds[~np.isnan(stored["offender"])]):
        lowest, highest = np.zeros(2), np.ones(2)
        for part in _parts(matches):
            counted = np.isnan(part["offender"]) & (round_of(part) <= number)
            lowest = np.minimum(lowest, [part[key][counted].min(initial=0) for key in _SCORES])
            highest = np.maximum(highest, [part[key][counted].max(initial=1) for key in _SCORES])
        if not matches.sides.any():  # Without roles, both sides have the same range.
            lowest[:], highest[:] = lowest.min(), highest.max()
        offenders = np.where(rounds == number, stored["offender"], np.nan)
        for side, key in enumerate(_SCORES):
            if lowest[side] < -_ROUNDING:
                stored[key][np.isin(offenders, (side, BOTH))] = (
                    math.ceil(lowest[side] - _ROUNDING) - 1
                )
            if highest[side] > 1 + _ROUNDING:
                stored[key][offenders == 1 - side] = highest[side]


def forfeit_scores(matches: Matches) -> list[tuple[int, float, float]]:
    """List the distinct results of forfeits, as (offender's side, its score, opponent's score).

    In a game without roles, the side is always 0.
    """
    stored, results = matches.stored, set[tuple[int, float, float]]()
    for side in (0, 1):
        forfeited, role = stored["offender"] == side, side if matches.sides.any() else 0
        scores = (stored[_SCORES[seat]][forfeited].tolist() for seat in (side, 1 - side))
        results |= {
            (role, score, opponent_score) for score, opponent_score in zip(*scores, strict=True)
        }
    return sorted(results)


def _parts(matches: Matches) -> Iterator[Columns]:
    """Yield, in parts, all the matches whose scores may lie outside 0 to 1."""
    yield matches.stored
    if matches.settled and not isinstance(matches.settled, Recomputed):
        for block in matches.blocks(matches.everyone):
            yield matches.seated(block, 0)
