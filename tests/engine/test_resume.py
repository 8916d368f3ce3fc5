"""A second run reuses the stored matches that are still valid, and plays only the others."""

import json
import os
import signal
import sqlite3
from contextlib import closing
from functools import cache

import psutil
import pytest

import arena
from tests.helpers import (
    BLOTTO,
    ROOT,
    all_ended,
    cli,
    start_cli,
    stored,
    tables,
    tournament_file,
    wait_for,
    write,
)  # fmt: skip

BOT = """
    import json, os, time
    from pathlib import Path
    from arena import Player
    import {helper}

    class Bot(Player):
        def __init__(self, table: Path | None = None, pause: float = 0):
            self.pause = pause

        def start(self):
            time.sleep(self.pause + float(os.environ.get("PAUSE", 0)))
            self.plan = json.loads((Path(__file__).parent / "data" / "{helper}.json").read_text())
            with open("diary.txt", "a") as diary:
                diary.write("played")

        def act(self):
            return self.plan if self.seat.rng.random() < {helper}.CHANCE else (2, 2, 2)
"""


def write_bot(folder, name):
    write(folder / f"{name}.py", BOT.format(helper=f"{name}_helper"))
    write(folder / f"{name}_helper.py", "CHANCE = 0.5")
    write(folder / "data" / f"{name}_helper.json", "[1, 2, 3]")
    return {"name": name, "type": f"{name}.py:Bot"}


@cache
def uninterrupted_tables():
    """Play t.toml without stopping. Every case of the test writes the same file, so cache it."""
    return tables(arena.run("t.toml", workers=0))


@pytest.mark.processes
def test_only_what_changed_is_replayed(tmp_path, capsys):
    write(tmp_path / "table.txt", "1")
    players = [
        write_bot(tmp_path, "a") | {"table": "table.txt"},
        write_bot(tmp_path, "b"),
        "exp3-oe",
        "uniform",
    ]
    keys = {"repetitions": 2}

    def reused(game=BLOTTO):
        file = tournament_file(tmp_path, players, game, **keys)
        capsys.readouterr()
        results, said = arena.run(file, "out", workers=0), capsys.readouterr().err
        assert tables(results) == tables(arena.run(file, workers=0))
        return int(said.partition("Reused ")[2].partition(" ")[0] or 0), results.planned

    assert reused() == (0, 12)
    assert reused() == (12, 12)
    for file, text in (
        ("a.py", BOT.format(helper="a_helper").replace("(2, 2, 2)", "(0, 3, 3)")),
        ("a_helper.py", "CHANCE = 0.9"),
        ("data/b_helper.json", "[3, 2, 1]"),
        ("table.txt", "2"),
    ):
        write(tmp_path / file, text)
        assert reused() == (6, 12)
    players[2] = {"type": "exp3-oe", "tuning": "paper"}
    assert reused() == (6, 12)
    players.insert(0, "hedge")
    assert reused() == (12, 20)
    keys["repetitions"] = 3
    assert reused() == (20, 30)
    keys |= {"repetitions": 1, "rank_by": "wins", "move_timeout": 30}
    del players[1]
    assert reused() == (6, 6)
    assert reused(BLOTTO | {"values": [3, 2, 1]}) == (0, 6)
    for change in ({"seed": 5}, {"rounds": 21}):
        keys |= change
        assert reused() == (0, 6)


def test_another_version_reuses_nothing(tmp_path, monkeypatch, capsys):
    file = tournament_file(tmp_path, ["hedge", "uniform"])
    arena.run(file, "out", workers=0)
    monkeypatch.setattr("arena.engine.config.settings.build", lambda: "9.0")
    arena.run(file, "out", workers=0)
    assert capsys.readouterr().err.count("Played 1 match") == 2


@pytest.mark.processes
def test_a_stored_timeout_is_reused_only_if_the_limit_would_cause_it(tmp_path):
    players = [write_bot(tmp_path, "a") | {"pause": 0.3}, "uniform"]
    for limit, offender in ((0.1, "a"), (60, None), (0.1, "a")):
        results = arena.run(
            tournament_file(tmp_path, players, move_timeout=limit), "out", workers=0
        )
        assert results.matches[0]["forfeit"] == offender


@pytest.mark.processes
@pytest.mark.parametrize(
    ("number", "workers", "ray_alone"),
    [
        (signal.SIGINT, 0, False),
        (signal.SIGINT, 2, False),
        (signal.SIGKILL, 2, False),
        pytest.param(signal.SIGTERM, 2, True, marks=pytest.mark.ray),
        pytest.param(signal.SIGKILL, 2, True, marks=pytest.mark.ray),
    ],
)
def test_a_stopped_run_leaves_no_process_and_resumes(tmp_path, number, workers, ray_alone):
    file = tournament_file(tmp_path, [write_bot(tmp_path, "a"), "exp3-oe"], repetitions=40)
    expected = uninterrupted_tables()
    where = "--workers", workers, *(["--address=local"] if ray_alone else [])
    run = start_cli("run", file, "--out", "out", *where, env={"PAUSE": "0.3"})
    try:
        wait_for(lambda: stored("out"))
        with pytest.raises(arena.ArenaError, match="Another run is already writing"):
            arena.run(file, "out", workers=0)
        started, finished = psutil.Process(run.pid).children(recursive=True), stored("out")
        (os.kill if number == signal.SIGKILL else os.killpg)(run.pid, number)
        error = run.communicate(timeout=30)[1]
    finally:
        run.kill()
    assert len(started) >= 2 * workers
    wait_for(lambda: all_ended(started), 30)
    if number != signal.SIGKILL:
        assert run.returncode == 130
        assert "run the same command again" in error
        assert "Traceback" not in error
    assert finished <= stored("out") < 40
    assert "partial" in cli("show", "out").stderr
    assert tables(arena.run(file, "out", workers=0)) == expected


def test_a_store_of_format_1_opens_whole(tmp_path):

    saved = ROOT / "tests/stores"
    with closing(sqlite3.connect(tmp_path / "results.sqlite")) as db:
        db.executescript((saved / "format-1.sql").read_text(encoding="utf-8"))
    results = arena.open_results(tmp_path)
    for name, rows in json.loads((saved / "format-1.json").read_text(encoding="utf-8")).items():
        for row, expected in zip(results.table(name), rows, strict=True):
            assert {key: row[key] for key in expected} == pytest.approx(expected)
    assert "<svg" in arena.write_report(results, "report.html")[0].read_text(encoding="utf-8")
