"""Threads that do for a fresh process what signals do for a fork."""

import os
import sys
import threading
import time
from traceback import walk_stack

from arena.bots.isolation.clock import STACK_WANTED
from arena.platforms.processes import end_with_parent

_SECONDS = 0.05


def start_watchdog(state: memoryview, stack_file: int) -> None:
    """End with the parent, and write the main thread's stack when the clock's state asks."""
    end_with_parent()
    threading.Thread(target=_dump_when_wanted, args=[state, stack_file], daemon=True).start()


def _dump_when_wanted(state: memoryview, stack_file: int) -> None:
    while not state[STACK_WANTED]:
        time.sleep(_SECONDS)
    frame = sys._current_frames()[threading.main_thread().ident or 0]
    lines = (  # as faulthandler writes them
        f'File "{caller.f_code.co_filename}", line {line} in {caller.f_code.co_name}\n'
        for caller, line in walk_stack(frame)
    )
    os.write(stack_file, "".join(lines).encode(errors="replace"))
