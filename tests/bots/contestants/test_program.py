"""Programs as bots: the messages they receive, their limits, and the hints for their mistakes."""

import json
import re

import psutil
import pytest

import arena
from arena import limits
from arena.bots.isolation import program_process
from arena.cli.main import app
from tests.helpers import (
    BLOTTO,
    EVEN,
    SEEK,
    all_ended,
    needs_sandbox,
    row_of,
    scripted,
    tables,
    tournament_file,
    write,
)
from tests.helpers.programs import PYTHON, shell_program

pytestmark = pytest.mark.processes

WINS = "echo '[0, 3, 3]'"
PATHS = {"kind": "paths", "edges": [["s", "a"], ["a", "t"], ["s", "t"]], "reveals": [[2, 0]]}
PATHS |= {"source": "s", "destination": "t"}
PARTS = ["action", "loss", "losses", "outcomes", "opponent_action", "values"]


def play(players, game=BLOTTO, **keys):
    """Run a tournament in the working folder, which is the test's temporary folder."""
    tournament = arena.Tournament(game=game, players=players, **{"rounds": 3} | keys)
    return arena.run(tournament, workers=0, quiet=True)


def recorder(folder, action, **keys):
    save = 'printf "%s\\n" "${}" >> received.log'
    act = f"{save.format('line')}; echo '{action}'"
    return shell_program(folder, "recorder", act, before=save.format("start"), **keys)


def received(folder):
    return list(map(json.loads, (folder / "recorder/received.log").read_text().splitlines()))


def only_forfeit(entry, **keys):
    (forfeit,) = play([entry, EVEN], **keys).table("forfeits")
    return forfeit


@pytest.mark.parametrize(
    ("level", "parts"), [("total", 2), ("outcomes", 4), ("graph", 4), ("full", 6)]
)
def test_a_program_receives_exactly_what_a_python_player_does(tmp_path, level, parts):
    feedbacks = []
    play([{"type": scripted([(0, 2, 4)], level, feedbacks), "name": "recorder"}, EVEN])
    play([recorder(tmp_path, [0, 2, 4], feedback=level, options={"depth": 2}), EVEN])
    start, *acts = received(tmp_path)
    rules, seed = start.pop("rules"), start.pop("seed")
    assert start == {
        "type": "start",
        "protocol": 1,
        "rounds": 3,
        "role": None,
        "feedback": level,
        "options": {"depth": 2},
    }
    assert 0 <= seed < 2**31
    assert (rules["kind"], rules["troops"], rules["battlefields"]) == ("blotto", 6, 3)
    secret = [[1 / 6, 2 / 6, 3 / 6], 6] if level == "full" else [None, None]
    assert [rules["values"], rules["opponent_troops"]] == secret
    lasts = [
        None,
        *({part: getattr(each, part) for part in PARTS[:parts]} for each in feedbacks[:2]),
    ]
    expected = [{"type": "act", "round": at, "last": last} for at, last in enumerate(lasts)]
    assert acts == json.loads(json.dumps(expected))


def test_unobserved_losses_are_null(tmp_path):
    learner = recorder(tmp_path, [2], role="learner", observed=True)
    play([learner, {"type": "fixed", "role": "adversary", "action": [0.25, 0.5, 1]}], PATHS)
    assert received(tmp_path)[-1]["last"]["observed"] == [0.25, None, 1]


@pytest.mark.parametrize(
    ("game", "actions"),
    [
        (SEEK, {"seeker": [0, 1, 2], "hider": [0, 0.25, 0.75, 0, 0]}),
        (PATHS, {"learner": [0, 1], "adversary": [0.1, 0.2, 1]}),
    ],
)
def test_a_program_plays_each_role_as_a_built_in_does(tmp_path, game, actions):
    programs = [shell_program(tmp_path, r, f"echo '{a}'", role=r) for r, a in actions.items()]
    fixed = [{"type": "fixed", "name": r, "role": r, "action": a} for r, a in actions.items()]
    assert tables(play(programs, game)) == tables(play(fixed, game))


