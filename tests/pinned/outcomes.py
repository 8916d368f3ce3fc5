"""Plays the pinned tournaments, and returns the part of their results that a seed decides."""

import json
from functools import partial

import numpy as np

import arena
from tests.pinned import tournaments
from tests.pinned.pins import command

TABLES = (
    "leaderboard",
    "regret",
    "curves",
    "matches",
    "head-to-head",
    "ratings",
    "evolution",
    "forfeits",
    "timing",
)
UNREPEATABLE = ("microseconds", "traceback")
CURVE_SAMPLES = 12


def columns_of(table, step=1):
    """Return a table's columns by name. A column that no seed decides has the value None."""
    rows = list(table)[::step]
    return {
        name: None if name in UNREPEATABLE else [row[name] for row in rows]
        for name in table.column_names
    }


def play(keys, **overrides):
    results = arena.run(arena.Tournament(**keys | overrides), workers=0, quiet=True)
    found = {
        "counts": [results.played, results.planned, results.partial],
        "notes": dict.fromkeys(results.notes, True),
    }
    for name in (*TABLES, "sweep") if isinstance(keys["rounds"], list) else TABLES:
        table, step = results.table(name), 1
        if name == "curves":  # This table is by far the longest, so it is sampled.
            found["curve rows"], step = len(table), len(table) // CURVE_SAMPLES | 1
        found[name] = columns_of(table, step)
    for stage in keys.get("stages", ()):
        for name in ("leaderboard", "pairings"):
            table = results.table(name, stage=stage["name"])
            found[f"{name} of {stage['name']}"] = columns_of(table)
    return found


def graded_class():
    results = arena.run(arena.Tournament(**tournaments.CLASS), workers=0, quiet=True)
    tables = "leaderboard", "matches", "summary", "entrants"
    return {name: columns_of(results.table(name)) for name in tables}


def comparison():
    keys = tournaments.tournament(tournaments.BLOTTO, ["hedge", "exp3", "uniform", "proportional"])
    found = arena.compare(arena.Tournament(**keys), "hedge", "exp3", workers=0, quiet=True)
    return {"comparison": columns_of(found), "opponents": columns_of(found.opponents)}


def replay(keys, *match):
    return columns_of(arena.replay(arena.Tournament(**keys), *match))


def readme_tables(results):
    return {name: columns_of(results.table(name)) for name in ("leaderboard", "regret")}


def readme():
    return readme_tables(arena.run("readme.toml", workers=0, quiet=True))


def commands():
    command("run", "small.toml", "--workers", "0", "--out", "out")
    lines = (
        "show out",
        "show out --player hedge",
        "replay small.toml hedge uniform",
        "solve small.toml",
    )
    return {line: json.loads(command(*line.split(), "--format", "json")) for line in lines}


GAMES = {
    "blotto": (arena.Blotto(troops=6, battlefields=3, values=(1, 2, 3)), "exp3-oe"),
    "hide-and-seek": (arena.HideAndSeek(locations=4, moves=2, reach=1), "avoiding"),
    "paths": (
        arena.Paths(**{k: v for k, v in tournaments.PATHS.items() if k != "kind"}),
        "uniform",
    ),
}
STEPS = 6


def _weights(space, rng):
    return rng.uniform(-1, 1, space.shape).astype(space.dtype)


def gymnasium_episodes():
    from arena.rl import OpponentEnv

    found, rng = {}, np.random.default_rng(0)
    for name, (game, opponent) in GAMES.items():
        env = OpponentEnv(game, opponent, rounds=STEPS)
        found[name] = [env.role, env.reset(seed=1)]
        found[name] += [env.step(_weights(env.action_space, rng)) for _ in range(STEPS)]
    for opponent in ("fictitious-play", "bots.py:Global"):
        env = OpponentEnv(GAMES["blotto"][0], opponent, rounds=STEPS, actions="direct")
        found[opponent] = [env.reset(seed=2), *(env.step((n, 0, 6 - n)) for n in range(STEPS))]
    return found


def pettingzoo_episodes():
    from arena.pettingzoo import parallel_env

    found, rng = {}, np.random.default_rng(0)
    for name, (game, _) in GAMES.items():
        env = parallel_env(game, rounds=STEPS, actions="weights")
        found[name] = [env.reset(seed=1)]
        while env.agents:
            actions = {agent: _weights(env.action_space(agent), rng) for agent in env.agents}
            found[name].append(env.step(actions))
    env = parallel_env(arena.Blotto(troops=6, battlefields=3, win_by="lottery"), rounds=STEPS)
    found["direct"] = [env.reset(seed=2)]
    for n in range(STEPS):
        actions = dict(zip(env.agents, [(n, 0, 6 - n), (2, 2, 2)], strict=True))
        found["direct"].append(env.step(actions))
    return found


QUICK = (
    {name: partial(play, keys) for name, keys in tournaments.TOURNAMENTS.items()}
    | {name: partial(replay, *match) for name, match in tournaments.REPLAYS.items()}
    | {"gymnasium": gymnasium_episodes, "pettingzoo": pettingzoo_episodes, "commands": commands}
    | {"comparison": comparison, "class-process": graded_class}
)
ISOLATED = {
    f"{name}-{isolation}": partial(play, keys, isolation=isolation)
    for name, keys in tournaments.WITH_PLUGINS.items()
    for isolation in tournaments.ISOLATIONS
}
