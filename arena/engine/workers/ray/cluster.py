"""Joins the Ray cluster at an address, and explains why if that fails."""

import logging
import os
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from urllib.parse import urlsplit

from arena.engine.workers.ray.embedded import reload_settings, silenced_logs
from arena.errors import ArenaError, InputError
from arena.loading.plugins.tracebacks import one_line

_HTTP2_GREETING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0"
_HTTP2_SETTINGS = b"\x04"
_PROBE_SECONDS = 5
_TOKEN_ADVICE = (
    "Set RAY_AUTH_MODE=token, and RAY_AUTH_TOKEN to the cluster's token. "
    "For a cluster that has none, set RAY_AUTH_MODE=disabled."
)


@contextmanager
def connected(address: str) -> Iterator[None]:
    """Connect to the cluster for the duration of the block, or raise ArenaError."""
    if address != "auto":
        _probe(address)
    os.environ.setdefault("RAY_ENABLE_UV_RUN_RUNTIME_ENV", "0")
    on_terminate = signal.getsignal(signal.SIGTERM) or signal.SIG_DFL
    with silenced_logs(), ExitStack() as stack:
        import ray

        reload_settings(token=True)
        stack.callback(ray.shutdown)
        try:
            ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)
        except Exception as error:
            raise ArenaError(
                f"Arena cannot join the Ray cluster at {address}. {_explain_failure(error)}"
            ) from None
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, on_terminate)  # Ray has installed its own handler.
        yield


def _explain_failure(error: Exception) -> str:
    """Return a sentence that explains an error from `ray.init`, with advice where possible."""
    if type(error).__name__ == "AuthenticationError":
        return f"The cluster and this driver do not have the same token. {_TOKEN_ADVICE}"
    if isinstance(error, ConnectionError) and not str(error):  # An older Ray gives no detail.
        return (
            f"The cluster refused the connection, probably for lack of its token. {_TOKEN_ADVICE}"
        )
    return one_line(error)


def _probe(address: str) -> None:
    """Fail quickly if no Ray answers at the address. Ray itself would retry for minutes."""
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
            f"Arena cannot reach a Ray cluster at {address} ({error.strerror or error}). "
            "Check the address with `ray status`, or leave out --address and RAY_ADDRESS to play "
            "on this machine."
        ) from None
