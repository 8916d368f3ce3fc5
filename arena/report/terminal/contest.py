"""Prints the allocations of a Blotto contest, and how the field spread its troops."""

from rich.console import Console

from arena.errors import plural
from arena.report.terminal.tables import lined_up, print_cells
from arena.results import wording
from arena.results.display import readable
from arena.results.table import Table, columns_of, with_column
from arena.results.tables.contest import AllocationStats
from arena.results.view import ResultsView
from arena.text import printable

_OTHER_COLUMNS = 40  # Rank, name, score and wins need this many characters.
_BOT_COLUMNS = 26  # The columns that only bots have, such as regret, need this many more.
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
    room = width - _OTHER_COLUMNS - (0 if contests[0].only_fixed else _BOT_COLUMNS)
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
