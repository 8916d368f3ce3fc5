"""The tables that have a row for each entry: leaderboard, timing, ratings and evolution."""

from collections.abc import Callable

import numpy as np

from arena.results.standings.places import final_order
from arena.results.standings.standings import Standings
from arena.results.statistics import distinguishable, means, row_intervals
from arena.results.table import Columns, concatenated, objects


def leaderboard(standings: Standings) -> Columns:
    """Return one setting's leaderboard, except for the columns that `placings` returns."""
    totals, order = standings.by_entry, standings.order
    upper, lower = order[:-1], order[1:]
    distinct = objects([*distinguishable(totals["gains"][upper], totals["gains"][lower]), None])
    sides, groups = standings.sides, standings.ranking.groups
    not_rivals = (sides[upper] != sides[lower]) | (groups[upper] != groups[lower])
    distinct[:-1][not_rivals | standings.is_knockout] = None
    columns = {
        "score": totals["score"],
        "score_ci": row_intervals(totals["scores"])[1],
        **{name: standings.if_has_winner(totals[name]) for name in ("wins", "draws", "losses")},
        "forfeits": standings.forfeits,
        "regret": totals["regret"],
        "exploitability": totals["exploitability"],
    }
    return standings.in_order(columns) | {"distinct_from_next": distinct[: len(order)]}


def placings(standings: Standings) -> Columns:
    """Return each entry's name, points, stage and tie-break, in the leaderboard's order."""
    columns = {
        "player": standings.entries["name"],
        "points": standings.if_has_winner(standings.points),
        "stage": np.full(standings.size, standings.stage["name"] or None, object),
        "tie_break": standings.ranking.tie_breaks,
    }
    return {key: column[standings.order] for key, column in columns.items()}


def timing(standings: Standings) -> Columns:
    """Return each entry's mean time for a round, in the leaderboard's order."""
    # A match that was settled in bulk is not timed.
    played = standings.matches.views(standings.matches.everyone, bulk=False)
    seconds = means(played.player, played.own("seconds"), standings.size)
    return standings.in_order({"microseconds": seconds * 1e6 / standings.setting["rounds"]})


def ratings(standings: Standings) -> Columns:
    """Return each entry's score, Elo rating and Nash average, in the leaderboard's order."""
    (nash, weights), elo = standings.ratings.nash, standings.ratings.elo()
    return standings.in_order(
        {"score": standings.mean_scores, "elo": elo, "nash": nash, "nash_weight": weights}
    )


def evolution(standings: Standings) -> Columns:
    """Return each entry's α-Rank and replicator share, sorted by side and by falling α-Rank."""
    (mass, shares), order = standings.ratings.evolution(), standings.order
    order = order[np.lexsort((-mass[order].round(11), standings.sides[order]))]
    columns = {"player": standings.entries["name"], "alpha_rank": mass, "replicator_share": shares}
    return {key: column[order] for key, column in columns.items()}


def in_final_order(stages: list[Standings], make: Callable[[Standings], Columns]) -> Columns:
    """Combine the stages' tables into one, in which an entry has its row from its last stage.

    `make` returns a stage's table. Figures are not added up, since stages may differ in rules.
    """
    parts = [make(standings) for standings in stages]
    listed = ((s, name) for s, part in zip(stages, parts, strict=True) for name in part["player"])
    row_of = {key: row for row, key in enumerate(listed)}
    rows_and_places = (
        (row_of.get((s, s.entries["name"][p.entry])), p) for s, p in final_order(stages)
    )
    places = {row: place for row, place in rows_and_places if row is not None}
    rows = np.array(list(places), int)
    columns = {key: column[rows] for key, column in concatenated(parts).items()}
    columns["rank"] = objects([place.rank for place in places.values()])
    if "tie_break" in columns:
        columns["tie_break"] = objects([place.tie_break for place in places.values()])
    if "distinct_from_next" in columns:
        # The comparison holds only where the next row is the same as in the stage's own table.
        columns["distinct_from_next"][np.diff(rows, append=-1) != 1] = None
    return columns
