"""Playing two versions against the same opponents with the same luck, until the answer is clear."""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from time import monotonic
from typing import Any

from numpy.typing import NDArray

from arena.built_in import is_built_in
from arena.engine.config.toml import load
from arena.engine.config.tournament import Tournament
from arena.engine.planning.plan import Plan
from arena.engine.planning.planner import make_plan
from arena.engine.playing import DEFAULT_WAIT, worker_group
from arena.engine.progress import closing_line
from arena.errors import ArenaError, InputError, NoteRecord, counted
from arena.games.equilibrium import progress_shown
from arena.results.display import setting_label
from arena.results.table import Row, Table, columns_of, from_rows
from arena.results.wording import forfeit_summary
from arena.tools.comparing.confidence_sequence import interval_of
from arena.tools.comparing.session import OpenEndedProgress, Session
from arena.tools.comparing.tally import ScoreRange, Tally
from arena.tools.comparing.versions import Version, Versions


class Comparison(Table):
    """A table of one row: player, other, difference, low, high, repetitions and verdict.

    `difference` is the new version's mean score less the old one's, and `low` to `high` is its 95%
    interval. `verdict` is "better", "worse", "same" or "undecided".
    """

    def __init__(self, row: Row, opponents: Table, forfeits: Table, notes: Sequence[str]) -> None:
        super().__init__("comparison", columns_of(from_rows("comparison", [row])))
        self.verdict: str = row["verdict"]
        """As in the row."""
        self.opponents: Table = opponents
        """Both versions' mean scores against each opponent, from the largest gain down."""
        self.forfeits: Table = forfeits
        """For each entry and kind of forfeit, the number of matches and the first one's cause."""
        self.notes: list[str] = list(notes)
        """What to keep in mind when reading the verdict."""

    def _select(self, index: slice | NDArray[Any]) -> Table:
        return Table(self.name, columns_of(self))[index]


DEFAULT_MARGIN = 0.005
_MOST_PAIRS = 10_000  # of matches, unless the user sets a limit
_LEAST_BATCH, _GROWTH = 32, 0.15  # in pairs; and as a share of all that has been played
_REPORT_SECONDS = 5


def compare(
    tournament: Tournament | str | os.PathLike[str],
    new: Version,
    old: Version,
    *,
    margin: float = DEFAULT_MARGIN,
    max_repetitions: int | None = None,
    setting: int = 0,
    role: str | None = None,
    score_range: tuple[float, float] | None = None,
    workers: int | None = None,
    address: str | None = None,
    wait: float = DEFAULT_WAIT,
    quiet: bool = False,
) -> Comparison:
    """Whether `new` scores more than `old` against the tournament's other entries.

    Each is an entry's name, a bot's file, or a Player class or function. One that the tournament
    lacks takes the other's seat and options, or else the `role`. Play stops once the interval
    excludes 0 or lies within `margin` of it, or at `max_repetitions`: by default, as many as make
    10,000 matches for each version. `setting` chooses one of a sweep, or a stage. `score_range` is
    the lowest and highest score of a match, if not 0 and 1. The rest are as for `run`.
    """
    limits = ScoreRange(*score_range or ())
    _check_arguments(margin, max_repetitions, limits)
    if not isinstance(tournament, Tournament):
        tournament = load(tournament)
    began, progress = monotonic(), OpenEndedProgress(quiet=quiet)
    versions = Versions(tournament, new, old, role)
    with ExitStack() as stack:
        group = stack.enter_context(worker_group(tournament, workers, address, wait))
        with progress_shown(not quiet):
            whole = stack.enter_context(make_plan(tournament, versions.amend))
            progress.note(whole.notes)
            plan = _narrowed(whole, versions.names, setting)
            plan.precompute(tournament._problems())
        notes = list(_doubts(tournament, whole, setting, has_range=score_range is not None))
        progress.note([*plan.notes, *map(NoteRecord, notes)])
        tally = Tally(plan, versions.names, limits)
        session = stack.enter_context(closing(Session(tournament, plan, tally, group, progress)))
        said = monotonic()
        for repetitions in batch_sizes(len(tally.opponents), max_repetitions):
            session.play(repetitions)
            _check_some_were_played(tally)
            interval = interval_of(tally.differences, limits.highest - limits.lowest)
            if interval.verdict(margin) != "undecided":
                break
            if monotonic() - said > _REPORT_SECONDS:
                said, so_far = monotonic(), counted(tally.repetitions, "repetition")
                progress.say(f"After {so_far}: from {interval.low:+.4f} to {interval.high:+.4f}.")
        if tries := len(session.given_up):
            notes.append(
                f"A player was unavailable in {counted(tries, 'try')} of a match. The verdict "
                "holds only if that had nothing to do with how the match was going."
            )
            progress.note([NoteRecord(notes[-1])])
        session.finish(writes_files=False)
    on_ray, locally = (group.played_on_ray, group.played_locally) if group else (0, 0)
    here = 0 if group else tally.scores.size
    seconds = monotonic() - began
    progress.say(closing_line(seconds, on_ray=on_ray, locally=locally, here=here, in_bulk=0))
    row = {
        "player": versions.names[0],
        "other": versions.names[1],
        "difference": float(tally.differences.mean()),
        "low": interval.low,
        "high": interval.high,
        "repetitions": tally.repetitions,
        "verdict": interval.verdict(margin),
    }
    told = [*map(str, plan.notes), *notes]
    return Comparison(row, tally.opponents_table(), tally.forfeits_table(), told)


