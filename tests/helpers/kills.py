"""Kills a run at each of its system calls that change the store, in turn. Needs strace."""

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
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import count
from pathlib import Path

import arena
from benchmarks.measuring import blotto, write_tournament

SYNCS = "fsync", "fdatasync"
MOVES = "rename", "renameat", "renameat2", "unlink", "unlinkat"
WRITES = "pwrite64", "ftruncate"
_TABLES = "leaderboard", "regret", "matches", "ratings"
_PR_SET_PTRACER, _ANYONE = 0x59616D61, -1
_FORMAT_1 = Path(__file__).parents[2] / "tests/stores/format-1.sql"


def run_until(call: str, turn: int, file: str, out: Path) -> bool:
    """Returns whether the run came to this turn of the call, and so was killed."""
    run = multiprocessing.get_context("fork").Process(target=_traced, args=(call, turn, file, out))
    run.start()
    run.join()
    if run.exitcode not in (0, -signal.SIGKILL):
        raise RuntimeError(f"the run failed by itself, with status {run.exitcode}")
    return run.exitcode != 0


def _traced(call: str, turn: int, file: str, out: Path) -> None:
    """strace joins a process that has done its imports, which saves seconds for each kill."""
    names = [
        stem + end
        for stem in ("results.sqlite", ".results.sqlite.new")
        for end in ("", "-wal", "-shm", "-journal")
    ]
    watched = [f"--trace-path={path}" for path in (out, *(out / name for name in names))]
    ctypes.CDLL(None).prctl(_PR_SET_PTRACER, ctypes.c_long(_ANYONE))
    kill = f"--trace=?{call}", f"--inject=?{call}:signal=KILL:when={turn}"
    strace = subprocess.Popen(["strace", "-qo", os.devnull, *watched, *kill, f"-p{os.getpid()}"])
    while "TracerPid:\t0\n" in Path("/proc/self/status").read_text():
        if strace.poll() is not None:
            sys.exit("strace may not trace this process")
        time.sleep(0.005)
    arena.run(file, out, workers=0, quiet=True)


def stored(out: Path) -> int:
    try:
        return arena.open_results(out).played
    except arena.InputError as error:
        if "holds no results" not in str(error):
            raise
        return 0


def kill_in_turn(file: str, calls: Sequence[str], start: Path | None = None) -> Iterator[str]:
    """Yields a line for each kill. Each run begins from nothing, or from a copy of `start`."""
    calm = arena.run(file, workers=0, quiet=True)
    for call in calls:
        for turn in count(1):
            with tempfile.TemporaryDirectory() as folder:
                out = Path(folder, "out").resolve()
                if start:
                    shutil.copytree(start, out)
                if not run_until(call, turn, file, out):
                    break
                # Read in a copy, so that `run` too meets what the kill left.
                kept = stored(shutil.copytree(out, out.with_name("copy")))
                resumed = arena.run(file, out, workers=0, quiet=True)
                if any(resumed.table(name) != calm.table(name) for name in _TABLES):
                    raise RuntimeError(f"the tables differ after a kill at {call} {turn}")
                if (left := [path.name for path in out.glob("results*")]) != ["results.sqlite"]:
                    raise RuntimeError(f"a kill at {call} {turn} left {left}")
                yield f"{call} {turn}: {kept} matches kept"


def main() -> None:
    if not shutil.which("strace"):
        sys.exit("The kill test needs strace.")
    with tempfile.TemporaryDirectory() as folder:
        fixed = [{"type": "fixed", "name": f"f{a}", "action": [a, 6 - a]} for a in (1, 3)]
        file = write_tournament(folder, blotto(6, 2), [*fixed, {"type": "hedge"}], rounds=20)
        old = Path(folder, "old")
        old.mkdir()
        with closing(sqlite3.connect(old / "results.sqlite")) as db:
            db.executescript(_FORMAT_1.read_text(encoding="utf-8"))
        for title, calls, start in (
            ("a new store", (*SYNCS, *MOVES, *WRITES), None),
            ("a store of format 1", (*SYNCS, *MOVES), old),
        ):
            for line in kill_in_turn(file, calls, start):
                print(f"{title}, {line}", flush=True)
    print("Every run resumed to the same tables.")


if __name__ == "__main__":
    main()