def test_a_hider_reacts_if_its_entry_says_so(tmp_path):
    act = """case "$line" in
        *'"react"'*'"searched": [0]'*) echo '[0, 0, 0, 0, 1]';;
        *'"react"'*) echo null;;
        *) echo '[0, 0, 1, 0, 0]';;
    esac"""
    players = [
        shell_program(tmp_path, "quick", act, role="hider", reacts=True),
        shell_program(tmp_path, "still", act, role="hider"),
        shell_program(
            tmp_path, "cheat", act.replace("0]';;", "1]';;").replace("[0, 0, 0", "[1, 0, 0")
        )
        | {"role": "hider", "reacts": True},
        {"type": "fixed", "role": "seeker", "action": [0, 1, 2]},
    ]
    results = play(players, SEEK | {"hiding": "reactive"})
    scores = {name: row_of(results.leaderboard, name)["score"] for name in ("quick", "still")}
    assert scores == pytest.approx({"quick": 1, "still": 2 / 3})
    assert "location 0 was searched" in row_of(results.table("forfeits"), "cheat")["cause"]
    assert [note[:34] for note in results.notes if "reacts" in note] == [
        "still: This program will not react"
    ]


def test_common_mistakes_get_hints(tmp_path, monkeypatch):
    monkeypatch.setattr(program_process, "LONGEST_LINE", 2**20)
    unflushed = (
        "import sys\nfor line in sys.stdin: print([2, 2, 2] if 'last' in line else '', end='')"
    )
    write(tmp_path / "unflushed/bot.py", unflushed)
    mistakes = {
        "debug": (f"echo thinking; {WINS}", "illegal action", "'thinking'.* to standard error"),
        "illegal": ("echo '[1, 1, 1]'", "illegal action", "spends 3 troops, not 6"),
        "wide": (r"printf '[\0]\0\n'", "illegal action", "UTF-16"),
        "twice": (f"{WINS}; {WINS}", "illegal action", "more answers than it was asked for"),
        "flood": ("exec yes '[0, 3, 3]'", "illegal action", "more answers than it was asked for"),
        "recorderly": (f"{WINS}; exit", "crash", "status 0.*until its input closes"),
        "broken": ("echo oops >&2; exit 3", "crash", "exit status 3"),
        "killed": ("kill -SEGV $$", "crash", "Segmentation fault"),
        "unended": ("printf '[0, 3, 3]'", "timeout", "not ended its line"),
        "endless": ("exec cat /dev/zero", "illegal action", "line of over 1 MB"),
    }
    players = [shell_program(tmp_path, name, act) for name, (act, *_) in mistakes.items()]
    players.append({"type": "program", "command": f"{PYTHON} -E bot.py", "folder": "unflushed"})
    mistakes["unflushed"] = "", "timeout", "sent no answer.*flush standard output"
    players = [player | {"role": "learner"} for player in players]
    table = play([*players, EVEN | {"role": "adversary"}], move_timeout=3).table("forfeits")
    for name, (_, kind, help) in mistakes.items():
        forfeit = row_of(table, name)
        assert (forfeit["kind"], bool(re.search(help, forfeit["cause"]))) == (kind, True), forfeit
    assert row_of(table, "recorderly")["round"] == 1
    assert row_of(table, "broken")["traceback"] == "oops"


def test_a_byte_order_mark_is_accepted(tmp_path):
    entry = shell_program(tmp_path, "ann", WINS, before=r"printf '\357\273\277'")
    assert row_of(play([entry, EVEN]).leaderboard, "ann")["score"] == pytest.approx(5 / 6)


@pytest.mark.parametrize("command", ["./bot.sh", "sh bot.sh"])
def test_windows_line_ends_are_named(tmp_path, command):
    entry, script = shell_program(tmp_path, "ann", WINS, command=command), tmp_path / "ann/bot.sh"
    script.write_text(f"#!/bin/sh\n{script.read_text()}", newline="\r\n")
    script.chmod(0o755)
    forfeit = only_forfeit(entry)
    assert "bot.sh has Windows line ends" in forfeit["cause"]
    assert "interpreter first" not in forfeit["traceback"]


def test_a_program_that_reads_all_its_input_first_is_stopped_early(tmp_path):
    forfeit = only_forfeit(shell_program(tmp_path, "ann", WINS, before="all=$(cat)"))
    assert re.search("waits for more input.*Read one line at a time", forfeit["cause"])


def test_limits_of_time_and_memory_hold(tmp_path):
    slow = shell_program(tmp_path, "slow", f"sleep 0.4; {WINS}")
    assert only_forfeit(slow, move_timeout=0.1)["kind"] == "timeout"
    assert only_forfeit(slow, match_timeout=0.5)["kind"] == "match timeout"
    deaf = {"type": "program", "command": "sleep 30"}
    assert only_forfeit(deaf, setup_timeout=1)["kind"] == "setup timeout"
    greedy = f"""{PYTHON} -c 'import time; kept = b"x" * 2**27; time.sleep(30)'"""
    assert only_forfeit(shell_program(tmp_path, "big", greedy), memory_limit=50)["kind"] == "memory"


