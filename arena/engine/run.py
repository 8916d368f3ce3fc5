"""Runs a tournament from start to finish."""

import math
import os
from contextlib import ExitStack
from pathlib import Path
from time import monotonic, time_ns

from arena.engine.bulk import constant_actions
from arena.engine.changes import replay_line
from arena.engine.config.toml import load
from arena.engine.config.tournament import Tournament
from arena.engine.describe import add_values, describe
from arena.engine.planning.plan import Plan
from arena.engine.planning.planner import make_plan
from arena.engine.playing import (
    DEFAULT_WAIT,
    PlayMatches,
    play_function,
    play_with_retries,
    worker_group,
)
from arena.engine.progress import Progress, closing_line
from arena.engine.result_writer import ResultWriter
from arena.engine.revisions import Revisions
from arena.engine.schedule import Schedule
from arena.engine.workers.job import read_files
from arena.errors import InputError
from arena.games.equilibrium import progress_shown
from arena.platforms.paths import is_in_ray_upload
from arena.results.results import Results, open_results
from arena.results.standings.standings import read_standings
from arena.results.store import database
from arena.results.store.records import Description
from arena.results.store.store import Store


def run(
    tournament: Tournament | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    address: str | None = None,
    wait: float = DEFAULT_WAIT,
    quiet: bool = False,
    retry_forfeits: bool = False,
) -> Results:
    """Play a tournament and return its results.

    The results are stored in the folder `out`, and matches that it already holds are not played
    again. Without `out`, nothing is written to disk.

    `workers` defaults to one for each CPU, and 0 plays in this process. Matches run on the Ray that
    the caller has initialised, or at `address` or RAY_ADDRESS, or else on one started for the run.
    In the last case, unless `address` is "local", local workers play until Ray is ready, and Ray is
    started only if about 25 s of play remain. `wait` is how many seconds to wait for a cluster to
    have a free CPU.

    `retry_forfeits` also plays the forfeited matches again. If a player stays `Unavailable`, its
    matches are left unplayed, and the results are `partial`.
    """
    if not isinstance(tournament, Tournament):
        tournament = load(tournament)
    began, began_ns, progress = monotonic(), time_ns(), Progress(quiet=quiet)
    with ExitStack() as stack:
        group = stack.enter_context(worker_group(tournament, workers, address, wait))
        with progress_shown(not quiet):
            plan = stack.enter_context(make_plan(tournament))
        files = read_files(plan, is_local=group.is_local) if group else {}
        progress.note(plan.notes)
        file = Path(out or "").absolute() / database.FILE_NAME
        if out is not None:
            _check_hidden_from_entrants(file.parent, plan)
            _check_lasting(file.parent)
        connection = (
            database.in_memory() if out is None else stack.enter_context(database.for_writing(file))
        )
        store = Store(connection, file)
        revisions = Revisions(plan, store, began_ns)
        with progress_shown(not quiet):
            schedule, why_replayed = _prepare(tournament, plan, store, retry_forfeits)
        progress.note(plan.notes)
        writer = ResultWriter(plan, store, revisions, progress)
        stack.callback(writer.finish, writes_files=out is not None)
        play = play_function(group, plan, files, writer, progress, lambda: schedule.later_count)
        with progress.counting([setting.rounds for setting in plan.settings], plan.match_counts):
            ordinary, in_bulk = play_batches(play, plan, schedule, writer, progress, why_replayed)
    if ordinary or in_bulk:
        line = closing_line(
            monotonic() - began,
            on_ray=group.played_on_ray if group else 0,
            locally=group.played_locally if group else 0,
            here=0 if group else ordinary,
            in_bulk=in_bulk,
        )
        progress.say(line)
    results = Results(store) if out is None else open_results(out)
    progress.conclude(results, out)
    return results


def _check_hidden_from_entrants(out: Path, plan: Plan) -> None:
    """Raise if a bot could read the results folder, since the results contain the seed."""
    for entry in plan.entries:
        if entry.type.files and any(map(out.is_relative_to, entry.type.files.readable)):
            raise InputError(
                f"--out: {out} is in a folder that {entry.name} can read. Choose another folder."
            )


