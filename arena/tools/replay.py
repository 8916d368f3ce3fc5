"""Playing one match of a tournament again, round by round."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from arena.engine.config.toml import load
from arena.engine.config.tournament import Tournament
from arena.engine.matches.play import play
from arena.engine.matches.shadow_referee import ShadowReferee
from arena.engine.matches.this_process import in_process
from arena.engine.planning.plan import Plan
from arena.engine.planning.planner import make_plan
from arena.errors import ArenaError, note
from arena.results.replayed import Pairing, Transcript
from arena.results.store.records import Match, MatchResult
from arena.results.table import Row, Table, from_rows
from arena.tools.disagreement import disagreement
from arena.tools.find_match import find_match
from arena.tools.replay_rows import RowBuilder, sides_by_prefix
from arena.tools.stored_match import KeptMatch, kept_match, plan_with_stand_ins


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
        result, sides = self.result, sides_by_prefix(self.pairing)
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
        find_match,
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
        watcher = RowBuilder(shadow, on_row).watch if on_row else None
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
