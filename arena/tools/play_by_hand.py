"""A match between a person and one entry of a tournament."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from arena.bots.contestants.contestant import Contestant, Reaction, Seating
from arena.bots.contestants.declarations import Declarations
from arena.engine.config.tournament import Tournament
from arena.engine.matches.play import play
from arena.engine.matches.shadow_referee import ShadowReferee
from arena.engine.matches.this_process import in_process
from arena.engine.planning.entries import Entry
from arena.engine.planning.plan import Plan
from arena.engine.planning.planner import make_plan, read_unpaired
from arena.engine.planning.player_types import PlayerType
from arena.errors import ArenaError, InputError
from arena.games.feedback import LEVELS, Feedback, Level
from arena.loading.plugins.registry import Plugin
from arena.player import Player
from arena.results.replayed import Pairing, Transcript
from arena.results.store.records import Match
from arena.tools.find_match import check_index, position_of
from arena.tools.replay import pairing_of


class Quit(ArenaError):
    """The person stopped playing before the match ended."""


class PlayedByHand(NamedTuple):
    """A match played by hand: its transcript, its feedback level, and whether Ctrl-C ended it."""

    transcript: Transcript
    level: Level
    interrupted: bool


def play_by_hand(
    tournament: Tournament,
    opponent: str,
    make_person: Callable[[Pairing], Player],
    level: Level | None,
    rounds: int | None,
    repetition: int,
    setting: int,
) -> PlayedByHand:
    """Play a match between a person and the entry called `opponent`.

    `make_person` returns the Player that asks the person for actions. The person takes the role
    that the opponent does not. `level` defaults to the most feedback that the game allows.
    """
    with _plan_of(tournament) as full_plan:
        opponent_entry = full_plan.entries[position_of(full_plan, opponent)]
        check_index("setting", setting, len(full_plan.settings))
        chosen_setting = full_plan.settings[setting]
        game, side = (
            chosen_setting.game,
            0 if opponent_entry.role is None else 1 - opponent_entry.side(chosen_setting.game),
        )
        level = level or game.max_feedback
        if LEVELS.index(level) > LEVELS.index(game.max_feedback):
            raise InputError(
                f'--feedback: The max_feedback of this game is "{game.max_feedback}". Choose that '
                "level or a lower one."
            )

        def person() -> Player:
            return make_person(pairing)

        person_type = _PersonType(Plugin(person, "", ""), Declarations.of(_PersonsHooks))
        you = Entry(
            "you",
            person_type,
            opponent_entry.role and game.roles[side],
            level,
            troops=None,
            position=0,
        )
        plan = replace(
            full_plan,
            settings=[replace(chosen_setting, rounds=rounds or chosen_setting.rounds)],
            entries=[opponent_entry, you] if side else [you, opponent_entry],
            precomputed={},
        )
        plan.precompute(tournament._problems())
        match, interrupted = Match(0, 0, 1, repetition), False
        pairing = pairing_of(plan, match, side)
        transcript = Transcript(pairing, wanted=lambda _: False, latest=1)
        shadow = ShadowReferee(pairing, transcript.add)
        try:
            with in_process(plan) as clock:
                outcome = play(plan, match, clock, shadow=shadow)
            transcript.forfeits = outcome.result.forfeits
        except (Quit, KeyboardInterrupt) as ending:
            interrupted = isinstance(ending, KeyboardInterrupt)
    transcript.profiles = shadow.profiles()
    return PlayedByHand(transcript, level, interrupted)


def _plan_of(tournament: Tournament) -> Plan:
    """Plan the tournament, adding a placeholder entry if nobody has the person's side."""
    try:
        return make_plan(tournament)
    except InputError:
        settings, entries = read_unpaired(tournament)
        filled_roles = {entry.role for entry in entries}
        if len(filled_roles) != 1 or (None in filled_roles and len(entries) > 1):
            raise
    placeholder = {"name": "(placeholder)", "type": "uniform"}
    if None not in filled_roles:
        (placeholder["role"],) = set(settings[0].game.roles) - filled_roles
    return make_plan(tournament.model_copy(update={"players": [*tournament.players, placeholder]}))


class _PersonsHooks(Player):
    """A stand-in that declares which hooks a person implements."""

    def act(self) -> Any: ...

    def observe(self, feedback: Any) -> None: ...

    def react(self, searched: tuple[int, ...]) -> Any: ...


class _PersonType(PlayerType):
    def contestant(self, seating: Seating) -> Contestant:
        return _PersonContestant(seating)


class _PersonContestant(Contestant):
    """The person's side of a match. It has no time limit, and quitting is not a forfeit."""

    def start(self) -> None:
        self._person = self._seating.cls()
        self._person.seat = self._seating.seat
        self._person.start()

    def act(self, round: int) -> Any:
        return self._seating.space.check(self._person.act())

    def react(self, round: int, search: Callable[[Reaction], Any]) -> Any:
        return search(self._person.react)

    def observe(self, round: int, feedback: Feedback | None) -> None:
        self._person.observe(feedback)
