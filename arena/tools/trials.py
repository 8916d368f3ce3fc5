"""Short trial matches that find a bot's mistakes before a long run.

`trials` tries every entry of a tournament. `try_alone` tries one bot that has no tournament
file.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from arena.bots.contestants.declarations import Declarations
from arena.bots.contestants.lasting_state import warnings_about
from arena.bots.isolation.clock import Clock
from arena.bots.isolation.usage_trace import Trace
from arena.engine.config.settings import later_games
from arena.engine.config.sweeps import label
from arena.engine.config.tournament import Tournament
from arena.engine.matches.play import play
from arena.engine.matches.this_process import in_process
from arena.engine.planning.entries import Entry
from arena.engine.planning.plan import Plan
from arena.engine.planning.planner import make_plan, read_declarations
from arena.engine.planning.player_types import PlayerType
from arena.errors import InputError, NoteRecord
from arena.games.base import Game
from arena.games.blotto import Blotto
from arena.games.hide_and_seek import HideAndSeek
from arena.games.paths import Paths
from arena.loading.plugins.registry import Plugin
from arena.player import Player
from arena.results.store.records import Forfeit, Match


class Trial(NamedTuple):
    """The result of trying one entry against a random opponent."""

    entry: Entry
    forfeit: Forfeit | None
    differs_in_round: int | None
    """The first round in which two matches with the same seed differed, or None."""
    warnings: list[str]
    """The warnings about generators and other state that the bot keeps outside its matches."""


class _Partner(Player):
    """An opponent that plays at random, so that no trial depends on another entry working."""

    def act(self) -> object:
        return self.seat.space.sample(self.seat.rng)


def trials(plan: Plan, rounds: int) -> Iterator[Trial]:
    """Play each entry against a random opponent for up to `rounds` rounds, and yield each trial.

    A bot plays the first setting twice, to check that it is repeatable, and then each other game of
    a sweep. Call `plan.precompute` first.
    """
    settings = [replace(setting, rounds=min(rounds, setting.rounds)) for setting in plan.settings]
    partner_type = PlayerType(Plugin(_Partner, "", ""), Declarations.of(_Partner))
    with in_process(plan) as clock:
        for index, entry in enumerate(plan.entries):
            troops = plan.opposed_budgets(entry)[0]
            partner = Entry(
                "", partner_type, role=None, feedback="outcomes", troops=troops, position=0
            )
            with_partner = replace(plan, settings=settings, entries=[*plan.entries, partner])
            side, pair = entry.side(settings[0].game), (index, len(plan.entries))
            match = Match(0, pair[side], pair[1 - side], 0)
            forfeit, first_actions, trace = _play_trial(with_partner, match, clock, side)
            plan.processes.echo(entry.name, trace.printed)
            differing_round = None
            if entry.type.files and not forfeit:
                # Import the bot again, to catch an unseeded generator that it creates on import.
                plan.processes.forget_imports()
                forfeit, second_actions, again = _play_trial(with_partner, match, clock, side)
                trace.add(again)
                same = map(np.array_equal, first_actions, second_actions)
                differing_round = next(
                    (round for round, identical in enumerate(same) if not identical), None
                )
                forfeit = forfeit or _forfeit_in_later_games(with_partner, match, clock, side)
            notes = warnings_about(entry.name, trace.generators, trace.states)
            yield Trial(entry, forfeit, differing_round, [each.text for each in notes])


def not_repeatable(name: str, round: int) -> str:
    """Return the warning for a bot that played two matches with the same seed differently."""
    return (
        f"{name} played differently from the same seed, in round {round}, so its results are not "
        "repeatable. Take random numbers from self.seat.rng, or in a program from its `seed`. "
        "Do not use the clock or an unseeded generator, and do not store state in files, on the "
        "class or in the module."
    )


def _play_trial(
    plan: Plan, match: Match, clock: Clock, side: int
) -> tuple[Forfeit | None, list[Any], Trace]:
    """Play a match, and return any forfeit, and the actions and the trace of `side`."""
    actions: list[Any] = []
    outcome = play(plan, match, clock, lambda _, seen, __: actions.append(seen[side][0]))
    return outcome.result.forfeit, actions, outcome.traces.get(side, Trace())


def _forfeit_in_later_games(plan: Plan, match: Match, clock: Clock, side: int) -> Forfeit | None:
    """Play the match in each other game of a sweep, and return the first forfeit, if any."""
    for setting_index in later_games(plan.settings):
        if forfeit := _play_trial(plan, match._replace(setting=setting_index), clock, side)[0]:
            where = label(plan.settings[setting_index].parameters)
            return forfeit._replace(cause=f"at {where}, {forfeit.cause}")
    return None


class LoneTrial(NamedTuple):
    """The trial of a bot without a tournament file. `failed_before` is an earlier failure."""

    trial: Trial
    seat: str
    """The game and the role, in words."""
    notes: list[NoteRecord]
    failed_before: "LoneTrial | None" = None


def try_alone(reference: str, rounds: int) -> LoneTrial:
    """Try a bot in small built-in games, and return the first trial that it passes.

    If it passes none, return its first failure. A failure in Blotto is final unless the bot raised
    an exception, as a bot for another game would. A faulty Blotto bot may raise one too, so a later
    pass is returned together with that failure.

    Raise InputError if the bot cannot be loaded or fits no game.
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
    for description, game in games.items():
        for role in declared.fitting_roles(game)[: 1 if game.symmetric else 2]:
            try:
                trial, notes = _trial(reference, game, role, rounds)
            except InputError as refusal:
                refusals.append(f"In {description}: {str(refusal).removeprefix('players[0]: ')}")
                continue
            tried = LoneTrial(
                trial, description if game.symmetric else f"{description}, as the {role}", notes
            )
            if not trial.forfeit:
                return tried._replace(failed_before=failed[0] if failed else None)
            failed.append(tried)
            if trial.forfeit.kind != "exception" and game.symmetric:
                return tried
    if failed:
        return failed[0]
    message = (
        f"{reference}: The bot fits none of the trial games. Enter it in a tournament file, "
        "and check that file."
    )
    raise InputError("\n".join([message, *refusals[:1]]))


def _games() -> dict[str, Game]:
    """Return the trial games, keyed by their descriptions. `init` writes the first one."""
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
    """Try a bot in one role of one game, and return the trial and the plan's notes."""
    other_role = game.roles[1] if role == game.roles[0] else game.roles[0]
    partner = {"name": "its partner", "type": "uniform", "role": other_role}
    players = [{"type": reference, "role": role}, partner]
    tournament = Tournament(game=game, players=players)
    with make_plan(tournament) as plan:
        plan.precompute(tournament._problems())
        (bot_trial,) = [trial for trial in trials(plan, rounds) if trial.entry.position == 0]
        return bot_trial, plan.notes