def test_startup_does_not_count_against_move_timeout(tmp_path):
    entry = shell_program(tmp_path, "late", WINS, command="sh -c 'sleep 1; exec sh bot.sh'")
    assert not play([entry, EVEN], move_timeout=0.6).table("forfeits")


def test_a_slow_opponent_gives_a_program_no_extra_time(tmp_path):
    second_round = """case "$line" in *'"round": 1'*) sleep {};; *) sleep 0.01;; esac; """
    players = [
        shell_program(tmp_path, name, second_round.format(seconds) + WINS)
        for name, seconds in (("a", 0.6), ("b", 1.5))
    ]
    assert [row["player"] for row in play(players, move_timeout=1).table("forfeits")] == ["b"]


def test_a_programs_input_closes_and_its_children_end_with_the_match(tmp_path, capsys):
    def command(*arguments):
        """Run a command in this process, where it shares the other tests' fork server."""
        assert not app(list(arguments), standalone_mode=False)
        return capsys.readouterr()

    before = "setsid sleep 60 & echo $! > pid.log"
    entry = shell_program(tmp_path, "ann", WINS, before, after="echo closed >&2; echo bye")
    command("run", str(tournament_file(tmp_path, [entry, EVEN])), "--workers", "0")
    assert "closed" in (tmp_path / "results/t/logs/ann.log").read_text()
    pid = int((tmp_path / "ann/pid.log").read_text())
    assert not psutil.pid_exists(pid) or all_ended([psutil.Process(pid)])
    assert "[ann] closed" in command("replay", "t.toml", "ann", "even").err
    assert "Each entry played 10 rounds" in command("check", "t.toml").out


def test_status_75_is_an_outage_and_no_forfeit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "RETRY_WAITS", (0,))
    act = f"test -e tried.log || {{ touch tried.log; exit 75; }}; {WINS}"
    results = play([shell_program(tmp_path, "ann", act), EVEN])
    assert row_of(results.leaderboard, "ann")["score"] == pytest.approx(5 / 6)


def test_a_sandboxed_program_gets_only_its_own_folder_and_variables(tmp_path, monkeypatch):
    needs_sandbox()
    monkeypatch.setenv("PLAN", "[0, 3, 3]")
    monkeypatch.setenv("API_KEY", "sk-abcdefghijklmnop")
    write(tmp_path / "own/plan", "[0, 3, 3]\n")
    players = [
        shell_program(tmp_path, "own", "cat plan"),
        shell_program(tmp_path, "declared", "echo $PLAN", environment=["PLAN"]),
        shell_program(tmp_path, "undeclared", "echo $PLAN"),
        shell_program(tmp_path, "spy", "cat ../own/plan || exit"),
        shell_program(tmp_path, "link", "cat plan || exit"),
        shell_program(tmp_path, "loud", "echo $API_KEY >&2; exit", environment=["API_KEY"]),
    ]
    (tmp_path / "link/plan").symlink_to(tmp_path / "own/plan")
    players = [player | {"role": "learner"} for player in players]
    table = play([*players, EVEN | {"role": "adversary"}], isolation="sandbox").table("forfeits")
    assert {row["player"] for row in table} == {"undeclared", "spy", "link", "loud"}
    assert "reads only its own `folder`" in row_of(table, "spy")["cause"]
    assert row_of(table, "loud")["traceback"] == "[hidden API_KEY]"


def test_two_programs_can_be_compared(tmp_path):
    new, old = (shell_program(tmp_path, *bot) for bot in (("new", WINS), ("old", "echo [6,0,0]")))
    file = tournament_file(tmp_path, [new, old, EVEN], rounds=2)
    found = arena.compare(file, "new", "old", max_repetitions=3, workers=0, quiet=True)
    assert next(iter(found))["difference"] == pytest.approx(5 / 6 - 1 / 6)


def test_a_null_in_an_answer_is_explained(tmp_path):
    results = play([shell_program(tmp_path, "ann", "echo '[null, 3, 3]'"), EVEN])
    assert "JSON's null" in results.table("forfeits")[0]["cause"]
