"""The fork server, which is the process that all templates are forked from.

A fork can read everything that its parent knew, so this process starts as a fresh interpreter and
is never given anything about the tournament or a bot. It also kills the templates and their
descendants, even if Arena itself is killed.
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
    """Handles Arena's requests. A request names one of the public methods."""

    def __init__(self, control: socket.socket) -> None:
        self._control, self._templates = control, set[int]()
        self._folder: str | None = None
        self.descriptors: list[int] = []
        """The file descriptors that came with the current request."""

    def prepare_sandbox(self) -> tuple[str, str | None]:
        """Return a parent for scratch folders, and why no sandbox is possible here, or None."""
        self._folder = os.path.realpath(tempfile.mkdtemp(prefix="arena-scratch-"))
        return self._folder, confinement.prepare()

    def call(self, function: Callable[[], None]) -> None:
        """Call a function whose work all later templates inherit, such as imports."""
        function()

    def fork(self) -> int:
        """Fork a template that uses the request's descriptors, and return its process id."""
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
        """Kill a template and any processes that it leaves, and return how it ended."""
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
    """Answer requests on the socket with this descriptor until Arena closes it."""
    assert IS_POSIX
    control = socket.socket(fileno=descriptor)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    linux.adopt_orphans()
    generators.seed(0)  # This imports Numba here, so that each fork need not.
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
