"""The two ways to start a template process: forking the fork server, or spawning Python.

A template process imports a bot once. Where forking is safe, it is then forked for each match.
"""

import json
import mmap
import os
import pickle
import signal
import socket
import subprocess
import tempfile
import time
import weakref
from array import array
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from typing import IO, Any

from arena.bots.isolation import wire
from arena.bots.isolation.clock import STACK_WANTED, start_watchdog
from arena.bots.isolation.environment import bot_environment
from arena.bots.isolation.specs import Descriptors, TemplateFiles
from arena.errors import ArenaError
from arena.platforms import IS_POSIX
from arena.platforms.channels import open_channel
from arena.platforms.files import SharedFile, open_shared, terminal_names, write_at
from arena.platforms.processes import start_forking_python, start_python

_LONGEST_ANSWER = 2**16


class ForkServerLost(ArenaError):
    """The fork server has ended, and its templates have ended with it."""


class ForkClient:
    """Starts a fork server, and asks it to fork templates. This is the usual Launcher."""

    forks = True

    def __init__(self, *, sandboxed: bool, threads: int) -> None:
        self._control, far_end = socket.socketpair()
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115  (`_close` closes it.)
        with far_end:
            process = start_forking_python(
                # It is given by name, because importing it here would import Numba.
                "arena.bots.isolation.fork_server",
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
        """Call the fork server's method named `request`, and return the result.

        Raise ForkServerLost if the server has ended.
        """
        with suppress(OSError):
            assert IS_POSIX
            message = pickle.dumps([request, *arguments])
            socket.send_fds(self._control, [message], descriptors)
            if answer := self._control.recv(_LONGEST_ANSWER):
                return json.loads(answer)
        self._errors.seek(0)
        last_line = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2]
        raise ForkServerLost(
            f"The process that starts the bots has ended ({last_line or 'it was killed'}). "
            "Run the command again."
        )


class _ForkedTemplate:
    """The TemplateHandle of a template that the fork server started."""

    def __init__(self, client: ForkClient, files: TemplateFiles, interactive: bool) -> None:
        self._client = client
        # The template's (far) ends are always closed here, and Arena's (near) ends only on failure.
        with ExitStack() as near, ExitStack() as far:
            far_requests, requests = os.pipe()
            answers, far_answers = os.pipe()
            for stack, ends in ((near, (requests, answers)), (far, (far_requests, far_answers))):
                for end in ends:
                    stack.callback(os.close, end)
            far.callback((cache := SharedFile()).close)
            shared = [file.descriptor for file in (*files, cache)]
            # The order is that of the fields of Descriptors.
            descriptors = far_requests, far_answers, *shared, *_terminal_descriptors(interactive)
            self.pid: int = client.ask("fork", descriptors=descriptors)
            near.pop_all()
        self.channel = open_channel(answers, requests)

    def has_ended(self) -> bool:
        """Return False, since a forked template's end always shows on its channel.

        The template reports the end of its fork, and the channel closes when the template ends.
        """
        return False

    def ask_for_stack(self, playing: int) -> None:
        with suppress(OSError):
            assert IS_POSIX
            os.kill(playing, signal.SIGUSR1)

    def end(self) -> str:
        with suppress(ForkServerLost):
            return self._client.ask("end", self.pid)
        return "Killed"


def _terminal_descriptors(wanted: bool) -> list[int]:
    """Return standard input and error for a debugger to use, if they are wanted and open."""
    with suppress(OSError):
        if wanted and os.fstat(0) and os.fstat(2):
            return [0, 2]
    return []


def _close(control: socket.socket, process: subprocess.Popen[bytes], errors: IO[bytes]) -> None:
    """Tell the fork server to end by shutting down its socket, and wait briefly for it."""
    with control, errors, suppress(OSError, subprocess.TimeoutExpired):
        # Unlike closing, this works even if a fork holds a copy.
        control.shutdown(socket.SHUT_RDWR)
        process.wait(1)  # A server that is still compiling ends when it has finished.


