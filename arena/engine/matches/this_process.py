"""Prepares this process to play matches itself, so that a debugger can reach the players."""

import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, chdir, contextmanager
from functools import partial
from types import FrameType
from typing import Any

from arena.bots.isolation import generators
from arena.bots.isolation.clock import Clock, Overrun
from arena.engine.planning.plan import Plan
from arena.loading.plugins.secrets import plugin_prints
from arena.platforms import IS_POSIX
from arena.platforms.processes import interrupt_main_thread


@contextmanager
def in_process(plan: Plan) -> Iterator[Clock]:
    """Give the block the environment of a worker, and yield the clock that times the players."""
    from threadpoolctl import threadpool_limits

    limits = plan.processes.limits
    clock = Clock(limits.call_timeout)
    with ExitStack() as stack:
        stack.enter_context(generators.restored())
        stack.enter_context(chdir(plan.folder))
        stack.enter_context(plugin_prints())
        stack.enter_context(clock.pausing_for_numba())
        stack.enter_context(threadpool_limits(limits.threads if limits.isolation == "none" else 1))
        if threading.current_thread() is threading.main_thread():
            stack.enter_context(_timer_signals(clock) if IS_POSIX else _timer_thread(clock))
        yield clock


@contextmanager
def _timer_signals(clock: Clock) -> Iterator[None]:
    """Enforce time limits with a timer signal, and handle Ctrl-C and Ctrl-Z. This needs POSIX."""

    def suspend(*_: object) -> None:
        assert IS_POSIX
        clock.pause()  # Time spent stopped by Ctrl-Z is not charged to a player.
        signal.raise_signal(signal.SIGSTOP)
        clock.resume()

    def check_clock(_: int, frame: FrameType | None) -> None:
        if stop := _reason_to_stop(clock, frame):
            raise stop

    assert IS_POSIX
    interrupt = partial(_interrupt, clock)
    handlers = dict.fromkeys((signal.SIGINT, signal.SIGTERM), interrupt)
    with _handling({**handlers, signal.SIGTSTP: suspend, signal.SIGALRM: check_clock}):
        timer = signal.setitimer(signal.ITIMER_REAL, clock.tick, clock.tick)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, *timer)


@contextmanager
def _timer_thread(clock: Clock) -> Iterator[None]:
    """Enforce time limits from a thread, on Windows, which has no timer signal.

    The thread simulates Ctrl-C, because that is the only signal that wakes a sleeping player.
    """
    main, done, sent = threading.get_ident(), threading.Event(), threading.Event()

    def check_clock() -> None:
        while not done.wait(clock.tick):
            if not sent.is_set() and _reason_to_stop(clock, sys._current_frames()[main]):
                sent.set()
                interrupt_main_thread()

    def handle(_: int, frame: FrameType | None) -> None:
        if not sent.is_set():
            _interrupt(clock)
        stop = _reason_to_stop(clock, frame)  # The call may have ended in the meantime.
        sent.clear()
        if stop:
            raise stop

    with _handling({signal.SIGINT: handle, signal.SIGTERM: partial(_interrupt, clock)}):
        (timer := threading.Thread(target=check_clock, daemon=True)).start()
        try:
            yield
        finally:
            done.set()
            timer.join()


@contextmanager
def _handling(handlers: dict[signal.Signals, Callable[..., Any]]) -> Iterator[None]:
    """Install signal handlers for the block, and restore the previous ones afterwards."""
    previous = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler or signal.SIG_DFL)


def _interrupt(clock: Clock, *_: object) -> None:
    """Raise KeyboardInterrupt, and record it on the clock in case a player catches it."""
    clock.interrupted = True
    raise KeyboardInterrupt


def _reason_to_stop(clock: Clock, frame: FrameType | None) -> type[BaseException] | None:
    """Return the exception to raise in the running player, or None if it may continue."""
    if clock.interrupted and clock.call():  # A player caught the Ctrl-C and carried on.
        return KeyboardInterrupt
    clock.suspended = clock.suspended or _in_debugger(frame)
    return Overrun if clock.is_overdue() and not clock.suspended else None


def _in_debugger(frame: FrameType | None) -> bool:
    modules = (caller.f_globals.get("__name__") or "" for caller, _ in traceback.walk_stack(frame))
    return any(name == "bdb" or "pydevd" in name for name in modules)
