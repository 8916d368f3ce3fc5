"""`run`, `show` and `report`."""

from pathlib import Path

from arena.cli.output import emit, prints_to_stderr, say
from arena.errors import counted
from arena.report.page.write import write_report
from arena.report.terminal.contest import print_field, silent_columns, with_allocations
from arena.report.terminal.entry import print_play
from arena.report.terminal.tables import plain_console
from arena.results import wording
from arena.results.contest import contest_of
from arena.results.results import Results, open_results, table_named
from arena.results.table import Table, objects
from arena.store.logs import Logs, file_name
from arena.text import printable

_LOG_LINES = 30


def run(
    file: Path,
    out: Path,
    workers: int | None,
    address: str | None,
    wait: float,
    format: str,
    top: int | None,
) -> bool:
    """Returns whether anyone forfeited."""
    from arena.engine.progress import concluded_by_caller
    from arena.engine.run import run as run_tournament  # which `show` need not wait for

    try:
        with prints_to_stderr(), concluded_by_caller():
            results = run_tournament(file, out, workers=workers, address=address, wait=wait)
    except KeyboardInterrupt:
        say(
            f"\nInterrupted. Finished matches are kept in {out}.\n"
            "To go on, run the same command again."
        )
        raise
    view = _View(results, out, format, top)
    view.heading()
    view.table("leaderboard")
    contest = contest_of(results._standings[0])
    nobody_learns = contest and contest.only_fixed
    if format == "table" and results._has_regret and not nobody_learns:
        view.table("sweep" if results._swept else "regret")
    hidden = format == "table" and nobody_learns  # exploitability
    _note([*wording.ranking_warnings(results), None if hidden else wording.value_warning(results)])
    more = wording.command("show", out, "--table", "forfeits")
    for account in wording.forfeit_accounts(results, out, more):
        say(f"\n{account}")
    view.absent_and_logs()
    say(f"\nResults are in {out}. For a page with figures:\n  {wording.command('report', out)}")
    return bool(results.table("forfeits"))


def show(
    folder: Path, table: str | None, format: str, top: int | None, player: str | None = None
) -> None:
    results = open_results(folder)
    name = table_named(table) if table is not None else "leaderboard"
    entry = None if player is None else results._entry(player)
    view = _View(results, folder, format, top, entry)
    view.rows(name)  # which may be refused, and should be before anything is printed
    if results.partial:
        say(wording.partial_warning(results))
    view.heading()
    if entry is not None and table is None:
        view.whole_entry(entry)
    else:
        view.table(name)
    if name in ("leaderboard", "ratings", "evolution"):
        _note([*wording.ranking_warnings(results)])
    if name == "evolution":
        _note([wording.evolution_warning(results)])
    if name in ("regret", "sweep", "curves"):
        _note([wording.regret_warning(results)])
    if entry is None:
        view.absent_and_logs()


def report(folder: Path, out: Path | None, figures: list[str]) -> None:
    results = open_results(folder)
    if results.partial:
        say(wording.partial_warning(results))
    for file in write_report(results, out or results._store.file.with_name("report.html"), figures):
        print(printable(str(file)))


def _note(warnings: list[str | None]) -> None:
    for warning in filter(None, warnings):
        say(f"\nNote: {printable(warning)}")


class _View:
    """Prints results, or with `entry` only that one's. Only the terminal's tables are altered."""

    def __init__(
        self, results: Results, folder: Path, format: str, top: int | None, entry: int | None = None
    ) -> None:
        self._results, self._folder, self._format, self._top = results, folder, format, top
        self._entry, self._console = entry, plain_console()
        self._name = None if entry is None else results._about["entries"][entry]["name"]
        self._logs = (folder.parent if folder.is_file() else folder) / "logs"

    def heading(self) -> None:
        if self._format == "table":
            results = self._results
            title = printable(results.name) + (" (partial)" if results.partial else "")
            self._console.print(title, style="bold")
            self._console.print(printable(wording.summary(results)))

    def rows(self, name: str) -> Table:
        if self._entry is None:
            return self._results.table(name)
        return self._results._rows_of(self._entry, name)

    def table(self, name: str) -> None:
        results, table = self._results, self.rows(name)
        if self._format != "table":
            emit(table, self._format, self._top)
        elif name == "forfeits":
            rows = table[: self._top or None]
            told = [wording.forfeit_account(results, row, self._folder) for row in rows]
            print(printable("\n" + "\n\n".join(told or ["No forfeits."]), lines=True))
        else:
            # Swept options are in the entries' names.
            hidden = [*results._options, *silent_columns(results, name)]
            hidden += ["player"] * (name == "record")
            more = self._command(*["--table", name] * (name != "record"), "--format", "csv")
            emit(self._dressed(table), "table", self._top, more, results._swept, hidden)
            if name == "leaderboard" and self._entry is None:
                print_field(self._console, results)

    def _dressed(self, table: Table) -> Table:
        if table.name == "evolution":
            roles = {entry["name"]: entry["role"] for entry in self._results._about["entries"]}
            column = objects([roles[name] for name in table._columns["player"]])
            return Table(table.name, table._columns | {"role": column})
        if table.name == "record" and self._entry is not None:
            theirs = [n for s in self._results._standings for n in s.forfeits_against(self._entry)]
            told = [
                ", ".join([f"{own} own"] * bool(own) + [f"{other} theirs"] * bool(other))
                for own, other in zip(table._columns["forfeits"], theirs, strict=True)
            ]
            return Table(table.name, table._columns | {"forfeits": objects(told)})
        if table.name == "leaderboard" and self._entry is None:
            return with_allocations(self._results, table, self._console.width)
        return table

    def _command(self, *flags: str) -> str:
        whose = [] if self._name is None else [f"--player={self._name}"]
        return wording.command("show", self._folder, *whose, *flags)

    def whole_entry(self, entry: int) -> None:
        """A format for other programs holds one table, and gets the record."""
        if self._format != "table":
            return self.table("record")
        self.table("leaderboard")
        self.table("record")
        print_play(self._console, self._results, entry, self._top)
        if self.rows("forfeits"):
            self.table("forfeits")
        if lines := Logs(self._results._store).read(entry).splitlines():
            shown = lines if self._top == 0 else lines[:_LOG_LINES]
            self._console.print("\nLog", style="bold")
            print("\n".join(map(printable, shown)))
            if len(shown) < len(lines):
                file = self._logs / file_name(self._name or "")
                where = f"in {file}" if file.is_file() else f"with {self._command('--top', '0')}"
                print(
                    printable(f"... and {counted(len(lines) - len(shown), 'more line')}, {where}")
                )
        return None

    def absent_and_logs(self) -> None:
        if notes := wording.left_out(self._results):
            say(f"\n{counted(len(notes), 'submission')} did not play:")
            for note in notes:
                say("  " + note.replace("\n", "\n    "))
        if self._logs.is_dir() and Logs(self._results._store).any():
            say(f"\nWhat the entries printed is in {self._logs}/.")
