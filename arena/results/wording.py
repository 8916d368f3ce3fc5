"""Sentences and commands that the terminal, notebooks and the page share."""

import os
import shlex
import sys
from pathlib import Path
from typing import Any

from arena.errors import counted
from arena.results.contest import AllocationStats
from arena.results.privacy import Privacy
from arena.results.view import ResultsView
from arena.store.records import when

_FORFEITS_TOLD = 20


def command(*arguments: object) -> str:
    """A command line that starts Arena the way the user did."""
    script = Path(sys.argv[0]).name == "arena"
    program = os.environ.get("ARENA_COMMAND") or ("arena" if script else "python -m arena")
    return f"{program} {shlex.join(map(str, arguments))}"


def short_path(path: str | Path) -> str:
    whole = Path(path).absolute()
    return str(whole.relative_to(Path.cwd()) if whole.is_relative_to(Path.cwd()) else whole)


def summary(view: ResultsView) -> str:
    about = view.description
    rounds = sorted({setting["rounds"] for setting in about["settings"]})
    length = (
        counted(rounds[0], "round")
        if len(rounds) == 1
        else f"{rounds[0]:,} to {rounds[-1]:,} rounds"
    )
    entries = counted(len(about["entries"]), "entry")
    matches = counted(view.played, "match")
    return f"{about['kind']}, {entries}, {matches} of {length}, ranked by {about['rank_by']}"


def forfeit_summary(row: dict[str, Any]) -> str:
    matches = counted(row["matches"], "match")
    return (
        f"{row['player']} forfeited {matches} ({row['kind']}). "
        f"First against {row['opponent']}, {when(row['round'])}: {row['cause']}"
    )


def forfeit_account(
    view: ResultsView, row: dict[str, Any], folder: Path | None, privacy: Privacy | None = None
) -> str:
    """With `privacy`, it names no folder outside the current one."""
    told, local = "\n".join(filter(None, [forfeit_summary(row), row["traceback"]])), True
    if privacy:
        told, local = privacy(told), _is_here(view.description["file"])
        folder = Path(short_path(folder)) if folder and _is_here(folder) else None
    return f"{told}\n  Replay: {replay_command(view, row, folder, local=local)}"


def _is_here(path: str | Path | None) -> bool:
    return path is not None and Path(path).absolute().is_relative_to(Path.cwd())


def forfeit_accounts(
    view: ResultsView, folder: Path | None, more: str, privacy: Privacy | None = None
) -> list[str]:
    """The first few. `more` says how to see all."""
    rows = view.table("forfeits")
    told = [forfeit_account(view, row, folder, privacy) for row in rows[:_FORFEITS_TOLD]]
    return told + [f"For all {len(rows):,} kinds of forfeit: {more}"] * (len(rows) > len(told))


def replay_command(
    view: ResultsView, row: dict[str, Any], folder: Path | None = None, *, local: bool = True
) -> str:
    """`folder` has the results. Unless `local`, the file is named without its folder."""
    names, file = [row["player"], row["opponent"]], view.description["file"]
    if file is None:
        numbers = row["repetition"], row["setting"]
        return f"arena.replay(tournament, {', '.join(map(repr, [*names, *numbers]))})"
    flags = [
        "--repetition",
        row["repetition"],
        *(["--setting", row["setting"]] if row["setting"] else []),
    ]
    if folder and folder.absolute() != Path("results", Path(file).stem).absolute():
        flags += ["--out", folder]
    file = short_path(file) if local else Path(file).name
    if any(name.startswith("-") for name in names):
        return command("replay", file, *flags, "--", *names)
    return command("replay", file, *names, *flags)


def best_allocation(stats: AllocationStats) -> str | None:
    if stats.best is None:
        return None
    field = counted(stats.size, stats.role or "allocation")
    return (
        f"Against the {field}, {allocation(stats.best.action)} "
        f"would have scored most: {stats.best.score:.4f}."
    )


def allocation(action: tuple[int, ...]) -> str:
    return f"[{', '.join(map(str, action))}]"
