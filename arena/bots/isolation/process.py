"""Arena's connection to a bot's template process, and to the fork of it that is playing."""

import os
import pickle
import shutil
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from struct import Struct
from typing import Any

from arena import limits
from arena.bots.isolation import linux, wire
from arena.bots.isolation.clock import EXIT_STATUS, EXITED, STATE_BYTES
from arena.bots.isolation.failures import Failure, crashed, out_of_memory, timed_out
from arena.bots.isolation.memory_limit import name_memory_limit
from arena.bots.isolation.monitor import TICK, Allowance, CallTimer, ProcessMonitor
from arena.bots.isolation.specs import Launcher, TemplateFiles, TemplateSpec
from arena.bots.isolation.usage_trace import MOST_PRINTED, USES, Trace
from arena.errors import UNAVAILABLE
from arena.loading.plugins.tracebacks import dumped_traceback
from arena.platforms.channels import PIPE_BUF
from arena.platforms.files import SharedFile, read_at

__all__ = ["OPEN_FILES", "Allowance", "BotProcess", "garbled"]

OPEN_FILES = 2 + len(TemplateFiles._fields)
"""The number of files that a BotProcess holds open: its pipes and its shared files."""
_HEADER, _LONGEST_ANSWER = wire.ANSWER.size, 2**25
_LONGEST_CAUSE, _LAST_PRINTED = 10_000, 1000
_TEMPLATE_FILE = os.path.join(os.path.dirname(__file__), "template.py")
_REPORTED_KINDS = ("exception", "illegal action", "memory", UNAVAILABLE)

_Answer = tuple[int, bytes, float, float]
"""An answer's kind, its content, and the seconds that the bot reports for up to two calls."""


