"""Describes the ways in which a bot can fail: exceptions, illegal actions, limits and crashes."""

import re
import reprlib
from traceback import walk_tb
from typing import Any, Self

from arena.bots.isolation.clock import Call
from arena.bots.isolation.specs import BotLimits
from arena.errors import UNAVAILABLE, Unavailable
from arena.loading.plugins.tracebacks import one_line, plugin_traceback
from arena.spaces.legality import IllegalAction

DEBUGGER_QUIT = "was stopped by quitting the debugger"
_PARAMETERS = {"start": "self", "act": "self", "observe": "self, feedback"}
_WRONG_PARAMETERS = re.compile(rf"\.({'|'.join(_PARAMETERS)})\(\) (takes|missing) ")


class Failure(Exception):
    """A player's failure, which forfeits the match.

    `kind` is the kind of forfeit that is stored. `cause` continues a sentence whose subject is
    the call that failed, as in "act" + " raised KeyError".
    """

    call: Call

    def __init__(self, kind: str, cause: str, traceback: str = "") -> None:
        self.kind, self.cause, self.traceback = kind, cause, traceback

    def during(self, call: Call) -> Self:
        """Record the call in which this failure happened, and return the failure."""
        self.call = call
        return self

    def message(self, doing: str) -> str:
        """Return a message for a failure outside a match. `doing` names the step that failed."""
        cause = self.cause
        if self.kind == "exception":
            cause = cause.replace("raised ", "failed: ", 1)
        return f"{doing} {cause}\n{self.traceback}".rstrip()


def failure_of(error: BaseException, offered: Any, *, acting: bool) -> Failure:
    """Return the Failure for an exception from a player's call.

    `offered` is what the player last returned, and `acting` says whether the call was `act`.
    """
    traceback = plugin_traceback(error)
    if isinstance(error, IllegalAction) and not traceback:
        played = f"returned {reprlib.repr(offered)}" if acting else "was illegal"
        hint = ". Is a `return` missing?" if acting and offered is None else ""
        return Failure("illegal action", f"{played}: {error}{hint}")
    kind = UNAVAILABLE if isinstance(error, Unavailable) else "exception"
    cause = f"raised {one_line(error)}"
    # With no traceback in the bot's code, it was Arena's call that did not fit the signature.
    if not traceback and (mismatch := _WRONG_PARAMETERS.search(cause)):
        method = mismatch[1]
        cause += f". In a class, write `def {method}({_PARAMETERS[method]}):`"
    return Failure(kind, cause, traceback)


def is_debuggers_quit(error: BaseException) -> bool:
    """Return whether the exception means that the user quit the debugger."""
    # From Python 3.14, pdb quits by calling `sys.exit`.
    callers = [frame.f_code.co_name for frame, _ in walk_tb(error.__traceback__)]
    return type(error).__name__ == "BdbQuit" or (
        isinstance(error, SystemExit) and callers[-1:] == ["do_quit"]
    )


def timed_out(key: str, limit: float, traceback: str = "") -> Failure:
    """Return the Failure for exceeding the time limit that the setting `key` sets."""
    if key == "match_timeout":
        return Failure("match timeout", f"used up match_timeout ({limit:g} s)", traceback)
    return Failure("timeout", f"took longer than {key} ({limit:g} s)", traceback)


def overran(limits: BotLimits, traceback: str, key: str | None = None) -> Failure:
    """Return the timeout Failure for a player that runs in the referee's process.

    Such a player's calls are watched against the lower of move_timeout and match_timeout, so
    that is the limit named. Pass `key="match_timeout"` if that limit is known to have run out.
    """
    if key or limits.match_timeout < limits.move_timeout:
        return timed_out("match_timeout", limits.match_timeout, traceback)
    return timed_out("move_timeout", limits.move_timeout, traceback)


def out_of_memory(limit: float, traceback: str = "") -> Failure:
    return Failure("memory", f"needed more than memory_limit ({limit:g} MB)", traceback)


def crashed(ending: str, traceback: str = "") -> Failure:
    """Return the Failure for a process that died. `ending` is its exit status in words."""
    return Failure("crash", f"killed its process ({ending})", traceback)
