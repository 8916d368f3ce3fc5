"""The `play` command, with a pipe in place of the keyboard."""

import os
import re
import subprocess
import threading
import time

import pytest

import arena
from arena.cli.play import action_in, play
from arena.spaces.amounts import Amounts
from tests.helpers import BLOTTO, COMMAND, EVEN, SEEK, bot, tournament_file, write

UNEVEN = {"name": "\x1b[2Jodd", "type": "fixed", "action": [1, 5, 0]}


@pytest.fixture
def typing(capfd):
    """Yield a function that plays the typed text and returns the output, with single spaces."""
    saved = os.dup(0)

    def typed(file, opponent, text, level=None, rounds=None, after=0):
        reading, writing = os.pipe()
        os.dup2(reading, 0)
        os.close(reading)

        def send():
            time.sleep(after)
            with open(writing, "wb") as pipe:
                pipe.write(text.encode(errors="surrogateescape"))

        threading.Thread(target=send).start()
        play(file, opponent, level, rounds, 0, 0)
        return " ".join(capfd.readouterr().out.split())

    yield typed
    os.dup2(saved, 0)
    os.close(saved)


def test_named_actions_are_typed_in_any_case_and_come_before_commands(tmp_path, typing):
    game = {"kind": "matrix", "actions": ["R", "Q", "S"]}
    game["matrix"] = [[0, -7, 7], [7, 0, -7], [-7, 7, 0]]
    file = tournament_file(tmp_path, [{"name": "rock", "type": "fixed", "action": "R"}], game)
    text = typing(file, "rock", "lizard\nq\nS\nsame\nr\n1\n", level="full", rounds=5)
    assert 'With "Q", a side gets 7 against "R"' in text
    assert "Not allowed: 'lizard' is not one of the actions" in text
    assert re.findall(r"Your payoff: (-?\d)", text) == ["7", "-7", "-7", "0", "7"]


def test_mistakes_are_explained_and_asked_again(tmp_path, typing):
    lines = "same\n1 2\n3 3 3\n1.5 1.5 3\nx\udcff\n1e999 0 0\n\n(0, 3,3)\nsame\n6;0;0\n2 2 2\n"
    text = typing(tournament_file(tmp_path, [EVEN]), "even", lines, rounds=3)
    assert re.findall(r"Not allowed: (.*?)\. Try again", text) == [
        'you have not played yet, so "same" has no action to repeat',
        "it has 2 numbers, not 3",
        "it spends 9 troops, not 6",
        "1.5 is not a whole number",
        '"x\ufffd" is not a number',
        "inf is not a finite number",
    ]
    assert "Over 3 rounds, you won by 0.6111 to 0.3889" in text  # (5 + 5 + 1) / 18
    assert "best fixed 0 3 3" in text
    assert "a regret of 0.67" in text


@pytest.mark.parametrize(
    ("lines", "ending"),
    [("", "No round was played."), ("0 3 3\nQuit\n6 0 0\n", "In the 1 round played, you scored")],
)
def test_stopping_early(tmp_path, typing, lines, ending):
    assert ending in typing(tournament_file(tmp_path, [EVEN, "hedge"]), "even", lines)


@pytest.mark.parametrize("level", ["total", "outcomes", "graph", "full"])
def test_a_person_sees_only_what_the_level_allows(tmp_path, typing, level):
    file = tournament_file(tmp_path, [UNEVEN], BLOTTO | {"max_feedback": level})
    text = typing(file, UNEVEN["name"], "2 2 2\n", rounds=1)
    assert "Your loss: 0.3333" in text
    assert "\x1b" not in text
    assert ("+ - +" in text) == (level != "total")
    for secret in ("1 5 0", "value %", "best fixed", "regret"):
        assert (secret in text) == (level == "full")
    if level != "full":
        with pytest.raises(arena.ArenaError, match="max_feedback"):
            typing(file, UNEVEN["name"], "", level="full")


def test_either_role_and_reactions(tmp_path, typing):
    seeker = {"name": "s", "type": "fixed", "action": [0, 1, 2], "role": "seeker"}
    hider = {"name": "h", "type": "fixed", "action": [0, 0.25, 0, 0, 1], "role": "hider"}
    game = SEEK | {"hiding": "reactive"}
    text = typing(tournament_file(tmp_path, [hider], game), "h", "0 4 4\n1 1 2\n", "outcomes")
    assert "4 cannot follow" in text
    assert "found 0.25 0.25 0" in text
    text = typing(tournament_file(tmp_path, [seeker], game), "s", "0:1/2 1:.5\n4\n0:.5 4:.5\n\n")
    assert "location 0 was searched, and must stay as it is" in text
    assert "you scored 0.8333 and s 0.1667" in text


def test_a_person_has_no_time_limit(tmp_path, typing):
    file = tournament_file(tmp_path, [EVEN], move_timeout=0.2, match_timeout=0.2)
    assert "you drew" in typing(file, "even", "2 2 2\n", rounds=1, after=1.5)


@pytest.mark.processes
def test_a_bot_in_its_own_process_cannot_read_the_keyboard_and_can_forfeit(tmp_path):
    act = "print('its plan')\nself.n += 1\nassert not os.read(0, 99)\nreturn LOSES[: 5 - self.n]"
    write(tmp_path / "bot.py", bot(act, top="assert not sys.stdin.read()", start="self.n = 0"))
    file = tournament_file(tmp_path, [{"name": "bot", "type": "bot.py"}])
    done = subprocess.run(
        [*COMMAND, "play", file, "bot"], input="0 3 3\n" * 3, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert "In the 2 rounds played, you scored 0.8333" in done.stdout
    assert "bot forfeits in round 2" in done.stderr
    assert "its plan" not in done.stdout + done.stderr


def test_ways_to_type_amounts():
    space = Amounts(3)
    assert action_in("2", space) == [0, 0, 1]
    assert action_in("2 : 1/4, 0", space) == action_in("[1, 0, .25]", space) == [1, 0, 0.25]
    for wrong in ("3", "0:1 0:1", "1:1/0", "0.5"):
        with pytest.raises(arena.IllegalAction):
            action_in(wrong, space)
