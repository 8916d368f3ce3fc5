"""Printing of result tables, for the `run` and `show` commands."""

from pathlib import Path

from arena.cli.output import emit, say
from arena.errors import counted, listed, note_line
from arena.report.terminal.contest import print_field, with_allocations
from arena.report.terminal.entry_play import print_play
from arena.report.terminal.pairings import print_heading, print_rounds
from arena.report.terminal.tables import plain_console
from arena.results import wording
from arena.results.store.logs import file_name
from arena.results.table import Table, columns_of, with_column
from arena.results.view import ResultsView
from arena.text import printable

_LOG_LINES, _MOST_GROUPS, _MOST_NAMES = 30, 16, 10


class ResultsPrinter:
    """Prints the tables of a tournament's results, or only the rows of one `entry`.

    Tables for the terminal are rearranged for reading. Other formats get the columns unchanged.
    """

    def __init__(
        self,
        view: ResultsView,
        folder: Path,
        format: str,
        top: int | None,
        entry: int | None = None,
        *,
        with_previous: bool = False,
    ) -> None:
        """Prepare to print at most `top` rows of each table of the results in `folder`.

        `with_previous` adds a leaderboard column with each entry's score before it changed.
        """
        self._with_previous = with_previous
        self._view, self._folder, self._format, self._top = view, folder, format, top
        self._entry, self._console = entry, plain_console()
        self._name = None if entry is None else view.entries[entry]["name"]
        self._logs = (folder.parent if folder.is_file() else folder) / "logs"

    def heading(self) -> None:
        """Print the tournament's name and summary, unless the format is one for export."""
        if self._format == "table":
            title = printable(self._view.name) + (" (partial)" if self._view.partial else "")
            self._console.print(title, style="bold")
            self._console.print(printable(wording.summary(self._view)))

    def table(self, name: str) -> None:
        """Print the table with this name in the chosen format."""
        view, table = self._view, self._view.table(name, self._entry)
        if self._format != "table":
            emit(table, self._format, self._top)
            if self._top and name in ("leaderboard", "allocations"):
                _note_ties_cut_off(table, self._top)
        elif name == "forfeits":
            rows = table[: self._top or None]
            texts = [wording.forfeit_account(view, row, self._folder) for row in rows]
            print(printable("\n" + "\n\n".join(texts or ["No forfeits."]), lines=True))
        elif name == "pairings":
            more = self._command("--table", name, "--format", "csv")
            for stage in view.stages if table else ():
                if stage.rounds and self._entry is None:
                    print_heading(self._console, stage)
                print_rounds(self._console, stage, self._top, more, self._entry)
            if not table:
                self._console.print(
                    "\nThere are no pairings. Only Swiss stages and knockouts have them."
                )
        else:
            table_flag = [] if name == "record" else ["--table", name]
            more = self._command(*table_flag, "--format", "csv")
            hidden, parts = view.hidden_columns(name), view.swept_keys
            if view.stages and name != "leaderboard":
                parts = ["stage", "group"]
            elif view.is_one_stage:
                parts, hidden = ["group"], hidden | {"stage"}
            elif view.stages:  # Save room, since each stage's own table has these columns.
                hidden |= {"feedback", "regret", "exploitability"}
            elif view.swept_keys and name == "leaderboard" and self._entry is None:
                hidden |= {"exploitability"}  # Make room for the swept keys.
            emit(self._for_terminal(table), "table", self._top, more, parts, hidden)

    def results(self) -> None:
        """Print the leaderboard. In the terminal, print each stage's results before it."""
        view = self._view
        if self._format != "table":
            self.table("leaderboard")
            return
        if view.is_one_stage:
            self._stage(in_full=True)
        else:
            for stage in view.stages:
                stage_printer = ResultsPrinter(
                    view.of_stage(stage.name), self._folder, "table", self._top
                )
                stage_printer._stage(in_full=False)
            if len(view.stages) > 1:
                self._console.print("\nOver all stages", style="bold underline")
            self.table("leaderboard")
        print_field(self._console, view)

    def _stage(self, *, in_full: bool) -> None:
        """Print the view's only stage. Unless `in_full`, leave out its longer tables."""
        (stage,) = self._view.stages
        print_heading(self._console, stage)
        if stage.format == "knockout" or (in_full and stage.format == "swiss"):
            more = self._command("--table", "pairings", "--format", "csv")
            print_rounds(self._console, stage, self._top, more)
        elif stage.format == "swiss":
            self._byes()
        is_only_table = len(self._view.description["settings"]) == len(stage.groups) == 1
        if in_full:
            self.table("leaderboard")
        elif len(stage.groups) > _MOST_GROUPS:
            self._console.print(
                printable(f"For this stage's tables: {self._command()}"), soft_wrap=True
            )
        elif stage.format != "knockout" and not is_only_table:
            self.table("leaderboard")

    def _byes(self) -> None:
        """Name the entries that had a bye, whose points would otherwise be unexplained."""
        if byes := [row["player"] for row in self._view.table("pairings") if not row["opponent"]]:
            names = listed(byes, _MOST_NAMES)
            self._console.print(printable(f"Byes, which W-D-L leaves out: {names}."))

    def _for_terminal(self, table: Table) -> Table:
        """Return the table with the extra or reworded columns that the terminal shows."""
        if table.name == "evolution":
            roles = {entry["name"]: entry["role"] for entry in self._view.entries}
            return with_column(table, "role", [roles[name] for name in columns_of(table)["player"]])
        if table.name == "record" and self._entry is not None:
            opponent_forfeits = [
                n for s in self._view.standings for n in s.forfeits_against(self._entry)
            ]
            texts = [
                ", ".join(
                    f"{n} {whose}" for n, whose in ((by_entry, "own"), (by_opponent, "theirs")) if n
                )
                for by_entry, by_opponent in zip(
                    columns_of(table)["forfeits"], opponent_forfeits, strict=True
                )
            ]
            return with_column(table, "forfeits", texts)
        if table.name == "leaderboard":
            return self._leaderboard(table)
        return table

    def _leaderboard(self, table: Table) -> Table:
        """Arrange the leaderboard for the terminal, with the columns that decide the rank first."""
        view, columns = self._view, columns_of(table)
        keys = *view.swept_keys, "rank", "player", "stage", "points"
        leading = [key for key in keys if key in columns]
        table = Table(table.name, {key: columns[key] for key in leading} | columns)
        if self._entry is not None:
            return table
        if self._with_previous:
            keys_in_order = table.column_names
            keys_in_order.insert(keys_in_order.index("score") + 1, "previous_score")
            columns = columns_of(with_column(table, "previous_score", view.previous_scores))
            table = Table(table.name, {key: columns[key] for key in keys_in_order})
        if view.is_one_stage:
            through = ["yes" if place.advanced else "" for _, place in view.places]
            table = with_column(table, "through", through)
        return with_allocations(view, table, self._console.width)

    def _command(self, *flags: str) -> str:
        """Return the `show` command for the same stage and entry, with these extra flags."""
        whose = [] if self._name is None else [f"--player={self._name}"]
        stage = [f"--stage={self._view.stages[0].name}"] if self._view.is_one_stage else []
        return wording.command("show", self._folder, *stage, *whose, *flags)

    def whole_entry(self, entry: int) -> None:
        """Print everything about one entry, or only its record if the format holds one table."""
        if self._format != "table":
            self.table("record")
            return
        self.table("leaderboard")
        for stage in self._view.stages:
            print_rounds(self._console, stage, self._top, "", entry)
        self.table("record")
        print_play(self._console, self._view, entry, self._top)
        if self._view.table("forfeits", entry):
            self.table("forfeits")
        if lines := self._view.log(entry).splitlines():
            self._log(lines)

    def _log(self, lines: list[str]) -> None:
        """Print the start of an entry's log, and where to find the rest."""
        first_lines = lines if self._top == 0 else lines[:_LOG_LINES]
        self._console.print("\nLog", style="bold")
        print("\n".join(map(printable, first_lines)))
        if len(first_lines) < len(lines):
            file = self._logs / file_name(self._name or "")
            where = f"in {file}" if file.is_file() else f"with {self._command('--top', '0')}"
            print(
                printable(f"... and {counted(len(lines) - len(first_lines), 'more line')}, {where}")
            )

    def left_out_and_logs(self) -> None:
        """Print the submissions that did not play and where the logs are, to standard error."""
        if notes := self._view.left_out:
            say(f"\n{counted(len(notes), 'submission')} did not play:")
            for note in notes:
                say("  " + note.text.replace("\n", "\n    "))
        if self._logs.is_dir() and self._view.has_logs:
            say(f"\nWhat the entries printed is in {self._logs}/.")


def _note_ties_cut_off(table: Table, top: int) -> None:
    """Print a note if `--top` cuts off entries that are tied with an exported one.

    The exported rows may be entered in a final, and the file would not show the tie.
    """
    lowest = max((row["rank"] or 0 for row in table[:top]), default=0)
    cut = (row["player"] for row in table[top:] if row["rank"] and row["rank"] <= lowest)
    if names := list(dict.fromkeys(cut)):
        say(
            note_line(
                f"--top {top} counts rows, and leaves out {counted(len(names), 'entry')} "
                f"with a rank of {lowest} or better: {listed(names, _MOST_NAMES)}."
            )
        )
