"""Playing one match of a tournament again, round by round."""

import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from arena.engine.config.toml import load
from arena.engine.config.tournament import Tournament
from arena.engine.matches.play import play
from arena.engine.matches.shadow_referee import ShadowReferee
from arena.engine.matches.this_process import in_process
from arena.engine.planning.plan import Plan
from arena.engine.planning.planner import make_plan
from arena.errors import ArenaError, InputError, NoteKind, NoteRecord, note, suggestion
from arena.results.replayed import Pairing, Transcript
from arena.results.stage_view import stage_named
from arena.results.store import database
from arena.results.store.description import named_pairs
from arena.results.store.records import Match, MatchResult
from arena.results.store.store import StoreReader
from arena.results.table import Row, Table, from_rows
from arena.spaces.base import Space
from arena.tools.stored_match import KeptMatch, disagreement, kept_match, plan_with_stand_ins


def replay(
    tournament: Tournament | str | os.PathLike[str],
    player: str,
    opponent: str,
    repetition: int = 0,
    setting: int = 0,
    *,
    out: str | os.PathLike[str] | None = None,
    stage: str | None = None,
    live: bool = False,
) -> Table:
    """Every round of a match, as a table. Raises ArenaError if a player forfeits.

    `setting` picks a sweep's combination, counted from 0. It warns if the match comes out otherwise
    than in the results in the folder `out`. `stage` names the stage, which by default is the first
    in which those results have the two meet. If they hold its rounds, by `keep_rounds`, it shows
    those and calls no player, unless `live`.
    """
    rows: list[Row] = []
    if not isinstance(tournament, Tournament):
        tournament = load(tournament)
    folder = Path(out) if out else None
    again = play_again(
        tournament,
        player,
        opponent,
        repetition,
        setting,
        rows.append,
        folder,
        stage=stage,
        live=live,
    )
    again.raise_any_forfeit()
    return from_rows("rounds", rows)


class Replayed(NamedTuple):
    pairing: Pairing
    result: MatchResult
    transcript: Transcript | None

    def raise_any_forfeit(self) -> None:
        if forfeit := self.result.forfeit:
            raise ArenaError(forfeit.told(self.pairing.names[forfeit.side]))

    def summary(self) -> Row:
        """The match's scores and regrets, with the player first."""
        result, sides = self.result, _by_prefix(self.pairing)
        player, opponent = (self.pairing.names[side] for side in self.pairing.sides)
        return {"player": player, "opponent": opponent, "repetition": result.match.repetition} | {
            who + column: pair[side]
            for column, pair in (("score", result.scores), ("regret", result.regrets))
            for who, side in sides.items()
        }


def play_again(
    tournament: Tournament,
    player: str,
    opponent: str,
    repetition: int,
    setting: int,
    on_row: Callable[[Row], None] | None,
    out: Path | None,
    make_transcript: Callable[[Pairing], Transcript] | None = None,
    *,
    stage: str | None = None,
    live: bool = False,
) -> Replayed:
    """Only `on_row` has the players asked for their measures in every round."""
    find = partial(
        _find,
        names=(player, opponent),
        repetition=repetition,
        setting=setting,
        stage=stage,
        out=out,
    )
    with _set_up(tournament, {player, opponent}, find, out, live=live) as (plan, match, kept):
        pairing = pairing_of(plan, match, int(plan.entries[match.first].name != player))
        transcript = make_transcript(pairing) if make_transcript else None
        plan.precompute(tournament._problems(), only=(match.first, match.second))
        shadow = ShadowReferee(pairing, transcript.add if transcript else lambda _: None)
        watcher = _Rows(shadow, on_row).watch if on_row else None
        echo, watching = plan.processes.echo, shadow if transcript or on_row else None
        echo.capped = False
        with in_process(plan) as clock:
            result = play(plan, match, clock, watcher, echo, shadow=watching).result
        if kept:
            result = kept.conclude(result)
        elif out and (warning := disagreement(plan, result, out)):
            note(warning)
    if transcript:
        transcript.forfeit, transcript.profiles = result.forfeit, shadow.profiles()
    return Replayed(pairing, result, transcript)


@contextmanager
def _set_up(
    tournament: Tournament,
    names: set[str],
    find: Callable[[Plan], Match],
    out: Path | None,
    *,
    live: bool,
) -> Iterator[tuple[Plan, Match, KeptMatch | None]]:
    """With the kept actions in the players' seats if there are any, and else with the players."""
    may_be_kept = tournament.keep_rounds and not live
    tournament = tournament.model_copy(update={"keep_rounds": False})
    if out and not live and (stand_ins := plan_with_stand_ins(tournament, out, names)):
        with stand_ins as plan:
            if kept := kept_match(plan, match := find(plan), out):
                kept.seat_in(plan)
                yield plan, match, kept
                return
    with make_plan(tournament) as plan:
        match = find(plan)
        if may_be_kept and any(plan.entries[index].type.source for index in match[1:3]):
            lack = (
                f"the results in {out} hold no rounds of this match" if out else "no `out` is given"
            )
            note(f"{lack}, so the players play it again.")
        yield plan, match, None


def pairing_of(plan: Plan, match: Match, side: int) -> Pairing:
    names = plan.entries[match.first].name, plan.entries[match.second].name
    fixture = plan.fixture(*match[:3])
    swept = plan.settings[match.setting].parameters
    setting = ", ".join(f"{key} = {value}" for key, value in swept.items())
    return Pairing(names, side, fixture.game, fixture.spaces, fixture.rounds, setting)


