"""A template's service that runs a program on the template's own pipes, for one match.

The program inherits the sandbox and the limits, and Arena talks to it with nothing in between.
"""

import os
import select
import shutil
import subprocess
import sys
import time
from typing import Any

from arena.bots.isolation.clock import ACT, EXIT_STATUS, EXITED, MARKER, PROCESS, Clock
from arena.bots.isolation.specs import Refusal, TemplateSpec
from arena.bots.isolation.usage_trace import watching_uses
from arena.loading.plugins.variables import Variables
from arena.platforms import IS_POSIX
from arena.platforms.paths import under

_CANNOT_RUN = 126  # as a shell has it


def load_program(
    spec: TemplateSpec, clock: Clock, _: object, words: list[str], variables: Variables
) -> "ProgramLauncher":
    variables.export()
    with watching_uses(lambda *_: None):  # its files were found beforehand
        name, *arguments = (_on_this_machine(word, spec.root) for word in words)
        return ProgramLauncher([_executable(name), *arguments], clock)


class ProgramLauncher:
    offered: Any = None
    is_single_use = True

    def __init__(self, command: list[str], clock: Clock) -> None:
        self._command, self._state = command, clock.state

    def serve(self, requests: int, answers: int) -> None:
        self._state[EXIT_STATUS] = EXITED + self._run(requests, answers)

    def _run(self, requests: int, answers: int) -> int:
        _has_input(requests, None)
        try:
            with watching_uses(lambda *_: None):
                program = subprocess.Popen(self._command, stdin=requests, stdout=answers)
        except OSError as error:
            print(
                f"{self._command[0]} cannot be run ({error.strerror}). Build it for this machine, "
                'or put its interpreter first, as in "sh run.sh".',
                file=sys.stderr,
            )
            return _CANNOT_RUN
        self._state[PROCESS] = program.pid
        # The protocol has no answer to `start`, so a program is ready once it has read that.
        while _has_input(requests, 0) and program.poll() is None:
            time.sleep(0.001)
        self._state[MARKER] = ACT
        return program.wait()


def _has_input(descriptor: int, seconds: float | None) -> bool:
    """Windows cannot look into a pipe."""
    return IS_POSIX and bool(select.select([descriptor], [], [], seconds)[0])


def _on_this_machine(word: str, root: str) -> str:
    is_shipped = root and os.path.isabs(word) and os.path.isfile(under(root, word))
    return under(root, word) if is_shipped else word


def _executable(name: str) -> str:
    if found := shutil.which(name):
        try:
            os.close(os.open(found, os.O_RDONLY))
        except OSError as error:
            real = os.path.realpath(found)
            raise Refusal(f'"{name}" is {real}, which is closed to it ({error.strerror})') from None
        return found
    if not os.path.isfile(name):
        if os.path.dirname(name):
            raise Refusal(f'there is no file "{name}" in its folder. Has it been built?')
        raise Refusal(f'the command "{name}" is not installed, or is not on the PATH')
    if not os.access(name, os.X_OK):
        raise Refusal(
            f'"{name}" is not executable. Put its interpreter first, or run chmod +x on it'
        )
    raise Refusal(f'"{name}" is not on the PATH. For the file in its folder, write "./{name}"')
