"""Templates as fresh interpreters, where there is no safe fork. Each plays one match."""

import mmap
import os
import pickle
import time
from array import array
from collections.abc import Callable
from contextlib import closing, suppress

from arena.bots.isolation import wire
from arena.bots.isolation.clock import STACK_WANTED
from arena.bots.isolation.environment import bot_environment
from arena.bots.isolation.specs import Descriptors, TemplateFiles
from arena.bots.isolation.watchdog import start_watchdog
from arena.errors import ArenaError
from arena.platforms.files import SharedFile, open_shared, terminal_names, write_at
from arena.platforms.processes import start_python

_READY = b"\0ready\0"
_LONGEST_START = 300  # the first may have to compile Arena's kernels


class Spawner:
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
        """Each template is ended by its BotProcess."""


class _FreshTemplate:
    def __init__(
        self,
        files: TemplateFiles,
        interactive: bool,
        environment: dict[str, str],
        errors: SharedFile,
    ) -> None:
        self._state = files.state
        names, terminal = [file.name for file in files], terminal_names() if interactive else []
        self._tree = start_python(main, names, terminal, env=environment, stderr=errors.descriptor)
        self.pid, self.channel = self._tree.pid, self._tree.channel

    def wait_until_ready(self, errors: SharedFile) -> None:
        """Starting Python takes seconds, which are no entrant's."""
        deadline, said = time.monotonic() + _LONGEST_START, b""
        while not said.endswith(_READY):
            if (data := self.channel.receive(0.1)) == b"" or time.monotonic() > deadline:
                last_words = errors.text().strip().rpartition("\n")[2] or self.end()
                raise ArenaError(f"a process for an entrant did not start ({last_words}).")
            said += data or b""

    def has_ended(self) -> bool:
        return self._tree.exit_status() is not None

    def ask_for_stack(self, playing: int) -> None:
        write_at(self._state.descriptor, array("q", [1]).tobytes(), 8 * STACK_WANTED)

    def end(self) -> str:
        return self._tree.end()


def main(requests: int, answers: int, names: list[str], terminal: list[str]) -> None:
    from arena.bots.isolation.template import Template  # which imports Numba

    state = open_shared(names[0], appending=False)
    printed, files, stack = map(open_shared, names[1:])
    start_watchdog(memoryview(mmap.mmap(state, 0)).cast("q"), stack)
    for preload in wire.read_request(requests):
        preload()
    no_cache = os.open(os.devnull, os.O_RDWR)
    descriptors = Descriptors(requests, answers, state, printed, files, stack, no_cache)
    if terminal:
        with suppress(OSError):
            flags = os.O_RDWR | getattr(os, "O_NOCTTY", 0)
            keyboard, screen = (os.open(name, flags) for name in terminal)
            descriptors = descriptors._replace(keyboard=keyboard, screen=screen)
    os.write(answers, _READY)
    Template(descriptors, forks=False).run()
