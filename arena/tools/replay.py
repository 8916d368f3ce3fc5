"""Replaying of one match of a tournament, round by round."""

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
from arena.tools.stored_match import StoredMatch, find_stored_match, plan_with_stand_ins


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
    """Play one match again, and return a table with a row for each round.

    `setting` chooses a combination of a sweep, counted from 0. `stage` names a stage. The default
    is the first stage in which the two entries met, according to the results in the folder `out`.

    If those results have the match's rounds, because `keep_rounds` was set, the stored rounds are
    returned and no player is called. Set `live` to call the players anyway.

    Warn if the match ends differently than in `out`, and raise ArenaError if a player forfeits.
    """
    rows: list[Row] = []
    if not isinstance(tournament, Tournament):
        tournament = load(tournament)
    folder = Path(out) if out else None
    replayed = play_again(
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
    replayed.raise_any_forfeit()
    return from_rows("rounds", rows)


class Replayed(NamedTuple):
    """A replayed match: who played, its result, and its transcript if one was requested."""

    pairing: Pairing
    result: MatchResult
    transcript: Transcript | None

    def raise_any_forfeit(self) -> None:
        """Raise ArenaError with the cause of each forfeit, if the match ended in any."""
        if forfeits := self.result.forfeits:
            names = self.pairing.names
            raise ArenaError("\n".join(each.message(names[each.side]) for each in forfeits))

    def summary(self) -> Row:
        """Return a row with the match's scores and regrets, the chosen player's first."""
        result, sides = self.result, sides_by_prefix(self.pairing)
        player, opponent = (self.pairing.names[side] for side in self.pairing.sides)
        return {"player": player, "opponent": opponent, "repetition": result.match.repetition} | {
            prefix + column: pair[side]
            for column, pair in (("score", result.scores), ("regret", result.regrets))
            for prefix, side in sides.items()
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
    """Replay a match, passing each round's row to `on_row` if it is given.

    The players are asked for their measures in every round only if `on_row` is given. The match has
    a transcript only if `make_transcript` is given. The other arguments are as for `replay`.
    """
    find = partial(
        find_match,
        names=(player, opponent),
        repetition=repetition,
        setting=setting,
        stage=stage,
        out=out,
    )
    with _set_up(tournament, {player, opponent}, find, out, live=live) as (plan, match, stored):
        pairing = pairing_of(plan, match, int(plan.entries[match.first].name != player))
        transcript = make_transcript(pairing) if make_transcript else None
        plan.precompute(tournament._problems(), only=(match.first, match.second))
        shadow = ShadowReferee(pairing, transcript.add if transcript else lambda _: None)
        watcher = RowBuilder(shadow, on_row).watch if on_row else None
        echo, watching = plan.processes.echo, shadow if transcript or on_row else None
        echo.capped = False
        with in_process(plan) as clock:
            result = play(plan, match, clock, watcher, echo, shadow=watching).result
        if stored:
            result = stored.result_to_show(result)
        elif out and (warning := disagreement(plan, result, out)):
            note(warning)
    if transcript:
        transcript.forfeits, transcript.profiles = result.forfeits, shadow.profiles()
    return Replayed(pairing, result, transcript)


@contextmanager
def _set_up(
    tournament: Tournament,
    names: set[str],
    find: Callable[[Plan], Match],
    out: Path | None,
    *,
    live: bool,
) -> Iterator[tuple[Plan, Match, StoredMatch | None]]:
    """Yield the plan, the match, and the stored match if its rounds will be used.

    In that case the stored actions replace the two players. `find` picks the match from a plan.
    """
    may_be_stored = tournament.keep_rounds and not live
    tournament = tournament.model_copy(update={"keep_rounds": False})
    if out and not live and (stand_ins := plan_with_stand_ins(tournament, out, names)):
        with stand_ins as plan:
            if stored := find_stored_match(plan, match := find(plan), out):
                stored.replace_players(plan)
                yield plan, match, stored
                return
    with make_plan(tournament) as plan:
        match = find(plan)
        if may_be_stored and any(plan.entries[index].type.files for index in match[1:3]):
            if out:
                note(f"The results in {out} hold no rounds of this match, so it is played again.")
            else:
                note("The match is played again. To use its stored rounds, give `out`.")
        yield plan, match, None


def pairing_of(plan: Plan, match: Match, side: int) -> Pairing:
    """Describe a match's entries, game and setting, from the viewpoint of `side`."""
    names = plan.entries[match.first].name, plan.entries[match.second].name
    fixture = plan.fixture(*match[:3])
    swept = plan.settings[match.setting].parameters
    setting = ", ".join(f"{key} = {value}" for key, value in swept.items())
    return Pairing(names, side, fixture.game, fixture.spaces, fixture.rounds, setting)
