"""Prints a stage's heading and its pairings."""

from rich.console import Console
from rich.text import Text

from arena.report.terminal.tables import print_cells, rows_shown
from arena.results import wording
from arena.results.stage_view import StageView, meeting_cells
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
