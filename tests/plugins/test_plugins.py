import json
import random

import numpy as np
import pytest

import arena
from arena.plugins.fingerprint import fingerprint
from tests.helpers import BLOTTO, cli, play, row_of, tables, tournament_file, write

BOT = """
    from arena import Player
    import helper

    class Bot(Player):
        def act(self):
            return helper.PLAN
"""


def test_entrants_may_use_the_same_file_names(tmp_path):
    for name, plan in (("ann", [0, 0, 6]), ("bob", [6, 0, 0])):
        write(tmp_path / name / "players.py", BOT)
        write(tmp_path / name / "helper.py", f"PLAN = {plan}")
    match = play(
        [{"name": name, "type": f"{name}/players.py:Bot"} for name in ("ann", "bob")]
    ).matches[0]
    assert match["score"] == 4 / 6


def test_a_package_beside_the_file_and_an_edit_in_the_same_process(tmp_path):
    write(tmp_path / "pack/__init__.py", "")
    write(tmp_path / "pack/bots.py", BOT.replace("import helper", "from . import helper"))
    for plan, score in (([0, 0, 6], 0.5), ([6, 0, 0], 1 / 6)):
        write(tmp_path / "pack/helper.py", f"PLAN = {plan}")
        assert (
            play(["pack.bots:Bot", {"type": "fixed", "action": [2, 2, 2]}]).matches[0]["score"]
            == score
        )


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("class Bot(:", "SyntaxError"),
        ("import nothing_such", "No module named 'nothing_such'"),
        ("import sys\nsys.exit(3)", "SystemExit: 3"),
        ("class Bot: pass", "must be a subclass of arena.Player"),
        ("import arena\nclass Bott(arena.Player): pass", 'Did you mean "Bott"'),
        ("import arena\nclass Bot(arena.Player): pass", "needs an act"),
    ],
)
def test_a_plugin_that_cannot_load_is_bad_input(tmp_path, source, message):
    write(tmp_path / "my.bot.py", source)
    with pytest.raises(arena.InputError, match=message):
        play(["my.bot.py:Bot", "uniform"])


def test_options_are_checked_against_the_signature_and_never_shared(tmp_path):
    write(
        tmp_path / "bots.py",
        """
        from __future__ import annotations
        from dataclasses import dataclass
        from arena import Player

        @dataclass
        class Bot(Player):
            plan: list[int]
            copy: float = 0.5

            def start(self):
                self.plan.reverse()

            def act(self):
                return self.plan
        """,
    )
    results = play(
        [
            {"type": "bots.py:Bot", "plan": [6, 0, 0], "copy": 1},
            {"type": "fixed", "action": [2, 2, 2]},
        ],
        repetitions=2,
    )
    assert [match["score"] for match in results.matches] == [0.5, 0.5]
    for options, message in (
        ({}, "plan: is missing"),
        ({"plan": [1], "copy": "x"}, "copy: should be a number"),
    ):
        with pytest.raises(arena.InputError, match=message):
            play([{"type": "bots.py:Bot", **options}, "uniform"])


class Global(arena.Player):
    def act(self):
        first, second = random.randint(0, 3), np.random.randint(4)
        return first, second, 6 - first - second


def test_results_depend_on_neither_workers_nor_order_nor_other_entries():
    def run(players, workers, seed=1):
        keys = {
            "game": BLOTTO | {"values": "random"},
            "rounds": 60,
            "repetitions": 3,
            "self_play": True,
        }
        return tables(
            arena.run(arena.Tournament(players=players, seed=seed, **keys), workers=workers)
        )

    players, state = [Global, "exp3-oe", "fictitious-play", "proportional"], random.getstate()
    expected = run(players, 0)
    assert random.getstate() == state
    assert len({match["score"] for match in expected["matches"]}) == 30
    assert run(players[::-1], 0) == run(players, 1) == run(players[::-1], 2) == expected
    assert [
        m for m in run([*players, "hedge"], 0)["matches"] if "hedge" not in m.values()
    ] == expected["matches"]
    assert run(players, 0, seed=2) != expected


def test_a_notebook_class_is_replayed_only_when_it_changes():
    def defined(plan, limit=1):
        names = {"__name__": "__main__", "arena": arena, "LIMIT": limit}
        exec(
            (
                "class Bot(arena.Player):\n def act(self):\n  super().start()\n  return LIMIT "
                f"and {plan}"
            ),
            names,
        )
        return fingerprint(names["Bot"])

    assert defined([1, 2, 3]) == defined([1, 2, 3])
    assert len({defined([1, 2, 3]), defined([3, 2, 1]), defined([1, 2, 3], 2)}) == 3


def test_init_writes_what_runs_beside_a_users_own_modules(tmp_path):
    for name in ("players.py", "random.py", "queue.py"):
        write(tmp_path / name, "raise RuntimeError('mine')")
    cli("init", fresh=True)
    assert "is valid" in cli("check", "tournament.toml", fresh=True).stdout
    done = cli("run", "tournament.toml", fresh=True)
    assert all(word in done.stdout for word in ("Leaderboard", "Regret", "mine"))
    assert max(map(len, done.stdout.splitlines())) <= 80
    assert "report results/tournament" in done.stderr
    write(tmp_path / "bots.py", "precious")
    assert "exists already" in cli("init", status=2).stderr
    assert (tmp_path / "bots.py").read_text() == "precious"


@pytest.mark.parametrize("workers", [0, 1])
def test_players_prints_stay_out_of_the_results(tmp_path, workers):
    write(
        tmp_path / "loud.py",
        """
        import os
        from arena import Player
        print("imported")

        class Loud(Player):
            def act(self):
                print("thinking")
                os.write(1, b"from C\\n")
                return 2, 2, 2
        """,
    )
    done = cli(
        "run",
        tournament_file(tmp_path, ["loud.py:Loud", "uniform"]),
        "--workers",
        workers,
        "--format",
        "json",
    )
    assert row_of(json.loads(done.stdout), "Loud")["forfeits"] == 0
    assert [done.stderr.count(word) for word in ("imported", "thinking", "from C")] == [1, 20, 20]


def test_check_names_the_entry_that_fails(tmp_path):
    write(tmp_path / "bots.py", BOT.replace("import helper", ""))
    error = cli("check", tournament_file(tmp_path, ["bots.py:Bot", "hedge"]), status=1).stderr
    assert "1 of 2 entries failed" in error
    assert "Bot forfeits in round 0: act raised NameError" in error


def test_check_tries_a_plugin_in_every_game_of_a_sweep(tmp_path):
    write(tmp_path / "six.py", "def act(seat, history): return 2, 2, 2")
    file = tournament_file(tmp_path, ["six.py", "uniform"], BLOTTO | {"troops": [6, 7]})
    assert "at troops=7, act returned (2, 2, 2)" in cli("check", file, status=1).stderr


def test_players_lists_types_with_their_options():
    assert 'tuning="adaptive"|"paper"' in cli("players").stdout
    assert 'Did you mean "hedge"' in cli("players", "hedg", status=2).stderr
