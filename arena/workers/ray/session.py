"""Choosing the Ray to play on: the caller's, one at an address, or our own."""

import logging
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from arena.errors import ArenaError, InputError
from arena.plugins.tracebacks import one_line
from arena.workers.needs import Needs

if TYPE_CHECKING:
    from arena.workers.ray.actors import Actors

_HTTP2_GREETING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0"
_HTTP2_SETTINGS = b"\x04"
_PROBE_SECONDS, _LONGEST_CLOSE = 5, 30


def is_embedded(address: str | None) -> bool:
    """Whether the matches would be played on this machine, by a Ray of our own."""
    given = address or os.environ.get("RAY_ADDRESS")
    return not _is_initialized() and (not given or given == "local")


def _is_initialized() -> bool:
    return "ray" in sys.modules and sys.modules["ray"].is_initialized()


class Session:
    """On the caller's Ray, or the one at an address."""

    def __init__(self, address: str | None, pickled_factory: bytes, needs: Needs) -> None:
        """Each actor calls the factory, whose result has `play(batch, seconds)` and `close()`."""
        self._address, self._job, self.needs = address, pickled_factory, needs
        self._stack, self.is_callers = ExitStack(), _is_initialized()
        self._actors: Actors | None = None

    def actors(self, *, can_wait: bool) -> "Actors | None":
        """The first call starts Ray or joins it. None means not yet, to one who `can_wait`."""
        if self._actors is None:
            if not self.is_callers:
                address = self._address or os.environ["RAY_ADDRESS"]
                self._stack.enter_context(_connected(address))
            self._actors = self._actor_factory()
        return self._actors

    def close(self) -> None:
        self._stack.close()

    def _actor_factory(self) -> "Actors":
        from arena.workers.ray.actors import Actors  # imports Ray, which its start had to do first

        return Actors(self._job, self.needs)


class EmbeddedSession(Session):
    """On a Ray of our own. A thread starts it, and must live on: Ray's processes end with it."""

    def __init__(
        self, workers: int, pickled_factory: bytes, needs: Needs, say: Callable[[str], None]
    ) -> None:
        super().__init__(None, pickled_factory, needs)
        self._workers, self._say, self._has_failed = workers, say, False
        self._started: Future[Actors] = Future()
        self._over = threading.Event()
        self._thread = threading.Thread(target=self._keep_ray, daemon=True)

    def actors(self, *, can_wait: bool) -> "Actors | None":
        if self._thread.ident is None:
            self._thread.start()
        if can_wait and not self._started.done():
            return None
        try:
            return self._started.result()
        except Exception as error:
            told = f"Ray cannot start here ({one_line(error)}); --workers 0 needs none."
            failure = error if isinstance(error, ArenaError) else ArenaError(told)
        if not can_wait:
            raise failure
        if not self._has_failed:
            self._say(f"Note: {failure} This run goes on without Ray, on this machine's CPUs.")
        self._has_failed = True
        return None

    def close(self) -> None:
        self._over.set()
        if self._thread.ident is not None:
            self._thread.join(_LONGEST_CLOSE)  # a start that a signal broke retries for minutes

    def _keep_ray(self) -> None:
        from arena.workers.ray.embedded import embedded_ray  # slow to import

        try:
            with embedded_ray(self._workers, self.needs, len(self._job)):
                self._started.set_result(self._actor_factory())
                self._over.wait()
        except BaseException as error:
            if not self._started.done():
                self._started.set_exception(error)


@contextmanager
def _connected(address: str) -> Iterator[None]:
    from arena.workers.ray.embedded import hushed

    if address != "auto":
        _probe(address)
    os.environ.setdefault("RAY_ENABLE_UV_RUN_RUNTIME_ENV", "0")
    on_terminate = signal.getsignal(signal.SIGTERM) or signal.SIG_DFL
    with hushed(), ExitStack() as stack:
        import ray

        stack.callback(ray.shutdown)
        try:
            ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)
        except Exception as error:
            raise ArenaError(
                f"cannot join the Ray cluster at {address}: {one_line(error)}"
            ) from None
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, on_terminate)  # Ray puts in its own
        yield


def _probe(address: str) -> None:
    """Ray itself retries a wrong address for minutes."""
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        host, port = parts.hostname, parts.port
    except ValueError:
        host = port = None
    if not host or not port:
        raise InputError(
            f'--address: "{address}" should be HOST:PORT, as `ray start` prints it, or "auto".'
        )
    try:
        with socket.create_connection((host, port), _PROBE_SECONDS) as connection:
            if os.environ.get("RAY_USE_TLS", "0").lower() in ("0", "false"):
                connection.sendall(_HTTP2_GREETING)
                if connection.recv(9)[3:4] != _HTTP2_SETTINGS:
                    raise OSError("something else answers there")
    except OSError as error:
        raise ArenaError(
            f"cannot reach a Ray cluster at {address} ({error.strerror or error}). "
            "Check the address "
            "with `ray status`, or leave out --address and RAY_ADDRESS to play on this machine."
        ) from None
