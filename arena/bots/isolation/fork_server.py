"""The process from which templates are forked.

It starts from nothing, and never learns anything of the tournament or of an entrant: a fork knows
all that its parent does. It also ends them, with whatever they started, even if Arena is killed.
"""

import gc
import json
import os
import pickle
import shutil
import signal
import socket
import tempfile
import traceback
from collections.abc import Callable

from arena.bots.isolation import generators, linux
from arena.bots.isolation.sandbox import confinement
from arena.bots.isolation.specs import Descriptors
from arena.bots.isolation.template import Template
from arena.platforms import IS_POSIX

_LONGEST_REQUEST = 4096


class _ForkServer:
    """Each public method is a request."""

    def __init__(self, control: socket.socket) -> None:
        self._control, self._templates = control, set[int]()
        self._folder: str | None = None
        self.descriptors: list[int] = []
        """Those that came with the request."""

    def prepare_sandbox(self) -> tuple[str, str | None]:
        """A folder for scratch folders, and why there can be no sandbox here, if so."""
        self._folder = os.path.realpath(tempfile.mkdtemp(prefix="arena-scratch-"))
        return self._folder, confinement.prepare()

    def call(self, function: Callable[[], None]) -> None:
        """For work that all templates share, such as imports."""
        function()

    def fork(self) -> int:
        assert IS_POSIX
        gc.freeze()
        if not (pid := os.fork()):
            try:
                self._control.close()
                os.setsid()
                linux.die_with_parent()
                linux.adopt_orphans()
                Template(Descriptors(*self.descriptors)).run()
            except BaseException:
                traceback.print_exc()
            finally:
                os._exit(1)
        self._templates.add(pid)
        return pid

    def end(self, template: int) -> str:
        self._templates.remove(template)
        ending = linux.kill(template)
        while strays := set(linux.children(os.getpid())) - self._templates:
            for stray in strays:
                linux.kill(stray)
        return ending

    def close(self) -> None:
        for template in list(self._templates):
            self.end(template)
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)


def main(descriptor: int) -> None:
    """Answers requests on this socket, until it closes."""
    assert IS_POSIX
    control = socket.socket(fileno=descriptor)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    linux.adopt_orphans()
    generators.seed(0)  # which imports Numba once, and not in every fork
    server = _ForkServer(control)
    try:
        while True:
            message, server.descriptors, *_ = socket.recv_fds(control, _LONGEST_REQUEST, 16)
            if not message:
                break
            request, *arguments = pickle.loads(message)
            answer = getattr(server, request)(*arguments)
            for descriptor in server.descriptors:
                os.close(descriptor)
            control.sendall(json.dumps(answer).encode())
    finally:
        server.close()
    os._exit(0)
