"""Where matches are played: on a group of workers, or in this process."""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, nullcontext
from functools import cache, partial
from time import monotonic
from typing import TYPE_CHECKING

from arena import limits
from arena.engine.config.tournament import Tournament
from arena.engine.matches.play import play
from arena.engine.matches.this_process import in_process
from arena.engine.planning.plan import Plan
from arena.engine.progress import Progress
from arena.engine.result_writer import ResultWriter
from arena.engine.workers.job import Job
from arena.errors import InputError, NoteRecord, counted
from arena.results.store.records import Match

if TYPE_CHECKING:
    from arena.engine.workers.group import WorkerGroup

DEFAULT_WAIT = 20.0
_BATCH_SECONDS = 0.02

PlayMatches = Callable[[Iterator[Match], int], None]
"""Plays so many matches, and gives their outcomes to the writer."""


def worker_group(
    tournament: Tournament, workers: int | None, address: str | None, wait: float
) -> "AbstractContextManager[WorkerGroup | None]":
    """None with `workers=0`."""
    if workers is not None and workers < 0:
        raise InputError("--workers: should be 0 or more.")
    if workers == 0 and address:
        raise InputError("--workers 0 plays in this process, so it cannot go with --address.")
    if workers == 0:
        return nullcontext()
    from arena.engine.workers.group import WorkerGroup

    return closing(WorkerGroup(tournament, workers, address, wait))


def play_function(
    group: "WorkerGroup | None",
    plan: Plan,
    files: dict[str, bytes],
    writer: ResultWriter,
    progress: Progress,
    count_later: Callable[[], int],
) -> PlayMatches:
    """For the workers, or without them for this process.

    `count_later` says how many matches will follow, which decides whether Ray is worth starting.
    """
    if group is None:
        return partial(_play_here, plan, writer, progress)
    job = cache(partial(Job.pack, plan, files))  # packed only if there is something to play

    def play_on_workers(matches: Iterator[Match], count: int) -> None:
        plan.processes.close()
        group.play(job(), matches, count, writer.take_reply, progress.say, later=count_later())

    return play_on_workers


def _play_here(
    plan: Plan, writer: ResultWriter, progress: Progress, matches: Iterator[Match], count: int
) -> None:
    if plan.processes.limits.memory_limit and any(
        entry.type.shares_process(plan.processes) for entry in plan.entries
    ):
        progress.note(
            [
                NoteRecord(
                    "memory_limit does not hold for a class given as an object, with workers=0."
                )
            ]
        )
    unkept, kept_at = [], 0.0
    with in_process(plan) as clock:
        try:
            for match in matches:
                unkept.append(play(plan, match, clock))
                # A commit can cost as much as a match between built-ins.
                if unkept[-1].traces or monotonic() - kept_at > _BATCH_SECONDS:
                    batch, unkept, kept_at = unkept, [], monotonic()
                    writer.keep(batch)
                if clock.interrupted:  # a player swallowed the Ctrl-C
                    raise KeyboardInterrupt
        finally:
            if unkept:
                writer.keep(unkept)


def play_with_retries(
    play: PlayMatches,
    matches: Iterator[Match],
    count: int,
    plan: Plan,
    writer: ResultWriter,
    progress: Progress,
) -> int:
    """Play so many matches, and return how many stay unplayed.

    The retries come after all the rest, so that a run waits once for them, and not once a match.
    """
    play(matches, count)
    for seconds in limits.RETRY_WAITS:
        if not (outages := writer.take_outages()):
            return 0
        again, forfeit = sorted(each.match for each in outages), outages[-1].forfeit
        assert forfeit is not None
        name = plan.entries[outages[-1].match[1 + forfeit.side]].name
        progress.say(
            f"{name} is unavailable: {forfeit.cause}\n"
            f"Trying {counted(len(again), 'match')} again in {seconds:g} s."
        )
        time.sleep(seconds)
        play(iter(again), len(again))
    return len(writer.take_outages())
