"""Trying again the matches in which a player was unavailable."""

import time
from collections.abc import Iterator

from arena import limits
from arena.engine.planning.plan import Plan
from arena.engine.playing import PlayMatches
from arena.engine.progress import Progress
from arena.engine.result_writer import ResultWriter
from arena.errors import counted
from arena.results.store.records import Match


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
