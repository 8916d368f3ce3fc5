"""The summary table: a row for each player, and its regret against each opponent."""

import numpy as np

from arena.results.display import REGRET_AGAINST
from arena.results.standings.standings import Standings
from arena.results.statistics import Array
from arena.results.table import Columns
from arena.text import natural_order


def players(standings: Standings, only: int | None) -> Columns:
    """Forfeits are counted, as the regrets leave those matches out."""
    columns = standings.in_order({"forfeits": standings.forfeits})
    rows = slice(None) if only is None else standings.order == only
    return {key: columns[key][rows] for key in ("player", "role", "feedback", "forfeits")}


def regrets_against(standings: Standings, entries: Array) -> Columns:
    """Every setting has the same columns. A pair that has not met has NaN."""
    names = standings.entries["name"].tolist()
    place = {name: at for at, name in enumerate(names)}
    row = {names[entry]: at for at, entry in enumerate(entries.tolist())}
    pairs = standings.pairings(entries, {})
    cells = [row[name] for name in pairs["player"]], [place[name] for name in pairs["opponent"]]
    means, intervals = np.full((2, len(entries), len(names)), np.nan)
    means[cells], intervals[cells] = pairs["regret"], pairs["regret_ci"]
    columns = {}
    for name in sorted(names, key=lambda n: (-standings.sides[place[n]], natural_order(n))):
        key = REGRET_AGAINST + name
        if name.endswith("_ci") and name[:-3] in place:  # it would pass for the other's interval
            key += " (entry)"
        columns[key], columns[f"{key}_ci"] = means[:, place[name]], intervals[:, place[name]]
    return columns
