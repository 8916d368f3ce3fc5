"""A run says in one line why it plays stored matches again."""

import sqlite3
from contextlib import closing

import pytest

import arena
from tests.helpers import BLOTTO, EVEN, ROOT, row_of, write

OPENING = "Stored matches are played again, because "
UNIFORM = {"type": "uniform", "name": "u"}


@pytest.fixture
def reason(capsys):
    """Return a function that runs a tournament into "out", and returns the reason it printed."""

    def run(**keys):
        keys = {"game": BLOTTO, "players": [UNIFORM, EVEN], "rounds": 2} | keys
        run.results = arena.run(arena.Tournament(**keys), "out", workers=0)
        lines = [line for line in capsys.readouterr().err.splitlines() if OPENING in line]
        assert len(lines) <= 1
        return lines[0].removeprefix(OPENING) if lines else None

    return run


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, None),
        ({"repetitions": 2, "move_timeout": 99}, None),
        ({"players": [UNIFORM, EVEN, "uniform"]}, None),
        ({"rounds": [2, 3]}, None),
        ({"seed": 4}, "the seed changed."),
        ({"rounds": 3}, "the number of rounds changed."),
        ({"game": BLOTTO | {"values": [3, 2, 1]}}, "the game's `values` changed."),
        ({"match_timeout": 50}, "match_timeout changed."),
        ({"players": [UNIFORM, EVEN | {"action": [0, 3, 3]}]}, "the options of even changed."),
        ({"players": [UNIFORM | {"name": "v"}, EVEN]}, "u was renamed."),
        (
            {"seed": 4, "players": [UNIFORM | {"feedback": "full"}, EVEN]},
            "the seed changed; and the feedback of u changed.",
        ),
    ],
)
def test_the_line_names_the_change(reason, change, expected):
    assert reason() is None
    assert reason(**change) == expected
    assert reason() is None  # The first run's matches are still stored.


def test_a_changed_attribute_of_a_function_replays_its_matches(reason):
    def mine(seat, history):
        return mine.plan

    expected = [([0, 3, 3], None, 5 / 6), ([6, 0, 0], "the code or data of mine changed.", 1 / 6)]
    for mine.plan, why, score in expected:
        assert reason(players=[mine, EVEN]) == why
        assert row_of(reason.results.leaderboard, "mine")["score"] == pytest.approx(score)


def test_an_edited_bot_is_told_apart_from_a_file_that_it_reads(reason, tmp_path):
    source = "def act(seat, history):\n    return eval(open('pl' + 'an').read())\n"
    keys = {"players": [str(write(tmp_path / "a.py", source)), EVEN], "isolation": "none"}
    write(tmp_path / "plan", "0, 3, 3")
    assert reason(**keys) is None
    write(tmp_path / "plan", "6, 0, 0")
    assert reason(**keys) == "the files or environment variables of a changed."
    write(tmp_path / "a.py", source + "EDITED = True\n")
    assert reason(**keys) == "the code or data of a changed."


def test_same_luck_is_named_when_it_changes(reason, tmp_path):
    write(tmp_path / "class/ann.py", "def act(seat, history):\n    return 2, 2, 2\n")
    students = {"type": "submissions", "from": "class"}
    assert reason(players=[students, EVEN], isolation="none") is None
    why = reason(players=[students | {"same_luck": True}, EVEN], isolation="none")
    assert why == "the same_luck of ann changed."


def test_a_move_timeout_is_named_if_a_stored_match_broke_it(reason):
    reason()
    assert reason(move_timeout=1e-9) == "move_timeout changed."


@pytest.mark.parametrize("name", ["format-1", "format-2", "format-3"])
def test_a_released_store_is_said_to_come_from_another_version(reason, tmp_path, name):
    (tmp_path / "out").mkdir()
    with closing(sqlite3.connect(tmp_path / "out/results.sqlite")) as db:
        db.executescript((ROOT / f"tests/stores/{name}.sql").read_text(encoding="utf-8"))
    assert reason().startswith("they come from another version of Arena (0.1.0")
