"""Prints how one entry played, for `show --player`: its regret curves and its places."""

import numpy as np
from rich.console import Console

from arena.report.terminal.tables import lined_up, print_cells, rows_shown
from arena.results.display import readable, setting_label
from arena.results.standings.standings import Standings
from arena.results.statistics import Array
from arena.results.store.records import checkpoints, period_ends
from arena.results.tables.contest import headings
from arena.results.view import ResultsView
from arena.text import printable

_BARS, _PLAIN_BARS = "▁▂▃▄▅▆▇█", "_.:-=+*#"
_POINTS, _CURVE_WIDTH, _STRIP_WIDTH, _MOST_PLACES = 4, 20, 50, 12


def print_play(console: Console, view: ResultsView, entry: int, top: int | None) -> None:
    """Print an entry's regret curves and where it played, in the last setting that it played."""
    played = [s for s in view.standings if s.matches.pairing_counts[entry]]
    if not played:
        return
    standings = played[-1]
    met = standings.order[
        np.isin(standings.order, standings.matches.views(np.array([entry])).opponent)
    ]
    opponents = met[: rows_shown(len(met), top)].tolist()
    setting = setting_label(standings.setting["parameters"])
    scope = setting and f", {setting}"
    if standings.has_regret and standings.setting["rounds"] > 1 and not view.only_fixed:
        rows = _regret_curve_rows(console, view, standings, entry, len(opponents))
        print_cells(console, f"Regret as the match went on{scope}", rows)
    place, *amounts = standings.about["places"]
    title = f"Where it played: {amounts[standings.sides[entry]]} by {place}{scope}"
    print_cells(console, title, _placement_rows(console, view, standings, entry, opponents))


def _regret_curve_rows(
    console: Console, view: ResultsView, standings: Standings, entry: int, count: int
) -> list[dict[str, str]]:
    """Return a row with the entry's regret curve against each of the first `count` opponents."""
    marks = checkpoints(standings.setting["rounds"])
    columns = view.curves(standings, entry)
    curves = columns["regret"].reshape(-1, len(marks))[:count]
    if np.isnan(curves).all():
        return []
    low, high = min(0.0, np.nanmin(curves)), np.nanmax(curves)
    return [
        {"opponent": printable(opponent)}
        | {"curve": _sparkline(console, curve[_evenly_spaced(len(marks), _CURVE_WIDTH)], low, high)}
        | {
            f"round\n{marks[at]:,}": readable("regret", curve[at])
            for at in _evenly_spaced(len(marks), _POINTS)
        }
        for opponent, curve in zip(columns["opponent"][:: len(marks)], curves, strict=False)
        if not np.isnan(curve).any()
    ]


def _placement_rows(
    console: Console, view: ResultsView, standings: Standings, entry: int, opponents: list[int]
) -> list[dict[str, str]]:
    """Return a row for each opponent that shows where the entry played, as numbers or as bars."""
    profiles = {}
    if constant := standings.about["entries"][entry]["constant_profiles"][standings.position]:
        profiles["(always)"], opponents = np.array(constant), []
    lengths = np.diff(period_ends(standings.setting["rounds"]), prepend=0)
    for opponent in opponents:
        if history := view.mean_history(standings, entry, opponent):
            profiles[standings.entries["name"][opponent]] = np.average(history.profile, 0, lengths)
    if not profiles:
        return []
    names, means = headings(standings, int(standings.sides[entry])), np.array([*profiles.values()])
    if len(names) <= _MOST_PLACES or (constant and all(mean % 1 == 0 for mean in constant)):
        digits = 0 if (means % 1 == 0).all() else 1 if means.max() >= 10 else 2
        cells = [[f"{mean:.{digits}f}" for mean in row] for row in means]
        key, lines = lined_up(names, cells, console.width - 16)
    else:
        parts = np.array_split(means, min(means.shape[1], _STRIP_WIDTH), axis=1)
        means = np.column_stack([part.mean(axis=1) for part in parts])
        key = f"{printable(names[0])} to {printable(names[-1])}"
        lines = [_sparkline(console, row, 0, means.max()) for row in means]
    return [{"opponent": printable(n), key: line} for n, line in zip(profiles, lines, strict=True)]


def _evenly_spaced(size: int, most: int) -> list[int]:
    """Return at most `most` evenly spaced indices below `size`, ending with the last index."""
    count = min(size, most)
    return [size * step // count - 1 for step in range(1, count + 1)]


def _sparkline(console: Console, values: Array, low: float, high: float) -> str:
    """Draw values between `low` and `high` as a sparkline, with one character for each."""
    bars = _PLAIN_BARS if console.options.ascii_only else _BARS
    heights = (values - low) / ((high - low) or 1.0) * (len(bars) - 1)
    return "".join(bars[round(height)] for height in heights)
