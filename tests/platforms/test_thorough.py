"""Every command and way to fail on an imitation of Windows, and the limits of macOS.

These tests are slow, because each match starts a new Python process.
"""

import json
import os
import signal
import sys
from functools import partial

import psutil
import pytest

import arena
from tests.helpers import (
    all_ended,
    bot,
    cli,
    forfeits,
    start_cli,
    tables,
    tournament_file,
    wait_for,
    write,
)

pytestmark = pytest.mark.system
needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="It sends POSIX signals.")


@pytest.fixture
def on_windows(windows):
    return partial(cli, env=windows, encoding="cp1252")


def test_each_command_prints_what_it_does_with_forks(tmp_path, on_windows):
    on_windows("init", "first")
    write(tmp_path / "a.py", bot("return random.choice([WINS, DRAWS, LOSES])"))
    file = tournament_file(tmp_path, [{"type": "a.py", "name": "a"}, "exp3-oe"], rounds=3)
    on_windows("check", file)
    on_windows("run", file, "--out", "out", "--workers", 0, "--strict")
    cli("run", file, "--out", "forked", "--workers", 0)
    for table in ("leaderboard", "regret"):
        shown = "--table", table, "--format", "csv"
        assert on_windows("show", "out", *shown).stdout == cli("show", "forked", *shown).stdout
    on_windows("show", "out")
    on_windows("report", "out")
    assert (tmp_path / "out/report.html").stat().st_size
    replay = "replay", file, "a", "exp3-oe", "--format", "json"
    assert json.loads(on_windows(*replay).stdout) == json.loads(cli(*replay).stdout)
    compare = "compare", file, "a", "b.py", "--max-repetitions", 2, "--workers", 0
    write(tmp_path / "b.py", bot("return DRAWS"))
    assert on_windows(*compare, "--format", "csv").stdout == cli(*compare, "--format", "csv").stdout
    played = (run("play", file, "a", input="2 2 2\n" * 3).stdout for run in (on_windows, cli))
    assert len({text.splitlines()[-1] for text in played}) == 1
    assert "Reused 1 of 1" in cli("run", file, "--out", "out", "--workers", 0).stderr


@pytest.mark.parametrize(("isolation", "workers"), [("process", 0), ("none", 0), ("none", 1)])
def test_each_way_to_fail_is_a_forfeit(tmp_path, on_windows, isolation, workers):
    faults = {"timeout": "time.sleep(600)", "exception": "1 / 0", "crash": "os._exit(3)"}
    if (isolation, workers) == ("none", 0):
        del faults["crash"]
    for kind, fault in faults.items():
        write(tmp_path / f"{kind}.py", bot(fault))
    players = [{"type": f"{kind}.py", "name": kind, "role": "seeker"} for kind in faults]
    game = {"kind": "hide-and-seek", "locations": 3, "moves": 2}
    file = tournament_file(
        tmp_path, [*players, "stochastic"], game, isolation=isolation, move_timeout=2
    )
    on_windows("run", file, "--out", "out", "--workers", workers)
    results = arena.open_results("out")
    assert forfeits(results) == {kind: kind for kind in faults}
    rows = {row["kind"]: row for row in results.table("forfeits")}
    assert 'timeout.py", line' in rows["timeout"]["traceback"]
    assert "crash" not in faults or "exit status 3" in rows["crash"]["cause"]


@needs_signals
@pytest.mark.parametrize(("sent", "workers"), [("SIGINT", 0), ("SIGINT", 1), ("SIGKILL", 1)])
def test_nothing_outlives_a_stopped_run(tmp_path, windows, on_windows, sent, workers):
    started = "import subprocess; subprocess.Popen(['sleep', '600']); open('began', 'wb')"
    write(tmp_path / "a.py", bot("time.sleep(600)", start=started))
    arguments = "run", tournament_file(tmp_path, ["a.py", "uniform"]), "--out", "out"
    with start_cli(*arguments, "--workers", workers, env=windows) as run:
        wait_for((tmp_path / "began").exists)
        descendants = psutil.Process(run.pid).children(recursive=True)
        if sent == "SIGKILL":
            write(tmp_path / "t2.toml", (tmp_path / "t.toml").read_text().replace("a.py", "hedge"))
            assert (
                "already writing" in on_windows("run", "t2.toml", "--out", "out", status=1).stderr
            )
        os.kill(run.pid, getattr(signal, sent))
        assert "Traceback" not in run.communicate(timeout=60)[1]
    assert run.returncode == (130 if sent == "SIGINT" else -9)
    wait_for(lambda: all_ended(descendants), 20)


@needs_signals
@pytest.mark.parametrize("workers", [0, 2])
def test_a_class_of_200_plays_with_256_open_files(tmp_path, workers):
    for number in range(200):
        write(tmp_path / f"class/s{number}.py", "def act(seat, history): return [0, 0]")
    players = [{"type": "class/*.py", "role": "seeker"}, "stochastic"]
    game = {"kind": "hide-and-seek", "locations": 3, "moves": 2}
    file = tournament_file(tmp_path, players, game, rounds=2)
    limited = "sh", "-c", 'ulimit -n 256 && exec "$@"', "sh"
    cli("run", file, "--out", "out", "--workers", workers, "--strict", prefix=limited)
    assert len(tables(arena.open_results("out"))["leaderboard"]) == 201


@needs_signals
def test_macos_plays_with_posix_and_no_forks(tmp_path):
    write(tmp_path / "site/sitecustomize.py", "import arena.platforms as p; p.CAN_FORK = False")
    write(tmp_path / "a.py", bot("return random.choice([WINS, DRAWS, LOSES])"))
    file = tournament_file(tmp_path, ["a.py", "hedge"])
    cli("run", file, "--out", "out", "--workers", 1, env={"PYTHONPATH": str(tmp_path / "site")})
    assert tables(arena.open_results("out")) == tables(arena.run(file, workers=0, quiet=True))
