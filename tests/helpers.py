"""What several test modules share."""

import itertools
import json
import os
import shutil
import subprocess
import sys
import textwrap
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import psutil
import pytest

import arena
from tests.shortcuts import forked_command

ROOT = Path(__file__).parents[1]
BLOTTO = {"kind": "blotto", "troops": 6, "battlefields": 3, "values": [1, 2, 3]}
SEEK = {"kind": "hide-and-seek", "locations": 5, "moves": 3, "reach": 1}
EVEN = {"name": "even", "type": "fixed", "action": [2, 2, 2]}
TABLES = ("leaderboard", "regret", "matches")
COMMAND = [sys.executable, "-m", "arena"]


def shared(name):
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"the independent answers in ../shared/{name} are not here")
    return path


def needs(program):
    found = shutil.which(program)
    if not found and not os.environ.get("CI"):
        pytest.skip(f"{program} is not installed")
    return found


@cache
def _obstacle_to_sandbox():
    code = "from arena.isolation.sandbox import prepare; print(prepare() or '', end='')"
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout


def needs_sandbox():
    if obstacle := _obstacle_to_sandbox():
        pytest.skip(f"there can be no sandbox here: {obstacle}")


def isolated(kind, setup):
    """A prefix that runs a command in a namespace of its own, after a shell line."""
    needs("unshare")
    prefix = [
        "unshare",
        kind,
        *["--map-root-user"] * bool(os.geteuid()),
        "sh",
        "-c",
        f'{setup} && exec "$@"',
        "sh",
    ]
    if subprocess.run([*prefix, "true"]).returncode:
        pytest.skip("namespaces are not allowed here")
    return prefix


def play(players, game=BLOTTO, **keys):
    return arena.run(arena.Tournament(game=game, players=players, **keys), workers=0, quiet=True)


def row_of(table, player, **others):
    (row,) = [r for r in table if (r | {"player": player} | others) == r]
    return row


def forfeits(results):
    return {row["player"]: row["kind"] for row in results.table("forfeits")}


def bot(act, top="", start="pass"):
    """A plugin's source, from the bodies of its methods. In BLOTTO, WINS beats EVEN by 5 to 1."""
    return "\n".join(
        [
            "import os, random, sys, time",
            "from pathlib import Path",
            "import numpy as np",
            "from arena import Player",
            "WINS, DRAWS, LOSES = (0, 3, 3), (2, 2, 2), (6, 0, 0)",
            top,
            "class Bot(Player):",
            "    def start(self):",
            textwrap.indent(start, " " * 8),
            "    def act(self):",
            textwrap.indent(act, " " * 8),
        ]
    )


def tables(results):
    return {name: list(results.table(name)) for name in TABLES}


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
    return path


def tournament_file(folder, players, game=BLOTTO, **keys):
    def lines(table):
        return [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in table.items()]

    text = [*lines({"rounds": 20} | keys), "[game]", *lines(game)]
    for player in players:
        text += ["[[players]]", *lines({"type": player} if isinstance(player, str) else player)]
    return write(folder / "t.toml", "\n".join(text) + "\n")


def cli(*arguments, status=0, fresh=False, env=None, prefix=(), **options):
    """In a new interpreter if `fresh`, or if anything is said about how to start it."""
    arguments, environment = list(map(str, arguments)), os.environ | {"COLUMNS": "80"} | (env or {})
    if fresh or env or prefix or options:
        options |= {"capture_output": True, "text": True, "timeout": 240, "env": environment}
        done = subprocess.run([*prefix, *COMMAND, *arguments], **options)
    else:
        done = forked_command(arguments, environment, timeout=240)
    assert done.returncode == status, done.stderr
    assert "Traceback (most recent" not in done.stderr
    return done


def start_cli(*arguments, env=None):
    return subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | (env or {}),
        start_new_session=True,
    )


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (answer := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return answer


def stored(folder):
    try:
        return arena.open_results(folder).played
    except arena.ArenaError:
        return 0


def all_ended(processes):
    def running(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    return not any(map(running, processes))


def scripted(actions, level="outcomes", told=None):
    """A player class that plays these actions in turn, and adds its feedback to `told`."""

    class Scripted(arena.Player):
        feedback_levels = (level,)

        def start(self):
            self.actions = itertools.cycle(actions)

        def act(self):
            return next(self.actions)

        def observe(self, feedback):
            if told is not None:
                told.append(feedback)

    return Scripted


def seated(player, game, level, rounds=100, side=0, seed=0):
    rules = game.as_seen_by(side, level)
    rng = np.random.default_rng(seed)
    player.seat = arena.Seat(rng, rounds, game.roles[side], rules, game.spaces()[side], level, None)
    player.start()
    return player


def allocations(troops, battlefields):
    every = itertools.product(range(troops + 1), repeat=battlefields)
    return [action for action in every if sum(action) == troops]


def searches(locations, moves, reach, forward_only=False, max_visits=None):
    return [
        action
        for action in itertools.product(range(locations), repeat=moves)
        if all(
            (0 if forward_only else -reach) <= b - a <= reach for a, b in itertools.pairwise(action)
        )
        if all(action.count(place) <= most for place, most in (max_visits or {}).items())
    ]


def random_graph(rng, vertices=5):
    """Edges from 0 to the last vertex, with parallel edges and dead ends, and all its paths."""
    edges = [(0, 1), (1, vertices - 1)]
    edges += [
        tuple(sorted(rng.choice(vertices, 2, replace=False).tolist()))
        for _ in range(rng.integers(9))
    ]
    edges = [edges[index] for index in rng.permutation(len(edges))]

    def paths_from(vertex):
        if vertex == vertices - 1:
            return [()]
        return [
            (e, *rest) for e, (a, b) in enumerate(edges) if a == vertex for rest in paths_from(b)
        ]

    return {"edges": edges, "source": 0, "destination": vertices - 1}, paths_from(0)
