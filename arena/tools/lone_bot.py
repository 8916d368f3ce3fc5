"""Trying a bot that has no tournament yet, in a small game that it fits."""

from typing import NamedTuple

from arena.engine.config.tournament import Tournament
from arena.engine.planning.planner import make_plan, read_declarations
from arena.errors import InputError, NoteRecord
from arena.games.base import Game
from arena.games.blotto import Blotto
from arena.games.hide_and_seek import HideAndSeek
from arena.games.paths import Paths
from arena.tools.trial import Trial, trials


class LoneTrial(NamedTuple):
    trial: Trial
    seat: str
    """The game and the role, in words."""
    notes: list[NoteRecord]
    failed_before: "LoneTrial | None" = None


def try_alone(reference: str, rounds: int) -> LoneTrial:
    """In the first seat that it takes. Raises InputError if it cannot be loaded, or takes none.

    Blotto's verdict stands unless the bot raised there, as one for another game would. So does a
    Blotto bot with a mistake, which is why a pass elsewhere comes with the first failure.
    """
    games, refusals = _games(), []
    failed: list[LoneTrial] = []
    try:
        declared = read_declarations(Tournament(game=next(iter(games.values()))), reference)
    except ValueError as error:
        raise InputError(str(error)) from None
    if declared.needs_options:
        raise InputError(
            f"{reference}: {declared.name} needs options. Give each parameter of __init__ a "
            "default, or check a tournament file that sets them."
        )
    for words, game in games.items():
        for role in declared.fitting_roles(game)[: 1 if game.symmetric else 2]:
            try:
                trial, notes = _trial(reference, game, role, rounds)
            except InputError as refusal:
                refusals.append(f"In {words}: {str(refusal).removeprefix('players[0]: ')}")
                continue
            tried = LoneTrial(trial, words if game.symmetric else f"{words}, as the {role}", notes)
            if not trial.forfeit:
                return tried._replace(failed_before=failed[0] if failed else None)
            failed.append(tried)
            if trial.forfeit.kind != "exception" and game.symmetric:
                return tried
    if failed:
        return failed[0]
    told = f"{reference}: fits none of the small games. Check a tournament file that enters it."
    raise InputError("\n".join([told, *refusals[:1]]))


def _games() -> dict[str, Game]:
    """The first is the one that `init` writes."""
    return {
        "Blotto with 20 troops and 5 battlefields": Blotto(
            troops=20, battlefields=5, values=(1, 2, 3, 4, 5)
        ),
        "hide-and-seek with 8 locations and 3 moves": HideAndSeek(locations=8, moves=3, reach=1),
        "paths with 3 edges": Paths(
            edges=(("s", "a"), ("a", "d"), ("s", "d")), source="s", destination="d"
        ),
    }


def _trial(reference: str, game: Game, role: str, rounds: int) -> tuple[Trial, list[NoteRecord]]:
    partner = {"name": "its partner", "type": "uniform", "role": game.roles[role == game.roles[0]]}
    players = [{"type": reference, "role": role}, partner]
    tournament = Tournament(game=game, players=players)
    with make_plan(tournament) as plan:
        plan.precompute(tournament._problems())
        (own,) = [trial for trial in trials(plan, rounds) if trial.entry.position == 0]
        return own, plan.notes
