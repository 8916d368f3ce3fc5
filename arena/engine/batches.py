"""Playing a schedule to its end, one batch of pairings after another."""

from arena.engine.outages import play_with_retries
from arena.engine.planning.plan import Plan
from arena.engine.playing import PlayMatches
from arena.engine.progress import Progress
from arena.engine.result_writer import ResultWriter
from arena.engine.schedule import Schedule


def play_batches(
    play: PlayMatches, plan: Plan, schedule: Schedule, writer: ResultWriter, progress: Progress
) -> tuple[int, int]:
    """Complete each before asking for the next. Returns the ordinary and bulk matches played.

    It stops at a batch that stays incomplete, as the next would be drawn from partial results.
    """
    ordinary = in_bulk = reused = 0
    while True:
        progress.note(schedule.notes)
        reused += sum(schedule.reused_by_setting.values())
        progress.skip(schedule.reused_by_setting)
        # Said once: at the first batch that lacks a match, or else at the last.
        is_due = schedule.missing_count or not schedule.later_count
        if reused and is_due and ordinary == in_bulk == 0:
            total = plan.match_count
            progress.say(f"Reused {reused:,} of {total:,} matches; {total - reused:,} to play.")
        for setting, count in schedule.settle_bulk():
            progress.advance(setting, count)
            in_bulk += count
        unplayed = 0
        if count := schedule.ordinary_count:
            unplayed = play_with_retries(play, schedule.ordinary(), count, plan, writer, progress)
            ordinary += count - unplayed
        if unplayed or not schedule.advance():
            return ordinary, in_bulk
