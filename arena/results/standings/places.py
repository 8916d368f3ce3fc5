"""Where each entry finished, in one stage and over all the stages of a tournament."""

from typing import NamedTuple

from arena.results.standings.standings import Standings


class Place(NamedTuple):
    """An entry's place on a leaderboard."""

    entry: int
    rank: int | None
    """The rank within its role, and in a stage's table within its group. None until it plays."""
    tie_break: str | None
    """The rule that separated it from entries it was tied with: one of `tie_breaks`, or "lot"."""
    advanced: bool
    """Whether it has been drawn into the next stage."""


def place_of(standings: Standings, entry: int) -> Place:
    """Return an entry's place within one setting or stage."""
    ranking = standings.ranking
    return Place(
        entry, ranking.ranks[entry], ranking.tie_breaks[entry], entry in standings.advanced
    )


def final_order(stages: list[Standings]) -> list[tuple[Standings, Place]]:
    """Rank the entries over all stages, so that reaching a later stage ranks higher.

    Each item holds the last stage that an entry reached and its overall place. Side 0 comes first.
    """
    order: list[tuple[Standings, Place]] = []
    for side in (0, 1):
        placed: set[int] = set()
        for standings in reversed(stages):
            ranking = standings.ranking
            for entries, tie_break in ranking.across_groups:
                unplaced = [e for e in entries if standings.sides[e] == side and e not in placed]
                for entry in unplaced:
                    rank = None if ranking.ranks[entry] is None else len(placed) + 1
                    decided_by = tie_break or ranking.tie_breaks[entry]
                    order.append((standings, Place(entry, rank, decided_by, advanced=False)))
                placed.update(unplaced)
    return order