class BotProcess:
    """Sends requests to a bot's process and receives its answers, enforcing its limits.

    The bot is not trusted: an answer may be garbage, or may never come.
    """

    def __init__(self, launcher: Launcher, spec: TemplateSpec, *, interactive: bool) -> None:
        self._spec, self._limits = spec, spec.limits
        self.trace = Trace()
        self.on_print: Callable[[str], None] | None = None
        """If set, this receives the bot's prints as they arrive, instead of the trace."""
        self.precomputed_key: Any = None
        """The key of the precomputed result that the template has."""
        self.match_seconds_left = self._limits.match_timeout
        self.seconds_seen = self.seconds_queued = 0.0
        """The seconds that Arena measured for a slow request, and those spent waiting for a
        processor.
        """
        self._buffer, self._last_printed = bytearray(), ""
        self._ending: str | None = None
        self.runs_program = False
        self.has_exited = False
        """Whether the fork has reported a failure, after which it exits by itself."""
        self.setup = Allowance("setup_timeout", self._limits.setup_timeout)
        self._start(launcher, interactive)

    def _start(self, launcher: Launcher, interactive: bool) -> None:
        """Create the shared files, start the template process, and send it its TemplateSpec."""
        with ExitStack() as held:

            def shared(size: int = 0) -> SharedFile:
                return held.enter_context(closing(SharedFile(size, named=not launcher.forks)))

            self._shared = TemplateFiles(shared(STATE_BYTES), shared(), shared(), shared())
            self._template = launcher.start_template(self._shared, interactive=interactive)
            self.channel = held.enter_context(closing(self._template.channel))
            self._resources = held.pop_all()
        self.pid, state = self._template.pid, self._shared.state.descriptor
        self.monitor = ProcessMonitor(
            self.pid, state, allows_debugger=interactive, memory_limit=self._limits.memory_limit
        )
        self.send(pickle.dumps(self._spec))

    def load(self) -> None:
        """Wait until the bot is imported. Raise ValueError if its module has no usable player."""
        if (refusal := self.receive(self.setup)[0]) is not None:
            raise ValueError(str(refusal)[:_LONGEST_CAUSE])
        self.check_memory()
        self.megabytes = linux.resident_bytes(self.pid) / 2**20
        self._scratch_after_import = _scratch_contents(self._spec.scratch)

    def ask(self, *request: Any, dumps: Callable[[Any], bytes] = pickle.dumps) -> Any:
        """Send a request outside a match, and return its answer within setup_timeout."""
        self.send(dumps(list(request)))
        value = self.receive(self.setup)[0]
        self.check_memory()
        return value

    def send(self, pickled: bytes) -> None:
        """Send a request without blocking. What does not fit in the pipe goes during `receive`."""
        self.channel.send(pickled if len(pickled) <= PIPE_BUF else wire.framed(pickled))

    def receive_quickly(self, layout: Struct) -> tuple[Any, ...] | None:
        """Return the fields of an answer that arrives within a tick and matches `layout`.

        This is the fast path of an ordinary round. If it returns None, call `receive`.
        """
        if self._buffer or not (data := self.channel.receive(TICK, layout.size)):
            return None
        if len(data) == layout.size:
            fields = layout.unpack(data)
            # The first two fields are the content's length and the answer's kind.
            if fields[0] + _HEADER == layout.size and fields[1] == wire.WHOLE:
                return fields
        self._buffer += data
        return None

    def receive(self, allowance: Allowance) -> tuple[Any, float, float]:
        """Return the next answer, and the seconds that the bot reports for up to two calls.

        Raise Failure if the bot fails or breaks a limit.
        """
        try:
            return self._receive(allowance)
        except Failure as failure:
            if limit := self._limits.memory_limit:
                self.collect()
                name_memory_limit(failure, self._last_printed, limit)
            raise

    def _receive(self, allowance: Allowance) -> tuple[Any, float, float]:
        """Wait for the next answer and decode it. Raise Failure if it reports a failure or exit."""
        if not self._buffer:
            self._read(TICK)
        kind, content, first_seconds, second_seconds = self._next_answer(allowance)
        try:
            value = wire.decoded(kind, content)
            if kind == wire.ENDED:
                raise crashed(str(value[0])[:100], self._dumped_stack())
            if kind == wire.FAILED:
                self.has_exited = True
                how, cause, traceback = (str(part)[:_LONGEST_CAUSE] for part in value)
                raise Failure(how if how in _REPORTED_KINDS else "exception", cause, traceback)
        except (ValueError, TypeError, LookupError):
            raise garbled() from None
        return value, first_seconds, second_seconds

    def wait_until(self, poll: Callable[[], object], timer: CallTimer) -> None:
        """Call `poll` until it returns a true value, and raise Failure if a limit is broken first.

        `poll` must return within about one TICK, since the limits are checked between its calls.
        """
        self.monitor.start_timing()
        while True:
            self.measure(timer)
            if timer.is_overdue():
                limit = timer.limit
                raise timed_out(limit.key, limit.seconds, self._current_stack())
            if self.seconds_seen > self.match_seconds_left:
                raise timed_out("match_timeout", self._limits.match_timeout, self._current_stack())
            if self._template.has_ended():
                self._end()  # A child of the bot may be holding the channel open.
            if poll():
                return

    def measure(self, timer: CallTimer) -> None:
        """Charge the bot for the time since it was last measured, and check its memory."""
        passed, queued = self.monitor.seconds_passed(), self.monitor.seconds_queued()
        self.seconds_queued += queued
        self.collect()
        self.check_memory()
        self.seconds_seen += timer.advance(self.monitor.stage, passed, queued)

    def _next_answer(self, allowance: Allowance) -> _Answer:
        """Wait for a whole answer, and remove it from the buffer."""
        if not (self._has_whole_answer() or self._answers_within(0)):
            self.wait_until(lambda: self._answers_within(TICK), CallTimer(allowance, self.setup))
        size, kind, first_seconds, second_seconds = wire.ANSWER.unpack_from(self._buffer)
        content = bytes(self._buffer[_HEADER : _HEADER + size])
        del self._buffer[: _HEADER + size]
        return kind, content, first_seconds, second_seconds

    def _answers_within(self, seconds: float) -> bool:
        return self._read(seconds) and self._has_whole_answer()

    def _has_whole_answer(self) -> bool:
        if len(self._buffer) < _HEADER:
            return False
        size, kind, *_ = wire.ANSWER.unpack_from(self._buffer)
        if size > (limits.BUNDLE_BYTES if kind == wire.OPAQUE else _LONGEST_ANSWER):
            raise garbled()
        return len(self._buffer) >= _HEADER + size

    def _read(self, seconds: float) -> bool:
        """Wait up to `seconds` for bytes, buffer all that arrive, and return whether any did."""
        deadline = time.monotonic() + 2 * TICK
        if (data := self.channel.receive(seconds)) == b"":
            raise crashed(self._end(), self._dumped_stack())
        has_received = bool(data)
        while data:
            self._buffer += data
            data = self.channel.receive(0) if time.monotonic() < deadline else None
        return has_received

    @property
    def exit_status(self) -> int | None:
        """Return the exit status of a bot that is a program, or None while it is running."""
        slot = read_at(self._shared.state.descriptor, 8, 8 * EXIT_STATUS)
        return status - EXITED if (status := int.from_bytes(slot, sys.byteorder)) else None

    def check_memory(self) -> None:
        """Raise Failure if the bot has exceeded memory_limit."""
        if (limit := self._limits.memory_limit) and self.monitor.exceeds_memory():
            raise out_of_memory(limit, self._current_stack())

    def collect(self) -> None:
        """Add the bot's new prints, and the files and variables that it used, to the trace."""
        if printed := self._shared.printed.unread(trim=True):
            # A character takes up to four bytes in UTF-8.
            text = printed[: 4 * MOST_PRINTED].decode(errors="replace")
            self._last_printed = (self._last_printed + text)[-_LAST_PRINTED:]
            (self.on_print or self.trace.add_printed)(text)
        for record in map(os.fsdecode, self._shared.files.unread().split(b"\0")):
            if record[:1] in USES:  # A record is a letter for the kind of use, and then a name.
                self.trace.add_use(record[0], record[1:])

    def _current_stack(self) -> str:
        """Ask the running bot to dump its stack, and return the stack as a traceback."""
        if self.runs_program:  # The request is a signal, which would kill a program.
            return ""
        self._template.ask_for_stack(self.monitor.process)
        for _ in range(25):
            time.sleep(TICK)
            if self._shared.stack.size:
                break
        return self._dumped_stack()

    def _dumped_stack(self) -> str:
        """Return the stack that the bot has dumped as a traceback, or "" if there is none."""
        dump = self._shared.stack.text(wire.CHUNK)
        return dumped_traceback(dump, below=_TEMPLATE_FILE)

    def dismiss(self) -> None:
        """Ask the fork to exit. Call this only when it owes no answer."""
        if not self.has_exited:
            self.send(pickle.dumps(None))

    def renew(self) -> bool:
        """Wait for the dismissed fork to exit, and return whether the template can be reused.

        It can if the fork exited cleanly, stayed within memory_limit, left no process running and
        did not change the scratch folder.
        """
        self.has_exited = False
        with suppress(Failure, ValueError):
            kind, content, *_ = self._next_answer(self.setup)
            if kind == wire.ENDED and wire.decoded(kind, content) == ["exit status 0", True]:
                self.match_seconds_left = self._limits.match_timeout
                self.seconds_seen = self.seconds_queued = 0.0
                self.collect()
                self._last_printed = ""
                is_unchanged = _scratch_contents(self._spec.scratch) == self._scratch_after_import
                return self.monitor.stop_watching() and is_unchanged
        return False

    def close(self) -> None:
        """Kill the template process, collect its last output, and remove its temporary files."""
        self._end()
        self.collect()
        self._resources.close()
        if self._spec.scratch:
            shutil.rmtree(self._spec.scratch, ignore_errors=True)

    def _end(self) -> str:
        """Kill the template if that has not been done, and return how it ended."""
        if self._ending is None:
            self.monitor.stop_watching()
            self._ending = self._template.end()
        return self._ending


def garbled() -> Failure:
    """Return the Failure for a process that sent something other than a valid answer."""
    return Failure("crash", "broke its connection to Arena")


def _scratch_contents(scratch: str | None) -> list[tuple[str, int, int]]:
    """Return the path, change time and size of everything in a scratch folder."""
    paths = [
        os.path.join(folder, name)
        for folder, _, files in (os.walk(scratch) if scratch else ())
        for name in ("", *files)
    ]
    return [(path, (status := os.lstat(path)).st_ctime_ns, status.st_size) for path in paths]
