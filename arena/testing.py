"""A check that the author of a bot can call from their own tests."""

from collections.abc import Callable, Mapping
from typing import Any

from arena.bots.contestants.declarations import Declarations
from arena.bots.contestants.find_player import player_of_function
from arena.built_in import is_built_in
from arena.engine.config.tournament import Tournament
from arena.engine.planning.planner import make_plan
from arena.errors import InputError
from arena.games.base import Game
from arena.games.blotto import Blotto
from arena.games.hide_and_seek import HideAndSeek
from arena.games.paths import Paths
from arena.player import Player
from arena.tools.trials import not_repeatable, trials

__all__ = ["check_player"]


def check_player(
    player: type[Player] | Callable[..., Any],
    options: Mapping[str, Any] | None = None,
    *,
    game: Game | None = None,
    rounds: int = 50,
) -> None:
    """Raise AssertionError unless the class or function plays legally and repeatably.

    The player is tried in each role that it fits, at each of its feedback levels. It plays `game`,
    or by default a small game of each kind. Seats that its `check_seat` refuses are skipped.
    """
    refusals, played = [], False
    try:
        if not isinstance(player, type):
            player = player_of_function(player)
        declared = Declarations.of(player)
    except ValueError as refusal:
        raise AssertionError(str(refusal)) from None
    for rules in [game] if game else _small_games():
        for role in declared.fitting_roles(rules):
            for level in _claimed_levels(player):
                entry = {**(options or {}), "type": player, "role": role, "feedback": level}
                try:
                    _check_seat(rules, entry, rounds)
                    played = True
                except InputError as refusal:
                    refusals.append(str(refusal))
    if not played:
        raise AssertionError("\n".join([f"{player.__name__} fits no seat.", *refusals[:1]]))


def _claimed_levels(player: type[Player]) -> list[str]:
    """Return the feedback levels at which to try the player.

    A subclass of a built-in player is not tried at `total` merely because it inherits that level,
    unless `total` is its default.
    """
    owner = next(cls for cls in player.__mro__ if "feedback_levels" in vars(cls))
    inherited = owner is not player and is_built_in(owner)
    return [
        level
        for index, level in enumerate(player.feedback_levels)
        if index == 0 or level != "total" or not inherited
    ]


def _small_games() -> list[Game]:
    edges = ("s", "a"), ("s", "a"), ("a", "d"), ("s", "d")
    return [
        Blotto(troops=8, battlefields=3, values=(1, 2, 3)),
        Blotto(troops=3, battlefields=1),
        HideAndSeek(locations=5, moves=3, reach=1),
        HideAndSeek(locations=5, moves=3, reach=1, hiding="reactive"),
        Paths(edges=edges, source="s", destination="d", reveals=((0, 1),)),
    ]


def _check_seat(game: Game, entry: dict[str, Any], rounds: int) -> None:
    """Try one entry in one game, and raise AssertionError if it forfeits or is not repeatable."""
    other_role = game.roles[1 - game.roles.index(entry["role"])]
    partner = {"name": "its partner", "type": "uniform", "role": other_role}
    tournament = Tournament(game=game, rounds=rounds, players=[entry, partner])
    plan = make_plan(tournament)
    plan.precompute(tournament._problems())
    # The entry under test comes first in `players`, so its position is 0.
    _, forfeit, differing, _ = next(t for t in list(trials(plan, rounds)) if t.entry.position == 0)
    name = entry["type"].__name__
    seat = f"As {entry['role']} with `{entry['feedback']}` feedback in {game!r}"
    if forfeit:
        raise AssertionError(
            f"{seat}, {forfeit.message(name)}\n"
            "If the player is not meant for this seat, set the class's `games` or `roles`, or "
            "pass `game`."
        )
    if differing is not None:
        raise AssertionError(f"{seat}, {not_repeatable(name, differing)}")
