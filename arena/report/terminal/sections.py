"""The parts of `show --player` that are no plain table: curves, and where it played."""

import numpy as np
from rich.console import Console
from rich.text import Text

from arena.errors import plural
from arena.report.terminal.tables import lined_up, print_cells, rows_shown
from arena.results import wording
from arena.results.display import readable, setting_label
from arena.results.stage_view import StageView, meeting_cells
from arena.results.standings.standings import Standings
from arena.results.statistics import Array
from arena.results.store.records import checkpoints, period_ends
from arena.results.table import Table, columns_of, with_column
from arena.results.tables.contest import AllocationStats, headings
from arena.results.view import ResultsView
from arena.text import printable


def print_heading(console: Console, stage: StageView) -> None:
    """Print a stage's name and a summary of its rules."""
    console.print()
    console.print(Text(printable(f"Stage: {stage.name}"), "bold underline"))
    rules = wording.stage_summary(stage.standings)
    console.print(printable(rules[0].upper() + rules[1:] + "."))
    if not stage.seeds:
        console.print("It has yet to be drawn.")


def print_rounds(
    console: Console, stage: StageView, top: int | None, more: str, entry: int | None = None
) -> None:
    """Print a stage's pairings round by round, or only the pairings of `entry` if it is given.

    `top` limits the pairs of each round, and `more` is the command that shows the rest.
    """
    if entry is not None:
        rows = [
            {"stage": stage.name, "round": name} | meeting_cells(stage, meeting, dash="-")
            for name, meetings in stage.rounds
            for meeting in meetings
            if entry in (meeting.first, meeting.second)
        ]
        print_cells(console, "Pairings", list(map(_printable, rows)))
        return
    is_cut = False
    for name, meetings in stage.rounds:
        shown = meetings[: rows_shown(len(meetings), top)]
        rows = [_printable(meeting_cells(stage, meeting, dash="-")) for meeting in shown]
        if len(shown) < len(meetings):
            name, is_cut = f"{name}: the first {len(shown):,} of {len(meetings):,} pairs", True
        print_cells(console, name, rows)
    if is_cut:
        console.print(Text(printable(f"For all pairs: {more}"), "dim"), soft_wrap=True)


def _printable(row: dict[str, str]) -> dict[str, str]:
    return {key: printable(cell) for key, cell in row.items()}


_OTHER_COLUMNS = 40  # Rank, name, score and wins need this many characters.
_OCCASIONAL_COLUMNS = {"stage", "points", "tie_break", "through"}
_LEAST_FIELD = 10  # Among bots, fewer fixed entries than this are only baselines.


def with_allocations(view: ResultsView, leaderboard: Table, width: int) -> Table:
    """Add a column of each entry's allocation to a contest's leaderboard, fitted to `width`.

    Any other leaderboard is returned unchanged.
    """
    contests = view.contests
    if not contests[0] or not all(c and c.headings == contests[0].headings for c in contests):
        return leaderboard
    actions = {s: c.actions for s, c in zip(view.standings, contests, strict=True) if c}
    cells = [
        list(map(str, actions[standings][place.entry] or ())) for standings, place in view.places
    ]
    if not any(cells):
        return leaderboard
    room = width - _OTHER_COLUMNS - 26 * (not contests[0].only_fixed)
    columns, hidden = columns_of(leaderboard), view.hidden_columns("leaderboard")
    for column in (_OCCASIONAL_COLUMNS - hidden - {*view.swept_keys}) & columns.keys():
        if texts := [readable(column, value) for value in set(columns[column]) if value]:
            room -= 1 + max(map(len, [column, *texts]))
    key, lines = lined_up(contests[0].headings, cells, room)
    return with_column(leaderboard, key, lines)


def print_field(console: Console, view: ResultsView) -> None:
    """Print how a contest's entries spread their troops, and the best allocation against them."""
    spreads: list[tuple[str | None, Table]] = []
    # In an event with stages, only the first stage has every entry.
    for standings in view.standings[:1] if view.stages else view.standings:
        contest, parameters = view.contest(standings), standings.setting["parameters"]
        setting = "".join(f"With {key} = {parameters[key]}: " for key in view.swept_keys)
        for stats in contest.allocation_stats if contest else ():
            if contest and not contest.only_fixed and stats.size < _LEAST_FIELD:
                continue
            if (stats.role, stats.spread) not in spreads:
                spreads.append((stats.role, stats.spread))
                _print_spread(console, stats)
            if best := wording.best_allocation(stats):
                console.print(printable(setting + best))


def _print_spread(console: Console, stats: AllocationStats) -> None:
    """Print the quartiles and the mean of the troops sent to each battlefield."""
    rows = [
        {"battlefield": printable(row.pop("battlefield"))}
        | {key.replace("_", "\n"): f"{round(value, 2):.10g}" for key, value in row.items()}
        | {"mean": f"{row['mean']:.1f}"}
        for row in stats.spread
    ]
    print_cells(console, f"What the {plural(stats.role) if stats.role else 'field'} sent", rows)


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
        print_cells(console, f"Regret as the match history on{scope}", rows)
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
