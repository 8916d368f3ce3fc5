"""Arena's end of an entrant's template, and of the fork that is playing."""

import os
import pickle
import select
import shutil
import signal
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from struct import Struct
from typing import Any, NamedTuple

from arena import limits
from arena.isolation import system, wire
from arena.isolation.clock import REFEREE, STATE_BYTES
from arena.isolation.failures import Failure, crashed, out_of_memory, timed_out
from arena.isolation.fork_client import ForkClient, ForkServerLost
from arena.isolation.monitor import TICK, ProcessMonitor
from arena.isolation.specs import Descriptors, TemplateSpec
from arena.isolation.traces import MISSING, MOST_PRINTED, READ, WRITTEN, Trace
from arena.plugins.tracebacks import dumped_traceback

_HEADER, _TICK_MILLISECONDS = wire.ANSWER.size, int(TICK * 1000)
_MOST_SPOOLED, _LONGEST_ANSWER = 2**22, 2**25
_LONGEST_CAUSE = 10_000
_TEMPLATE_FILE = os.path.join(os.path.dirname(__file__), "template.py")
_REPORTED_KINDS = ("exception", "illegal action", "memory")
# However short of processors, a call gets no more than this many times its limit.
_MOST_STRETCH = 10


class Allowance(NamedTuple):
    """The time for a request."""

    key: str
    seconds: float
    """For each of its calls."""
    calls: int = 1
    opens_match: bool = False
    """If so, the template may be busy with Arena's own work until the call begins."""


