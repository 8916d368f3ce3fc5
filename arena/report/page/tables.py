"""The page's leaderboards, which have room for ratings and a contest's allocations."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from arena.errors import plural
from arena.results.display import DisplayTable, displayed
from arena.results.stages import StageView, meeting_cells
from arena.results.standings import Standings
from arena.results.table import Table
from arena.results.view import ResultsView

_TRAILING = "forfeits", "regret", "exploitability", "elo", "nash", "feedback"
_MOST_PAIRS = 64


class Leaderboard(NamedTuple):
    """Of one role in one setting, or in one group of a stage."""

    title: str
    entries: list[int]
    table: DisplayTable


def leaderboards(view: ResultsView, standings: Standings, *, rated: bool) -> Iterator[Leaderboard]:
    columns = standings.leaderboard() | standings.placings()
    columns |= standings.ratings() if rated else {}
    rows = dict(zip(standings.order.tolist(), Table("leaderboard", columns), strict=True))
    contest, hidden = view.contest(standings), view.hidden_columns("leaderboard")
    if len({row["feedback"] for row in rows.values()}) == 1:
        hidden.add("feedback")
    places = {f"place {at}": text for at, text in enumerate(contest.headings)} if contest else {}
    for entry, row in rows.items():
        row |= zip(places, (contest and contest.actions[entry]) or (), strict=False)
    # What ranks them comes first, and so onto a phone.
    measures = dict.fromkeys([standings.about["rank_by"], "score", "wins", "points"])
    order = "rank", "player", *measures, "tie_break", *places, *_TRAILING
    for division in standings.ranking.divisions:
        own = [rows[entry] for entry in division.entries]
        group, role = own[0].get("group"), own[0]["role"]
        words = [group and f"Group {group}", role and plural(role).capitalize()]
        title = ": ".join(filter(None, words))
        yield Leaderboard(title, division.entries, displayed(own, hidden, order, places))


def final_leaderboards(view: ResultsView) -> Iterator[Leaderboard]:
    """Over all stages, if there are any."""
    if not view.stages:
        return
    rows = zip((place.entry for _, place in view.places), view.table("leaderboard"), strict=True)
    order = "rank", "player", "stage", "points", "score", "wins", "tie_break", "forfeits"
    for role, found in groupby(rows, lambda pair: pair[1]["role"]):
        own, title = dict(found), plural(role).capitalize() if role else ""
        shown = displayed(list(own.values()), view.hidden_columns("leaderboard"), order)
        yield Leaderboard(title, list(own), shown)


def bracket(view: ResultsView, stage: StageView) -> Iterator[tuple[str, DisplayTable]]:
    """A knockout's last rounds, by name."""
    for name, meetings in stage.rounds if stage.format == "knockout" else ():
        if len(meetings) <= _MOST_PAIRS:
            rows = [meeting_cells(stage, meeting) for meeting in meetings]
            yield name, displayed([{k: view.privacy(v) for k, v in row.items()} for row in rows])
