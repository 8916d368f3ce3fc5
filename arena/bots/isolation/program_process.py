"""Arena's connection to a running program, with which it exchanges lines of text."""

import os
from codecs import BOM_UTF8
from collections.abc import Callable
from time import perf_counter, sleep

from arena.bots.isolation import linux
from arena.bots.isolation.clock import ACT
from arena.bots.isolation.deadlock import awaits_input
from arena.bots.isolation.failures import Failure, timed_out
from arena.bots.isolation.monitor import TICK, Allowance, CallTimer
from arena.bots.isolation.process import BotProcess
from arena.bots.isolation.specs import BotLimits
from arena.errors import UNAVAILABLE
from arena.platforms.processes import ending_of

LONGEST_LINE = 2**24
TEMPORARY_FAILURE = 75  # This is EX_TEMPFAIL in sysexits.h.
# A shorter wait is not worth correcting for time spent waiting for a processor.
_QUICK_SECONDS = 1e-3
_GRACE_SECONDS = 1.0
_DEADLOCK_POLLS = 25
_FLUSH_ADVICE = "End each answer with a newline, and flush standard output after it"
_READING_ADVICE = "Read one line at a time, because the input ends only when the match does"


class ProgramProcess:
    """Sends lines to a program and reads its answers, enforcing its limits.

    The program is not trusted: an answer may be garbage, or may never come.
    """

    def __init__(self, template: BotProcess, limits: BotLimits) -> None:
        self._template, self._monitor, self._limits = template, template.monitor, limits
        template.runs_program = True
        self._channel = template.channel
        self.send = self._channel.send
        self.unread = bytearray()
        self.seconds = 0.0
        """The total time that the program has taken to answer."""
        self.slowest = 0.0
        self._is_closed = self._has_answered = False
        self._arena_queued = 0.0
        self._blocked_polls = 0
        self._make_failure: Callable[[], Failure] | None = None

    def wait_until_reading(self) -> None:
        """Wait until the program has read its first line, or has written something or ended.

        Starting a runtime counts against setup_timeout, as importing a Python bot does.
        """
        template, setup = self._template, self._template.setup

        def has_started() -> bool:
            if self._monitor.stage == ACT or template.exit_status is not None:
                return True
            return self._read(0.001) or self._is_closed

        try:
            template.wait_until(has_started, CallTimer(setup, setup))
        except Failure as failure:
            if failure.kind != "timeout":
                raise
            cause = f"had not read its input within setup_timeout ({setup.seconds:g} s)"
            raise Failure("setup timeout", cause) from None
        self.check_limits()

    def line(self, asked: float) -> bytes:
        """Return the program's next line, or raise Failure if it fails or breaks a limit.

        `asked` is the `perf_counter` time at which the request was sent.
        """
        began = perf_counter()
        data = None if self.unread else self._channel.receive(TICK)
        if data and data.find(b"\n") == len(data) - 1:
            spent = perf_counter() - began
            if spent > _QUICK_SECONDS:
                spent = max(0.0, min(spent, 3 * TICK) - self._seconds_queued())
        else:
            self.unread += data or b""
            self._is_closed |= data == b""
            # The time since the request is charged only if the answer is still missing. Otherwise
            # the answer may have been ready long before Arena looked.
            waited = min(perf_counter() - began, 3 * TICK) + (began - asked) * (data is None)
            spent = 0.0 if b"\n" in self.unread else self._await_line(waited)
            end = self.unread.index(b"\n") + 1
            data = bytes(self.unread[:end])
            del self.unread[:end]
        self._has_answered = True
        self.seconds += spent
        if spent > self.slowest:
            if spent > self._limits.move_timeout:
                raise timed_out("move_timeout", self._limits.move_timeout)
            self.slowest = spent
        if self.seconds > self._limits.match_timeout:
            raise timed_out("match_timeout", self._limits.match_timeout)
        return data

    def check_limits(self) -> None:
        """Collect the program's prints, and raise Failure if it has exceeded memory_limit."""
        self._seconds_queued()  # Discard past waits, so that they excuse no later answer.
        self._template.collect()
        self._template.check_memory()

    def finish(self) -> None:
        """Close the program's input, and let it exit. Its last output is left in `unread`."""
        self._channel.close_input()
        deadline = perf_counter() + _GRACE_SECONDS
        while perf_counter() < deadline and len(self.unread) < LONGEST_LINE:
            has_exited = self._template.exit_status is not None
            if not self._read(0 if has_exited else 0.001) and (has_exited or self._is_closed):
                break
        self._template.collect()

    def _await_line(self, waited: float) -> float:
        """Wait for a whole line, and return the seconds to charge, including those `waited`."""
        template = self._template
        template.seconds_seen = max(0.0, waited - self._seconds_queued())
        template.match_seconds_left = self._limits.match_timeout - self.seconds
        # A program does not mark the start of a call, so nothing restarts this timer.
        allowance = Allowance("move_timeout", self._limits.move_timeout, calls=0)
        timer = CallTimer(allowance, template.setup, template.seconds_seen)
        self._blocked_polls, self._make_failure = 0, None
        try:
            template.wait_until(self._poll_for_line, timer)
        except Failure as failure:
            if failure.kind != "memory":
                failure.cause += self._missing_answer_hint()
            raise
        template.measure(timer)  # A broken memory limit takes precedence over the failures below.
        if self._make_failure:
            raise self._make_failure()
        return max(0.0, template.seconds_seen)

    def _poll_for_line(self) -> bool:
        """Read for up to a tick, and return whether a line has arrived or never will.

        In the second case, set `_make_failure` to a function that returns the failure.
        """
        has_exited, searched = self._template.exit_status is not None, len(self.unread)
        received = self._read(0 if has_exited else TICK)
        end = self.unread.find(b"\n", searched)
        if (len(self.unread) if end < 0 else end) > LONGEST_LINE:
            self._make_failure = _line_too_long
        elif received:
            self._blocked_polls = 0
        elif has_exited or self._is_closed:
            self._make_failure = self._early_exit
        else:
            is_blocked = awaits_input(self._template.pid, self._monitor.process)
            self._blocked_polls = self._blocked_polls + 1 if is_blocked else 0
            if self._blocked_polls > _DEADLOCK_POLLS:
                self._make_failure = self._deadlock
        return end >= 0 or self._make_failure is not None

    def _deadlock(self) -> Failure:
        return Failure("timeout", f"waits for more input{self._missing_answer_hint()}")

    def _missing_answer_hint(self) -> str:
        """Return the end of a timeout's cause, which says what is missing and how to fix it."""
        if self.unread.removeprefix(BOM_UTF8):
            return f", and has not ended its line. {_FLUSH_ADVICE}"
        if self._has_answered:
            return f", and has sent no answer. {_FLUSH_ADVICE}"
        # From outside, reading all of the input first looks the same as not flushing.
        return f", and has sent no answer. {_READING_ADVICE}. {_FLUSH_ADVICE}"

    def _early_exit(self) -> Failure:
        """Return the Failure for a program that ended or closed its output without answering."""
        deadline = perf_counter() + _GRACE_SECONDS
        while (status := self._template.exit_status) is None and perf_counter() < deadline:
            sleep(0.005)
        if status == TEMPORARY_FAILURE:
            return Failure(UNAVAILABLE, f"exited with status {status}")
        cause = (
            f"ended before it had answered ({'Killed' if status is None else ending_of(status)})"
        )
        if self.unread.removeprefix(BOM_UTF8):
            cause += f". {_FLUSH_ADVICE}"
        elif status == 0:
            cause += ". A program must go on reading and answering until its input closes"
        return Failure("crash", cause)

    def _read(self, seconds: float) -> bool:
        """Wait up to `seconds` for output, add it to `unread`, and return whether any came."""
        data = self._channel.receive(seconds)
        self._is_closed |= data == b""
        self.unread += data or b""
        return bool(data)

    def _seconds_queued(self) -> float:
        """Return how long the program and Arena have waited for a processor since the last call."""
        before, self._arena_queued = self._arena_queued, linux.seconds_queued(os.getpid())
        return self._monitor.seconds_queued() + self._arena_queued - before


def _line_too_long() -> Failure:
    cause = f"wrote a line of over {LONGEST_LINE // 2**20} MB, which is the limit. {_FLUSH_ADVICE}"
    return Failure("illegal action", cause)
