"""Two-way connections to another process, which never block for longer than a timeout."""

import os
import select
import sys
import time
from contextlib import suppress
from queue import Empty, Queue, SimpleQueue
from threading import Thread
from typing import Protocol

from arena.platforms import IS_POSIX

PIPE_BUF = 4096 if sys.platform == "linux" else 512
"""The longest write that a pipe delivers whole."""
_CHUNK, _MOST_CHUNKS = 2**16, 16


class Channel(Protocol):
    """A pair of pipes to another process, one in each direction."""

    def send(self, data: bytes) -> None:
        """Send data without blocking or failing. What does not fit in the pipe is sent later."""

    def receive(self, seconds: float, most: int = _CHUNK) -> bytes | None:
        """Wait up to `seconds` for data, and return up to `most` bytes.

        Return b"" if the other end has closed, or None if the time runs out.
        """

    def close_input(self) -> None:
        """Close the other process's input. You can still receive, but must not send again."""

    def close(self) -> None:
        """Close both pipes. Call this only once."""


def open_channel(reading: int, writing: int) -> Channel:
    """Return a channel that takes ownership of both descriptors."""
    return PolledChannel(reading, writing) if IS_POSIX else ThreadedChannel(reading, writing)


class PolledChannel:
    """The Channel for POSIX systems. Data that is still unsent goes out during `receive`."""

    def __init__(self, reading: int, writing: int) -> None:
        self._reading, self._writing, self._unsent = reading, writing, memoryview(b"")
        self._is_input_open = True
        assert IS_POSIX
        os.set_blocking(writing, False)
        self._poll = select.poll()
        self._poll.register(reading, select.POLLIN)

    def send(self, data: bytes) -> None:
        try:
            sent = 0 if self._unsent else os.write(self._writing, data)
        except OSError:  # If the other process has died, `receive` will find that out.
            sent = 0
        if sent < len(data):
            self._unsent = memoryview(bytes(self._unsent) + data)[sent:]
            assert IS_POSIX
            self._poll.register(self._writing, select.POLLOUT)

    def receive(self, seconds: float, most: int = _CHUNK) -> bytes | None:
        assert IS_POSIX
        if not self._unsent:
            return os.read(self._reading, most) if self._poll.poll(seconds * 1000) else None
        deadline = time.monotonic() + seconds
        while ready := dict(self._poll.poll(seconds * 1000)):
            if self._writing in ready:
                self._send_more()
            if self._reading in ready:
                return os.read(self._reading, most)
            if (seconds := deadline - time.monotonic()) <= 0:
                break
        return None

    def close_input(self) -> None:
        assert IS_POSIX
        if self._unsent:
            self._poll.unregister(self._writing)
        if self._is_input_open:
            os.close(self._writing)
        self._is_input_open, self._unsent = False, memoryview(b"")

    def close(self) -> None:
        self.close_input()
        os.close(self._reading)

    def _send_more(self) -> None:
        """Write as much unsent data as fits in the pipe, or discard it if the reader has gone."""
        assert IS_POSIX
        try:
            self._unsent = self._unsent[os.write(self._writing, self._unsent) :]
        except BrokenPipeError:
            self._unsent = memoryview(b"")
        if not self._unsent:
            self._poll.unregister(self._writing)


class ThreadedChannel:
    """The Channel for Windows, which cannot poll pipes, so a thread waits on each pipe.

    Each thread closes its own pipe, because on Windows it blocks to close a descriptor that
    another thread is reading.
    """

    def __init__(self, reading: int, writing: int) -> None:
        self._incoming: Queue[bytes] = Queue(_MOST_CHUNKS)
        self._outgoing: SimpleQueue[bytes | None] = SimpleQueue()
        self._held, self._has_ended, self._is_closed = b"", False, False
        Thread(target=self._read, args=[reading], daemon=True).start()
        Thread(target=self._write, args=[writing], daemon=True).start()

    def send(self, data: bytes) -> None:
        self._outgoing.put(data)

    def receive(self, seconds: float, most: int = _CHUNK) -> bytes | None:
        if not self._held and not self._has_ended:
            try:
                self._held = self._incoming.get(timeout=seconds)
            except Empty:
                return None
            self._has_ended = not self._held
        data, self._held = self._held[:most], self._held[most:]
        return data

    def close_input(self) -> None:
        self._outgoing.put(None)

    def close(self) -> None:
        self._is_closed = True
        self.close_input()
        with suppress(Empty):
            while True:  # The reading thread may be waiting for room in the queue.
                self._incoming.get_nowait()

    def _read(self, descriptor: int) -> None:
        """Queue what arrives on the pipe, and then b"" to mark its end. This runs in a thread."""
        with suppress(OSError):
            while not self._is_closed and (data := os.read(descriptor, _CHUNK)):
                self._incoming.put(data)
        os.close(descriptor)
        self._incoming.put(b"")

    def _write(self, descriptor: int) -> None:
        """Write queued data to the pipe until None is queued. This runs in a thread."""
        with suppress(OSError):  # On Windows, a broken pipe raises EINVAL.
            while (data := self._outgoing.get()) is not None:
                unsent = memoryview(data)
                while unsent:
                    unsent = unsent[os.write(descriptor, unsent) :]
        os.close(descriptor)