def batch_sizes(opponents: int, most: int | None) -> Iterator[int]:
    """In repetitions. They do not depend on the workers, so neither does the answer."""
    done, most = 0, most or math.ceil(_MOST_PAIRS / opponents)
    while done < most:
        size = min(most - done, math.ceil(max(_LEAST_BATCH / opponents, _GROWTH * done)))
        yield size
        done += size


def _check_arguments(margin: float, max_repetitions: int | None, limits: ScoreRange) -> None:
    if not 0 <= margin < math.inf:
        raise InputError("--margin: should be a number, 0 or more.")
    if max_repetitions is not None and max_repetitions < 1:
        raise InputError("--max-repetitions: should be 1 or more.")
    if not -math.inf < limits.lowest < limits.highest < math.inf:
        raise InputError("--score-range: give the lowest score, and then the highest.")


def _narrowed(whole: Plan, names: list[str], setting: int) -> Plan:
    """One setting, with the two versions and all whom they can meet."""
    if setting not in range(len(whole.settings)):
        raise InputError(f"--setting: should be from 0 to {len(whole.settings) - 1}.")
    roles = {entry.name: entry.role for entry in whole.entries}
    for name in names:
        if name not in roles:
            reasons = [note.text for note in whole.notes if note.subject == name]
            raise InputError(" ".join([f'"{name}" cannot play.', *reasons]))
    own = roles[names[0]]
    rivals = {name for name, role in roles.items() if own and role == own} - set(names)
    if len(roles) == len(rivals) + len(names):
        raise InputError(
            f"{names[0]} and {names[1]} have nobody to play. They do not meet each other, so add "
            'an opponent to the tournament, such as type = "exp3-oe".'
        )
    precomputed = {(0, *key[1:]): v for key, v in whole.precomputed.items() if key[0] == setting}
    chosen = [whole.settings[setting]]
    plan = replace(whole, settings=chosen, stages=[], keep_rounds=False, precomputed=precomputed)
    return plan.without(rivals)


def _doubts(tournament: Tournament, whole: Plan, at: int, *, has_range: bool) -> Iterator[str]:
    setting = whole.settings[at]
    if len(whole.settings) > 1:
        yield (
            f"This is only for {setting_label(setting.parameters)}. --setting chooses another, "
            f"from 0 to {len(whole.settings) - 1}."
        )
    if (rank_by := whole.stages[at]["rank_by"] if whole.stages else tournament.rank_by) != "score":
        yield f"This compares mean scores, although the tournament ranks by {rank_by}."
    if not has_range and (setting.game.functions() or not is_built_in(type(setting.game))):
        yield "This takes every score to lie from 0 to 1. If one may not, give --score-range."


def _check_some_were_played(tally: Tally) -> None:
    """Or two broken versions would be called the same."""
    if len(tally.forfeits) == tally.scores.size:
        row = tally.forfeits_table()[0]
        told = f"{forfeit_summary(row)}\n{row['traceback']}".rstrip()
        raise ArenaError(f"every match was forfeited, so there is nothing to compare.\n{told}")
