"""Decide who won each pairing of a Swiss stage or a knockout, over all its repetitions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from arena.results.standings.totals import Totals, tie_tolerance
from arena.results.store.records import DrawnRound

_PairSums = dict[tuple[int, int], list[float]]


class Meeting(NamedTuple):
    """The result of two entries' matches in one round. Each pair of values is (first, second)."""

    first: int
    """The higher seed in a knockout, and the better placed entry in a Swiss round."""
    second: int | None
    """The other entry, or None for a bye."""
    winner: int | None = None
    """The winning entry. It is None until all matches are played, and for a Swiss draw."""
    decided_by: str | None = None
    """What decided the winner: the value of `rank_by`, a tie-break, "seed" or "bye"."""
    scores: tuple[float, float] | None = None
    """The mean scores over the repetitions, or None until all are played."""
    record: tuple[int, int, int] = (0, 0, 0)
    """The first entry's wins, draws and losses."""
    forfeits: tuple[int, int] = (0, 0)
    double_forfeits: int = 0
    """The matches that both entries forfeited. Each is a loss for both."""

    @property
    def wins(self) -> tuple[int, int]:
        """Return the number of matches that each entry won."""
        return self.record[0], self.record[2] - self.double_forfeits


def rounds_of(totals: Totals) -> list[list[Meeting]]:
    """Return the meetings of each round that has been drawn. A round robin has no rounds."""
    if not totals.draw["rounds"]:
        return []
    sums = _pair_sums(totals)
    return [
        [_meeting(totals, first, second, sums) for first, second in pairs]
        for pairs in totals.draw["rounds"]
    ]


def third_place_pair(knockout: Sequence[DrawnRound]) -> tuple[int, ...]:
    """Return the two entries that were drawn to play for third place, or () if there are none."""
    # Every other round of a knockout has half as many pairs as the round before it.
    if len(knockout) < 2 or len(knockout[-1]) < len(knockout[-2]):
        return ()
    return tuple(entry for entry in knockout[-1][-1] if entry is not None)


def _pair_sums(totals: Totals) -> _PairSums:
    """Sum matches, gains, scores, wins, forfeits and double forfeits by (entry, opponent)."""
    by_pair: _PairSums = {}
    for block in totals.matches.blocks(totals.matches.everyone):
        views = totals.matches.views(block)
        codes = views.player * np.int64(totals.size) + views.opponent
        codes, pair_indexes = np.unique(codes, return_inverse=True)
        forfeits = views.forfeited, views.both_forfeited
        weights = None, totals.gains(views), views.score, views.points == 1, *forfeits
        sums = np.array([np.bincount(pair_indexes, weight) for weight in weights]).T.tolist()
        by_pair |= zip((divmod(code, totals.size) for code in codes.tolist()), sums, strict=True)
    return by_pair


def _meeting(totals: Totals, first: int, second: int | None, sums: _PairSums) -> Meeting:
    """Decide the meeting of two entries. In a knockout, a full tie goes to the higher seed."""
    if second is None:
        return Meeting(first, None, first, "bye")
    count = totals.about["repetitions"]
    if sums.get((first, second), [0])[0] < count:
        return Meeting(first, second)
    both_sums = zip(sums[first, second], sums[second, first], strict=True)
    _, gains, scores, wins, forfeits, (double_forfeits, _) = both_sums
    losses = int(wins[1] + double_forfeits)
    measures = [(totals.about["rank_by"], gains)]
    if totals.is_knockout:
        # The other tie-breaks cannot separate two entries by their own matches.
        between = {"score": scores, "wins": wins}
        measures += [(name, between[name]) for name in totals.tie_breaks if name in between]
        measures.append(("seed", (count, 0)))
    winner = decided_by = None
    for name, (first_value, second_value) in measures:
        if abs(first_value - second_value) >= tie_tolerance(first_value / count) * count:
            winner, decided_by = first if first_value > second_value else second, name
            break
    return Meeting(
        first,
        second,
        winner,
        decided_by,
        (scores[0] / count, scores[1] / count),
        (int(wins[0]), count - int(wins[0]) - losses, losses),
        (int(forfeits[0]), int(forfeits[1])),
        int(double_forfeits),
    )
