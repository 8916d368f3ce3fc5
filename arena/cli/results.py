"""The `run`, `show` and `report` commands."""

from pathlib import Path

from arena.cli.output import prints_to_stderr, say
from arena.cli.printer import ResultsPrinter
from arena.cli.run_summary import print_ending
from arena.engine.config.toml import load
from arena.errors import InputError, counted, listed, note_line
from arena.report.page.write import write_report
from arena.results import caveats
from arena.results.results import open_results, view_of
from arena.results.store.database import FILE_NAME
from arena.results.tables.catalog import table_named
from arena.text import printable

_OTHER_PAGES_NAMED = 5


def run(
    file: Path,
    out: Path,
    workers: int | None,
    address: str | None,
    wait: float,
    format: str,
    top: int | None,
    *,
    strict: bool,
    retry_forfeits: bool,
) -> int:
    """Play a tournament, print its results, and return the exit status."""
    # The engine is imported here so that `show` and `report` start quickly.
    from arena.engine.progress import concluded_by_caller
    from arena.engine.run import run as run_tournament

    try:
        with prints_to_stderr(), concluded_by_caller():
            results = run_tournament(
                file,
                out,
                workers=workers,
                address=address,
                wait=wait,
                retry_forfeits=retry_forfeits,
            )
    except KeyboardInterrupt:
        say(
            f"\nInterrupted. Finished matches are stored in {out}.\n"
            "To continue, run the same command again."
        )
        raise
    view = view_of(results)
    print_ending(view, out, format, top)
    return int(view.partial or (strict and bool(view.table("forfeits"))))


def show(
    folder: Path,
    table: str | None,
    format: str,
    top: int | None,
    player: str | None = None,
    stage: str | None = None,
) -> None:
    """Print a table of stored results, followed by the notes that apply to it."""
    view = view_of(open_results(folder := _results_folder(folder)))
    if stage is not None:
        view = view.of_stage(stage)
    name = table_named(table) if table is not None else "leaderboard"
    entry = None if player is None else view.find_entry(player)
    printer = ResultsPrinter(view, folder, format, top, entry)
    view.table(name, entry)  # If the table is unavailable, raise before printing anything.
    if view.partial:
        say(caveats.partial_warning(view))
    printer.heading()
    if entry is not None and table is None:
        printer.whole_entry(entry)
    elif entry is None and name == "leaderboard":
        printer.results()
    else:
        printer.table(name)
    _print_notes([caveats.copies_warning(view)])
    if name in ("leaderboard", "pairings"):
        _print_notes([note.text for note in view.draw_notes])
    if name in ("leaderboard", "ratings", "evolution"):
        _print_notes([*caveats.ranking_warnings(view)])
    if name in ("ratings", "evolution"):
        _print_notes([caveats.lead_warning(view)])
    if name == "evolution":
        _print_notes([caveats.evolution_warning(view)])
    if name in ("regret", "summary", "sweep", "curves"):
        _print_notes([caveats.regret_warning(view)])
    if name == "sweep":
        _print_notes([*caveats.exponent_warnings(view, view.table(name, entry)[: top or None])])
    if name == "convergence":
        _print_notes([caveats.convergence_warning(view)])
    if entry is None:
        printer.left_out_and_logs()


def report(
    folder: Path,
    out: Path | None,
    figures: list[str],
    each: Path | None = None,
    *,
    public: bool = False,
) -> None:
    """Write the report and its figures, or a private page for each entrant into `each`."""
    results = open_results(folder := _results_folder(folder))
    view = view_of(results)
    if view.partial:
        say(caveats.partial_warning(view))
    if out or figures or public or not each:
        page = out or (view.folder or folder) / "report.html"
        for file in write_report(results, page, figures, public=public):
            print(printable(str(file)))
    if each:
        from arena.report.page.private import write_private_pages  # Jinja is slow to import.

        pages = write_private_pages(view, each)
        print(printable(f"Wrote {counted(len(pages), 'private page')} into {each}."))
        _print_notes([_other_pages_warning(each, pages)])


def _other_pages_warning(folder: Path, written: list[Path]) -> str | None:
    """Return a warning if the folder has pages besides those just written, or else None.

    The old page of an entrant who left or was renamed could be handed out by mistake.
    """
    # Compare inodes, since a file system may change the case or Unicode form of a name.
    current = {page.stat().st_ino for page in written}
    others = sorted(
        page.name
        for page in folder.glob("*.html")
        if page.is_file() and page.stat().st_ino not in current
    )
    if not others:
        return None
    return (
        f"{folder} also has pages for nobody in these results: "
        f"{listed(others, _OTHER_PAGES_NAMED)}. Check the folder before handing pages out."
    )


def _results_folder(given: Path) -> Path:
    """Return the folder of results, given that folder or the tournament file that was run."""
    if given.suffix.lower() != ".toml" or given.is_dir():
        return given
    folder = Path("results", given.stem)
    if not (folder / FILE_NAME).is_file():
        raise InputError(
            f"{given}: This tournament has no results in {folder}. Run it first, or give the "
            "folder that `run` wrote to (its --out)."
        )
    ran = view_of(open_results(folder)).description
    if given.is_file() and load(given)._text != ran["text"]:  # noqa: SLF001 (private only to users)
        if ran["file"] and Path(ran["file"]).exists() and not given.samefile(ran["file"]):
            raise InputError(
                f"{folder}: This folder holds the results of {ran['file']}, and not of {given}. "
                "Give the folder that `run` wrote to (its --out)."
            )
        say(note_line(f"{given} has changed since it was run. Use `run` to update the results."))
    return folder


def _print_notes(warnings: list[str | None]) -> None:
    for warning in filter(None, warnings):
        say("\n" + note_line(printable(warning)))
