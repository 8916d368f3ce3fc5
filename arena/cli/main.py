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
    Format, typer.Option("--format", case_sensitive=False, help="The format of the output.")
]
Top = Annotated[
    int | None, typer.Option(min=0, help="Print only this many rows, or all rows if 0.")
]
Setting = Annotated[
    int, typer.Option(help="The combination of a sweep, or the stage, counted from 0.")
]
Workers = Annotated[
    int | None,
    typer.Option(
        min=0,
        help="How many matches to play at once. The default is one for each CPU. With 0, "
        "matches are played in this process.",
    ),
]
Address = Annotated[
    str | None,
    typer.Option(
        help="The address of a running Ray cluster (HOST:PORT or auto), or local to start Ray "
        "on this machine."
    ),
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
        Path | None,
        typer.Option(help="The folder for the results. The default is results/NAME-OF-FILE."),
    ] = None,
    workers: Workers = None,
    address: Address = None,
    format: AsFormat = Format.table,
    top: Top = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with status 1 if any entry forfeits.")
    ] = False,
    wait: Wait = 20,
    retry_forfeits: Annotated[
        bool, typer.Option("--retry-forfeits", help="Play the forfeited matches again.")
    ] = False,
) -> None:
    """Play a tournament, or the matches that its results still lack."""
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
            help="The table to print: leaderboard (the default), regret, summary, curves, "
            "convergence, matches, head-to-head, "
            "ratings, evolution, entrants, grades, forfeits, timing, allocations, pairings "
            "or sweep."
        ),
    ] = None,
    format: AsFormat = Format.table,
    top: Top = None,
    player: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Print everything about one entry, or with --table only that entry's rows.",
        ),
    ] = None,
    stage: Annotated[
        str | None, typer.Option(metavar="NAME", help="Print only this stage.")
    ] = None,
) -> None:
    """Print a table of stored results, even from an unfinished run."""
    from arena.cli import results

    results.show(folder, table, format, top, player, stage)


@app.command()
def report(
    folder: Folder,
    out: Annotated[
        Path | None, typer.Option(help="The page to write. The default is DIR/report.html.")
    ] = None,
    figures: Annotated[
        list[str] | None,
        typer.Option(
            help="Also write each figure as svg, pdf or png, or in several formats, as in svg,pdf."
        ),
    ] = None,
    each: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Write a private page for each entrant instead."),
    ] = None,
    public: Annotated[
        bool,
        typer.Option(
            "--public", help="Leave out logs, errors, source lines, ids and the tournament file."
        ),
    ] = False,
) -> None:
    """Write the results as one HTML page that works offline."""
    from arena.cli import results

    formats = [format for given in figures or () for format in given.split(",")]
    results.report(folder, out, formats, each, public=public)


@app.command()
def init(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="The folder to write the files in.")
    ] = Path(),
    language: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="The bot's language: python, javascript, c, java or rust."
        ),
    ] = "python",
) -> None:
    """Write a tournament and a bot to start from."""
    from arena.cli import init

    init.init(folder, language)


@app.command()
def players(
    type: Annotated[
        str | None, typer.Argument(metavar="[TYPE]", help="One type to describe in full.")
    ] = None,
) -> None:
    """List the types of player, with their options."""
    from arena.cli import players

    players.players(type)


@app.command()
def check(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A tournament file, or one bot's .py file.")
    ],
) -> None:
    """Validate a tournament and try each entry for a few rounds."""
    from arena.cli import check

    check.check(file)


def _refuse_bot(file: Path) -> Path:
    """Reject a bot given as the tournament file, as in `compare new.py old.py`.

    The usual error would only say that the argument `old` is missing.
    """
    if file.suffix.lower() == ".py":
        raise typer.BadParameter(
            "Give the tournament first, since it sets the game and the opponents: "
            "compare tournament.toml NEW.py OLD.py"
        )
    return file


@app.command()
def compare(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The tournament file.", callback=_refuse_bot)
    ],
    new: Annotated[
        str, typer.Argument(help="The new version, as an entry's name or a bot's file.")
    ],
    old: Annotated[str, typer.Argument(help="The old version, given in the same way.")],
    margin: Annotated[
        float,
        typer.Option(min=0, help="Treat a difference in score up to this size as no difference."),
    ] = 0.005,
    max_repetitions: Annotated[
        int | None,
        typer.Option(
            min=1,
            help="Stop after this many repetitions. The default allows 10,000 matches for "
            "each version.",
        ),
    ] = None,
    setting: Setting = 0,
    role: Annotated[
        str | None, typer.Option(help="The role to play, if the bots fit both roles.")
    ] = None,
    score_range: Annotated[
        tuple[float, float] | None,
        typer.Option(
            metavar="LOW HIGH",
            help="The lowest and highest possible score of a match, if not 0 and 1.",
        ),
    ] = None,
    by_opponent: Annotated[
        bool, typer.Option("--by-opponent", help="Print the row of every opponent.")
    ] = False,
    format: AsFormat = Format.table,
    workers: Workers = None,
    address: Address = None,
    wait: Wait = 20,
) -> None:
    """Test whether one version of a bot is better than another."""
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
    repetition: Annotated[int, typer.Option(help="The repetition to replay, counted from 0.")] = 0,
    setting: Setting = 0,
    export: Annotated[Path | None, typer.Option(help="Write every round to this CSV file.")] = None,
    format: AsFormat = Format.table,
    out: Annotated[
        Path | None,
        typer.Option(
            help="The folder of results to check the replay against. The default is as for `run`."
        ),
    ] = None,
    rounds: Annotated[
        str | None,
        typer.Option(
            help="The rounds to show, counted from 0. Examples are 7, 10-20, 0-9,90-, last and all."
        ),
    ] = None,
    html: Annotated[
        Path | None, typer.Option(metavar="PAGE", help="Write the rounds as a page with a slider.")
    ] = None,
    stage: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The stage to replay. The default is the first in which the two entries met.",
        ),
    ] = None,
    live: Annotated[
        bool, typer.Option("--live", help="Call the players, even if the rounds were stored.")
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
        int | None,
        typer.Option(
            min=1, max=limits.ROUNDS, help="How many rounds to play. The default is as in the file."
        ),
    ] = None,
    feedback: Annotated[
        FeedbackChoice | None,
        typer.Option(
            case_sensitive=False,
            help="How much you see after each round. The default is the game's max_feedback.",
        ),
    ] = None,
    repetition: Annotated[
        int, typer.Option(min=0, help="Change this to get different random numbers.")
    ] = 0,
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
    """Run the command line. Exit with status 2 for bad input, and 1 for Arena's other errors."""
    # A scheduler's SIGTERM is handled as Ctrl-C is.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    faulthandler.enable()  # If a plugin crashes this process, print where it happened.
    try:
        app(prog_name="arena")
    except ArenaError as error:
        print(f"Error: {printable(str(error), lines=True)}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except SystemExit as ending:
        if ending.code == 130:  # After Ctrl-C, do not wait for a solver's thread to finish.
            sys.stderr.flush()
            os._exit(130)
        raise
