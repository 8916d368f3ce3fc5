"""Sentences and commands that the terminal, notebooks and the page share."""

import os
import sys
from pathlib import Path
from typing import Any

from arena.errors import counted
from arena.platforms.processes import command_line
from arena.results.privacy import Privacy
from arena.results.standings.standings import Standings
from arena.results.store.records import when
from arena.results.tables.contest import AllocationStats
from arena.results.view import ResultsView

_MOST_FORFEITS = 20


def command(*arguments: object) -> str:
    """Return a command line with these arguments, which starts Arena the way the user did."""
    script = Path(sys.argv[0]).name == "arena"
    program = os.environ.get("ARENA_COMMAND") or ("arena" if script else "python -m arena")
    return f"{program} {command_line([*map(str, arguments)])}"


def short_path(path: str | Path) -> str:
    """Return a path relative to the current folder if it lies inside, and otherwise in full."""
    absolute = Path(path).absolute()
    return str(
        absolute.relative_to(Path.cwd()) if absolute.is_relative_to(Path.cwd()) else absolute
    )


def summary(view: ResultsView) -> str:
    """Describe a tournament in one line: its game, its size and how it is ranked."""
    about = view.description
    rounds = sorted({setting["rounds"] for setting in about["settings"]})
    length = (
        counted(rounds[0], "round")
        if len(rounds) == 1
        else f"{rounds[0]:,} to {rounds[-1]:,} rounds"
    )
    entries = counted(len(about["entries"]), "entry")
    matches = counted(view.played, "match")
    first = view.standings[0]
    ranking = (
        f"in {counted(len(about['settings']), 'stage')}" if first.has_stages else ranked_by(first)
    )
    return f"{about['kind']}, {entries}, {matches} of {length}, {ranking}"


def ranked_by(standings: Standings) -> str:
    """Describe how a setting is ranked, as in "ranked by wins, then score"."""
    measure = standings.about["rank_by"]
    if measure == "points":
        worth = (f"{result} {n:g}" for result, n in standings.about["points"].items())
        measure += f" ({', '.join(worth)})"
    if standings.is_knockout:
        between = [name for name in standings.tie_breaks if name in ("score", "wins")]
        return f"decided by {', then '.join([measure, *between, 'seed'])}"
    return f"ranked by {', then '.join([measure, *standings.tie_breaks])}"


def stage_summary(standings: Standings) -> str:
    """Describe a stage in one line: its format, its length, its ranking and who advances."""
    stage = standings.stage
    format = {
        "round-robin": f"{stage['groups']:,} groups" if stage["groups"] > 1 else "round robin",
        "swiss": f"Swiss with {counted(stage['opponents'], 'opponent')}",
        "knockout": "knockout",
    }[stage["format"]]
    length = counted(standings.setting["rounds"], "round")
    text = f"{format}, {counted(stage['repetitions'], 'match')} of {length} for each pair"
    text += f", {ranked_by(standings)}"
    if advance := stage["advance"]:
        whose = " of each role" if standings.sides.any() else ""
        whence = " from each group" if stage["groups"] > 1 else ""
        text += f"; {advance:,}{whose} {'advances' if advance == 1 else 'advance'}{whence}"
    return text


def forfeit_summary(row: dict[str, Any]) -> str:
    """Describe a row of the forfeits table: who forfeited, how often, and the first cause."""
    matches = counted(row["matches"], "match")
    return (
        f"{row['player']} forfeited {matches} ({row['kind']}). "
        f"The first was against {row['opponent']}, {when(row['round'])}: {row['cause']}"
    )


def forfeit_account(
    view: ResultsView, row: dict[str, Any], folder: Path | None, privacy: Privacy | None = None
) -> str:
    """Describe a row of the forfeits table in full, with its traceback and a replay command.

    If `privacy` is given, the text names no folder outside the current one.
    """
    text, local = "\n".join(filter(None, [forfeit_summary(row), row["traceback"]])), True
    if privacy:
        text, local = privacy(text), _is_here(view.description["file"])
        folder = Path(short_path(folder)) if folder and _is_here(folder) else None
    return f"{text}\n  Replay: {replay_command(view, row, folder, local=local)}"


def _is_here(path: str | Path | None) -> bool:
    """Return whether a path lies inside the current folder."""
    return path is not None and Path(path).absolute().is_relative_to(Path.cwd())


def forfeit_accounts(
    view: ResultsView, folder: Path | None, more: str, privacy: Privacy | None = None
) -> list[str]:
    """Describe the first few rows of the forfeits table. `more` says how to see all of them."""
    rows = view.table("forfeits")
    accounts = [forfeit_account(view, row, folder, privacy) for row in rows[:_MOST_FORFEITS]]
    if len(rows) > len(accounts):
        accounts.append(f"To see all {len(rows):,} kinds of forfeit, run: {more}")
    return accounts


def replay_command(
    view: ResultsView, row: dict[str, Any], folder: Path | None = None, *, local: bool = True
) -> str:
    """Return the command, or the Python call, that replays the match in a row of a table.

    `folder` holds the results. If `local` is false, the file is named without its folder.
    """
    names, file = [row["player"], row["opponent"]], view.description["file"]
    if file is None:
        numbers = row["repetition"], row["setting"]
        return f"arena.replay(tournament, {', '.join(map(repr, [*names, *numbers]))})"
    flags = ["--repetition", row["repetition"]]
    if stage := view.description["settings"][row["setting"]].get("stage"):
        flags.append(f"--stage={stage['name']}")
    elif row["setting"]:
        flags += ["--setting", row["setting"]]
    if folder and folder.absolute() != Path("results", Path(file).stem).absolute():
        flags += ["--out", folder]
    file = short_path(file) if local else Path(file).name
    if any(name.startswith("-") for name in names):
        return command("replay", file, *flags, "--", *names)
    return command("replay", file, *names, *flags)


def best_allocation(stats: AllocationStats) -> str | None:
    """Say which allocation would have scored most, or return None if that is not known."""
    if stats.best is None:
        return None
    field = counted(stats.size, stats.role or "allocation")
    return (
        f"Against the {field}, {allocation(stats.best.action)} "
        f"would have scored most: {stats.best.score:.4f}."
    )


def allocation(action: tuple[int, ...]) -> str:
    return f"[{', '.join(map(str, action))}]"
