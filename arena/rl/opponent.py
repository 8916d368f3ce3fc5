"""An environment's opponent, found and seated as a tournament's entry is."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from pathlib import Path
from typing import Any

from arena.config.settings import read_settings
from arena.config.tournament import Tournament
from arena.errors import ArenaError, InputError, note, suggestion
from arena.games.feedback import Feedback
from arena.games.referee import Referee
from arena.isolation import generators
from arena.matches import seeds
from arena.planning.plan import Plan
from arena.planning.planner import make_plan
from arena.player import Player
from arena.plugins import importer
from arena.rl.observations import check_game
from arena.spaces.legality import IllegalAction

AGENT = "the agent"


class _Agent(Player):
    """Holds the agent's place in the plan."""

    feedback_levels = ("outcomes", "total")

    def act(self) -> None: ...


def plan_against(game: Any, opponent: Any, rounds: int, agent: dict[str, Any]) -> Plan:
    """`agent` has the keys of its entry. With no role, it takes the first that is left free."""
    alone = Tournament(game=game, rounds=rounds)
    problems = alone._problems()
    settings = read_settings(alone, problems)[1]
    if len(settings) != 1:
        raise InputError("an environment plays one game at one length, so these cannot be sweeps.")
    check_game(settings[0].game)
    roles = settings[0].game.roles
    if agent["role"] not in (None, *roles):
        raise InputError(f'role: "{agent["role"]}" is unknown. {suggestion(agent["role"], roles)}')
    table = dict(opponent) if isinstance(opponent, Mapping) else {"type": opponent}
    refusals = []
    for ours, theirs in (roles, roles[::-1]):
        if agent["role"] in (None, ours):
            players = [
                {"role": theirs} | table,
                agent | {"type": _Agent, "name": AGENT, "role": ours},
            ]
            try:
                return _prepared(
                    Tournament(game=game, rounds=rounds, players=players, isolation="none")
                )
            except InputError as refusal:
                refusals.append(refusal)
    # A mistake that shows in one seat only matters more than the other seat's not fitting.
    raise min(refusals, key=lambda refusal: "role" in str(refusal))


def _prepared(tournament: Tournament) -> Plan:
    plan = make_plan(tournament)
    plan.precompute(tournament._problems())
    for message in plan.notes:
        note(message)
    return plan


class Mounts:
    """Pickled ahead of a plan, so that another process can import its plugins' files."""

    def __init__(self, folders: dict[str, Path]) -> None:
        self._folders = folders
        for package, folder in folders.items():
            importer.mount(package, folder)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Mounts, (self._folders,)


class Opponent:
    """One episode's instance of an entry."""

    def __init__(self, plan: Plan, index: int, agent: int, seed: int) -> None:
        entry = plan.entries[index]
        self.name, self.side = entry.name, entry.side(plan.settings[0].game)
        self.fixture = plan.fixture(0, *((agent, index) if self.side else (index, agent)))
        names = (AGENT, entry.name) if self.side else (entry.name, AGENT)
        self._globals: tuple[Any, ...] | None = None
        if entry.type.source:
            with generators.restored():
                generators.seed(seeds.globals_entropy(seed, names, self.side, 0))
                self._globals = generators.state()
        rng = seeds.player_rng(seed, names, self.side, 0)
        key = 0, index, plan.entries[agent].troops if entry.feedback == "full" else None
        with self._its_turn():
            self._player = player = entry.plugin.cls(**deepcopy(entry.arguments))
            player.seat = self.fixture.seat(self.side, entry.role, entry.feedback, rng)
            if key in plan.precomputed:
                player.precomputed = plan.precomputed[key]
            player.start()
        self.level = (
            entry.feedback if entry.overrides("observe") and player.wants_feedback else None
        )
        self._reacts = self.side == 1 and entry.overrides("react")

    def meet(self, action: Any, referee: Referee) -> tuple[Any, Any]:
        """Both sides' actions, ready to be settled."""
        with self._its_turn():
            own = self.fixture.spaces[self.side].check(self._player.act())
            if self._reacts and referee.allows_reaction:
                own = referee.with_reactions(action, own, self._player.react)
        return (action, own) if self.side else (own, action)

    def observe(self, feedback: Feedback | None) -> None:
        if self.level is not None:
            with self._its_turn():
                self._player.observe(feedback)

    @contextmanager
    def _its_turn(self) -> Iterator[None]:
        """A plugin that uses `random` or `np.random` gets streams apart from the trainer's."""
        try:
            if self._globals is None:
                yield
                return
            with generators.restored():
                generators.restore(self._globals)
                yield
                self._globals = generators.state()
        except IllegalAction as reason:  # which would look like the agent's
            raise ArenaError(f"the opponent, {self.name}, acted illegally: {reason}.") from None
