"""The commands, their options, and the exit status."""

import faulthandler
import os
import signal
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from arena import limits
from arena.errors import ArenaError, InputError
from arena.text import printable
from arena.version import __version__


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    markdown = "markdown"
    latex = "latex"
    booktabs = "booktabs"


class FeedbackChoice(StrEnum):
    total = "total"
    outcomes = "outcomes"
    graph = "graph"
    full = "full"


File = Annotated[
    Path, typer.Argument(metavar="FILE", help="A tournament file.", show_default=False)
]
Folder = Annotated[
    Path,
    typer.Argument(
        metavar="DIR",
        help="The folder that `run` wrote, or the tournament file.",
        show_default=False,
    ),
]
AsFormat = Annotated[
    Format, typer.Option("--format", case_sensitive=False, help="How to print it.")
]
Top = Annotated[int | None, typer.Option(min=0, help="Print only this many rows; 0 for all.")]
Setting = Annotated[
    int, typer.Option(help="In a sweep, which combination; or which stage. From 0.")
]
Workers = Annotated[
    int | None,
    typer.Option(
        min=0, help="Matches at once; by default one for each CPU. 0 plays in this process."
    ),
]
Address = Annotated[
    str | None, typer.Option(help="A running Ray cluster, as HOST:PORT or auto; or local.")
]
Wait = Annotated[float, typer.Option(min=0, help="Seconds to wait for a cluster's first free CPU.")]

app = typer.Typer(
    help="Tournaments of repeated Colonel Blotto and hide-and-seek, with exact regret.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"arena {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    pass


@app.command()
def run(
    file: File,
    out: Annotated[
        Path | None, typer.Option(help="Where results go; by default results/NAME-OF-FILE.")
    ] = None,
    workers: Workers = None,
    address: Address = None,
    format: AsFormat = Format.table,
    top: Top = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with status 1 if anyone forfeits.")
    ] = False,
    wait: Wait = 20,
    retry_forfeits: Annotated[
        bool, typer.Option("--retry-forfeits", help="Play the forfeited matches again.")
    ] = False,
) -> None:
    """Play a tournament, or what is missing of it."""
    from arena.cli import results

    folder = out or Path("results", file.stem)
    status = results.run(
        file,
        folder,
        workers,
        address,
        wait,
        format,
        top,
        strict=strict,
        retry_forfeits=retry_forfeits,
    )
    raise typer.Exit(status)


@app.command()
def show(
    folder: Folder,
    table: Annotated[
        str | None,
        typer.Option(
            help="leaderboard (the default), regret, summary, curves, matches, head-to-head, "
            "ratings, evolution, entrants, forfeits, timing, allocations, pairings or sweep."
        ),
    ] = None,
    format: AsFormat = Format.table,
    top: Top = None,
    player: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="All about one entry; with --table, only its rows."),
    ] = None,
    stage: Annotated[str | None, typer.Option(metavar="NAME", help="Only this stage.")] = None,
) -> None:
    """Print a table of stored results, finished or not."""
    from arena.cli import results

    results.show(folder, table, format, top, player, stage)


@app.command()
def report(
    folder: Folder,
    out: Annotated[
        Path | None, typer.Option(help="The page to write; by default DIR/report.html.")
    ] = None,
    figures: Annotated[
        list[str] | None,
        typer.Option(help="Also write each figure as svg, pdf or png, or as several: svg,pdf."),
    ] = None,
    each: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Write a private page for each entrant instead."),
    ] = None,
) -> None:
    """Write the results as one HTML page that works offline."""
    from arena.cli import results

    formats = [format for given in figures or () for format in given.split(",")]
    results.report(folder, out, formats, each)


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write them.")] = Path(),
    language: Annotated[
        str, typer.Option(metavar="NAME", help="The bot's: python, javascript, c, java or rust.")
    ] = "python",
) -> None:
    """Write a tournament and a bot to start from."""
    from arena.cli import authoring

    authoring.init(folder, language)


@app.command()
def players(
    type: Annotated[
        str | None, typer.Argument(metavar="[TYPE]", help="One type to describe in full.")
    ] = None,
) -> None:
    """List the types of player, with their options."""
    from arena.cli import authoring

    authoring.players(type)


@app.command()
def check(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A tournament file, or one bot's .py file.")
    ],
) -> None:
    """Validate a tournament and try each entry for a few rounds."""
    from arena.cli import authoring

    authoring.check(file)


