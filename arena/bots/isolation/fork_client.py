"""Arena's end of the fork server: starting it, and asking it for templates."""

import json
import os
import pickle
import signal
import socket
import subprocess
import tempfile
import weakref
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from typing import IO, Any

from arena.bots.isolation.environment import bot_environment
from arena.bots.isolation.specs import TemplateFiles
from arena.errors import ArenaError
from arena.platforms import IS_POSIX
from arena.platforms.channels import open_channel
from arena.platforms.files import SharedFile
from arena.platforms.processes import start_forking_python

_LONGEST_ANSWER = 2**16


class ForkServerLost(ArenaError):
    """It has ended, and its templates with it."""


class ForkClient:
    forks = True

    def __init__(self, *, sandboxed: bool, threads: int) -> None:
        self._control, far_end = socket.socketpair()
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115  (closed with the rest)
        with far_end:
            process = start_forking_python(
                "arena.bots.isolation.fork_server",  # by name, as importing it imports Numba
                far_end.fileno(),
                env=bot_environment(sandboxed=sandboxed, threads=threads),
                descriptors=[far_end.fileno()],
                output=self._errors,
            )
        self.close = weakref.finalize(self, _close, self._control, process, self._errors)

    def preload(self, function: Callable[[], None]) -> None:
        self.ask("call", function)

    def start_template(self, files: TemplateFiles, *, interactive: bool) -> "_ForkedTemplate":
        return _ForkedTemplate(self, files, interactive)

    def ask(self, request: str, *arguments: Any, descriptors: Sequence[int] = ()) -> Any:
        with suppress(OSError):
            assert IS_POSIX
            message = pickle.dumps([request, *arguments])
            socket.send_fds(self._control, [message], descriptors)
            if answer := self._control.recv(_LONGEST_ANSWER):
                return json.loads(answer)
        self._errors.seek(0)
        last_words = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2]
        raise ForkServerLost(
            f"the process that starts entrants has ended ({last_words or 'it was killed'})."
        )


class _ForkedTemplate:
    def __init__(self, client: ForkClient, files: TemplateFiles, interactive: bool) -> None:
        self._client = client
        with ExitStack() as near, ExitStack() as far:
            far_requests, requests = os.pipe()
            answers, far_answers = os.pipe()
            for stack, ends in ((near, (requests, answers)), (far, (far_requests, far_answers))):
                for end in ends:
                    stack.callback(os.close, end)
            far.callback((cache := SharedFile()).close)
            shared = [file.descriptor for file in (*files, cache)]
            given = far_requests, far_answers, *shared, *_terminal(interactive)  # as in Descriptors
            self.pid: int = client.ask("fork", descriptors=given)
            near.pop_all()
        self.channel = open_channel(answers, requests)

    def has_ended(self) -> bool:
        """The template reports its fork's end, and the channel shows its own."""
        return False

    def ask_for_stack(self, playing: int) -> None:
        with suppress(OSError):
            assert IS_POSIX
            os.kill(playing, signal.SIGUSR1)

    def end(self) -> str:
        with suppress(ForkServerLost):
            return self._client.ask("end", self.pid)
        return "Killed"


def _terminal(wanted: bool) -> list[int]:
    with suppress(OSError):
        if wanted and os.fstat(0) and os.fstat(2):
            return [0, 2]
    return []


def _close(control: socket.socket, process: subprocess.Popen[bytes], errors: IO[bytes]) -> None:
    with control, errors, suppress(OSError, subprocess.TimeoutExpired):
        control.shutdown(socket.SHUT_RDWR)  # which also reaches any fork's copy
        process.wait(1)  # if it is still compiling, it ends after that
