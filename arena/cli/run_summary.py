"""The summary that `run` prints when a tournament ends."""

from pathlib import Path

from arena.cli.output import say
from arena.cli.printer import ResultsPrinter
from arena.errors import counted, note_line
from arena.results import caveats, wording
from arena.results.tables.entrants import reasons_left_out
from arena.results.view import ResultsView
from arena.text import printable

_ENTRIES_SHOWN_WHOLE, _ENTRIES_SHOWN_OF_MORE = 30, 20
_REGRET_ROWS, _WARNINGS = 30, 2
_FORFEITS_IN_FULL, _FORFEITS_IN_BRIEF = 3, 20


def print_ending(view: ResultsView, out: Path, format: str, top: int | None) -> None:
    """Print the forfeits, the results and any warnings, and then the commands to try next."""
    _explain_forfeits(view, out)
    is_cut = format == "table" and top is None and len(view.entries) > _ENTRIES_SHOWN_WHOLE
    rows = _ENTRIES_SHOWN_OF_MORE if is_cut else top
    printer = ResultsPrinter(view, out, format, rows, with_previous=True)
    printer.heading()
    printer.results()
    hints = []
    if format == "table" and (name := view.regret_table):
        if name == "regret" and (top is not None or len(view.table(name)) <= _REGRET_ROWS):
            printer.table(name)
        else:
            hints.append(f"For regret against each opponent: {_show_command(out, name)}")
    for warning in _warnings(view, out, format):
        say("\n" + note_line(printable(warning)))
    if format == "table" and any(score is not None for score in view.previous_scores):
        hints.append(
            '"before" is the score before the entry changed. To test whether a gain is real: '
            + wording.command("compare", "--help")
        )
    say("\n".join(["", *_counts(view, out), *hints]))
    say(f"Results are in {out}. For a page with figures:\n  {wording.command('report', out)}")
    if view.partial:
        say(f"\n{printable(caveats.partial_warning(view))}")


def _show_command(out: Path, table: str) -> str:
    """Return the command that shows one table of the results in `out`."""
    return wording.command("show", out, "--table", table)


def _explain_forfeits(view: ResultsView, out: Path) -> None:
    """Print the forfeits, with their tracebacks if there are only a few."""
    rows = view.table("forfeits")
    if len(rows) <= _FORFEITS_IN_FULL:
        lines = [f"{wording.forfeit_account(view, row, out)}\n" for row in rows]
    else:
        lines = [*map(wording.forfeit_summary, rows[:_FORFEITS_IN_BRIEF]), ""]
    if lines:
        say("\n".join(["", *lines]))


def _warnings(view: ResultsView, out: Path, format: str) -> list[str]:
    """Return the warnings about the results, shortening a long list of them."""
    lines = caveats.ranking_warnings(view)
    if (more := len(lines) - _WARNINGS) > 1:
        lines[_WARNINGS:] = [
            f"For {more} more notes on this ranking: {wording.command('show', out)}"
        ]
    is_hidden = format == "table" and "exploitability" in view.hidden_columns("leaderboard")
    if not is_hidden and (warning := caveats.value_warning(view)):
        lines.append(warning)
    return lines


def _counts(view: ResultsView, out: Path) -> list[str]:
    """Return lines that count the absent entrants and the forfeits, and locate the logs."""
    lines = []
    if absent := reasons_left_out(view.description):
        lines.append(
            f"{counted(len(absent), 'entrant')} left out: {_show_command(out, 'entrants')}"
        )
    if rows := view.table("forfeits"):
        offenders = counted(len({row["player"] for row in rows}), "entry")
        forfeits = counted(sum(row["matches"] for row in rows), "forfeit")
        lines.append(f"{forfeits} by {offenders}: {_show_command(out, 'forfeits')}")
    if view.has_logs and (out / "logs").is_dir():
        lines.append(f"What the entries printed is in {out / 'logs'}/.")
    return lines
