"""The Gymnasium and PettingZoo environments, and policies entered in tournaments."""

import copy
import pickle
import random
import subprocess
import sys
from collections import Counter
from itertools import product

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test

import arena
from arena import Blotto, HideAndSeek, Paths
from arena.bots.contestants.declarations import Declarations
from arena.loading.plugins import registry
from arena.pettingzoo import parallel_env
from arena.rl import OpponentEnv, Policy
from arena.rl.actions import action_space
from tests.helpers import allocations, play, scripted, write

BLOTTO = Blotto(troops=6, battlefields=3, values=(1, 2, 3))
SEEK = HideAndSeek(locations=4, moves=3, reach=1, presence=1.5)
PATHS = Paths(edges=[*map(tuple, ["sa", "sa", "ad", "sd"])], source="s", destination="d", budget=1)
LIMITED = Blotto(troops=6, battlefields=3, max_troops=(1, 3, 6), spend_all=False)
GAMES = [BLOTTO, SEEK, PATHS, LIMITED]
NEEDS_OPTIONS = {"fixed", "population", "replay"}


def episode(env, steps, seed=0):
    """Play seeded random actions, and return each step's observation and reward."""
    env.action_space.seed(seed)
    answers = [env.step(env.action_space.sample()) for _ in range(steps)]
    return [(seen.tolist(), reward) for seen, reward, *_ in answers]


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("game", GAMES, ids=lambda game: game.kind)
def test_every_point_of_the_weights_is_legal(game, side):
    space = game.spaces()[side]
    box = action_space(space, "weights")
    box.seed(0)
    corners = [np.full(box.shape, end) for end in (-1, 1, -np.inf, 7)]
    for point in [*corners, *(box.sample() for _ in range(200))]:
        space.check(box.decode(point))
    for wrong in (np.full(box.shape, np.nan), [0], "no", None):
        with pytest.raises(arena.IllegalAction):
            box.decode(wrong)


@pytest.mark.parametrize("game", GAMES, ids=lambda game: game.kind)
def test_every_action_has_its_weights(game):
    space = game.spaces()[0]
    box = action_space(space, "weights")
    for action in space.actions():
        shares = space.usage(action).ravel()
        if isinstance(game, Blotto):
            shares = np.array([*action, 6 - sum(action)])[: box.shape[0]] / 6
        assert box.decode(np.float32(2 * shares - 1)) == action


class Guessing(arena.Game):
    """Side 0 wants to pick the same side of a coin as side 1."""

    def spaces(self):
        return (arena.Choices(["heads", "tails"]),) * 2

    def loss_tables(self, first, second, rng):
        return 1 - np.eye(2)[second], np.eye(2)[first]


@pytest.mark.parametrize(
    ("game", "rewards"),
    [
        (arena.Matrix(actions=("heads", "tails"), matrix=((0.3, 0), (-1, 2))), [0, 2, -1]),
        (Guessing(), [0, 1, 1]),
    ],
    ids=["matrix", "own"],
)
def test_a_matrix_and_a_users_game_have_environments(game, rewards):
    for actions, points in (("direct", [0, "tails"]), ("weights", [[1, -1], [-1, 1]])):
        env = OpponentEnv(game, {"type": "fixed", "action": "tails"}, 5, actions=actions)
        check_env(env, skip_render_check=True)
        env.reset(seed=0)
        steps = [env.step(point) for point in points]
        assert [step[1] for step in steps] == rewards[:2]
        assert [step[4]["action"] for step in steps] == ["heads", "tails"]
    env = parallel_env(game, 5)
    parallel_api_test(env)
    env.reset()
    assert [*env.step(dict(zip(game.roles, (0, 1), strict=True)))[1].values()] == rewards[::2]