def _check_lasting(out: Path) -> None:
    """Raise if the results folder is inside a Ray job's working folder, which Ray deletes."""
    if is_in_ray_upload(out):
        raise InputError(
            "--out: Ray deletes a job's working folder, and would delete the results with it. "
            "Give an absolute path on permanent storage of the head node."
        )


def _prepare(
    tournament: Tournament, plan: Plan, store: Store, retry_forfeits: bool
) -> tuple[Schedule, str | None]:
    """Describe the tournament in the store, and return the schedule of missing matches.

    Also return a sentence on why stored matches are outdated, if any are.

    The description is saved last, so that a rejected tournament does not replace the stored one.
    """
    problems = tournament._problems()
    constants = constant_actions(plan, problems)
    description = describe(tournament, plan, constants)
    why_replayed = None
    if earlier := _previous_run(store):
        add_previous_scores(description, earlier)
        why_replayed = replay_line(earlier, description)
    store.adopt(description)
    schedule = Schedule(plan, store, constants, retry_forfeits=retry_forfeits)
    if schedule.ordinary_count or schedule.later_count:
        plan.precompute(problems)
    add_values(description, tournament, plan, store)
    store.save_description()
    return schedule, why_replayed


def _previous_run(store: Store) -> Store | None:
    """Return the store as the previous run described it, or None if there was no such run."""
    earlier = Store(store.connection, store.file)
    try:
        earlier.load()
    except InputError:
        return None
    return earlier


def play_batches(
    play: PlayMatches,
    plan: Plan,
    schedule: Schedule,
    writer: ResultWriter,
    progress: Progress,
    why_replayed: str | None,
) -> tuple[int, int]:
    """Play the batches in turn, and return the numbers of ordinary and bulk matches played.

    Stop at a batch that stays incomplete, because the next would be drawn from partial results.
    """
    ordinary = in_bulk = reused = 0
    while True:
        progress.note(schedule.notes)
        reused += sum(schedule.reused_by_setting.values())
        progress.skip(schedule.reused_by_setting)
        # Reuse is reported once, at the first batch that lacks a match or else at the last batch.
        is_due = schedule.missing_count or not schedule.later_count
        if reused and is_due and ordinary == in_bulk == 0:
            total = plan.match_count
            progress.say(f"Reused {reused:,} of {total:,} matches; {total - reused:,} to play.")
        if why_replayed and schedule.missing_count and ordinary == in_bulk == 0:
            progress.say(why_replayed)
        for setting, count in schedule.settle_bulk():
            progress.advance(setting, count)
            in_bulk += count
        unplayed = 0
        if count := schedule.ordinary_count:
            unplayed = play_with_retries(play, schedule.ordinary(), count, plan, writer, progress)
            ordinary += count - unplayed
        if unplayed or not schedule.advance():
            return ordinary, in_bulk


def add_previous_scores(description: Description, earlier: Store) -> None:
    """Record the mean scores that edited entries had in the previous run, in unchanged settings."""
    before = earlier.description
    digests = {entry["name"]: entry["digest"] for entry in description["entries"]}
    edited = {
        entry["name"]: index
        for index, entry in enumerate(before["entries"])
        if digests.get(entry["name"], entry["digest"]) != entry["digest"]
    }
    if not edited and not any("previous_scores" in setting for setting in before["settings"]):
        return
    all_standings = [
        read_standings(earlier, position) for position in range(len(before["settings"]))
    ]
    was_finished = sum(len(each.matches) for each in all_standings) >= before["match_count"]
    by_digest = {each.setting["digest"]: each for each in all_standings}
    for setting in description["settings"]:
        if (standings := by_digest.get(setting["digest"])) is None:
            continue
        if was_finished:
            means = {name: standings.mean_scores.item(index) for name, index in edited.items()}
            scores = {name: mean for name, mean in means.items() if not math.isnan(mean)}
        else:
            # An unfinished run's scores would mislead, so pass on the ones that it had recorded.
            scores = standings.setting.get("previous_scores", {})
        if scores:
            setting["previous_scores"] = scores