class BotProcess:
    """Anything that comes from the other end may be garbage, or may never come."""

    def __init__(self, fork_client: ForkClient, spec: TemplateSpec, *, interactive: bool) -> None:
        self._fork_client, self._spec, self._limits = fork_client, spec, spec.limits
        self.trace = Trace()
        self.on_print: Callable[[str], None] | None = None
        """Takes its prints as they come, in place of the trace."""
        self.precomputed_key: Any = None
        """The key of the precomputed result that the template has."""
        self.match_seconds_left = self._limits.match_timeout
        self.seconds_seen = self.seconds_queued = 0.0
        """Of a slow request: the time that it was seen to take, and its wait for a processor."""
        self._buffer, self._unsent = bytearray(), memoryview(b"")
        self._ending: str | None = None
        self.has_left = False
        """Whether the fork has reported a failure, after which it leaves by itself."""
        self._setup = Allowance("setup_timeout", self._limits.setup_timeout)
        self._start(interactive)

    def _start(self, interactive: bool) -> None:
        with ExitStack() as near, ExitStack() as far:
            far_requests, self._requests = os.pipe()
            self._answers, far_answers = os.pipe()
            for stack, ends in (
                (near, (self._requests, self._answers)),
                (far, (far_requests, far_answers)),
            ):
                for end in ends:
                    stack.callback(os.close, end)
            self._printed, self._files, self._stack = (_spool(near) for _ in range(3))
            self._state = _spool(near, appending=False)
            os.ftruncate(self._state, STATE_BYTES)
            spools = self._state, self._printed, self._files, self._stack, _spool(far)
            given = Descriptors(far_requests, far_answers, *spools, *_terminal(interactive))
            self.pid = self._fork_client.ask(
                "fork", descriptors=[d for d in given if d is not None]
            )
            self._resources = near.pop_all()
        os.set_blocking(self._requests, False)
        self._poll = select.poll()
        self._poll.register(self._answers, select.POLLIN)
        self._read_up_to = {self._printed: 0, self._files: 0}
        self.monitor = ProcessMonitor(self.pid, self._state, allows_debugger=interactive)
        self.send(pickle.dumps(self._spec))

    def load(self) -> None:
        """Wait for the import. Raises ValueError if the module has no player."""
        if (refusal := self.receive(self._setup)[0]) is not None:
            raise ValueError(str(refusal)[:_LONGEST_CAUSE])
        self.megabytes = system.resident_bytes(self.pid) / 2**20
        self._scratch_after_import = _listing(self._spec.scratch)

    def ask(self, *request: Any, dumps: Callable[[Any], bytes] = pickle.dumps) -> Any:
        """Before the tournament."""
        self.send(dumps(list(request)))
        return self.receive(self._setup)[0]

    def send(self, pickled: bytes) -> None:
        """Never waits: what does not fit the pipe goes while the answer is awaited."""
        data = pickled if len(pickled) <= select.PIPE_BUF else wire.framed(pickled)
        try:
            sent = os.write(self._requests, data)
        except OSError:  # if it has died, `receive` will find that
            sent = 0
        if sent < len(data):
            self._unsent = memoryview(data)[sent:]
            self._poll.register(self._requests, select.POLLOUT)

    def receive_quickly(self, layout: Struct) -> tuple[Any, ...] | None:
        """The hot path: the fields of an answer that comes within a tick, whole, in this layout."""
        if self._buffer or self._unsent or not self._poll.poll(_TICK_MILLISECONDS):
            return None
        data = os.read(self._answers, layout.size)
        if len(data) == layout.size:
            fields = layout.unpack(data)
            if fields[0] + _HEADER == layout.size and fields[1] == wire.WHOLE:
                return fields
        self._buffer += data
        return None

    def receive(self, allowance: Allowance) -> tuple[Any, float, float]:
        """The answer, and the seconds that it reports for two calls. Raises Failure."""
        if not self._buffer:
            self._transfer(TICK)
        kind, content, first, second = self._next_answer(allowance)
        try:
            value = wire.decoded(kind, content)
            if kind == wire.ENDED:
                raise crashed(str(value[0])[:100], self._dumped_stack())
            if kind == wire.FAILED:
                self.has_left = True
                how, cause, traceback = (str(part)[:_LONGEST_CAUSE] for part in value)
                raise Failure(how if how in _REPORTED_KINDS else "exception", cause, traceback)
        except (ValueError, TypeError, LookupError):
            raise garbled() from None
        return value, first, second

    def has_answered(self) -> bool:
        return bool(self._buffer or self._poll.poll(_TICK_MILLISECONDS))

    def _next_answer(self, allowance: Allowance) -> tuple[int, bytes, float, float]:
        stage, calls_left, in_call, stretched, first = None, allowance.calls + 1, 0.0, 0.0, True
        while (answer := self._whole_answer()) is None:
            if self._transfer(0 if first else TICK) and (answer := self._whole_answer()):
                break
            passed, queued = self.monitor.seconds_passed(first=first), self.monitor.seconds_queued()
            own, first = 0.0 if first else max(passed - queued, -TICK * bool(passed)), False
            self.seconds_queued += queued
            self.collect()
            self.check_memory()
            now = self.monitor.stage
            if now != stage and now != REFEREE and calls_left > 1:
                stage, calls_left, in_call, stretched = now, calls_left - 1, 0.0, 0.0
            in_call, stretched = in_call + own, stretched + passed
            limit = self._setup if stage is None and allowance.opens_match else allowance
            self.seconds_seen += own * (limit is not self._setup)
            if in_call > limit.seconds or stretched > _MOST_STRETCH * limit.seconds + 1:
                raise timed_out(limit.key, limit.seconds, self._dumped_stack(asking=True))
            if self.seconds_seen > self.match_seconds_left:
                stack = self._dumped_stack(asking=True)
                raise timed_out("match_timeout", self._limits.match_timeout, stack)
        return answer

    def _whole_answer(self) -> tuple[int, bytes, float, float] | None:
        if len(self._buffer) < _HEADER:
            return None
        size, kind, first, second = wire.ANSWER.unpack_from(self._buffer)
        if size > (limits.BUNDLE_BYTES if kind == wire.OPAQUE else _LONGEST_ANSWER):
            raise garbled()
        if len(self._buffer) < _HEADER + size:
            return None
        content = bytes(self._buffer[_HEADER : _HEADER + size])
        del self._buffer[: _HEADER + size]
        return kind, content, first, second

    def _transfer(self, seconds: float) -> bool:
        """Move bytes both ways for up to a tick, or until an answer is whole. Says if any came."""
        deadline, came = time.monotonic() + TICK, False
        while (
            ready := dict(self._poll.poll(seconds * 1000))
        ) and time.monotonic() < deadline + TICK:
            if self._answers in ready:
                if not (data := os.read(self._answers, 2**20)):
                    if came:  # its last words come first
                        break
                    raise crashed(self._end(), self._dumped_stack())
                self._buffer += data
                came, seconds = True, 0
            if self._requests in ready:
                try:
                    self._unsent = self._unsent[os.write(self._requests, self._unsent) :]
                except BrokenPipeError:
                    self._unsent = memoryview(b"")
                if not self._unsent:
                    self._poll.unregister(self._requests)
        return came

    def check_memory(self) -> None:
        if (limit := self._limits.memory_limit) and self.monitor.exceeds(limit):
            raise out_of_memory(limit)

    def collect(self) -> None:
        """Take in what it has printed, and the files that it has touched."""
        if printed := self._unread(self._printed):
            text = printed[: 4 * MOST_PRINTED].decode(errors="replace")
            (self.on_print or self.trace.add_printed)(text)
        for record in map(os.fsdecode, self._unread(self._files).split(b"\0")):
            if record[:1] in (READ, MISSING, WRITTEN):
                self.trace.add_file(record[0], record[1:])

    def _unread(self, spool: int) -> bytes:
        start, size = self._read_up_to[spool], os.fstat(spool).st_size
        if size <= start:
            return b""
        data, self._read_up_to[spool] = (
            os.pread(spool, min(size - start, _MOST_SPOOLED), start),
            size,
        )
        if size > _MOST_SPOOLED and spool == self._printed:
            os.ftruncate(spool, 0)
            self._read_up_to[spool] = 0
        return data

    def _dumped_stack(self, *, asking: bool = False) -> str:
        if asking:
            with suppress(OSError):
                os.kill(self.monitor.process, signal.SIGUSR1)
            for _ in range(25):
                time.sleep(TICK)
                if os.fstat(self._stack).st_size:
                    break
        dump = os.pread(self._stack, wire.CHUNK, 0).decode(errors="replace")
        return dumped_traceback(dump, below=_TEMPLATE_FILE)

    def dismiss(self) -> None:
        """Ask the fork to leave. It must owe no answer."""
        if not self.has_left:
            self.send(pickle.dumps(None))

    def renew(self) -> bool:
        """After `dismiss`: whether the template is as it was after import, to be used again."""
        self.has_left = False
        with suppress(Failure, ValueError):
            kind, content, *_ = self._next_answer(self._setup)
            if kind == wire.ENDED and wire.decoded(kind, content) == ["exit status 0", True]:
                self.match_seconds_left = self._limits.match_timeout
                self.seconds_seen = self.seconds_queued = 0.0
                return _listing(self._spec.scratch) == self._scratch_after_import
        return False

    def close(self) -> None:
        self._end()
        self.collect()
        self._resources.close()
        if self._spec.scratch:
            shutil.rmtree(self._spec.scratch, ignore_errors=True)

    def _end(self) -> str:
        if self._ending is None:
            self._ending = "Killed"
            with suppress(ForkServerLost):
                self._ending = self._fork_client.ask("end", self.pid)
        return self._ending


def garbled() -> Failure:
    return Failure("crash", "broke its connection to Arena")


def _spool(stack: ExitStack, *, appending: bool = True) -> int:
    """A nameless file that both ends share. Unlike a pipe, it never makes its writer wait."""
    descriptor, name = tempfile.mkstemp(prefix="arena-")
    os.close(descriptor)
    descriptor = os.open(name, os.O_RDWR | os.O_APPEND * appending)
    os.unlink(name)
    stack.callback(os.close, descriptor)
    return descriptor


def _terminal(wanted: bool) -> tuple[int | None, int | None]:
    with suppress(OSError):
        if wanted and os.fstat(0) and os.fstat(2):
            return 0, 2
    return None, None


def _listing(scratch: str | None) -> list[tuple[str, int, int]]:
    paths = [
        os.path.join(folder, name)
        for folder, _, files in (os.walk(scratch) if scratch else ())
        for name in ("", *files)
    ]
    return [(path, (found := os.lstat(path)).st_ctime_ns, found.st_size) for path in paths]
