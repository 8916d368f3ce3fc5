"""The page's leaderboards, which add ratings and a contest's allocations to the usual columns."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from arena.errors import plural
from arena.report.page.rendering import ANALYSIS_COLUMNS, HEADINGS
from arena.report.page.scale import Scale
from arena.results.display import DisplayTable, displayed
from arena.results.standings.standings import Standings
from arena.results.table import Row, Table
from arena.results.tables.contest import Contest
from arena.results.tables.leaderboard import leaderboard, placings, ratings
from arena.results.view import ResultsView


class Leaderboard(NamedTuple):
    """The leaderboard of one role, in one setting or in one group of a stage."""

    title: str
    entries: list[int]
    table: DisplayTable


def leaderboards(
    view: ResultsView, standings: Standings, scale: Scale, *, rated: bool
) -> Iterator[Leaderboard]:
    """Yield a leaderboard for each role and group of one setting, with ratings if `rated`."""
    columns = leaderboard(standings) | placings(standings)
    columns |= ratings(standings) if rated else {}
    rows = dict(zip(standings.order.tolist(), Table("leaderboard", columns), strict=True))
    hidden = view.hidden_columns("leaderboard")
    if len({row["feedback"] for row in rows.values()}) == 1:
        hidden.add("feedback")
    # In an event with stages, only the overall leaderboard shows the allocations.
    contest = None if standings.has_stages else view.contest(standings)
    # The measure that decides the ranking comes first, so that it fits on a phone's screen.
    measures = list(dict.fromkeys([standings.about["rank_by"], "wins", "score", "points"]))
    for division in standings.ranking.divisions:
        division_rows = {entry: rows[entry] for entry in division.entries}
        first = rows[division.entries[0]]
        group, role = first.get("group"), first["role"]
        words = [group and f"Group {group}", role and plural(role).capitalize()]
        table = _table(division_rows, hidden, measures, contest, scale)
        yield Leaderboard(": ".join(filter(None, words)), division.entries, table)


def final_leaderboards(view: ResultsView, scale: Scale) -> Iterator[Leaderboard]:
    """Yield each role's leaderboard over all stages, or nothing if there are no stages."""
    if not view.stages:
        return
    rows = zip((place.entry for _, place in view.places), view.table("leaderboard"), strict=True)
    hidden = view.hidden_columns("leaderboard") | set(ANALYSIS_COLUMNS)
    for role, pairs in groupby(rows, lambda pair: pair[1]["role"]):
        role_rows, title = dict(pairs), plural(role).capitalize() if role else ""
        table = _table(
            role_rows, hidden, ["stage", "points", "wins", "score"], view.contests[0], scale
        )
        yield Leaderboard(title, list(role_rows), table)


def _table(
    rows: dict[int, Row],
    hidden: set[str],
    measures: Sequence[str],
    contest: Contest | None,
    scale: Scale,
) -> DisplayTable:
    """Format leaderboard rows, keyed by entry, as a table without the `hidden` columns.

    The `measures` columns follow the name. A contest adds a column for each battlefield.
    """
    places = {f"place {at}": text for at, text in enumerate(contest.headings)} if contest else {}
    full_rows = [
        row | dict(zip(places, (contest and contest.actions[entry]) or (), strict=False))
        for entry, row in rows.items()
    ]
    order = "rank", "player", *measures, "tie_break", *places, "forfeits", *ANALYSIS_COLUMNS
    return scale.applied(displayed(full_rows, hidden, order, HEADINGS | places), full_rows)
