"""The `init` command, which writes a tournament file and a bot to start from."""

import re
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

from arena.errors import InputError, fixed_word, suggestion
from arena.platforms import IS_POSIX
from arena.platforms.processes import command_line
from arena.results.wording import command
from arena.text import printable

_STARTER = Path(__file__).parent / "starter"
_PYTHON_ENTRY = re.compile(r'type = "bots\.py.*?\n\n', re.DOTALL)
_PROGRAM_ENTRY = """type = "program"
command = "{}"
folder = "bot"           # editing any file in this folder replays the bot's matches
files = []               # any other files that the bot reads

"""
_BINARY = "bot" if IS_POSIX else "bot.exe"


class Language(NamedTuple):
    """A starter bot's source file, the command that runs it, and the command that builds it."""

    source: str
    command: str
    build: tuple[str, ...] = ()


LANGUAGES = {
    "javascript": Language("bot.js", "node bot.js"),
    "c": Language("bot.c", f"./{_BINARY}", ("cc", "-O2", "-o", _BINARY, "bot.c")),
    # Without the flag, a JVM that cannot write to /tmp prints a warning on standard output.
    "java": Language("Bot.java", "java -XX:-UsePerfData Bot", ("javac", "Bot.java")),
    "rust": Language("bot.rs", f"./{_BINARY}", ("rustc", "-O", "bot.rs")),
}


def init(folder: Path, language: str = "python") -> None:
    """Write a starter tournament and bot into the folder, and build the bot if need be."""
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
            f"{folder}: This folder cannot be written to ({error.strerror}). Name another folder."
        ) from None
    building = _build_bot(program.build, bot.parent) if program and program.build else ""
    text = f"Wrote {file} and {bot}. {building}Next:\n  {command('run', file)}"
    print(printable(text, lines=True))


def _refuse_existing(*targets: Path) -> None:
    """Raise InputError if any of the paths exists, so that a user's files are never replaced."""
    for target in targets:
        if target.exists() or target.is_symlink():
            raise InputError(
                f"{target} exists already, so nothing was written. "
                f"Try {command('init', 'new-folder')}"
            )


def _build_bot(build: tuple[str, ...], folder: Path) -> str:
    """Build the bot if its compiler is installed, and return a message on what to do next."""
    how = f"in the folder {folder}:\n  {command_line(build)}\n"
    if not (compiler := shutil.which(build[0])):
        return f"Install {build[0]}, and build the bot {how}"
    if subprocess.run([compiler, *build[1:]], cwd=folder, stdin=subprocess.DEVNULL).returncode:
        return f"Building the bot failed. Try again {how}"
    return f"The bot is built. After each edit, build it again {how}"
