"""Plays a list of matches on workers or in this process, and retries unavailable players."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, nullcontext
from functools import cache, partial
from time import monotonic
from typing import TYPE_CHECKING

from arena.engine.config.tournament import Tournament
from arena.engine.matches.play import play
from arena.engine.matches.this_process import in_process
from arena.engine.planning.plan import Plan
from arena.engine.progress import Progress
from arena.engine.result_writer import ResultWriter
from arena.engine.retrying import attempts
from arena.engine.workers.job import Job
from arena.errors import InputError, counted, notes_sent_to
from arena.results.store.records import Match, MatchResult

if TYPE_CHECKING:
    from arena.engine.workers.group import WorkerGroup

DEFAULT_WAIT = 20.0
_BATCH_SECONDS = 0.02

PlayMatches = Callable[[Iterator[Match], int], None]
"""A function that takes matches and their number, plays them, and stores their outcomes."""


def worker_group(
    tournament: Tournament, workers: int | None, address: str | None, wait: float
) -> "AbstractContextManager[WorkerGroup | None]":
    """Return a context manager for the run's workers. It yields None if `workers` is 0."""
    if workers is not None and workers < 0:
        raise InputError("--workers: The value should be 0 or more.")
    if workers == 0 and address:
        raise InputError("--workers 0 plays in this process, so it cannot be used with --address.")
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
    """Return a function that plays matches on the group, or in this process if there is none.

    `count_later` returns how many matches will follow, which decides if Ray is worth starting.
    """
    if group is None:
        return partial(_play_here, plan, writer, progress)
    job = cache(partial(Job.pack, plan, files))  # It is packed only if there is a match to play.

    def play_on_workers(matches: Iterator[Match], count: int) -> None:
        plan.processes.close()
        packed = job()
        with notes_sent_to(lambda record: progress.note([record])):
            group.play(packed, matches, count, writer.take_reply, progress.say, later=count_later())

    return play_on_workers


def _play_here(
    plan: Plan, writer: ResultWriter, progress: Progress, matches: Iterator[Match], count: int
) -> None:
    """Play the matches in this process, and store their outcomes in small batches."""
    if plan.processes.limits.memory_limit and any(
        entry.type.shares_process(plan.processes) for entry in plan.entries
    ):
        progress.note(
            [
                "With workers=0, memory_limit does not hold for a class given as an object. "
                "Use at least one worker to enforce the limit."
            ]
        )
    unstored, stored_at = [], 0.0
    with in_process(plan) as clock:
        try:
            for match in matches:
                unstored.append(play(plan, match, clock))
                # A commit can cost as much as a match between built-ins.
                if unstored[-1].traces or monotonic() - stored_at > _BATCH_SECONDS:
                    batch, unstored, stored_at = unstored, [], monotonic()
                    writer.keep(batch)
                if clock.interrupted:  # A player caught the Ctrl-C and carried on.
                    raise KeyboardInterrupt
        finally:
            if unstored:
                writer.keep(unstored)


def play_with_retries(
    play: PlayMatches,
    matches: Iterator[Match],
    count: int,
    plan: Plan,
    writer: ResultWriter,
    progress: Progress,
) -> int:
    """Play `count` matches, and return how many stay unplayed because a player is unavailable.

    The retries come after all the other matches, so that the run waits once and not once a match.
    """
    outages: list[MatchResult] = []

    def announce(seconds: float) -> None:
        forfeit = outages[-1].forfeit
        assert forfeit is not None
        name = plan.entries[outages[-1].match.entry_on(forfeit.side)].name
        progress.say(
            f"{name} is unavailable: {forfeit.cause}\n"
            f"Trying {counted(len(outages), 'match')} again in {seconds:g} s."
        )

    for _ in attempts(announce):
        play(matches, count)
        if not (outages := writer.take_outages()):
            break
        matches, count = iter(sorted(outage.match for outage in outages)), len(outages)
    return len(outages)
