"""Runs a program for one match, from inside a template.

The program inherits the template's sandbox, limits and pipes, so Arena talks to it directly.
"""

import os
import re
import select
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from typing import Any

from arena.bots.files.variables import Variables
from arena.bots.isolation.clock import ACT, EXIT_STATUS, EXITED, MARKER, PROCESS, Clock
from arena.bots.isolation.specs import Refusal, TemplateSpec
from arena.bots.isolation.usage_trace import watching_uses
from arena.platforms import IS_POSIX
from arena.platforms.paths import under

_CANNOT_RUN = 126  # Shells use this exit status for a command that cannot be run.


def load_program(
    spec: TemplateSpec, clock: Clock, _: object, words: list[str], variables: Variables
) -> "ProgramLauncher":
    """Find the executable of the command `words`, and return the service that runs it."""
    variables.export()
    with watching_uses(lambda *_: None):  # Planning has already listed the program's files.
        name, *arguments = (_on_this_machine(word, spec.root) for word in words)
        return ProgramLauncher([_executable(name), *arguments], clock)


class ProgramLauncher:
    """The Service that starts a program, and records its exit status in the clock's state."""

    offered: Any = None
    is_single_use = True

    def __init__(self, command: list[str], clock: Clock) -> None:
        self._command, self._state = command, clock.state

    def serve(self, requests: int, answers: int) -> None:
        self._state[EXIT_STATUS] = EXITED + self._run(requests, answers)

    def _run(self, requests: int, answers: int) -> int:
        """Wait for the first request, run the program, and return its exit status."""
        _has_input(requests, None)
        try:
            with watching_uses(lambda *_: None):
                program = subprocess.Popen(self._command, stdin=requests, stdout=answers)
        except OSError as error:
            print(f"{self._command[0]} cannot be run{_explain(error)}", file=sys.stderr)
            return _CANNOT_RUN
        self._state[PROCESS] = program.pid
        # The protocol has no answer to `start`, so a program is ready once it has read that.
        while _has_input(requests, 0) and program.poll() is None:
            time.sleep(0.001)
        self._state[MARKER] = ACT
        return program.wait()


def _explain(error: OSError) -> str:
    """Return the end of the message for an existing executable that could not be started."""
    if isinstance(error, FileNotFoundError):  # The missing file is the executable's interpreter.
        with suppress(OSError), open(error.filename or "", "rb") as file:
            if shebang := re.match(rb"#![ \t]*([^ \t\n]+)", file.readline(256)):
                interpreter = os.fsdecode(shebang[1])
                return f", because its first line names {interpreter!r}, which does not exist."
    return (
        f" ({error.strerror}). Build it for this machine, or put its interpreter first, "
        'as in "sh run.sh".'
    )


def _has_input(descriptor: int, seconds: float | None) -> bool:
    """Return whether a pipe has input within `seconds`. Windows cannot check, and gets False."""
    return IS_POSIX and bool(select.select([descriptor], [], [], seconds)[0])


def _on_this_machine(word: str, root: str) -> str:
    """Return the path of the uploaded copy if `word` names an uploaded file, or else `word`."""
    is_uploaded = root and os.path.isabs(word) and os.path.isfile(under(root, word))
    return under(root, word) if is_uploaded else word


def _executable(name: str) -> str:
    """Return the path of the command `name`, or raise Refusal to explain why it cannot run."""
    if path := shutil.which(name):
        try:
            os.close(os.open(path, os.O_RDONLY))
        except OSError as error:
            real = os.path.realpath(path)
            raise Refusal(
                f'The command "{name}" is {real}, which the bot may not read ({error.strerror}). '
                "Make that file readable, or use a copy of it in the bot's folder."
            ) from None
        return path
    if not os.path.isfile(name):
        if os.path.dirname(name):
            raise Refusal(f'There is no file "{name}" in the bot\'s folder. Has it been built?')
        raise Refusal(
            f'The command "{name}" is not installed, or is not on the PATH. '
            "Install it, or give its full path in `command`."
        )
    if not os.access(name, os.X_OK):
        raise Refusal(
            f'"{name}" is not executable. Put its interpreter first, or run chmod +x on it.'
        )
    raise Refusal(f'"{name}" is not on the PATH. To run the bot\'s own file, write "./{name}".')
