"""Times this checkout against the last release, which it takes from the repository's history."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from operator import call
from pathlib import Path
from statistics import median

from benchmarks.matches import Rows
from benchmarks.workloads import WORKLOADS

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "6e90e18"
REPEATS = 5

Timer = Callable[[str], float]


def release() -> Rows:
    """Compare processor times. A row has the medians, and the range of the ratios in brackets.

    Both versions run at once on one core, so they are slowed equally if the machine's speed changes
    from second to second.
    """
    with (
        _released_code() as code,
        _timer(ROOT) as time_ours,
        _timer(code) as time_theirs,
        ThreadPoolExecutor(2) as threads,
    ):
        for name in WORKLOADS:
            timers = time_ours, time_theirs
            pairs = [tuple(threads.map(call, timers, (name, name))) for _ in range(1 + REPEATS)]
            del pairs[0]  # The first pair loaded or compiled the kernels.
            ours, theirs = map(median, zip(*pairs, strict=True))
            ratios = [now / then for now, then in pairs]
            yield (
                f"{name}: {_with_unit(ours)}",
                f"{RELEASE}: {_with_unit(theirs)}",
                f"{median(ratios):.2f}× ({min(ratios):.2f} to {max(ratios):.2f})",
                "≤ 1×",
            )


@contextmanager
def _released_code() -> Iterator[Path]:
    """Unpack the release as it is installed. Otherwise `arena.players` would be this checkout's."""
    with tempfile.TemporaryDirectory() as folder:
        code = Path(folder).resolve()
        archive = subprocess.check_output(["git", "archive", RELEASE, "arena", "players"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=code, check=True)
        (code / "players").rename(code / "arena/players")
        yield code


@contextmanager
def _timer(code: Path) -> Iterator[Timer]:
    """Yield a function that times a workload in processes that import Arena from `code`."""
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(
            [sys.executable, "-m", "benchmarks.workloads", code],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": f"{code}{os.pathsep}{ROOT}"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        ) as process,
    ):
        if hasattr(os, "sched_setaffinity"):  # macOS cannot pin a process to a core.
            os.sched_setaffinity(process.pid, {max(os.sched_getaffinity(0))})

        def seconds(name: str) -> float:
            assert process.stdin and process.stdout
            print(name, file=process.stdin, flush=True)
            if not (answer := process.stdout.readline()):
                raise RuntimeError(f"the Arena in {code} failed at {name}")
            return float(answer)

        yield seconds


def _with_unit(seconds: float) -> str:
    if seconds < 3e-4:
        return f"{seconds * 1e6:.1f} µs"
    return f"{seconds * 1e3:.2f} ms" if seconds < 0.1 else f"{seconds:.2f} s"
