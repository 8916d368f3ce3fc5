"""The opponent in an `OpponentEnv`, which is loaded in the same way as a tournament's entry."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from arena.bots.isolation import generators
from arena.bots.isolation.clock import Clock
from arena.bots.isolation.failures import Failure
from arena.engine.config.settings import read_settings
from arena.engine.config.tournament import Tournament
from arena.engine.matches.seating import seating_of
from arena.engine.planning.plan import Plan
from arena.engine.planning.planner import make_plan, read_declarations
from arena.errors import ArenaError, InputError, fixed_word, note, suggestion
from arena.games.base import Game
from arena.games.feedback import Feedback
from arena.games.referee import Referee
from arena.loading.plugins import importer
from arena.player import Player
from arena.results.store.records import Match
from arena.spaces.legality import IllegalAction

AGENT = "the agent"


class _Agent(Player):
    """A placeholder for the agent in the plan. It is never asked to act."""

    feedback_levels = ("outcomes", "total")

    def act(self) -> None: ...


def plan_against(game: Any, opponent: Any, rounds: int, agent: dict[str, Any]) -> Plan:
    """Return the plan of a tournament between a placeholder for the agent and the opponent.

    `agent` holds the agent's `role` and `feedback`. If the role is None, the agent takes the first
    role that the opponent leaves free.
    """
    without_players = Tournament(game=game, rounds=rounds)
    problems = without_players._problems()
    settings = read_settings(without_players, problems)[1]
    if len(settings) != 1:
        raise InputError(
            "An environment plays a single game, so `game` and `rounds` cannot be sweeps. "
            "Give each key one value."
        )
    roles = settings[0].game.roles
    if agent["role"] not in (None, *roles):
        raise InputError(f'role: "{agent["role"]}" is unknown. {suggestion(agent["role"], roles)}')
    table = dict(opponent) if isinstance(opponent, Mapping) else {"type": opponent}
    refusals: dict[str, InputError] = {}  # These are keyed by the opponent's role.
    for agent_role, opponent_role in (roles, roles[::-1]):
        if agent["role"] in (None, agent_role):
            players = [
                {"role": opponent_role} | table,
                agent | {"type": _Agent, "name": AGENT, "role": agent_role},
            ]
            try:
                return _prepared_plan(
                    Tournament(game=game, rounds=rounds, players=players, isolation="none")
                )
            except InputError as refusal:
                refusals[opponent_role] = refusal
    # Report the mistake in a role that the opponent fits, not that it misfits the other role.
    fitting = _opponent_roles(game, settings[0].game, table)
    raise refusals[min(refusals, key=lambda role: role not in fitting)]


def _opponent_roles(game: Any, rules: Game, table: dict[str, Any]) -> Sequence[str]:
    """Return the roles that the opponent's table or class allows, or none if it cannot load."""
    if "role" in table:
        return [role for role in rules.roles if fixed_word(role) == fixed_word(str(table["role"]))]
    try:
        declared = read_declarations(Tournament(game=game, isolation="none"), table.get("type", ""))
    except (ValueError, InputError):
        return []
    return declared.fitting_roles(rules)


def _prepared_plan(tournament: Tournament) -> Plan:
    """Plan the tournament, run its players' `precompute` hooks, and issue its notes."""
    plan = make_plan(tournament)
    plan.precompute(tournament._problems())
    for message in plan.notes:
        note(message)
    return plan


class Mounts:
    """Makes plugins' folders importable in whichever process unpickles this object.

    It must be pickled before the plan, whose classes come from those folders.
    """

    def __init__(self, folders: dict[str, Path]) -> None:
        self._folders = folders
        for package, folder in folders.items():
            importer.mount(package, folder)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Mounts, (self._folders,)


class Opponent:
    """The opponent in one episode. Its exceptions reach the caller instead of forfeiting."""

    def __init__(self, plan: Plan, index: int, agent: int, seed: int) -> None:
        """Start the opponent. `index` and `agent` are its and the agent's places in the entries."""
        entry = plan.entries[index]
        self.name, self.side = entry.name, entry.side(plan.settings[0].game)
        pair = (agent, index) if self.side else (index, agent)
        self.fixture = plan.fixture(0, *pair)
        seating = seating_of(plan, Match(0, *pair, 0), self.side, Clock(math.inf), seed)
        self._contestant, self._round = entry.type.contestant(seating), 0
        self._random_state: tuple[Any, ...] | None = None
        if entry.type.shares_process(plan.processes):
            with generators.restored():
                generators.seed(seating.entropy)
                self._random_state = generators.state()
        with self._opponent_code():
            self._contestant.start()
            self._contestant.wait()
            self._contestant.prompt(0)
        self.level = entry.feedback if self._contestant.listens else None
        self._reacts = self.side == 1 and entry.overrides("react")

    def joint_actions(self, action: Any, referee: Referee) -> tuple[Any, Any]:
        """Return the agent's action and the opponent's, in the order of their sides."""
        with self._opponent_code():
            opponent_action = self._contestant.act(self._round)
            if self._reacts and referee.allows_reaction:
                search = partial(referee.with_reactions, action, opponent_action)
                opponent_action = self._contestant.react(self._round, search)
        return (action, opponent_action) if self.side else (opponent_action, action)

    def observe(self, feedback: Feedback | None) -> None:
        """Give the opponent its feedback, and move on to the next round."""
        with self._opponent_code(draws=self._contestant.listens):
            self._contestant.observe(self._round, feedback)
        self._round += 1

    @contextmanager
    def _opponent_code(self, *, draws: bool = True) -> Iterator[None]:
        """Run the opponent's code with its own state of `random` and `np.random`.

        This leaves the training code's random streams alone. Set `draws` to false if none of the
        bot's code will run. A failure is raised as the bot's original exception.
        """
        try:
            if self._random_state is None or not draws:
                yield
                return
            with generators.restored():
                generators.restore(self._random_state)
                yield
                self._random_state = generators.state()
        except Failure as failure:
            error = failure.__cause__ or ArenaError(
                f"The opponent, {self.name}, failed: {failure.cause}"
            )
            if isinstance(error, IllegalAction):
                # The caller would take an IllegalAction to be the agent's mistake.
                error = ArenaError(f"The opponent, {self.name}, acted illegally: {error}.")
            raise error from error.__cause__
