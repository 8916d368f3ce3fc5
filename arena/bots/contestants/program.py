"""The contestant for a program in any language, which reads and writes lines of JSON."""

import math
import re
from codecs import BOM_UTF8
from collections.abc import Callable, Sequence
from functools import partial
from time import perf_counter
from typing import Any

from pydantic_core import from_json

from arena.bots.contestants.contestant import Contestant, Reaction, Seating
from arena.bots.contestants.program_protocol import ActLines, ProgramKeys, react_line, start_line
from arena.bots.isolation.clock import ACT, LOAD, REACT, ROUND, Call
from arena.bots.isolation.failures import Failure, failure_of
from arena.bots.isolation.memory_limit import name_memory_limit
from arena.bots.isolation.process import BotProcess
from arena.bots.isolation.program_process import ProgramProcess
from arena.errors import UNAVAILABLE, ArenaError
from arena.games.feedback import Feedback
from arena.loading.plugins.secrets import hide_secrets
from arena.spaces.choices import action_names
from arena.spaces.legality import IllegalAction

_QUICK_ROUND_SECONDS = 2e-3
_MOST_UNASKED_BYTES = 2**15
_LONGEST_QUOTE, _LAST_LINES, _LAST_PRINTED = 80, 30, 4000
_REFUSED = re.compile(
    "permission denied|not permitted|EACCES|EPERM|cannot find module|AccessDenied", re.IGNORECASE
)
_NULL_HINT = ". None stands for JSON's null, which JavaScript also writes for NaN and undefined"
_STDERR_ADVICE = "Standard output is for answers alone: print anything else to standard error"
_UTF16_ADVICE = "The line seems to be in UTF-16, so set the output's encoding to UTF-8"
_SANDBOX_HINT = (
    ". In the sandbox a program reads only its own `folder`, its `files` and those in its command, "
    "writes only to $TMPDIR, and has no network"
)


