import json

import pytest

import arena
from arena.loading.plugins.fingerprint import fingerprint
from tests.helpers import cli, play, row_of, tournament_file, write

BOT = """
    from arena import Player
    import helper

    class Bot(Player):
        def act(self):
            return helper.PLAN
"""


@pytest.mark.processes
def test_bots_may_use_the_same_file_names(tmp_path):
    for name, plan in (("ann", [0, 0, 6]), ("bob", [6, 0, 0])):
        write(tmp_path / name / "players.py", BOT)
        write(tmp_path / name / "helper.py", f"PLAN = {plan}")
    match = play(
        [{"name": name, "type": f"{name}/players.py:Bot"} for name in ("ann", "bob")]
    ).matches[0]
    assert match["score"] == 4 / 6


@pytest.mark.processes
def test_a_package_beside_the_file_is_imported_again_after_an_edit(tmp_path):
    write(tmp_path / "pack/__init__.py", "")
    write(tmp_path / "pack/bots.py", BOT.replace("import helper", "from . import helper"))
    for plan, score in (([0, 0, 6], 0.5), ([6, 0, 0], 1 / 6)):
        write(tmp_path / "pack/helper.py", f"PLAN = {plan}")
        assert (
            play(["pack.bots:Bot", {"type": "fixed", "action": [2, 2, 2]}]).matches[0]["score"]
            == score
        )


@pytest.mark.processes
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


@pytest.mark.processes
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
        ({}, "plan: This key is missing"),
        ({"plan": [1], "copy": "x"}, "copy: The value should be a number"),
    ):
        with pytest.raises(arena.InputError, match=message):
            play([{"type": "bots.py:Bot", **options}, "uniform"])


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


@pytest.mark.processes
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
