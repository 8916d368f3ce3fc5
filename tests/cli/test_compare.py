"""The command `compare`."""

import json

import pytest

import arena
from arena.cli.compare import compare
from tests.helpers import EVEN, bot, cli, tournament_file, write


@pytest.mark.processes
def test_the_command_on_workers_agrees_with_this_process(tmp_path):
    write(tmp_path / "new.py", bot("print('hello'); return random.choice([WINS, WINS, DRAWS])"))
    write(tmp_path / "old.py", bot("return LOSES"))
    file = tournament_file(tmp_path, ["uniform", EVEN], rounds=3)
    done = cli("compare", file, "new.py", "old.py", "--workers", 1, "--format", "json")
    assert json.loads(done.stdout) == arena.compare(file, "new.py", "old.py", workers=0)
    assert "64 on local workers" in done.stderr


def test_a_large_field_is_cut_and_forfeits_are_counted(tmp_path, capsys):
    write(tmp_path / "new.py", bot("return WINS"))
    write(tmp_path / "old.py", bot("return 1 / 0"))
    field = [EVEN | {"name": f"\x1b{number}"} for number in range(32)]
    file = tournament_file(tmp_path, field, rounds=1, isolation="none")
    compare(file, "new.py", "old.py", "table", 0.005, by_opponent=False, workers=0)
    out, err = capsys.readouterr()
    assert "(16 more with --by-opponent)" in out and "\x1b" not in out + err
    assert "new.py is better than old.py.\nThe difference is +0.8333" in out
    assert "0 by new.py, 32 by old.py, and 0 by opponents" in out
    assert err.count("ZeroDivisionError") == 1


@pytest.mark.processes
def test_comparing_two_bots_without_a_tournament_says_what_is_missing():
    assert "Give the tournament first" in cli("compare", "new.py", "old.py", status=2).stderr
