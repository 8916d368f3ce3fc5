"""`players` and `check`."""

import inspect
import json
import textwrap
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from arena.cli.output import prints_to_stderr, say
from arena.engine.config.toml import load
from arena.engine.planning.planner import make_plan
from arena.errors import ArenaError, InputError, counted
from arena.loading.plugins import registry
from arena.loading.plugins.options import Option, options_of
from arena.player import Player
from arena.results.entrants import absences
from arena.results.wording import command
from arena.text import printable
from arena.tools.lone_bot import try_alone
from arena.tools.trial import not_repeatable, trials

_TRIAL_ROUNDS = 10


def players(only: str | None) -> None:
    for name in [only] if only else sorted(registry.installed(registry.PLAYERS)):
        try:
            plugin = registry.find(name, registry.PLAYERS, Player, Path.cwd())
        except ValueError as error:
            if only:
                raise InputError(str(error)) from None
            say(f"{name}: cannot be used: {error}\n")
            continue
        cls = plugin.cls
        fits = [*(cls.games or ()), *(cls.roles or ())]
        paragraphs = inspect.cleandoc(cls.__doc__ or "").split("\n\n")[: None if only else 1]
        if options := [_option(key, option) for key, option in options_of(cls).items()]:
            paragraphs.append(f"Options: {', '.join(options)}")
        about = ", ".join([*fits, f"feedback: {' or '.join(cls.feedback_levels)}"])
        print(printable(f"{plugin.label}  [{about}]"))
        for paragraph in filter(None, paragraphs):
            text = printable(" ".join(paragraph.split()))
            print(
                textwrap.fill(
                    text,
                    80,
                    initial_indent="    ",
                    subsequent_indent="    ",
                    break_on_hyphens=False,
                )
            )
        print()
    if not only:
        print(f"For more on one: {command('players', 'exp3-oe')}")


def _option(key: str, option: Option) -> str:
    if option.required:
        return f"{key} (required)"
    words: list[Any] = [] if option.default is None else [option.default]
    if get_origin(option.annotation) is Literal:
        words += [word for word in get_args(option.annotation) if word != option.default]
    choices = "|".join(json.dumps(word, default=str) for word in words)
    return f"{key}={choices}" if choices else key


def check(file: Path) -> None:
    if registry.split(str(file))[0].lower().endswith(".py"):
        _check_bot(str(file))
    else:
        _check_tournament(file)


def _check_bot(reference: str) -> None:
    with prints_to_stderr():
        (entry, forfeit, round), seat, notes, failed = try_alone(reference, _TRIAL_ROUNDS)
    for note in notes:
        say(f"Note: {note}")
    if forfeit:
        raise ArenaError(
            f"{reference} failed its trial in {seat}.\n{forfeit.told(entry.name)}\n"
            "If it is meant for another game or size, check a tournament file that enters it."
        )
    if round is not None:
        say(f"Warning: {not_repeatable(entry.name, round)}")
    played = f"played {_TRIAL_ROUNDS} rounds of {seat}"
    if failed and (first := failed.trial.forfeit):
        say(f"Warning: in {failed.seat}, {first.told(entry.name)}")
        print(printable(f"{reference} failed in {failed.seat}, but {played}."))
    else:
        print(printable(f"{reference} is valid: it {played}."))


def _check_tournament(file: Path) -> None:
    tournament = load(file)
    with prints_to_stderr(), make_plan(tournament) as plan:
        plan.precompute(tournament._problems())  # noqa: SLF001 (private only to users)
        for note in plan.notes:
            say(f"Note: {note}")
        tried = list(trials(plan, _TRIAL_ROUNDS))
    for entry, _, round in tried:
        if round is not None:
            say(f"Warning: {not_repeatable(entry.name, round)}")
    failures = [forfeit.told(entry.name) for entry, forfeit, _ in tried if forfeit]
    entries = counted(len(plan.entries), "entry")
    absent = len(absences(plan.notes, {entry.name: entry.options for entry in plan.entries}))
    left_out = [f"{counted(absent, 'entrant')} left out: see the notes."] * bool(absent)
    if failures:
        heading = f"{len(failures)} of {entries} failed their trial."
        raise ArenaError("\n\n".join([heading, *failures, *left_out]))
    rounds = counted(min(_TRIAL_ROUNDS, plan.settings[0].rounds), "round")
    matches = counted(plan.match_count, "match")
    lines = [f"{file} is valid: {entries}, {matches}. Each entry played {rounds}."]
    if unsteady := [entry.name for entry, _, round in tried if round is not None]:
        lines.append(f"Not repeatable: {', '.join(unsteady)}.")
    print(" ".join(["\n".join(map(printable, lines)), *left_out]))
