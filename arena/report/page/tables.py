"""The page's leaderboards, which have room for ratings and a contest's allocations."""

from collections.abc import Iterator
from typing import NamedTuple

from arena.errors import plural
from arena.results.display import DisplayTable, displayed
from arena.results.standings import Standings
from arena.results.table import Table
from arena.results.view import ResultsView

_TRAILING = "forfeits", "regret", "exploitability", "elo", "nash", "feedback"


class Leaderboard(NamedTuple):
    """Of one role in one setting."""

    title: str
    entries: list[int]
    table: DisplayTable


def leaderboards(view: ResultsView, standings: Standings, *, rated: bool) -> Iterator[Leaderboard]:
    columns = standings.leaderboard() | (standings.ratings() if rated else {})
    rows = dict(zip(standings.order.tolist(), Table("leaderboard", columns), strict=True))
    contest, hidden = view.contest(standings), view.hidden_columns("leaderboard")
    if len({row["feedback"] for row in rows.values()}) == 1:
        hidden.add("feedback")
    places = {f"place {at}": text for at, text in enumerate(contest.headings)} if contest else {}
    for entry, row in rows.items():
        row |= zip(places, (contest and contest.actions[entry]) or (), strict=False)
    # What ranks them comes first, and so onto a phone.
    measures = ("wins", "score") if view.description["rank_by"] == "wins" else ("score", "wins")
    order = "rank", "player", *measures, *places, *_TRAILING
    for role in dict.fromkeys(row["role"] for row in rows.values()):
        own = {entry: row for entry, row in rows.items() if row["role"] == role}
        title = plural(role).capitalize() if role else ""
        yield Leaderboard(title, list(own), displayed(list(own.values()), hidden, order, places))
