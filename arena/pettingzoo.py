"""Arena's games as PettingZoo environments. This module needs the `pettingzoo` extra."""

from typing import Any, ClassVar

import numpy as np

from arena.engine.matches.seeds import environment_rng
from arena.games.base import Game
from arena.games.checks import check_game
from arena.games.state import fresh_copy

try:
    from pettingzoo import ParallelEnv
except ImportError as error:
    raise ImportError("arena.pettingzoo needs PettingZoo. Run: pip install pettingzoo") from error

from arena.rl.actions import Actions, action_space
from arena.rl.observations import (
    capped,
    check_render_mode,
    info,
    observation,
    observation_space,
)

__all__ = ["parallel_env"]


def parallel_env(
    game: Game, rounds: int = 1000, *, actions: Actions = "direct", render_mode: None = None
) -> ParallelEnv:
    """Return a PettingZoo parallel environment for the game, in which a step is a round.

    The agents are named after the game's roles, and the reward is the round's score. An observation
    is the table of losses that the `outcomes` feedback level reveals, with -1 where a loss is
    unknown. `infos[agent]["losses"]` has the loss at each step of the action. With
    `actions="weights"`, every point of an action space is legal.
    """
    if not isinstance(game, Game):
        raise ValueError(
            "The game should be a Game object, such as Blotto(troops=6, battlefields=3)."
        )
    if getattr(game, "hiding", None) == "reactive":
        raise ValueError('PettingZoo agents move at the same time, so `hiding` must be "static".')
    check_game(game)
    check_render_mode(render_mode)
    return _Environment(game, rounds, actions)


class _Environment(ParallelEnv):  # type: ignore[misc]
    metadata: ClassVar[dict[str, Any]] = {"name": "arena_v0", "render_modes": []}
    render_mode = None

    def __init__(self, game: Game, rounds: int, actions: Actions) -> None:
        self._game, self._rounds, self._spaces = game, rounds, game.spaces()
        self._rng = np.random.default_rng()
        self.possible_agents = list(game.roles)
        self.agents: list[str] = []
        self.action_spaces, self.observation_spaces = {}, {}
        for agent, space in zip(game.roles, self._spaces, strict=True):
            self.action_spaces[agent] = action_space(space, actions)
            self.observation_spaces[agent] = observation_space(game, space)

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[agent]

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[dict[str, Any], ...]:
        if seed is not None:
            self._rng = environment_rng(seed, 0)
        levels = [capped(self._game, "outcomes")] * 2
        self._game_in_play = fresh_copy(self._game)
        self._referee = self._game_in_play.make_referee(self._spaces, levels, self._rng)
        self.agents = list(self.possible_agents)
        unknown = self._observations([None, None])
        return unknown, {agent: {} for agent in self.agents}

    def step(self, actions: dict[str, Any]) -> tuple[dict[str, Any], ...]:
        """Play one round. If either action is illegal, raise IllegalAction and play nothing."""
        if not self.agents:
            raise RuntimeError("The match is over or has not begun. Call reset().")
        legal_actions = [self.action_spaces[agent].decode(actions[agent]) for agent in self.agents]
        feedbacks: dict[str, Any] = dict(
            zip(self.agents, self._referee.settle(*legal_actions), strict=True)
        )
        is_over = feedbacks[self.agents[0]].round + 1 >= self._rounds
        if is_over:
            self.agents = []
        return (
            self._observations(list(feedbacks.values())),
            {
                agent: self._game_in_play.score(side, feedbacks[agent].loss)
                for side, agent in enumerate(feedbacks)
            },
            dict.fromkeys(feedbacks, False),
            dict.fromkeys(feedbacks, is_over),
            {agent: info(feedback) for agent, feedback in feedbacks.items()},
        )

    def _observations(self, feedbacks: list[Any]) -> dict[str, Any]:
        observations = map(observation, [self._game] * 2, self._spaces, feedbacks)
        return dict(zip(self.possible_agents, observations, strict=True))

    def render(self) -> None:
        pass
