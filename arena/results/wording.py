"""Sentences that the terminal, notebooks and the page share."""

import math
import os
import re
import shlex
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from arena.errors import LEFT_OUT, counted, plural
from arena.games.feedback import LEVELS
from arena.results.contest import AllocationStats
from arena.results.forfeit_effects import ForfeitEffect, forfeit_effects
from arena.results.privacy import Privacy
from arena.results.standings import Standings
from arena.store.records import when

if TYPE_CHECKING:
    from arena.results.results import Results

_FORFEITS_TOLD, _EFFECTS_TOLD, _MOVES_TOLD, _NAMES_TOLD = 20, 5, 10, 3
_SKIPPED_ROW = re.compile(r".*?: skipped row \d+ \(line [^,)]+, (.+?)\): ", re.DOTALL)


def command(*arguments: object) -> str:
    """A command line that starts Arena the way the user did."""
    script = Path(sys.argv[0]).name == "arena"
    program = os.environ.get("ARENA_COMMAND") or ("arena" if script else "python -m arena")
    return f"{program} {shlex.join(map(str, arguments))}"


def short_path(path: str | Path) -> str:
    whole = Path(path).absolute()
    return str(whole.relative_to(Path.cwd()) if whole.is_relative_to(Path.cwd()) else whole)


def summary(results: "Results") -> str:
    about = results._about
    rounds = sorted({setting["rounds"] for setting in about["settings"]})
    length = (
        counted(rounds[0], "round")
        if len(rounds) == 1
        else f"{rounds[0]:,} to {rounds[-1]:,} rounds"
    )
    entries = counted(len(about["entries"]), "entry")
    matches = counted(results.played, "match")
    return f"{about['kind']}, {entries}, {matches} of {length}, ranked by {about['rank_by']}"


def partial_warning(results: "Results") -> str:
    return (
        f"These results are partial: {results.played:,} of {results.planned:,} matches. "
        "The run is still going, or was stopped; running it again finishes it."
    )


def forfeit_summary(row: dict[str, Any]) -> str:
    matches = counted(row["matches"], "match")
    return (
        f"{row['player']} forfeited {matches} ({row['kind']}). "
        f"First against {row['opponent']}, {when(row['round'])}: {row['cause']}"
    )


def forfeit_account(
    results: "Results", row: dict[str, Any], folder: Path | None, privacy: Privacy | None = None
) -> str:
    """With `privacy`, it names no folder outside the current one."""
    told, local = "\n".join(filter(None, [forfeit_summary(row), row["traceback"]])), True
    if privacy:
        told, local = privacy(told), _is_here(results._about["file"])
        folder = Path(short_path(folder)) if folder and _is_here(folder) else None
    return f"{told}\n  Replay: {replay_command(results, row, folder, local=local)}"


def _is_here(path: str | Path | None) -> bool:
    return path is not None and Path(path).absolute().is_relative_to(Path.cwd())


def forfeit_accounts(
    results: "Results", folder: Path | None, more: str, privacy: Privacy | None = None
) -> list[str]:
    """The first few. `more` says how to see all."""
    rows = results.table("forfeits")
    told = [forfeit_account(results, row, folder, privacy) for row in rows[:_FORFEITS_TOLD]]
    return told + [f"For all {len(rows):,} kinds of forfeit: {more}"] * (len(rows) > len(told))


def replay_command(
    results: "Results", row: dict[str, Any], folder: Path | None = None, *, local: bool = True
) -> str:
    """`folder` has the results. Unless `local`, the file is named without its folder."""
    names, file = [row["player"], row["opponent"]], results._about["file"]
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


def left_out(results: "Results") -> list[str]:
    return [note for note in results.notes if note.startswith(LEFT_OUT)]


def absentee(note: str) -> str | None:
    """Whose submission or row this note says did not play."""
    if note.startswith(LEFT_OUT):
        return note.removeprefix(LEFT_OUT).partition(": ")[0]
    return found[1] if (found := _SKIPPED_ROW.match(note)) else None