def _by_prefix(pairing: Pairing) -> dict[str, int]:
    return dict(zip(("", "opponent_"), pairing.sides, strict=True))


class _Rows:
    """The export's: what was played, then the players' measures, then how it came out."""

    def __init__(self, shadow: ShadowReferee, on_row: Callable[[Row], None]) -> None:
        self._shadow, self._on_row = shadow, on_row
        self._renamed: dict[str, str] = {}
        self._measures: dict[tuple[str, str], str] = {}

    def watch(self, number: int, _: object, measures: list[dict[str, float]]) -> None:
        round = self._shadow.latest
        assert round is not None
        pairing, sides = round.pairing, _by_prefix(round.pairing)
        row: Row = {"round": number}
        for who, side in sides.items():
            row[f"{who}loss"] = round.losses[side]
            row |= _numbered(f"{who}action", round.actions[side], pairing.spaces[side])
        stepping = pairing.side if pairing.walker is None else pairing.walker
        results = _numbered("outcome", round.outcomes, pairing.spaces[stepping])
        results |= {f"{who}score": round.scores[side] for who, side in sides.items()}
        results |= {f"{who}regret": round.regret(side) for who, side in sides.items()}
        for who, side in sides.items():
            for key, value in measures[side].items():
                row[self._column_of(who, key, row)] = value
        for key, value in results.items():
            if key not in self._renamed:  # a player's measure keeps its name
                name = key
                while name in row:
                    name = f"match_{name}"
                if name != key:
                    note_column(key, f"is a player's measure; the referee's is \"{name}\".")
                self._renamed[key] = name
            row[self._renamed[key]] = value
        self._on_row(row)

    def _column_of(self, who: str, measure: str, row: Row) -> str:
        """A measure gives way only to a column that came before it."""
        if (who, measure) not in self._measures:
            name = wanted = who + measure
            while name in {*row, *self._renamed.values(), *self._measures.values()}:
                name += "_measure"
            if name != wanted:
                note_column(wanted, f'is taken; the player\'s measure is "{name}".')
            self._measures[who, measure] = name
        return self._measures[who, measure]


def _numbered(name: str, numbers: Any, space: Space) -> Row:
    """A column for each step, even if this action is shorter than others."""
    steps = np.atleast_1d(numbers).tolist()
    steps += [None] * (getattr(space, "length", 0) - len(steps))
    return {f"{name}_{at}": step for at, step in enumerate(steps)}


def position_of(plan: Plan, name: str) -> int:
    positions = {entry.name: index for index, entry in enumerate(plan.entries)}
    if name not in positions:
        raise InputError(f'no entry is called "{name}". {suggestion(name, positions)}')
    return positions[name]


def check_counted(flag: str, value: int, count: int) -> None:
    if not 0 <= value < count:
        raise InputError(f"--{flag}: should be between 0 and {count - 1}.")


def _find(
    plan: Plan,
    names: tuple[str, str],
    repetition: int,
    setting: int,
    stage: str | None,
    out: Path | None,
) -> Match:
    player, opponent = names
    pair = position_of(plan, player), position_of(plan, opponent)
    check_counted("setting", setting, len(plan.settings))
    if plan.stages and setting and stage is None:  # a stage is also known by its position
        stage = plan.stages[setting]["name"]
    if plan.stages or stage is not None:
        setting = replayed_stage(plan, names, stage, out)
    check_counted("repetition", repetition, plan.repetitions_in(setting))
    if seated := plan.possible_pairs.seating(*pair):
        return Match(setting, *seated, repetition)
    raise InputError(f'"{player}" and "{opponent}" do not meet in this tournament.')


def note_column(column: str, remark: str) -> None:
    note(NoteRecord(f'the column "{column}" {remark}', NoteKind.COLUMN, column, remark))


def replayed_stage(plan: Plan, names: tuple[str, str], asked: str | None, out: Path | None) -> int:
    """The position of the one asked for, or else of the first in which the two met."""
    stages = [stage["name"] for stage in plan.stages]
    chosen = None if asked is None else stages[stage_named(asked, stages)]
    if (met := _stages_met(names, out)) is None:
        if chosen is None and len(stages) > 1:
            note(
                f'with no results to tell where these two met, this is played as in "{stages[0]}".'
            )
        return stages.index(chosen or stages[0])
    met = [stage for stage in met if stage in stages]
    listed = " and ".join(f'"{stage}"' for stage in met)
    if not met or (chosen and chosen not in met):
        where = f'in "{chosen}", but in {listed}' if met else "in any stage"
        raise InputError(
            f'"{names[0]}" and "{names[1]}" did not meet {where}, by the results in {out}.'
        )
    if chosen is None and len(met) > 1:
        note(f"these two met in {listed}. This is the first; --stage chooses another.")
    return stages.index(chosen or met[0])


def _stages_met(names: tuple[str, str], out: Path | None) -> list[str] | None:
    """None if the folder has no results of stages with these two."""
    if not out or not (file := out / database.FILE_NAME).is_file():
        return None
    with closing(StoreReader(file)) as store:
        store.load()
    about = store.description
    positions = {entry["name"]: at for at, entry in enumerate(about["entries"])}
    if "stage" not in about["settings"][0] or not positions.keys() >= set(names):
        return None
    return [
        setting["stage"]["name"]
        for at, setting in enumerate(about["settings"])
        if named_pairs(about, at).seating(positions[names[0]], positions[names[1]])
    ]