class ProgramContestant(Contestant):
    """Plays a program through its standard input and output.

    A program is timed from outside, which is exact only while the referee is waiting for it. So
    it is sent its next request early, to run alongside its opponent, only while rounds are very
    quick.
    """

    is_concurrent = True
    _template: BotProcess
    _program: ProgramProcess

    def __init__(self, seating: Seating, keys: ProgramKeys, hints: Sequence[str]) -> None:
        super().__init__(seating)
        self._keys, self._hints, self._limits = keys, hints, seating.processes.limits
        self._lines = ActLines(with_table=keys.observed)
        self._check, self._clock_state = seating.space.check, seating.clock.state
        self._answer_types: tuple[type, ...] = (list,)
        self._wanted = "a JSON list such as [1, 2, 3]"
        if names := action_names(seating.space):
            self._answer_types = list, str, int
            self._wanted = f'an index, or a name in double quotes such as "{names[0]}"'
        self._last_round = seating.seat.rounds - 1
        self._may_ask_ahead = not seating.step_by_step and self._limits.match_timeout == math.inf
        self._has_started = self._is_ready = self._has_stopped = self._asks_ahead = False
        self._round = 0
        """The first round whose feedback has not arrived yet."""
        self._request: bytes | None = self._lines.line(0, None)
        """The request for that round's action, or None once it has been sent."""
        self._asked = self._answered = 0.0
        self._last_printed = ""

    def start(self) -> None:
        seating = self._seating
        assert seating.bot is not None
        try:
            self._template = seating.processes.take(
                seating.bot, seating.trace, twin=seating.is_twin
            )
        # The command worked during planning, so this machine is at fault.
        except ValueError as refusal:
            raise ArenaError(
                f"{seating.bot.name} cannot start on the machine for its match: {refusal}"
            ) from None
        except Failure as failure:
            raise failure.during(Call(self.side, None, LOAD)) from None
        self._template.on_print = self._take_printed
        self._program, self._has_started = ProgramProcess(self._template, self._limits), True
        self._program.send(start_line(seating.seat, self._keys.options))

    def wait(self) -> None:
        try:
            if not self._is_ready:
                self._is_ready = True
                self._program.wait_until_reading()
            elif self._round > self._last_round and not self._has_stopped:
                self._finish()
        except Failure as failure:
            raise self._with_details(failure, ACT) from None
        self._template.collect()

    def act(self, round: int) -> Any:
        self._clock_state[ROUND] = round
        if self._request:
            self._send_request()
        offered = self._answer(ACT)
        before, self._answered = self._answered, perf_counter()
        self._asks_ahead = self._may_ask_ahead and self._answered - before < _QUICK_ROUND_SECONDS
        try:
            return self._check(offered)
        except IllegalAction as error:
            failure = failure_of(error, offered, acting=True)
            if type(offered) is list and None in offered:
                failure.cause += _NULL_HINT
            raise self._with_details(failure, ACT) from None

    def observe(self, round: int, feedback: Feedback | None) -> None:
        self._round = round + 1
        if round < self._last_round:
            self._request = self._lines.line(round + 1, feedback)
            if self._asks_ahead:
                self._send_request()

    def react(self, round: int, search: Callable[[Reaction], Any]) -> Any:
        try:
            return search(partial(self._reaction, round))
        except IllegalAction as error:
            raise self._with_details(failure_of(error, None, acting=False), REACT) from None

    def check_limits(self) -> None:
        try:
            self._program.check_limits()
        except Failure as failure:
            raise self._with_details(failure, ACT) from None

    def close(self, *, aborted: bool = False) -> None:
        if self._has_started:
            try:
                if not (aborted or self._has_stopped):
                    self._program.finish()
            finally:
                self._seating.processes.release(self._template, may_reuse=False)

    def _send_request(self) -> None:
        assert self._request is not None
        self._program.send(self._request)
        self._request, self._asked = None, perf_counter()

    def _reaction(self, round: int, searched: tuple[int, ...]) -> Any:
        """Send a "react" message, and return the program's new presence, or None for no change."""
        self._request = react_line(round, searched)
        self._send_request()
        return self._answer(REACT)

    def _answer(self, stage: int) -> Any:
        """Read the program's next line, and return the action in it, or None for no reaction."""
        program = self._program
        try:
            line = program.line(self._asked).removeprefix(BOM_UTF8)
            self.seconds, self.slowest = program.seconds, program.slowest
            answer = _parse_json(line)
            is_action = type(answer) in self._answer_types
            if not is_action and (stage != REACT or line.strip() != b"null"):
                raise Failure(
                    "illegal action",
                    f"wrote {self._quoted(line)}, which is not {self._wanted}. "
                    + (_UTF16_ADVICE if b"[\0" in line else _STDERR_ADVICE),
                )
            if len(program.unread) > _MOST_UNASKED_BYTES:
                self._check_no_extra_answer()
        except Failure as failure:
            raise self._with_details(failure, stage) from None
        return answer

    def _finish(self) -> None:
        """Let the program exit, and raise Failure if it wrote an extra answer.

        Checking only at the end keeps the round of that forfeit independent of timing.
        """
        self._has_stopped = True
        self._program.finish()
        self._check_no_extra_answer()

    def _check_no_extra_answer(self) -> None:
        """Raise Failure if the program's unread output starts with an answer that is not due."""
        line = bytes(self._program.unread.partition(b"\n")[0])
        if type(_parse_json(line)) in self._answer_types:
            raise Failure(
                "illegal action",
                "wrote more answers than it was asked for, so its answers were out of step. "
                'Answer "act" with one line, and "start" with none',
            )

    def _with_details(self, failure: Failure, stage: int) -> Failure:
        """Add the call, any hints and the end of the program's log to a failure, and return it."""
        self._has_stopped = True
        self._template.collect()
        printed = hide_secrets(self._last_printed)  # A secret may have arrived in two parts.
        if failure.kind != "illegal action":
            failure.traceback = "\n".join(printed.rstrip().splitlines()[-_LAST_LINES:])
        if self._limits.memory_limit:
            name_memory_limit(failure, printed, self._limits.memory_limit)
        if self._limits.isolation == "sandbox" and _REFUSED.search(failure.traceback):
            failure.cause += _SANDBOX_HINT
        if failure.kind not in (UNAVAILABLE, "memory"):
            failure.cause = ". ".join([failure.cause, *self._hints])
        return failure.during(Call(self.side, min(self._round, self._last_round), stage))

    def _take_printed(self, text: str) -> None:
        """Pass on the program's prints with secrets hidden, and store their end for a failure."""
        text = hide_secrets(text)
        self._last_printed = (self._last_printed + text)[-_LAST_PRINTED:]
        (self._seating.on_print or self._seating.trace.add_printed)(text)

    def _quoted(self, line: bytes) -> str:
        """Return the start of a line in quotes, with secrets hidden, for use in a message."""
        text = hide_secrets(line.decode(errors="replace").rstrip("\r\n"))
        if len(text) > _LONGEST_QUOTE:
            text = text[:_LONGEST_QUOTE] + "..."
        return repr(text)


def _parse_json(line: bytes) -> Any:
    """Return the value of a line of JSON, or None if the line is not valid JSON."""
    try:
        return from_json(line, allow_inf_nan=False)
    except ValueError:
        return None