def other_notes(results: "Results") -> list[str]:
    return [note for note in results.notes if not note.startswith(LEFT_OUT)]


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


def warnings(results: "Results") -> list[str]:
    """All that a reader of the whole results should know."""
    partial = partial_warning(results) if results.partial else None
    told = [partial, *ranking_warnings(results), value_warning(results), regret_warning(results)]
    return list(filter(None, told))


def ranking_warnings(results: "Results") -> list[str]:
    """Why the leaderboard may mislead."""
    moved = [
        _forfeit_effect(s, effect) for s in results._standings for effect in forfeit_effects(s)
    ]
    if (more := len(moved) - _EFFECTS_TOLD) > 0:
        moved[_EFFECTS_TOLD:] = [f"Forfeits moved ranks in {counted(more, 'more case')}."]
    return [*_feedback_warnings(results), *moved]


def _feedback_warnings(results: "Results") -> Iterator[str]:
    entries = results._about["entries"]
    for role in dict.fromkeys(entry["role"] for entry in entries):
        rivals, names = [entry for entry in entries if entry["role"] == role], defaultdict(list)
        for entry in rivals:
            names[entry["feedback"]].append(entry["name"])
        if len(names) > 1 and any(None in entry["constant_profiles"] for entry in rivals):
            levels = sorted(names, key=LEVELS.index, reverse=True)
            yield (
                f"The {plural(role or 'entry')} have different feedback levels, so a rank may "
                "reflect what one was told as well as how it played. "
                + " ".join(f'At "{level}": {_some(names[level], _NAMES_TOLD)}.' for level in levels)
            )


def _forfeit_effect(standings: Standings, effect: ForfeitEffect) -> str:
    names, offenders = standings.entries["name"], effect.offenders
    who = _some(names[offenders].tolist(), _NAMES_TOLD)
    forfeits, matches = standings.forfeits[offenders].sum(), standings.match_counts[offenders].sum()
    setting = ", ".join(f"{k} = {value}" for k, value in standings.setting["parameters"].items())
    moves = [
        f"{names[entry]} from #{rank} to " + (f"#{without}" if without else "no rank")
        for entry, rank, without in effect.moves
    ]
    change = "Leaving out the forfeited matches"
    if effect.among_the_rest:
        change = f"Among the rest, leaving out {who}"
    return (
        f"{who} forfeited only some matches ({forfeits:,} of {matches:,}"
        f"{setting and f', with {setting}'}), and the full score that gave those opponents moved "
        f"the ranking. {change} would move {_some(moves, _MOVES_TOLD)}."
    )


def _some(words: list[str], most: int) -> str:
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most:,} others"]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def evolution_warning(results: "Results") -> str | None:
    rows = results.table("evolution")
    if all(None not in (row["alpha_rank"], row["replicator_share"]) for row in rows):
        return None
    if results.partial:
        return "Evolution is left empty until every pair has met."
    return "Evolution is left empty where its shares did not settle in the time allowed."


def regret_warning(results: "Results") -> str | None:
    if all(standings.has_regret for standings in results._standings):
        return None
    return (
        "Regret, bounds and exploitability are left empty under rules by which a round's score "
        "is not a sum of its parts."
    )


def value_warning(results: "Results") -> str | None:
    """How precise exploitability is, or why it is missing."""
    settings = results._about["settings"]
    if error := max(setting.get("value_error", 0.0) for setting in settings):
        return (
            f"Exploitability may be off by up to {math.ceil(error * 1e5) / 1e5:.5f}, as a large "
            'game\'s value was only bracketed. exploitability = "always" solves it as `solve` does.'
        )
    if "has_regret" in settings[0]:  # only format 1 left out values that were slow to find
        return None
    values = [value for setting in settings for *_, value in setting["values"]]
    if None in values and results._about["has_winner"]:
        return (
            "Exploitability leaves out matches whose game is slow to solve; "
            'exploitability = "always" waits for it.'
        )
    return None
