"""Explains the failures of a program that was written on Windows and runs on another system."""

import codecs
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from arena.bots.files.program_files import ProgramFiles, read_start
from arena.loading.plugins.dependencies import located
from arena.platforms import IS_POSIX

_SHELLS = ("sh", "bash", "dash", "ksh", "zsh")
_SHELL_LINE = re.compile(rb"#!.*\b(ba|da|k|z)?sh\b")
# Between double quotes, TOML has already turned the \b of .\bin into a control character.
_WINDOWS_SEPARATOR = re.compile(r"\S(\\[\w.]|[\b\f\n\r\t]\w)")
_BACKSLASH_ADVICE = (
    "A backslash does not separate folders here, so write / instead in `command`, as in ./bin/bot"
)


def backslash_hint(command: str) -> str:
    """Return a sentence to append to the error for a command whose file was not found, or ""."""
    separator = _WINDOWS_SEPARATOR.search(command)
    is_lost = separator and (IS_POSIX or "\\" not in separator[1])
    return f" {_BACKSLASH_ADVICE}." if is_lost else ""


def failure_hints(command: str, program: ProgramFiles, files: Iterable[Path]) -> Iterator[str]:
    """Yield the likely causes of any failure of a program, as sentences without a full stop.

    They are not errors, because a program may work in spite of them.
    """
    if not IS_POSIX:
        return
    paths = [word for word in re.split(r"""[\s=:;'"]+""", command) if re.search(r".\\\w", word)]
    if any(os.path.exists(located(path, program.cwd)) for path in paths):
        yield _BACKSLASH_ADVICE
    for file in sorted(files):
        if script := _sensitive_text(file, program):
            if b"\r\n" in script:
                yield f"{file.name} has Windows line ends (CRLF). Save it with Unix line ends (LF)"
            if script.startswith(codecs.BOM_UTF8):
                yield f"{file.name} starts with a byte order mark. Save it as UTF-8 without one"


def _sensitive_text(file: Path, program: ProgramFiles) -> bytes:
    """Return the part of a file that must be Unix text: a shell script, or a #! line in use."""
    is_named = file in program.in_command
    if not is_named and file.suffix != ".sh":
        return b""
    text = read_start(file)
    first_line = text.removeprefix(codecs.BOM_UTF8).partition(b"\n")[0]
    is_run_by_shell = Path(program.words[0]).name in _SHELLS and [file] == program.in_command[:1]
    if file.suffix == ".sh" or is_run_by_shell or _SHELL_LINE.match(first_line):
        return text
    if first_line.startswith(b"#!") and file == located(program.words[0], program.cwd):
        return text.partition(b"\n")[0] + b"\n"
    return b""
