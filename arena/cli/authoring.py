"""`players` and `check`."""

import inspect
import json
import re
import shutil
import subprocess
import textwrap
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args, get_origin

from arena.cli.output import prints_to_stderr, say
from arena.engine.config.toml import load
from arena.engine.planning.planner import make_plan
from arena.errors import ArenaError, InputError, counted, fixed_word, note_line, suggestion
from arena.loading.plugins import registry
from arena.loading.plugins.options import Option, options_of
from arena.platforms import IS_POSIX
from arena.platforms.processes import command_line
from arena.player import Player
from arena.results.tables.entrants import absences
from arena.results.wording import command
from arena.text import printable
from arena.tools.trials import not_repeatable, trials, try_alone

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
        say(note_line(note))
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
            say(note_line(note))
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


_STARTER = Path(__file__).parent / "starter"
_PYTHON_ENTRY = re.compile(r'type = "bots\.py.*?\n\n', re.DOTALL)
_PROGRAM_ENTRY = """type = "program"
command = "{}"
folder = "bot"           # its own files: editing any of them replays its matches
files = []               # whatever else it reads

"""
_BINARY = "bot" if IS_POSIX else "bot.exe"


class Language(NamedTuple):
    source: str
    command: str
    build: tuple[str, ...] = ()


LANGUAGES = {
    "javascript": Language("bot.js", "node bot.js"),
    "c": Language("bot.c", f"./{_BINARY}", ("cc", "-O2", "-o", _BINARY, "bot.c")),
    # Without the flag, a JVM that cannot have its file in /tmp says so on standard output.
    "java": Language("Bot.java", "java -XX:-UsePerfData Bot", ("javac", "Bot.java")),
    "rust": Language("bot.rs", f"./{_BINARY}", ("rustc", "-O", "bot.rs")),
}


def init(folder: Path, language: str = "python") -> None:
    name = fixed_word(language)
    if name not in (known := ["python", *LANGUAGES]):
        raise InputError(f'--language: "{language}" is unknown. {suggestion(language, known)}')
    file, program = folder / "tournament.toml", LANGUAGES.get(name)
    tournament = (_STARTER / file.name).read_text(encoding="utf-8")
    if program:
        tournament = _PYTHON_ENTRY.sub(_PROGRAM_ENTRY.format(program.command), tournament)
        source, bot = _STARTER / name / program.source, folder / "bot" / program.source
    else:
        source, bot = _STARTER / "bots.py", folder / "bots.py"
    _refuse_existing(file, bot.parent if program else bot)
    try:
        bot.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(tournament, encoding="utf-8")
        bot.write_bytes(source.read_bytes())
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written to ({error.strerror}). Name another folder."
        ) from None
    building = _built(program.build, bot.parent) if program and program.build else ""
    text = f"Wrote {file} and {bot}. {building}Next:\n  {command('run', file)}"
    print(printable(text, lines=True))


def _refuse_existing(*targets: Path) -> None:
    for target in targets:
        if target.exists() or target.is_symlink():
            raise InputError(
                f"{target}: exists already, so nothing was written. "
                f"Try {command('init', 'new-folder')}"
            )


def _built(build: tuple[str, ...], folder: Path) -> str:
    """Build it if its compiler is here. Returns what to tell the user."""
    how = f"in the folder {folder}:\n  {command_line(build)}\n"
    if not (compiler := shutil.which(build[0])):
        return f"Install {build[0]}, and build the bot {how}"
    if subprocess.run([compiler, *build[1:]], cwd=folder, stdin=subprocess.DEVNULL).returncode:
        return f"Building the bot failed. Try again {how}"
    return f"The bot is built. After each edit, build it again {how}"
