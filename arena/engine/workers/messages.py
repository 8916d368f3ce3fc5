"""Sends pickled messages between two of Arena's own processes."""

import pickle
from struct import Struct
from time import monotonic
from typing import Any, Protocol

from arena.platforms.channels import Channel

_LENGTH = Struct("<Q")


class Pipe(Protocol):
    """The part of `multiprocessing.connection.Connection` that Arena uses."""

    def send(self, message: Any, /) -> None: ...

    def poll(self, timeout: float, /) -> bool:
        """Wait up to `timeout` seconds, and return whether `recv` would finish at once."""

    def recv(self) -> Any:
        """Return the next message, or raise EOFError if the other end has closed."""

    def close(self) -> None: ...


class ChannelPipe:
    """A Pipe to a fresh interpreter. On Windows, a Connection cannot be made from plain pipes.

    The rest of a long message is written only during `poll` or `recv`.
    """

    def __init__(self, channel: Channel) -> None:
        self._channel, self._buffer, self._is_closed = channel, bytearray(), False

    def send(self, message: Any) -> None:
        pickled = pickle.dumps(message)
        self._channel.send(_LENGTH.pack(len(pickled)) + pickled)

    def poll(self, timeout: float) -> bool:
        deadline = monotonic() + timeout
        while self._next_end() is None:
            if not (data := self._channel.receive(max(0.0, deadline - monotonic()))):
                return data is not None
            self._buffer += data
        return True

    def recv(self) -> Any:
        while not self.poll(1):
            pass
        if (end := self._next_end()) is None:
            raise EOFError
        pickled, self._buffer = self._buffer[_LENGTH.size : end], self._buffer[end:]
        return pickle.loads(pickled)

    def close(self) -> None:
        if not self._is_closed:
            self._is_closed = True
            self._channel.close()

    def _next_end(self) -> int | None:
        """Return where the first message in the buffer ends, or None if it is incomplete."""
        if len(self._buffer) < _LENGTH.size:
            return None
        end: int = _LENGTH.size + _LENGTH.unpack_from(self._buffer)[0]
        return end if len(self._buffer) >= end else None
