"""Printing results, for `run` and `show`."""

from pathlib import Path

from arena.cli.output import emit, say
from arena.errors import counted
from arena.report.terminal.contest import print_field, with_allocations
from arena.report.terminal.entry import print_play
from arena.report.terminal.tables import plain_console
from arena.results import wording
from arena.results.table import Table, columns_of, with_column
from arena.results.view import ResultsView
from arena.store.logs import file_name
from arena.text import printable

_LOG_LINES = 30


class ResultsPrinter:
    """With `entry`, it prints only that one's. Only the terminal's tables are altered."""

    def __init__(
        self,
        view: ResultsView,
        folder: Path,
        format: str,
        top: int | None,
        entry: int | None = None,
    ) -> None:
        self._view, self._folder, self._format, self._top = view, folder, format, top
        self._entry, self._console = entry, plain_console()
        self._name = None if entry is None else view.entries[entry]["name"]
        self._logs = (folder.parent if folder.is_file() else folder) / "logs"

    def heading(self) -> None:
        if self._format == "table":
            title = printable(self._view.name) + (" (partial)" if self._view.partial else "")
            self._console.print(title, style="bold")
            self._console.print(printable(wording.summary(self._view)))

    def table(self, name: str) -> None:
        view, table = self._view, self._view.table(name, self._entry)
        if self._format != "table":
            emit(table, self._format, self._top)
        elif name == "forfeits":
            rows = table[: self._top or None]
            told = [wording.forfeit_account(view, row, self._folder) for row in rows]
            print(printable("\n" + "\n\n".join(told or ["No forfeits."]), lines=True))
        else:
            more = self._command(*["--table", name] * (name != "record"), "--format", "csv")
            hidden = view.hidden_columns(name)
            emit(self._for_terminal(table), "table", self._top, more, view.swept_keys, hidden)
            if name == "leaderboard" and self._entry is None:
                print_field(self._console, view)

    def _for_terminal(self, table: Table) -> Table:
        if table.name == "evolution":
            roles = {entry["name"]: entry["role"] for entry in self._view.entries}
            return with_column(table, "role", [roles[name] for name in columns_of(table)["player"]])
        if table.name == "record" and self._entry is not None:
            theirs = [n for s in self._view.standings for n in s.forfeits_against(self._entry)]
            told = [
                ", ".join([f"{own} own"] * bool(own) + [f"{other} theirs"] * bool(other))
                for own, other in zip(columns_of(table)["forfeits"], theirs, strict=True)
            ]
            return with_column(table, "forfeits", told)
        if table.name == "leaderboard" and self._entry is None:
            return with_allocations(self._view, table, self._console.width)
        return table

    def _command(self, *flags: str) -> str:
        whose = [] if self._name is None else [f"--player={self._name}"]
        return wording.command("show", self._folder, *whose, *flags)

    def whole_entry(self, entry: int) -> None:
        """A format for other programs holds one table, and gets the record."""
        if self._format != "table":
            self.table("record")
            return
        self.table("leaderboard")
        self.table("record")
        print_play(self._console, self._view, entry, self._top)
        if self._view.table("forfeits", entry):
            self.table("forfeits")
        if lines := self._view.log(entry).splitlines():
            self._log(lines)

    def _log(self, lines: list[str]) -> None:
        shown = lines if self._top == 0 else lines[:_LOG_LINES]
        self._console.print("\nLog", style="bold")
        print("\n".join(map(printable, shown)))
        if len(shown) < len(lines):
            file = self._logs / file_name(self._name or "")
            where = f"in {file}" if file.is_file() else f"with {self._command('--top', '0')}"
            print(printable(f"... and {counted(len(lines) - len(shown), 'more line')}, {where}"))

    def left_out_and_logs(self) -> None:
        if notes := self._view.left_out:
            say(f"\n{counted(len(notes), 'submission')} did not play:")
            for note in notes:
                say("  " + note.text.replace("\n", "\n    "))
        if self._logs.is_dir() and self._view.has_logs:
            say(f"\nWhat the entries printed is in {self._logs}/.")
