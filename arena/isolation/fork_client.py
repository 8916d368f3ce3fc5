"""Arena's end of the fork server: starting it, and asking it for templates."""

import json
import os
import pickle
import socket
import subprocess
import sys
import tempfile
import weakref
from collections.abc import Sequence
from contextlib import suppress
from typing import IO, Any

from arena.errors import ArenaError

# What Python and its libraries need to start alike. A sandbox forgets these too, once they have.
_NEEDED = (
    "HOME",
    "LD_LIBRARY_PATH",
    "NUMBA_CACHE_DIR",
    "OPENBLAS_CORETYPE",
    "PYTHONHOME",
    "TMPDIR",
    "XDG_CACHE_HOME",
)
_START = (
    "import sys; sys.path[:] = sys.argv[2:]; del sys.argv[2:]; "
    "from arena.isolation.fork_server import main; main()"
)
_LONGEST_ANSWER = 2**16


def thread_limits(count: int) -> dict[str, str]:
    libraries = "OMP", "OPENBLAS", "MKL", "NUMEXPR", "NUMBA"
    return {f"{name}_NUM_THREADS": str(count) for name in libraries}


class ForkServerLost(ArenaError):
    """It has ended, and its templates with it."""


class ForkClient:
    def __init__(self, *, sandboxed: bool, threads: int) -> None:
        environment = {k: v for k, v in os.environ.items() if not sandboxed or k in _NEEDED}
        environment |= thread_limits(threads) | {"PYTHONHASHSEED": "0"}
        self._control, far_end = socket.socketpair()
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115  (closed with the rest)
        path = [os.path.abspath(folder) for folder in sys.path]
        with far_end:
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, str(far_end.fileno()), *path],
                stdin=subprocess.DEVNULL,
                stdout=self._errors,
                stderr=self._errors,
                pass_fds=[far_end.fileno()],
                env=environment,
                start_new_session=True,  # Ctrl-C is for Arena, which then ends it
            )
        self.close = weakref.finalize(self, _close, self._control, process, self._errors)

    def ask(self, request: str, *arguments: Any, descriptors: Sequence[int] = ()) -> Any:
        with suppress(OSError):
            message = pickle.dumps([request, *arguments])
            socket.send_fds(self._control, [message], descriptors)
            if answer := self._control.recv(_LONGEST_ANSWER):
                return json.loads(answer)
        self._errors.seek(0)
        last_words = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2]
        raise ForkServerLost(
            f"the process that starts entrants has ended ({last_words or 'it was killed'})."
        )


def _close(control: socket.socket, process: subprocess.Popen[bytes], errors: IO[bytes]) -> None:
    with control, errors, suppress(OSError, subprocess.TimeoutExpired):
        control.shutdown(socket.SHUT_RDWR)  # which also reaches any fork's copy
        process.wait(1)  # if it is still compiling, it ends after that
