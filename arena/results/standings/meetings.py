"""How each pair of a Swiss stage or a knockout came out, over its repetitions."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from arena.results.standings.ranking import TIE

if TYPE_CHECKING:
    from arena.results.standings.standings import Standings


class Meeting(NamedTuple):
    """Entries are positions. What is told of the two is in their order here."""

    first: int
    """The higher seed in a knockout, and the better placed in a Swiss round."""
    second: int | None
    """None for a bye."""
    winner: int | None = None
    """None until all is played, and for a draw in a Swiss round."""
    decided_by: str | None = None
    """The ranking's measure, a tie-break, "seed" or "bye"."""
    scores: tuple[float, float] | None = None
    """Means over the repetitions. None until all are played."""
    record: tuple[int, int, int] = (0, 0, 0)
    """The first's wins, draws and losses."""
    forfeits: tuple[int, int] = (0, 0)


def rounds_of(standings: "Standings") -> list[list[Meeting]]:
    if not standings.draw or not standings.draw["rounds"]:
        return []
    sums = _sums(standings)
    return [
        [_meeting(standings, first, second, sums) for first, second in pairs]
        for pairs in standings.draw["rounds"]
    ]


def _sums(standings: "Standings") -> dict[tuple[int, int], list[float]]:
    """By entry and opponent: its matches, gains, score, wins and forfeits."""
    found: dict[tuple[int, int], list[float]] = {}
    for block in standings.matches.blocks(standings.matches.everyone):
        views = standings.matches.views(block)
        codes = views.player * np.int64(standings.size) + views.opponent
        codes, which = np.unique(codes, return_inverse=True)
        forfeited = views.shared("offender") == views.side
        parts = None, standings.gains(views), views.score, views.points == 1, forfeited
        sums = np.array([np.bincount(which, part) for part in parts]).T.tolist()
        found |= zip((divmod(code, standings.size) for code in codes.tolist()), sums, strict=True)
    return found


def _meeting(
    standings: "Standings", first: int, second: int | None, sums: dict[tuple[int, int], list[float]]
) -> Meeting:
    if second is None:
        return Meeting(first, None, first, "bye")
    count = standings.about["repetitions"]
    if sums.get((first, second), [0])[0] < count:
        return Meeting(first, second)
    _, gains, scores, wins, forfeits = zip(sums[first, second], sums[second, first], strict=True)
    measures = [(standings.about["rank_by"], gains)]
    if standings.is_knockout:
        between = {"score": scores, "wins": wins}  # the other tie-breaks cannot part two who met
        measures += [(name, between[name]) for name in standings.tie_breaks if name in between]
        measures.append(("seed", (count, 0)))
    decisive = (
        (first if own > other else second, name)
        for name, (own, other) in measures
        if abs(own - other) >= TIE * count
    )
    winner, decided_by = next(decisive, (None, None))
    return Meeting(
        first,
        second,
        winner,
        decided_by,
        (scores[0] / count, scores[1] / count),
        (int(wins[0]), count - int(sum(wins)), int(wins[1])),
        (int(forfeits[0]), int(forfeits[1])),
    )
