"""Foreign files, damaged stores and full disks lose nothing."""

import resource
import sqlite3
from contextlib import closing

import pytest

import arena
from tests.helpers import (
    cli,
    stored,
    tables,
    tournament_file,
)  # fmt: skip

pytestmark = pytest.mark.processes


def foreign(file):
    file.unlink()
    with closing(sqlite3.connect(file)) as db:
        db.executescript("CREATE TABLE recipes (name)")


def newer(file):
    with closing(sqlite3.connect(file)) as db:
        db.executescript("PRAGMA user_version = 99")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (foreign, "not an Arena results file"),
        (lambda file: file.write_text("notes"), "not an Arena results file"),
        (newer, "A newer Arena"),
        (lambda file: file.write_bytes(file.read_bytes()[:9000]), "damaged"),
        (
            lambda file: file.write_bytes(
                file.read_bytes()[:4096].ljust(file.stat().st_size, b"x")
            ),
            "damaged",
        ),
    ],
)
def test_a_store_that_cannot_be_used_is_left_alone(tmp_path, spoil, message):
    file, store = tournament_file(tmp_path, ["hedge", "uniform"]), tmp_path / "out/results.sqlite"
    arena.run(file, "out", workers=0)
    spoil(store)
    before = store.read_bytes()
    assert message in cli("run", file, "--out", "out", status=2).stderr
    assert message in cli("show", "out", status=2).stderr
    assert store.read_bytes() == before


def test_a_full_disk_keeps_what_was_stored(tmp_path):
    file = tournament_file(tmp_path, ["hedge", "uniform"], repetitions=1000)
    expected = tables(arena.run(file, workers=0))

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    error = cli(
        "run", file, "--out", "out", "--workers", 0, status=1, preexec_fn=limit_files
    ).stderr
    assert "disk is full" in error
    assert 0 < stored("out") < 1000
    assert tables(arena.run(file, "out", workers=0)) == expected
