"""The table of fixed entries' allocations, which another tournament can read as its entries."""

from collections.abc import Collection

import numpy as np

from arena.loading.sheets.columns import counted_order
from arena.results.standings.standings import Standings
from arena.results.table import Columns, objects
from arena.results.tables.contest import fixed_actions, headings
from arena.results.tables.options import TABLE_COLUMNS

_NOT_SHOWN_AS_NUMBERS = {"setting", "traceback", "points", "stage"}


def allocation_headings(settings: list[Standings], used_names: Collection[str]) -> list[str]:
    """Return a column name for each battlefield, using the spreadsheet's headings if it had any.

    Headings are numbered if one would clash with another column, such as those in `used_names`,
    or if the spreadsheet reader would put them in another order.
    """
    if settings[0].about["kind"] != "blotto":
        return []
    titles = max(map(headings, settings), key=len)
    places = list(range(len(titles)))
    if titles == list(map(str, places)):
        return [f"battlefield {place}" for place in places]
    clash = {*titles} & {*used_names, *TABLE_COLUMNS, *_NOT_SHOWN_AS_NUMBERS}
    if clash or counted_order(titles) != places:
        return [f"{place}: {title}" for place, title in enumerate(titles, 1)]
    return titles


def allocations(standings: Standings, titles: list[str]) -> Columns:
    """Return each fixed entry's allocation, in the leaderboard's order, under these titles."""
    actions = fixed_actions(standings)
    troops = {
        title: objects(
            [action[place] if action and place < len(action) else None for action in actions]
        )
        for place, title in enumerate(titles)
    }
    columns = standings.in_order(troops)
    fixed = np.array([action is not None for action in actions], bool)[standings.order]
    return {key: columns[key][fixed] for key in ("rank", "player", *titles)}
