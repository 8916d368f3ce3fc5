"""A run that is killed at any system call that changes its store resumes to the same tables."""

import ctypes
import multiprocessing
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from itertools import count
from pathlib import Path

import pytest

import arena
from tests.helpers import ROOT, needs, tournament_file

SYNCS = "fsync", "fdatasync"
MOVES = "rename", "renameat", "renameat2", "unlink", "unlinkat"
WRITES = "pwrite64", "ftruncate"
TABLES = "leaderboard", "regret", "matches", "ratings"
FIXED = [{"type": "fixed", "name": f"f{a}", "action": [a, 6 - a, 0]} for a in (1, 2, 3)]
WITH_LEARNER = [*FIXED[:2], "hedge"]
PR_SET_PTRACER, ANY_PROCESS = 0x59616D61, -1


def run_until(call, occurrence, file, out):
    """Run until this occurrence of a system call, and return whether the run was killed there."""
    arguments = call, occurrence, file, out
    run = multiprocessing.get_context("fork").Process(target=run_under_strace, args=arguments)
    run.start()
    run.join()
    assert run.exitcode in (0, -signal.SIGKILL)
    return run.exitcode != 0


def run_under_strace(call, occurrence, file, out):
    """Attach strace to this process, whose imports are already done, and run the tournament."""
    names = [
        stem + suffix
        for stem in ("results.sqlite", ".results.sqlite.new")
        for suffix in ("", "-wal", "-shm", "-journal")
    ]
    watched = [f"--trace-path={path}" for path in (out, *(out / name for name in names))]
    ctypes.CDLL(None).prctl(PR_SET_PTRACER, ctypes.c_long(ANY_PROCESS))
    kill = f"--trace=?{call}", f"--inject=?{call}:signal=KILL:when={occurrence}"
    strace = subprocess.Popen(["strace", "-qo", os.devnull, *watched, *kill, f"-p{os.getpid()}"])
    while "TracerPid:\t0\n" in Path("/proc/self/status").read_text():
        if strace.poll() is not None:
            sys.exit("strace is not allowed to trace this process.")
        time.sleep(0.005)
    arena.run(file, out, workers=0, quiet=True)


def stored_matches(out):
    try:
        return arena.open_results(out).played
    except arena.InputError as error:
        if "holds no results" not in str(error):
            raise
        return 0


def kill_and_resume(file, calls, start=None):
    """Kill a run at each occurrence of each call, and check that it resumes to the right tables.

    Each run begins with no store, or with a copy of the folder `start`. Return how many matches
    each kill left in the store.
    """
    needs("strace")
    expected, survivors = arena.run(file, workers=0, quiet=True), []
    for call in calls:
        for occurrence in count(1):
            with tempfile.TemporaryDirectory() as folder:
                out = Path(folder, "out").resolve()
                if start:
                    shutil.copytree(start, out)
                if not run_until(call, occurrence, file, out):
                    break
                # Reading may repair the store, so read a copy and let `run` meet the original.
                survivors.append(stored_matches(shutil.copytree(out, out.with_name("copy"))))
                resumed = arena.run(file, out, workers=0, quiet=True)
                for name in TABLES:
                    assert resumed.table(name) == expected.table(name), (call, occurrence)
                files = [path.name for path in out.glob("results*")]
                assert files == ["results.sqlite"], (call, occurrence)
    return survivors


@pytest.mark.processes
def test_a_kill_at_any_sync_rename_or_unlink_resumes_to_the_same_tables(tmp_path):
    assert set(kill_and_resume(tournament_file(tmp_path, FIXED), SYNCS + MOVES)) == {0, 3}


@pytest.mark.system
def test_a_kill_at_any_write_of_a_new_store_resumes_to_the_same_tables(tmp_path):
    survivors = kill_and_resume(tournament_file(tmp_path, WITH_LEARNER), SYNCS + MOVES + WRITES)
    assert {0, 3} <= set(survivors)


@pytest.mark.system
def test_a_kill_while_a_store_of_format_1_migrates_resumes_to_the_same_tables(tmp_path):
    (old := tmp_path / "old").mkdir()
    with closing(sqlite3.connect(old / "results.sqlite")) as database:
        database.executescript((ROOT / "tests/stores/format-1.sql").read_text(encoding="utf-8"))
    assert kill_and_resume(tournament_file(tmp_path, WITH_LEARNER), SYNCS + MOVES, old)