_READY = b"\0ready\0"
_LONGEST_START = 300  # In seconds. The first start may have to compile Arena's kernels.


class Spawner:
    """The Launcher for systems with no safe fork. It starts a fresh Python for each match."""

    forks = False

    def __init__(self, threads: int) -> None:
        self._environment = bot_environment(sandboxed=False, threads=threads)
        self._preloads: list[Callable[[], None]] = []

    def preload(self, function: Callable[[], None]) -> None:
        self._preloads.append(function)

    def start_template(self, files: TemplateFiles, *, interactive: bool) -> "_FreshTemplate":
        with closing(SharedFile()) as errors:
            template = _FreshTemplate(files, interactive, self._environment, errors)
            try:
                template.channel.send(wire.framed(pickle.dumps(self._preloads)))
                template.wait_until_ready(errors)
            except BaseException:
                template.end()
                template.channel.close()
                raise
        return template

    def close(self) -> None:
        """Do nothing, since each template is ended by its own BotProcess."""


class _FreshTemplate:
    """The TemplateHandle of a template that runs in a fresh interpreter."""

    def __init__(
        self,
        files: TemplateFiles,
        interactive: bool,
        environment: dict[str, str],
        errors: SharedFile,
    ) -> None:
        self._state = files.state
        shared_paths = [file.name for file in files]
        terminal = terminal_names() if interactive else []
        self._tree = start_python(
            main, shared_paths, terminal, env=environment, stderr=errors.descriptor
        )
        self.pid, self.channel = self._tree.pid, self._tree.channel

    def wait_until_ready(self, errors: SharedFile) -> None:
        """Wait for Python to start, so that those seconds are not charged to the bot."""
        deadline, received = time.monotonic() + _LONGEST_START, b""
        while not received.endswith(_READY):
            if (data := self.channel.receive(0.1)) == b"" or time.monotonic() > deadline:
                last_line = errors.text().strip().rpartition("\n")[2] or self.end()
                raise ArenaError(
                    f"Arena could not start a process for a bot ({last_line}). "
                    'Run the command again, or set isolation = "none" for code that you trust.'
                )
            received += data or b""

    def has_ended(self) -> bool:
        return self._tree.exit_status() is not None

    def ask_for_stack(self, playing: int) -> None:
        """Set the STACK_WANTED slot, so that the process's watchdog thread writes the stack."""
        write_at(self._state.descriptor, array("q", [1]).tobytes(), 8 * STACK_WANTED)

    def end(self) -> str:
        return self._tree.end()


def main(requests: int, answers: int, shared_paths: list[str], terminal: list[str]) -> None:
    """Run a template process in a fresh interpreter, where it imports a bot and plays one match.

    `requests` and `answers` are the descriptors of its pipes from and to Arena. `shared_paths`
    are the paths of the TemplateFiles, in the order of their fields. `terminal` holds the device
    names of the keyboard and the screen, or is empty if no debugger is allowed.
    """
    # It is imported late because it imports Numba.
    from arena.bots.isolation.template import Template

    state_path, *appended_paths = shared_paths
    state = open_shared(state_path, appending=False)
    printed, files, stack = map(open_shared, appended_paths)
    start_watchdog(memoryview(mmap.mmap(state, 0)).cast("q"), stack)
    for preload in wire.read_request(requests):
        preload()
    # No later match runs in this process, so whatever ForkCache saves is discarded.
    null_device = os.open(os.devnull, os.O_RDWR)
    descriptors = Descriptors(requests, answers, state, printed, files, stack, cache=null_device)
    if terminal:
        with suppress(OSError):
            flags = os.O_RDWR | getattr(os, "O_NOCTTY", 0)
            keyboard, screen = (os.open(name, flags) for name in terminal)
            descriptors = descriptors._replace(keyboard=keyboard, screen=screen)
    os.write(answers, _READY)
    Template(descriptors, forks=False).run()