def _refuse_bot(file: Path) -> Path:
    """Otherwise `compare new.py old.py` would be told that `old` is missing."""
    if file.suffix.lower() == ".py":
        raise typer.BadParameter(
            "give the tournament first, for its game and opponents: "
            "compare tournament.toml NEW.py OLD.py"
        )
    return file


@app.command()
def compare(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The tournament file.", callback=_refuse_bot)
    ],
    new: Annotated[str, typer.Argument(help="An entry's name, or a bot's file.")],
    old: Annotated[str, typer.Argument(help="The version to compare it with.")],
    margin: Annotated[
        float, typer.Option(min=0, help="A difference in score that counts as none.")
    ] = 0.005,
    max_repetitions: Annotated[
        int | None,
        typer.Option(min=1, help="When to give up; by default at 10,000 matches for each."),
    ] = None,
    setting: Setting = 0,
    role: Annotated[str | None, typer.Option(help="For two files that fit either role.")] = None,
    score_range: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="LOW HIGH", help="What a match can score, if not 0 to 1."),
    ] = None,
    by_opponent: Annotated[
        bool, typer.Option("--by-opponent", help="Print the row of every opponent.")
    ] = False,
    format: AsFormat = Format.table,
    workers: Workers = None,
    address: Address = None,
    wait: Wait = 20,
) -> None:
    """Tell whether one version of a bot is better than another."""
    from arena.cli import compare

    compare.compare(
        file,
        new,
        old,
        format,
        margin,
        by_opponent=by_opponent,
        max_repetitions=max_repetitions,
        setting=setting,
        role=role,
        score_range=score_range,
        workers=workers,
        address=address,
        wait=wait,
    )


@app.command()
def replay(
    file: File,
    player: str,
    opponent: str,
    repetition: Annotated[int, typer.Option(help="Counted from 0.")] = 0,
    setting: Setting = 0,
    export: Annotated[Path | None, typer.Option(help="Write every round to this CSV file.")] = None,
    format: AsFormat = Format.table,
    out: Annotated[
        Path | None, typer.Option(help="Results to compare it with; by default as for `run`.")
    ] = None,
    rounds: Annotated[
        str | None,
        typer.Option(help="Which to show, counted from 0: such as 7, 10-20, 0-9,90-, last or all."),
    ] = None,
    html: Annotated[
        Path | None, typer.Option(metavar="PAGE", help="Write the rounds as a page with a slider.")
    ] = None,
    stage: Annotated[
        str | None, typer.Option(metavar="NAME", help="By default, the first in which they met.")
    ] = None,
    live: Annotated[
        bool, typer.Option("--live", help="Call the players, even if the rounds were kept.")
    ] = False,
) -> None:
    """Play one match again, without Ray, and show it round by round."""
    from arena.cli import replay

    folder = out or Path("results", file.stem)
    replay.replay(
        file,
        player,
        opponent,
        repetition,
        setting,
        export,
        format,
        folder,
        rounds,
        html,
        stage,
        live,
    )


@app.command()
def play(
    file: File,
    opponent: str,
    rounds: Annotated[
        int | None, typer.Option(min=1, max=limits.ROUNDS, help="By default, as in the file.")
    ] = None,
    feedback: Annotated[
        FeedbackChoice | None,
        typer.Option(case_sensitive=False, help="What you are told; by default max_feedback."),
    ] = None,
    repetition: Annotated[int, typer.Option(min=0, help="Another number gives other luck.")] = 0,
    setting: Setting = 0,
) -> None:
    """Play by hand against an entry, in the role that it does not take."""
    from arena.cli import play

    level: Any = feedback and feedback.value
    play.play(file, opponent, level, rounds, repetition, setting)


@app.command()
def solve(file: File, format: AsFormat = Format.table, top: Top = None) -> None:
    """Print the game's value and optimal mixed strategies."""
    from arena.cli import solve

    solve.solve(file, format, top)


@app.command()
def schema() -> None:
    """Print the JSON Schema of tournament files, for editors."""
    print(
        (Path(__file__).parents[1] / "tournament.schema.json").read_text(encoding="utf-8"), end=""
    )


def main() -> None:
    # A scheduler's SIGTERM is handled as Ctrl-C is.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    faulthandler.enable()  # a plugin that crashes this process at least shows where
    try:
        app(prog_name="arena")
    except ArenaError as error:
        print(f"Error: {printable(str(error), lines=True)}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except SystemExit as ending:
        if ending.code == 130:  # an abandoned solver's thread must not hold up the exit
            sys.stderr.flush()
            os._exit(130)
        raise
