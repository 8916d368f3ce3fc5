"""The code that runs in a worker's child process. It loads the job and plays matches."""

import faulthandler
import mmap
import os
import signal
from typing import Any, NoReturn

import numpy as np

from arena.bots.isolation import linux
from arena.bots.isolation.clock import Clock, start_watchdog
from arena.bots.isolation.open_files import open_streams
from arena.engine.matches.play import play
from arena.engine.planning.plan import Plan
from arena.engine.workers.job import Job
from arena.engine.workers.messages import ChannelPipe, Pipe
from arena.errors import ArenaError
from arena.loading.plugins.tracebacks import one_line, plugin_traceback
from arena.platforms import IS_POSIX
from arena.platforms.channels import open_channel
from arena.platforms.files import open_shared
from arena.results.store.records import Match
from arena.spaces.floats import exponentiate


def leave_parent(output: int, stack_file: int) -> None:
    """Detach a forked child from its parent's session, signal handlers and streams."""
    assert IS_POSIX
    os.setsid()
    linux.die_with_parent()
    faulthandler.disable()
    for name in ("TERM", "INT", "SEGV", "ABRT", "FPE", "ILL", "BUS"):
        signal.signal(getattr(signal, f"SIG{name}"), signal.SIG_DFL)
    faulthandler.enable(stack_file, all_threads=False)
    faulthandler.register(signal.SIGUSR1, stack_file, all_threads=False)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(output, 1)
    os.dup2(output, 2)


def main(reading: int, writing: int, state_name: str, stack_name: str) -> NoReturn:
    """Run the child in a fresh interpreter, on systems that cannot fork."""
    try:
        memory = mmap.mmap(open_shared(state_name, appending=False), 0)
        faulthandler.enable(stack_file := open_shared(stack_name), all_threads=False)
        start_watchdog(memoryview(memory).cast("q"), stack_file)
        pipe = ChannelPipe(open_channel(reading, writing))
        job, root = pipe.recv()
        warm_up()
        serve(job, root, pipe, Clock(job.limits.call_timeout, memory), [0, 0])
        pipe.recv()  # Wait, so that the last message is written in full before exiting.
    finally:
        os._exit(1)


def warm_up() -> None:
    """Start Numba now, so that its start-up time is not charged to a player."""
    exponentiate(np.zeros(1))


def serve(job: Job, root: str, pipe: Pipe, clock: Clock, player_pids: Any) -> None:
    """Load the job, then play each match that arrives on the pipe and send back its outcome."""
    open_streams()
    try:
        plan = job.open(root)
    except BaseException as error:
        pipe.send(
            ArenaError(f"A plugin cannot be loaded: {one_line(error)}\n{plugin_traceback(error)}")
        )
        return
    pipe.send(True)
    with clock.pausing_for_numba():
        while True:
            match, known_failure = pipe.recv()
            _record_player_pids(plan, match, player_pids)
            open_streams()  # The previous players may have closed or replaced the streams.
            try:
                answer: Any = play(plan, match, clock, known_failure=known_failure)
            except ArenaError as error:
                answer = ArenaError(str(error))
            pipe.send(answer)


def _record_player_pids(plan: Plan, match: Match, player_pids: Any) -> None:
    """Keep `player_pids` up to date with each side's process, for the leak detector."""
    entries = plan.entries[match.first], plan.entries[match.second]

    def record(name: str, twin: bool, pid: int) -> None:
        player_pids[int(twin or name != entries[0].name)] = pid

    plan.processes.on_take = record
    for side, entry in enumerate(entries):
        is_here = entry.type.shares_process(plan.processes)
        player_pids[side] = os.getpid() if is_here else 0
