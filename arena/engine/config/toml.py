"""Reads a tournament file, and explains any mistakes in its TOML syntax."""

import os
import re
import tomllib
from pathlib import Path

from arena import limits
from arena.engine.config.problems import Problems
from arena.engine.config.tournament import Tournament
from arena.errors import InputError, NoteRecord, collected_notes
from arena.loading.plugins.registry import ENTER_A_PROGRAM, OTHER_LANGUAGES
from arena.loading.sheets.text import decode, read_bytes
from arena.models import respelled

_NOT_TOURNAMENTS = {
    ".py": (
        "Give a .toml file that enters your bot. The `init` command writes one, and the `check` "
        "command accepts a bot without one."
    ),
    ".ipynb": "Save the notebook's bot as a .py file, to check it or to enter it in a .toml file.",
    **dict.fromkeys(OTHER_LANGUAGES, f"Give a .toml file that enters your bot. {ENTER_A_PROGRAM}"),
}


def load(path: str | os.PathLike[str]) -> Tournament:
    """Read a tournament file. Its game and entries are checked when it is run."""
    file = Path(path)
    if os.path.isdir(file):
        raise InputError(f"{file}: This is a folder. Give the tournament's .toml file.")
    content = read_bytes(file, limits.TOURNAMENT_FILE_BYTES)
    notes: list[NoteRecord] = []
    with collected_notes(notes):
        text = decode(content, file, None, "save it as UTF-8")
    try:
        keys = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            "\n".join([_syntax_error(file, text, str(error)), *map(str, notes)])
        ) from None
    if "name" not in respelled(keys, ["name"]):
        keys["name"] = file.stem
    tournament = Tournament(**{**keys, "_problems": Problems(file, text)})
    tournament._file, tournament._text, tournament._folder = file, text, file.absolute().parent
    tournament._notes = notes
    return tournament


def _syntax_error(file: Path, text: str, error: str) -> str:
    """Return a message for a TOML error, with the faulty line and the most likely fix."""
    if fix := _NOT_TOURNAMENTS.get(file.suffix.lower()):
        return f"{file}: This is not a tournament file. {fix}"
    lines = text.rstrip("\n").split("\n")
    position = re.search(r"at line (\d+)", error)
    number = min(int(position[1]), len(lines)) if position else len(lines)
    line = lines[number - 1].strip()
    if re.search("[“”‘’]", line):
        fix = 'Use straight quotes: "like this".'
    elif "\u00a0" in lines[number - 1]:
        fix = "The line contains a no-break space. Type its spaces again."
    elif "\\" in line:
        fix = "Write paths with / between folders."
    elif re.search(r"=\s*(True|False|TRUE|FALSE)\b", line):
        fix = "Write true and false in lower case."
    elif re.search(r"=\s*\d+,\d", line):
        fix = "Write numbers as 1000 or 0.5, and lists in [brackets]."
    else:
        fix = 'Write each line as [table] or key = value. Use a key once, and put text in "quotes".'
    return (
        f"{file}, line {number}: This line is not valid TOML "
        f"({error.partition(' (at ')[0]}).\n  {line[:200]}\n{fix}"
    )
