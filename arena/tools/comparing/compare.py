"""Comparison of two versions of a bot, on the same opponents and the same random numbers."""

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
from arena.errors import ArenaError, InputError, NoteRecord, counted, listed
from arena.games.equilibrium import progress_shown
from arena.results.display import setting_label
from arena.results.table import Row, Table, columns_of, from_rows
from arena.results.wording import forfeit_summary
from arena.tools.comparing.confidence_sequence import Interval, interval_of
from arena.tools.comparing.session import OpenEndedProgress, Session
from arena.tools.comparing.tally import ScoreRange, Tally
from arena.tools.comparing.versions import Version, Versions
from arena.tools.find_match import check_index


class Comparison(Table):
    """The result of `compare`, as a table with a single row.

    The columns are player, other, difference, low, high, repetitions and verdict. `difference` is
    the new version's mean score minus the old one's, and `low` to `high` is its 95% interval.
    `verdict` is "better", "worse", "same" or "undecided". If a version draws from a generator that
    it made on import, the verdict is "undecided" and the interval spans every possible difference.
    """

    _unseeded: Sequence[str] = ()
    """The versions that draw from a generator that was made on import."""

    def __init__(self, row: Row, opponents: Table, forfeits: Table, notes: Sequence[str]) -> None:
        super().__init__("comparison", columns_of(from_rows("comparison", [row])))
        self.verdict: str = row["verdict"]
        """The row's verdict: "better", "worse", "same" or "undecided"."""
        self.opponents: Table = opponents
        """Both versions' mean scores against each opponent, from the largest gain down."""
        self.forfeits: Table = forfeits
        """For each entry and kind of forfeit, the number of matches and the first one's cause."""
        self.notes: list[str] = list(notes)
        """What to keep in mind when reading the verdict."""

    def _select(self, index: slice | NDArray[Any]) -> Table:
        return Table(self.name, columns_of(self))[index]


DEFAULT_MARGIN = 0.005
_MOST_PAIRS = 10_000  # This is the default limit on pairs of matches.
_LEAST_BATCH = 32  # A batch has at least this many pairs of matches.
_GROWTH = 0.15  # A batch is at least this share of what has been played so far.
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
    """Test whether `new` scores more than `old` against the tournament's other entries.

    Each version is an entry's name, a bot's file, or a Player class or function. A version that is
    not in the tournament takes the other version's seat and options. If neither is in it, `role`
    chooses their role.

    Play stops when the interval for the difference excludes 0 or lies within `margin` of 0. It also
    stops at `max_repetitions`, which by default allows 10,000 matches for each version.

    `setting` chooses a combination of a sweep, or a stage. `score_range` gives the lowest and
    highest possible score of a match, if they are not 0 and 1. The other arguments are as for
    `run`.
    """
    _check_arguments(margin, max_repetitions, ScoreRange(*score_range or ()))
    if not isinstance(tournament, Tournament):
        tournament = load(tournament)
    began, progress = monotonic(), OpenEndedProgress(quiet=quiet)
    versions = Versions(tournament, new, old, role)
    with ExitStack() as stack:
        group = stack.enter_context(worker_group(tournament, workers, address, wait))
        with progress_shown(not quiet):
            full_plan = stack.enter_context(make_plan(tournament, versions.amend))
            progress.note(full_plan.notes)
            plan = _comparison_plan(full_plan, versions.names, setting)
            plan.precompute(tournament._problems())
        score_range = score_range or _stated_range(plan, versions.names[0])
        limits = ScoreRange(*score_range or ())
        notes = list(_caveats(tournament, full_plan, setting, has_range=score_range is not None))
        progress.note([*plan.notes, *map(NoteRecord, notes)])
        tally = Tally(plan, versions.names, limits)
        session = stack.enter_context(closing(Session(tournament, plan, tally, group, progress)))
        last_report = monotonic()
        for repetitions in batch_sizes(len(tally.opponents), max_repetitions):
            session.play(repetitions)
            _check_some_were_played(tally)
            largest = limits.highest - limits.lowest
            if unseeded := sorted(session.unseeded.intersection(versions.names)):
                # The interval needs independent matches, and more copies would prove nothing.
                interval = Interval(-largest, largest)
                notes.append(
                    f"There is no verdict, because the matches of {listed(unseeded)} do not each "
                    "have their own random numbers."
                )
                progress.note([NoteRecord(notes[-1])])
                break
            interval = interval_of(tally.differences, largest)
            if interval.verdict(margin) != "undecided":
                break
            if monotonic() - last_report > _REPORT_SECONDS:
                last_report, so_far = monotonic(), counted(tally.repetitions, "repetition")
                progress.say(
                    f"After {so_far}, the difference is from {interval.low:+.4f} to "
                    f"{interval.high:+.4f}."
                )
        if tries := len(session.given_up):
            notes.append(
                f"A player was unavailable in {counted(tries, 'try')} at playing a match. The "
                "verdict holds only if the outages were unrelated to how those matches were going."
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
        "verdict": "undecided" if unseeded else interval.verdict(margin),
    }
    all_notes = [*map(str, plan.notes), *notes]
    comparison = Comparison(row, tally.opponents_table(), tally.forfeits_table(), all_notes)
    comparison._unseeded = unseeded
    return comparison


