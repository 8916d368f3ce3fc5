"""The store on disk: kills, readers and file systems."""

import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

import arena
from arena.results.results import view_of
from arena.results.store import database
from tests.helpers import BLOTTO, ROOT, cli, needs, tables, tournament_file

FIXED = [{"type": "fixed", "name": f"f{a}", "action": [a, 6 - a, 0]} for a in (1, 2, 3)]
SAVED = ROOT / "tests/stores"


def is_single_file(out):
    return [path.name for path in out.glob("results*")] == ["results.sqlite"]


def failing(calls, error, *paths):
    needs("strace")
    watched = [f"--trace-path={path}" for path in paths]
    faults = f"--trace={calls}", f"--inject={calls}:error={error}"
    return ["strace", "-f", "--seccomp-bpf", "-o", "/dev/null", *watched, *faults]


@pytest.mark.processes
@pytest.mark.parametrize("ours", [True, False])
def test_a_killed_writers_journal_is_rolled_back_in_our_files_only(tmp_path, ours):
    store = tmp_path / "out/results.sqlite"
    expected = tables(arena.run(tournament_file(tmp_path, FIXED), "out"))
    script = f"""
        PRAGMA application_id = {int.from_bytes(b"AREN" if ours else b"ELSE")};
        PRAGMA cache_size = 1; BEGIN; DELETE FROM fields; DELETE FROM answers;
        INSERT INTO digests (digest) VALUES (hex(zeroblob(100000)));
    """
    code = f"import os, sqlite3; d = sqlite3.connect({str(store)!r}); d.executescript({script!r})"
    subprocess.run([sys.executable, "-c", f"{code}; os._exit(0)"], check=True)
    before = store.read_bytes()
    assert not is_single_file(store.parent)
    if ours:
        assert tables(arena.open_results("out")) == expected
    else:
        with pytest.raises(arena.InputError, match="not an Arena results file"):
            arena.open_results("out")
        assert store.read_bytes() == before


@pytest.mark.parametrize("reader", ["ours", "idle", "reading"])
def test_the_file_alone_holds_a_finished_run_though_a_reader_is_open(tmp_path, monkeypatch, reader):
    monkeypatch.setattr(database, "_PATIENCE", 0.1)
    out, looks = tmp_path / "out", []

    class Looks(arena.Player):
        def act(self):
            if not looks and reader == "ours":
                looks.append(arena.open_results(out))
            elif not looks:
                looks.append(db := sqlite3.connect(out / "results.sqlite"))
                db.execute("BEGIN" if reader == "reading" else "")
                db.execute("SELECT * FROM matches").fetchall()
            return 2, 2, 2

    tournament = arena.Tournament(game=BLOTTO, players=[*FIXED, Looks], rounds=1)
    expected = tables(arena.run(tournament, out, workers=0))
    shutil.copy(out / "results.sqlite", "copy.sqlite")
    assert tables(arena.open_results("copy.sqlite")) == expected
    assert len(expected["matches"]) == 6
    if reader == "ours":
        assert (looks[0].played, len(looks[0].table("forfeits"))) == (3, 0)
    else:
        looks[0].close()
    assert is_single_file(out)
    assert tables(arena.open_results(out)) == expected


@pytest.mark.processes
def test_the_log_of_a_deleted_store_is_not_taken_for_the_new_ones(tmp_path):
    out, file = tmp_path / "out", tournament_file(tmp_path, FIXED)
    with database.for_writing(tmp_path / "other/results.sqlite") as db:
        db.executescript("DROP TABLE digests")
        out.mkdir()
        shutil.copy(tmp_path / "other/results.sqlite-wal", out)
    assert arena.run(file, out).played == 3


@pytest.mark.processes
def test_file_systems_with_few_locks_or_none(tmp_path):
    out, file = tmp_path / "out", tournament_file(tmp_path, FIXED)
    printed = cli("run", file, "--out", out, prefix=failing("flock", "ENOSYS")).stdout
    with database.for_writing(out / "results.sqlite"):
        refusal = cli("run", file, "--out", out, prefix=failing("flock", "ENOSYS"), status=1)
    assert "Another run" in refusal.stderr
    none = failing("flock,fcntl", "ENOSYS", out / ".record-lock", out / "results.sqlite")
    assert "no working file locks" in cli("run", file, "--out", out, prefix=none, status=1).stderr
    assert cli("show", out, prefix=none).stdout in printed


def restored(format, folder):
    folder.mkdir()
    with closing(sqlite3.connect(folder / "results.sqlite")) as db:
        db.executescript((SAVED / f"format-{format}.sql").read_text(encoding="utf-8"))
    return json.loads((SAVED / f"format-{format}.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("format", [*range(1, database.FORMAT + 1), "2-scoring"])
def test_every_format_opens_whole_and_can_be_run_into(tmp_path, format):
    out = tmp_path / "out"
    saved, before = restored(format, out), (out / "results.sqlite").read_bytes()

    def check():
        results = arena.open_results(out)
        for name, rows in saved.items():
            for row, expected in zip(results.table(name), rows, strict=True):
                assert {key: row[key] for key in expected} == pytest.approx(expected)
        keys = [*view_of(results).setting_keys, "player", "opponent"]
        ends = {str([row[key] for key in keys]): row["regret"] for row in results.curves}
        assert list(ends.values()) == [row["regret"] for row in results.regret]
        assert view_of(results).stages or None not in {r["alpha_rank"] for r in results.evolution}
        assert list(results.table("grades")) == []  # These stores hold only built-in players.

    check()
    assert (out / "results.sqlite").read_bytes() == before
    with database.for_writing(out / "results.sqlite") as db:
        assert database.format_of(db) == database.FORMAT
    check()
    file = tournament_file(tmp_path, [*FIXED, "uniform"])
    assert tables(arena.run(file, out, workers=0)) == tables(arena.run(file, workers=0))