def test_sampling_honours_a_mask_and_a_probability():
    steps = parallel_env(BLOTTO).action_space("learner")
    steps.seed(0)
    mask = tuple(np.ones((3, 7), np.int8))
    mask[0][1:5] = mask[2][0] = 0
    allowed = {a for a in allocations(6, 3) if a[0] in (0, 5, 6) and a[2]}
    assert {tuple(steps.sample(mask)) for _ in range(300)} == allowed
    probability = np.zeros((3, 7))
    probability[0, :2], probability[1, 0], probability[2, 5:] = (0.8, 0.2), 1, 0.5
    firsts = Counter(steps.sample(probability=tuple(probability))[0] for _ in range(2000))
    assert firsts[0] / 2000 == pytest.approx(0.8, abs=0.03)
    with pytest.raises(ValueError, match="no legal action"):
        steps.sample(tuple(np.eye(3, 7, dtype=np.int8)))
    with pytest.raises(gymnasium.error.Error):
        parallel_env(SEEK).action_space("hider").sample(np.ones(4, np.int8))


@pytest.mark.filterwarnings("error", "ignore:.*(not having a spec|symmetric and normalized)")
@pytest.mark.parametrize(
    ("game", "actions"), [*product(GAMES, ["weights"]), *product(GAMES[:2], ["direct"])]
)
def test_gymnasium_and_pettingzoo_accept_the_environments(game, actions):
    for role in game.roles:
        env = OpponentEnv(game, "uniform", 5, role=role, actions=actions)
        check_env(env, skip_render_check=True)
        env.reset(seed=0)
        assert all(np.array(seen) in env.observation_space for seen, _ in episode(env, 5))
    parallel_api_test(parallel_env(game, 5, actions=actions), 20)
    parallel_seed_test(lambda: parallel_env(game, 5, actions=actions), 20)


@pytest.mark.parametrize("name", sorted(set(registry.installed(registry.PLAYERS)) - NEEDS_OPTIONS))
def test_a_copy_made_mid_episode_continues_identically_against_every_built_in(name):
    cls = registry.installed(registry.PLAYERS)[name].load()
    reactive = SEEK.model_copy(update={"hiding": "reactive"})
    games = [reactive] if cls.react is not arena.Player.react else [BLOTTO, SEEK]
    if name == "exp3-ix":
        games = [HideAndSeek(locations=4, moves=1)]
    env = OpponentEnv(
        next(game for game in games if Declarations.of(cls).fitting_roles(game)), name, 30
    )
    env.reset(seed=1)
    episode(env, 10)
    copies = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    assert [episode(twin, 20) for twin in copies] == [episode(env, 20)] * 2


@pytest.mark.parametrize("game", [Blotto(troops=6, battlefields=3, values="random"), SEEK])
def test_a_parallel_environment_copies_mid_episode(game):
    def play_on(env):
        actions = [{a: env.action_space(a).sample() for a in env.agents} for _ in range(5)]
        return [env.step(both)[1] for both in actions]

    env = parallel_env(game, 10)
    env.reset(seed=1)
    play_on(env)
    copies = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    assert [play_on(twin) for twin in copies] == [play_on(env)] * 2


