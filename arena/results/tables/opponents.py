"""The tables of results against each opponent: regret, summary, sweep and an entry's record."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np

from arena.results.display import REGRET_AGAINST
from arena.results.standings.matches import Views
from arena.results.standings.standings import Standings
from arena.results.statistics import Array, exponent, exponent_half_width, half_widths, means
from arena.results.store.records import largest_regrets
from arena.results.table import Columns, Row, Table, from_rows, objects
from arena.text import natural_order

Extras = dict[str, Callable[[Views], Array]]
"""Further columns of the regret table. Each function returns the values to average, by match."""
_BOUNDS = ("bound", "q_bound")


def with_setting(standings: Standings, columns: Columns) -> Columns:
    """Put the columns that identify the setting in front: its swept keys, or its stage."""
    count, parameters = len(columns["player"]), standings.setting["parameters"]
    return {key: objects([value]).repeat(count) for key, value in parameters.items()} | columns


def regrets(standings: Standings, entries: Array, extras: Extras) -> Columns:
    """Return the regret table's rows for `entries`, with one for each opponent that they met."""
    views, size = standings.matches.views(entries), len(entries) * standings.size
    cells = standings.cells(entries, views)
    met = np.bincount(cells, minlength=size).reshape(-1, standings.size)[:, standings.order]
    rows, places = np.nonzero(met)
    player, opponent = entries[rows], standings.order[places]
    listed = rows * standings.size + opponent
    regret = views.own("regret")

    def mean(name: str, values: Array) -> Array:
        cell_means = means(cells, values, size)
        if name in _BOUNDS:  # A bound counts only if it covers every match that has a regret.
            cell_means[cells[np.isnan(values) & ~np.isnan(regret)]] = np.nan
        return cell_means[listed]

    bound = mean("bound", views.own("bound"))
    bound = bound if standings.has_regret else np.full(len(listed), np.nan)
    largest = largest_regrets(standings.setting)[standings.sides[player].astype(int)]
    vacuous = (bound > largest).astype(object)
    vacuous[np.isnan(bound)] = None
    columns = {
        "player": standings.entries["name"][player],
        "opponent": standings.entries["name"][opponent],
        "feedback": standings.entries["feedback"][player],
        "regret": means(cells, regret, size)[listed],
        "regret_ci": half_widths(cells, regret, size)[listed],
        "bound": bound,
        "bound_vacuous": vacuous,
    }
    return columns | {
        f"{name}_measure" if name in columns else name: mean(name, make(views))
        for name, make in extras.items()
    }


def record(standings: Standings, entry: int) -> Columns:
    """Return an entry's results against each opponent that it met, in the leaderboard's order."""
    views, size = standings.matches.views(np.array([entry])), standings.size
    opponents, columns = views.opponent, {}
    for name, values in (("score", views.score), ("regret", views.own("regret"))):
        columns[name] = means(opponents, values, size)
        columns[f"{name}_ci"] = half_widths(opponents, values, size)
    for name, points in (("wins", 1), ("draws", 0.5), ("losses", 0)):
        counts = np.bincount(opponents[views.points == points], minlength=size)
        columns[name] = standings.if_has_winner(counts)
    columns["forfeits"] = np.bincount(opponents[views.forfeited], minlength=size)
    met = standings.order[np.isin(standings.order, opponents)]
    return {
        "player": standings.entries["name"][[entry]].repeat(len(met)),
        "opponent_rank": standings.ranking.ranks[met],
        "opponent": standings.entries["name"][met],
    } | {key: column[met] for key, column in columns.items()}


def summary_entries(standings: Standings, only: int | None) -> Columns:
    """Return the summary table's leading columns, for all entries or for `only` one."""
    # The forfeits are shown because the regrets leave those matches out.
    columns = standings.in_order({"forfeits": standings.forfeits})
    rows = slice(None) if only is None else standings.order == only
    return {key: columns[key][rows] for key in ("player", "role", "feedback", "forfeits")}


def summary_regrets(standings: Standings, entries: Array) -> Columns:
    """Return the regrets of `entries`, with a column and an interval for every opponent.

    A pair that has not met has NaN, so that every setting has the same columns.
    """
    names = standings.entries["name"].tolist()
    place = {name: index for index, name in enumerate(names)}
    row = {names[entry]: index for index, entry in enumerate(entries.tolist())}
    pairs = regrets(standings, entries, {})
    cells = [row[name] for name in pairs["player"]], [place[name] for name in pairs["opponent"]]
    values, intervals = np.full((2, len(entries), len(names)), np.nan)
    values[cells], intervals[cells] = pairs["regret"], pairs["regret_ci"]
    columns = {}
    for name in sorted(names, key=lambda n: (-standings.sides[place[n]], natural_order(n))):
        key = REGRET_AGAINST + name
        if name.endswith("_ci") and name[:-3] in place:
            key += " (entry)"  # Otherwise it would clash with the other entry's interval.
        columns[key], columns[f"{key}_ci"] = values[:, place[name]], intervals[:, place[name]]
    return columns


def sweep_of(settings: list[Standings], entry: int) -> Table:
    """Return an entry's rows of the sweep table.

    The exponent of regret is fitted along the last swept key, with the other keys held fixed.
    """
    *fixed_keys, fitted_key = settings[0].setting["parameters"]
    series: dict[str, list[Row]] = defaultdict(list)
    samples: dict[str, list[Array]] = defaultdict(list)
    for standings in settings:
        extras: Extras = {"microseconds": partial(_microseconds, standings.setting["rounds"])}
        columns = with_setting(standings, regrets(standings, np.array([entry]), extras))
        by_opponent = _regrets_by_repetition(standings, entry)
        for row in Table("sweep", columns):
            held = repr([row["opponent"], *(row[key] for key in fixed_keys)])
            series[held].append(row)
            samples[held].append(by_opponent[row["opponent"]])

    def order(held: str) -> Any:
        return natural_order([series[held][0][key] for key in ("opponent", *fixed_keys)])

    rows = []
    for held in sorted(series, key=order):
        points = series[held]
        sizes, values = ([point[key] for point in points] for key in (fitted_key, "regret"))
        power = half_width = np.nan
        if all(isinstance(size, int | float) for size in sizes):
            power = exponent(np.array(sizes), np.array(values, float))
            if not np.isnan(power):
                half_width = exponent_half_width(np.array(sizes), np.array(samples[held]))
            points.sort(key=itemgetter(fitted_key))
        rows += [point | {"exponent": power, "exponent_ci": half_width} for point in points]
    return from_rows("sweep", rows, [*columns, "exponent", "exponent_ci"])


def _regrets_by_repetition(standings: Standings, entry: int) -> dict[str, Array]:
    """Return an entry's regret in each repetition, keyed by opponent. A missing one is NaN."""
    views = standings.matches.views(np.array([entry]))
    found = np.full((standings.size, standings.about["repetitions"]), np.nan)
    found[views.opponent, views.shared("repetition").astype(int)] = views.own("regret")
    return dict(zip(standings.entries["name"].tolist(), found, strict=True))


def _microseconds(rounds: int, views: Views) -> Array:
    """Return the player's mean time for a round in each match, in microseconds."""
    return views.own("seconds") * 1e6 / rounds