def batch_sizes(opponents: int, most: int | None) -> Iterator[int]:
    """Yield the number of repetitions in each batch, up to `most` in total.

    The sizes do not depend on the number of workers, so the verdict does not either.
    """
    done, most = 0, most or math.ceil(_MOST_PAIRS / opponents)
    while done < most:
        size = min(most - done, math.ceil(max(_LEAST_BATCH / opponents, _GROWTH * done)))
        yield size
        done += size


def _stated_range(plan: Plan, name: str) -> tuple[float, float] | None:
    """Return the range of the named entry's scores, or None if the game does not state it."""
    game, entry = plan.settings[0].game, next(each for each in plan.entries if each.name == name)
    limits = game.score_limits(entry.side(game))
    # The interval needs a range of some width, even if every score is the same.
    return limits and (limits[0], limits[1] if limits[1] > limits[0] else limits[0] + 1)


def _check_arguments(margin: float, max_repetitions: int | None, limits: ScoreRange) -> None:
    if not 0 <= margin < math.inf:
        raise InputError(f"--margin: The margin should be a number, 0 or more, but is {margin}.")
    if max_repetitions is not None and max_repetitions < 1:
        raise InputError(
            f"--max-repetitions: The limit should be 1 or more, but is {max_repetitions}."
        )
    if not -math.inf < limits.lowest < limits.highest < math.inf:
        raise InputError(
            f"--score-range: {limits.lowest} to {limits.highest} is not a finite, rising range. "
            "Give the lowest score, and then the highest."
        )


def _comparison_plan(full_plan: Plan, names: list[str], setting: int) -> Plan:
    """Return a plan with only the chosen setting, the two versions and their opponents."""
    check_index("setting", setting, len(full_plan.settings))
    roles = {entry.name: entry.role for entry in full_plan.entries}
    for name in names:
        if name not in roles:
            reasons = [note.text for note in full_plan.notes if note.subject == name]
            raise InputError(" ".join([f'"{name}" cannot play.', *reasons]))
    versions_role = roles[names[0]]
    same_role = {name for name, role in roles.items() if versions_role and role == versions_role}
    same_role -= set(names)
    if len(roles) == len(same_role) + len(names):
        raise InputError(
            f"{names[0]} and {names[1]} have nobody to play. They do not meet each other, so add "
            'an opponent to the tournament, such as type = "exp3-oe".'
        )
    # Each key starts with a setting's index, and the chosen setting becomes number 0.
    precomputed = {
        (0, *key[1:]): v for key, v in full_plan.precomputed.items() if key[0] == setting
    }
    chosen = [full_plan.settings[setting]]
    plan = replace(
        full_plan, settings=chosen, stages=[], keep_rounds=False, precomputed=precomputed
    )
    return plan.without(same_role)


def _caveats(
    tournament: Tournament, full_plan: Plan, setting_index: int, *, has_range: bool
) -> Iterator[str]:
    """Yield notes on the limits of a comparison, such as that it covers only one setting.

    `has_range` says whether the user or the game gave the range of possible scores.
    """
    setting = full_plan.settings[setting_index]
    if len(full_plan.settings) > 1:
        yield (
            f"This comparison covers only {setting_label(setting.parameters)}. Use --setting to "
            f"choose another, from 0 to {len(full_plan.settings) - 1}."
        )
    rank_by = full_plan.stages[setting_index]["rank_by"] if full_plan.stages else tournament.rank_by
    if rank_by != "score":
        yield f"This comparison uses mean scores, although the tournament ranks by {rank_by}."
    if not has_range and (setting.game.functions() or not is_built_in(type(setting.game))):
        yield "This comparison assumes that scores lie from 0 to 1. If not, give --score-range."


def _check_some_were_played(tally: Tally) -> None:
    """Raise if every match was forfeited, since two broken bots would look equal."""
    if len(tally.forfeits) == tally.scores.size:
        row = tally.forfeits_table()[0]
        cause = f"{forfeit_summary(row)}\n{row['traceback']}".rstrip()
        raise ArenaError(f"Every match was forfeited, so there is nothing to compare.\n{cause}")