@pytest.mark.processes
def test_a_bot_gets_its_options_level_and_precompute_and_can_be_pickled(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(
        tmp_path / "bot.py",
        """
        import random
        import arena

        class Bot(arena.Player):
            def __init__(self, keep: int):
                self.keep = keep

            def precompute(self):
                return self.seat.rules.opponent_troops + self.seat.rules.troops

            def act(self):
                assert self.precomputed == 10
                spare = random.randint(0, 4 - self.keep)
                return [self.keep, spare, 4 - self.keep - spare]

            def observe(self, feedback):
                assert sum(feedback.opponent_action) == 6
        """,
    )
    env = OpponentEnv(BLOTTO, {"type": "bot.py:Bot", "keep": 1, "troops": 4, "feedback": "full"})
    trainer_state = random.getstate()
    env.reset(seed=3)
    first = episode(env, 20)
    env.reset(seed=3)
    assert episode(env, 20) == first
    assert random.getstate() == trainer_state
    elsewhere = (
        "import pickle, sys; env = pickle.load(sys.stdin.buffer); "
        "print([env.step([0] * 3)[1] for _ in range(9)])"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", elsewhere], input=pickle.dumps(env), cwd="/"
    )
    assert printed.decode().strip() == str([env.step([0] * 3)[1] for _ in range(9)])


def test_each_episode_draws_one_of_several_opponents():
    env = OpponentEnv(BLOTTO, {"type": "fixed", "action": [[6, 0, 0], [0, 0, 6]]}, 1)
    env.reset(seed=0)
    rewards = {env.reset()[1]["opponent"]: env.step([0, 0, 0])[1] for _ in range(20)}
    assert sorted(rewards.values()) == pytest.approx([3 / 6, 5 / 6])


def test_roles_are_inferred_and_mistakes_explained():
    assert OpponentEnv(SEEK, "stochastic").role == "seeker"
    assert OpponentEnv(SEEK, "exp3-oe").role == "hider"
    assert OpponentEnv(SEEK, {"type": "uniform", "role": "seeker"}).role == "hider"
    for keys, message in [
        ({"opponent": "unifrom"}, 'Did you mean "uniform"'),
        ({"opponent": {"type": "exp3-oe", "etta": 1}}, 'Did you mean "eta"'),
        ({"opponent": "stochastic", "role": "hider"}, "can only be"),
        ({"opponent": "uniform", "role": "hidder"}, 'Did you mean "hider"'),
        ({"opponent": "uniform", "rounds": [5, 6]}, "cannot be sweeps"),
    ]:
        with pytest.raises(arena.InputError, match=message):
            OpponentEnv(SEEK, **keys)


@pytest.mark.parametrize("role", SEEK.roles)
def test_the_mistake_is_reported_for_the_role_that_the_opponent_fits(role):
    class Picky(arena.Player):
        roles = (role,)

        def check_seat(self):
            raise ValueError("this role needs more locations")

        def act(self): ...

    with pytest.raises(arena.InputError, match="this role needs more locations"):
        OpponentEnv(SEEK, Picky)


def test_each_side_is_blamed_for_its_own_illegal_action():
    env = OpponentEnv(BLOTTO, scripted([[6, 0, 0], [9, 9, 9]]), actions="direct")
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([2, 2, 2])
    env.reset()
    with pytest.raises(arena.IllegalAction):
        env.step([1, 1, 1])
    assert env.step([2, 2, 2])[1] == pytest.approx(5 / 6)
    with pytest.raises(arena.ArenaError, match="The opponent"):
        env.step([2, 2, 2])


def test_max_feedback_caps_what_an_agent_sees():
    env = parallel_env(Blotto(troops=6, battlefields=3, max_feedback="total"))
    env.reset()
    seen, _, _, _, infos = env.step({agent: [2, 2, 2] for agent in env.agents})
    assert (seen["learner"] == -1).all()
    assert not infos["learner"]


def with_bonus(mine, theirs, values):
    return 4 * sum(m > t for m, t in zip(mine, theirs, strict=True)) - 1


@pytest.mark.parametrize("level", ["total", "outcomes", "full"])
@pytest.mark.parametrize(
    "rules",
    [
        {},
        {"ties": "nobody", "head_start": (1, 0, -2)},
        {"payoff": "winner"},
        {"scoring": with_bonus},
    ],
)
def test_a_policy_sees_and_scores_in_a_tournament_as_in_the_environment(level, rules):
    game = Blotto(troops=6, battlefields=3, values=(1, 2, 3), **rules)

    def choose(seen):
        return np.sin(np.arange(1, 4) * 7 * seen.sum())

    class Trained(Policy):
        def choose(self, observation):
            return choose(observation)

    opponent = {"type": scripted([[1, 2, 3], [4, 0, 2], [0, 3, 3]]), "role": "adversary"}
    env = OpponentEnv(game, opponent, 30, feedback=level)
    (seen, _), rewards, over = env.reset(), [], False
    while not over:
        seen, reward, _, over, _ = env.step(choose(seen))
        assert seen in env.observation_space
        rewards.append(reward)
    entry = {"type": Trained, "role": "learner", "feedback": level}
    match = play([entry, opponent], game, rounds=30).matches[0]
    assert (len(rewards), match["score"]) == (30, pytest.approx(np.mean(rewards)))


@pytest.mark.parametrize(
    ("game", "action"), [(BLOTTO, [1, 2, 3]), (LIMITED, [1, 0, 1]), (SEEK, [0, 1, 1])]
)
def test_an_action_in_place_of_weights_is_refused_with_the_fix(game, action):
    class Forgetful(Policy):
        def choose(self, observation):
            return np.array(action)

    class Direct(Forgetful):
        actions = "direct"

    players = [{"type": cls, "role": game.roles[0]} for cls in (Forgetful, Direct)]
    players.append({"type": "uniform", "role": game.roles[1]})
    (forfeit,) = play(players, game, rounds=2).table("forfeits")
    assert f"choose returned array({action})" in forfeit["cause"]
    assert 'actions = "direct"' in forfeit["cause"]


def test_weights_that_overshoot_are_still_clipped():
    assert action_space(BLOTTO.spaces()[0], "weights").decode([1.5, -2, 4.5]) == (3, 0, 3)


@pytest.mark.parametrize(
    "game",
    [
        arena.Blotto(troops=9, battlefields=3, values="random"),
        arena.HideAndSeek(locations=5, moves=3, reach=1),
    ],
)
@pytest.mark.filterwarnings("error")
def test_pettingzoo(game):
    parallel_api_test(parallel_env(game, rounds=30), num_cycles=100)
    parallel_seed_test(lambda: parallel_env(game, rounds=30))
    env = parallel_env(game)
    env.reset(seed=1)
    seen, rewards, *_ = env.step({agent: env.action_space(agent).sample() for agent in env.agents})
    assert all(seen[agent] in env.observation_space(agent) for agent in env.agents)
    assert sum(rewards.values()) == pytest.approx(1)
    with pytest.raises(arena.IllegalAction):
        env.step({agent: [0, 4, 0] for agent in env.agents})


@pytest.mark.parametrize("role", [0, 1])
@pytest.mark.parametrize("game", [BLOTTO, SEEK, LIMITED], ids=lambda game: game.kind)
def test_a_vector_of_environments_samples_legal_direct_actions(game, role):
    def make():
        return OpponentEnv(game, "uniform", 3, role=game.roles[role], actions="direct")

    envs = gymnasium.vector.SyncVectorEnv([make] * 4)
    space = pickle.loads(pickle.dumps(envs.action_space))
    envs.reset(seed=1)
    space.seed(1)
    batches = [space.sample() for _ in range(8)]
    for batch in batches:
        assert batch in space
        envs.step(batch)
    assert any((batch != batch[0]).any() for batch in batches)
    space.seed(1)
    assert (space.sample() == batches[0]).all()
    illegal = np.array(batches[0])
    illegal[-1] = {BLOTTO.kind: 6, SEEK.kind: 0 if role else [0, 3, 0]}[game.kind]
    assert illegal not in space


def test_a_render_mode_of_none_is_accepted_and_no_other():
    spec = gymnasium.envs.registration.EnvSpec("Arena-v0", OpponentEnv)
    assert gymnasium.make(spec, game=BLOTTO, opponent="uniform", render_mode=None).reset()
    assert parallel_env(BLOTTO, render_mode=None).render_mode is None
    with pytest.raises(ValueError, match="render_mode should be None"):
        OpponentEnv(BLOTTO, "uniform", render_mode="human")
    with pytest.raises(ValueError, match="render_mode should be None"):
        parallel_env(BLOTTO, render_mode="human")
