"""A match between a person and one entry of a tournament."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from arena.config.tournament import Tournament
from arena.contestants.declarations import Declarations
from arena.errors import ArenaError, InputError
from arena.games.feedback import LEVELS, Level
from arena.isolation.clock import MARKER, REFEREE, Clock
from arena.matches.in_process import in_process
from arena.matches.play import play
from arena.matches.shadow_referee import ShadowReferee
from arena.planning.entries import Entry
from arena.planning.plan import Plan
from arena.planning.planner import make_plan, read_unpaired
from arena.planning.player_types import PlayerType
from arena.player import Player
from arena.plugins.registry import Plugin
from arena.results.replayed import Pairing, Story
from arena.store.records import Match
from arena.watching.replay import check_counted, pairing_of, position_of


class Quit(ArenaError):
    """The person has had enough."""


class Sitting(NamedTuple):
    story: Story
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
) -> Sitting:
    """The person takes the role that the opponent does not, and by default the most feedback."""
    with _plan_of(tournament) as whole:
        other = whole.entries[position_of(whole, opponent)]
        check_counted("setting", setting, len(whole.settings))
        chosen = whole.settings[setting]
        game, side = chosen.game, 0 if other.role is None else 1 - other.side(chosen.game)
        level = level or game.max_feedback
        if LEVELS.index(level) > LEVELS.index(game.max_feedback):
            raise InputError(f'--feedback: this game\'s max_feedback is "{game.max_feedback}".')

        def seated() -> Player:
            return _OffTheClock(make_person(pairing), clock)

        kind = PlayerType(Plugin(seated, "", ""), Declarations.of(_OffTheClock))
        you = Entry("you", kind, other.role and game.roles[side], level, None, 0)
        plan = replace(
            whole,
            settings=[replace(chosen, rounds=rounds or chosen.rounds)],
            entries=[other, you] if side else [you, other],
            precomputed={},
        )
        plan.precompute(tournament._problems())
        match, interrupted = Match(0, 0, 1, repetition), False
        pairing = pairing_of(plan, match, side)
        story = Story(pairing, lambda _: False, 1)
        shadow = ShadowReferee(pairing, story.add)
        try:
            with in_process(plan) as clock:
                outcome = play(plan, match, clock, shadow=shadow, person=side)
            story.forfeit = outcome.result.forfeit
        except (Quit, KeyboardInterrupt) as ending:
            interrupted = isinstance(ending, KeyboardInterrupt)
    story.profiles = shadow.profiles()
    return Sitting(story, level, interrupted)


def _plan_of(tournament: Tournament) -> Plan:
    """A file may lack the side that the person takes: then a stand-in completes it."""
    try:
        return make_plan(tournament)
    except InputError:
        settings, entries = read_unpaired(tournament)
        taken = {entry.role for entry in entries}
        if len(taken) != 1 or (None in taken and len(entries) > 1):
            raise
    stand_in = {"name": "(stand-in)", "type": "uniform"}
    if None not in taken:
        (stand_in["role"],) = set(settings[0].game.roles) - taken
    return make_plan(tournament.model_copy(update={"players": [*tournament.players, stand_in]}))


class _OffTheClock(Player):
    """A person's calls count as the referee's, so none is overdue and quitting is no forfeit."""

    def __init__(self, person: Player, clock: Clock) -> None:
        self._person, self._clock = person, clock

    def _asked(self) -> Player:
        self._clock.state[MARKER] = REFEREE
        return self._person

    def start(self) -> None:
        self._person.seat = self.seat
        self._asked().start()

    def act(self) -> Any:
        return self._asked().act()

    def observe(self, feedback: Any) -> None:
        self._asked().observe(feedback)

    def react(self, searched: tuple[int, ...]) -> Any:
        return self._asked().react(searched)
