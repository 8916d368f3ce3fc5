"""The page's tables, as text."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from arena.errors import plural
from arena.results.formats import readable
from arena.results.standings import Standings
from arena.results.table import Row, Table
from arena.results.view import ResultsView

_TITLES = {"rank": "#", "elo": "Elo", "nash": "Nash", "microseconds": "µs", "record": "W–D–L"}
_LEADING = "rank", "player", "score", "record"
_TRAILING = "forfeits", "regret", "exploitability", "elo", "nash", "feedback"


class Cell(NamedTuple):
    text: str
    value: float | None = None
    """To sort by, where the text is rounded or is no number."""
    interval: str = ""
    mark: str = ""


class PageTable(NamedTuple):
    keys: list[str]
    titles: list[str]
    rows: list[list[Cell]]


class Leaderboard(NamedTuple):
    """The leaderboard of one role in one setting."""

    title: str
    entries: list[int]
    sheet: PageTable


def leaderboards(view: ResultsView, standings: Standings, *, rated: bool) -> Iterator[Leaderboard]:
    columns = standings.leaderboard() | (standings.ratings() if rated else {})
    rows = dict(zip(standings.order.tolist(), Table("leaderboard", columns), strict=True))
    contest, hidden = view.contest(standings), view.hidden_columns("leaderboard")
    if not any(row["forfeits"] for row in rows.values()):
        hidden.add("forfeits")
    if len({row["feedback"] for row in rows.values()}) == 1:
        hidden.add("feedback")
    places = {f"place {at}": text for at, text in enumerate(contest.headings)} if contest else {}
    for entry, row in rows.items():
        row["record"] = None if row["wins"] is None else row["wins"] + row["draws"] / 2
        row |= zip(places, (contest and contest.actions[entry]) or (), strict=False)
    keys = [key for key in (*_LEADING, *places, *_TRAILING) if key not in hidden]
    if standings.about["rank_by"] == "wins":  # what ranks them comes first, and so onto a phone
        keys[2:4] = "record", "score"
    for role in dict.fromkeys(row["role"] for row in rows.values()):
        own = {entry: row for entry, row in rows.items() if row["role"] == role}
        title = plural(role).capitalize() if role else ""
        yield Leaderboard(title, list(own), sheet(own.values(), keys, places))


def sheet(table: Iterable[Row], keys: Sequence[str], titles: dict[str, str]) -> PageTable:
    """Of the columns that have something to show. Intervals go beside their means."""
    rows, titles = list(table), _TITLES | titles
    keys = [key for key in keys if not key.endswith(("_ci", "_vacuous"))]
    keys = [key for key in keys if key == "rank" or any(row.get(key) is not None for row in rows)]
    cells = [[_cell(row, key) for key in keys] for row in rows]
    return PageTable(keys, [titles.get(key, key.replace("_", " ")) for key in keys], cells)


def _cell(row: Row, key: str) -> Cell:
    value: Any = row.get(key)
    if key == "record" and value is not None:
        return Cell(f"{row['wins']}–{row['draws']}–{row['losses']}", value)
    if key == "rank":
        return Cell(readable(key, value), mark="~" * (row["distinct_from_next"] is False))
    if not isinstance(value, float):
        return Cell(readable(key, value))
    mark = "*" * bool(key == "bound" and row["bound_vacuous"])
    return Cell(
        readable(key, value), float(f"{value:.8g}"), readable(key, row.get(f"{key}_ci")), mark
    )
