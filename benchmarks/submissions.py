"""The peak memory of Arena's own process when a student hands in something enormous."""

import json
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import arena
from benchmarks.matches import Rows
from benchmarks.measuring import Keys, blotto, command, write_tournament

_BOT = "def act(seat, history):\n    return [4, 4, 4, 4, 4]\n"
_MB = 2**20
_ADDRESS_SPACE = 6 * 2**30


def _sources(folder: Path) -> None:
    table = "[4,4,4,4,4],\n"
    _student(folder, "table", f"TABLE = [\n{table * 200_000}]\n{_BOT}")
    _student(folder, "huge table", f"TABLE = [\n{table * 1_500_000}]\n{_BOT}")
    _student(folder, "long text", f"TEXT = '{'ab ' * 8 * _MB}'\n{_BOT}")
    _student(folder, "dense", "a = 0\n" + "a\n" * 49_900 + _BOT)


def _notebooks(folder: Path) -> None:
    cell = {"cell_type": "code", "source": f"%matplotlib inline\n{_BOT}"}
    notebooks = {
        "image": cell | {"outputs": [{"data": {"image/png": "A" * 95 * _MB}}]},
        "printed": cell | {"outputs": [{"text": ["1\n"] * 10_000_000}]},
        "nested": cell | {"other": [[[[[]]]]] * 330_000},
    }
    for name, content in notebooks.items():
        _student(folder, name, json.dumps({"cells": [content]}), "bot.ipynb")


def _files(folder: Path) -> None:
    home = _student(folder, "many files", _BOT)
    for number in range(4_990):
        (home / f"module{number}.py").write_text("a = [" + "0," * 1_000 + "]\n")
    for name, count in (("hidden files", 90_000), ("listing", 200_000)):
        with zipfile.ZipFile(_student(folder, name, _BOT) / "work.zip", "w") as archive:
            for number in range(count):
                archive.writestr(f".a/{number}", "")
    file = _student(folder, "expanding", _BOT) / "work.zip"
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("zeros", bytes(200 * _MB))


def _videos(folder: Path) -> None:
    for number in range(6):
        with (_student(folder, f"video {number}", _BOT) / "demo.mp4").open("wb") as video:
            video.truncate(90 * _MB)


def _student(folder: Path, name: str, code: str, file: str = "bot.py") -> Path:
    (home := folder / name).mkdir(parents=True)
    (home / file).write_text(code)
    return home


@contextmanager
def _limited_address_space() -> Iterator[None]:
    """Act as `ulimit -v` does, so that a regression cannot exhaust the machine's memory."""
    import resource

    before = resource.getrlimit(resource.RLIMIT_AS)
    if not 0 <= before[0] <= _ADDRESS_SPACE:
        resource.setrlimit(resource.RLIMIT_AS, (_ADDRESS_SPACE, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)


def large_submissions() -> Rows:
    classes = (
        ("sources of 0.1 to 24 MB", _sources, 0),
        ("notebooks of up to 95 MB", _notebooks, 0),
        ("thousands of files, and zips that expand", _files, 0),
        ("six videos of 90 MB, and a worker", _videos, 1),
    )
    players: list[Keys] = [
        {"type": "submissions", "from": "class", "on_invalid": "skip", "role": "learner"},
        {"type": "fixed", "action": [2, 3, 4, 5, 6], "role": "adversary"},
    ]
    for work, hand_in, workers in classes:
        with tempfile.TemporaryDirectory() as folder:
            hand_in(Path(folder, "class"))
            keys = {"rounds": 2, "repetitions": 1, "memory_limit": 200}
            file, out = write_tournament(folder, blotto(20, 5), players, **keys), f"{folder}/out"
            with _limited_address_space():
                cost = command("run", file, "--workers", str(workers), "--out", out)
            statuses = [row["status"] for row in arena.open_results(out).table("entrants")]
        measured = f"{cost.megabytes:.0f} MB, {cost.seconds:.0f} s"
        left_out = f"{statuses.count('left out')} of {len(statuses) - 1} left out"
        yield f"a class with {work}: {measured}, {left_out}", "", "", "≤ 400 MB"
