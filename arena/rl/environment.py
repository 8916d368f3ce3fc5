"""A Gymnasium environment in which an agent plays one side of a match against a player."""

from typing import Any

import gymnasium

from arena.engine.matches.seeds import environment_rng
from arena.games.feedback import Level
from arena.games.state import fresh_copy
from arena.rl.actions import Actions, action_space
from arena.rl.observations import check_render_mode, info, observation, observation_space
from arena.rl.opponent import AGENT, Mounts, Opponent, plan_against
from arena.spaces.base import Floats
from arena.spaces.choices import named


class OpponentEnv(gymnasium.Env[Floats, Any]):
    """A Gymnasium environment in which an agent plays against one of Arena's players.

    An episode is a match, a step is a round, and the reward is the agent's score in that round.

    Write `game` as for a Tournament, and `opponent` as one of a Tournament's `players`. If
    `opponent` expands to several entries, each episode draws one at random. `role` and `feedback`
    apply to the agent.
    """

    def __init__(
        self,
        game: Any,
        opponent: Any,
        rounds: int = 1000,
        *,
        role: str | None = None,
        feedback: Level | None = None,
        actions: Actions = "weights",
        render_mode: None = None,
    ) -> None:
        check_render_mode(render_mode)
        plan = plan_against(game, opponent, rounds, {"role": role, "feedback": feedback})
        plugins = [plan.game_plugin, *(entry.plugin for entry in plan.entries)]
        self._mounts = Mounts({k: v for plugin in plugins for k, v in plugin.mounts.items()})
        self._plan, self._rules = plan, plan.settings[0].game
        self._agent = [entry.name for entry in plan.entries].index(AGENT)
        self._side = plan.entries[self._agent].side(self._rules)
        self.role = self._rules.roles[self._side]
        self._space = plan.space(0, self._agent)
        self.action_space = action_space(self._space, actions)
        self.observation_space = observation_space(self._rules, self._space)
        self._rounds_left = 0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        """Start a match against a randomly drawn opponent. Return an observation and its `info`."""
        super().reset(seed=seed)
        plan, match_seed = self._plan, int(self.np_random.integers(2**63))
        opponent_index = int(self.np_random.choice(plan.sides[1 - self._side]))
        self._opponent = opponent = Opponent(plan, opponent_index, self._agent, match_seed)
        levels = [opponent.level] * 2
        levels[self._side] = plan.entries[self._agent].feedback
        fixture = opponent.fixture
        self._game_in_play = fresh_copy(fixture.game)
        self._referee = self._game_in_play.make_referee(
            fixture.spaces, levels, environment_rng(match_seed, 0)
        )
        self._rounds_left = fixture.rounds
        return observation(self._rules, self._space, None), {"opponent": opponent.name}

    def step(self, action: Any) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        """Play one round. If the action is illegal, raise IllegalAction and play nothing."""
        if not self._rounds_left:
            raise gymnasium.error.ResetNeeded("The match is over or has not begun. Call reset().")
        legal_action = self.action_space.decode(action)  # type: ignore[attr-defined]
        feedbacks = self._referee.settle(*self._opponent.joint_actions(legal_action, self._referee))
        self._opponent.observe(feedbacks[1 - self._side])
        self._rounds_left -= 1
        feedback = feedbacks[self._side]
        assert feedback is not None
        reward = self._game_in_play.score(self._side, feedback.loss)
        step_info = info(feedback) | {"action": named(self._space, legal_action)}
        next_observation = observation(self._rules, self._space, feedback)
        return next_observation, reward, False, not self._rounds_left, step_info
