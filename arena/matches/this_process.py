"""Playing in this process, where a debugger can reach the players."""

import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager, redirect_stdout
from types import FrameType
from typing import Any

from arena.isolation import generators
from arena.isolation.clock import Clock, Overrun
from arena.planning.plan import Plan


@contextmanager
def in_process(plan: Plan) -> Iterator[Clock]:
    """The surroundings that a worker gives its matches, undone afterwards."""
    from threadpoolctl import threadpool_limits

    limits = plan.processes.limits
    clock = Clock(limits.call_timeout)
    with ExitStack() as stack:
        stack.enter_context(generators.restored())
        stack.enter_context(chdir(plan.folder))
        stack.enter_context(redirect_stdout(sys.stderr))
        stack.enter_context(clock.pausing_for_numba())
        stack.enter_context(threadpool_limits(limits.threads if limits.isolation == "none" else 1))
        if threading.current_thread() is threading.main_thread():
            stack.enter_context(_signals(clock))
        yield clock


@contextmanager
def _signals(clock: Clock) -> Iterator[None]:
    def interrupt(*_: object) -> None:
        clock.interrupted = True
        raise KeyboardInterrupt

    def suspend(*_: object) -> None:
        clock.pause()  # time spent stopped by Ctrl-Z is no player's fault
        signal.raise_signal(signal.SIGSTOP)
        clock.resume()

    def look(_: int, frame: FrameType | None) -> None:
        if clock.interrupted and clock.call():  # a player swallowed the Ctrl-C
            raise KeyboardInterrupt
        clock.suspended = clock.suspended or _in_debugger(frame)
        if clock.is_overdue() and not clock.suspended:
            raise Overrun

    handlers: dict[int, Any] = {
        signal.SIGINT: interrupt,
        signal.SIGTERM: interrupt,
        signal.SIGTSTP: suspend,
        signal.SIGALRM: look,
    }
    previous = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    timer = signal.setitimer(signal.ITIMER_REAL, clock.tick, clock.tick)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, *timer)
        for number, handler in previous.items():
            signal.signal(number, handler or signal.SIG_DFL)


def _in_debugger(frame: FrameType | None) -> bool:
    modules = (caller.f_globals.get("__name__") or "" for caller, _ in traceback.walk_stack(frame))
    return any(name == "bdb" or "pydevd" in name for name in modules)
