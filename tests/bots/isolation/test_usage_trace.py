"""A trace records the files that a bot uses, and what it prints."""

import os
import sqlite3
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from arena.bots.isolation.usage_trace import (
    MISSING,
    MOST_PRINTED,
    READ,
    WRITTEN,
    Trace,
    watching_uses,
)
from tests.helpers import write


def uses(action):
    seen = []
    with (
        watching_uses(lambda how, path: seen.append((how, os.path.relpath(path)))),
        suppress(FileNotFoundError),
    ):
        action()
    return seen


@pytest.mark.parametrize(
    ("action", "expected"),
    [
        (lambda: [Path("old").read_text() for _ in range(2)], [(READ, "old")]),
        (lambda: Path("old").write_text("x"), [(WRITTEN, "old")]),
        (lambda: open("old", "r+").close(), [(READ, "old")]),
        (lambda: open("new", "a").close(), [(WRITTEN, "new")]),
        (lambda: Path("new").read_text(), [(MISSING, "new")]),
        (lambda: os.listdir(), [(READ, ".")]),
        (lambda: sqlite3.connect("file:old?mode=ro", uri=True).close(), [(READ, "old")]),
        (lambda: sqlite3.connect("new").close(), [(MISSING, "new")]),
        (lambda: Path(np.__file__).read_bytes(), []),
        (lambda: Path(os.devnull).read_bytes(), []),
        (lambda: Path("kernel.nbi").write_bytes(b""), []),
    ],
)
def test_each_file_is_reported_at_its_first_use(tmp_path, action, expected):
    write(tmp_path / "old", "")
    assert uses(action) == expected


def test_only_the_innermost_watcher_receives_a_use(tmp_path):
    def outer():
        assert uses(Path("inner").touch) == [(WRITTEN, "inner")]
        Path("outer").touch()

    assert uses(outer) == [(WRITTEN, "outer")]


def test_prints_are_cut_once_and_say_so():
    trace = Trace()
    for text in ("a" * (MOST_PRINTED - 1), "bc", "d"):
        trace.add_printed(text)
    assert trace.printed == "a" * (MOST_PRINTED - 1) + "b\n[the rest is left out]\n"


def test_a_trace_from_another_node_has_the_drivers_paths(tmp_path):
    write(tmp_path / "class/plan.txt", "")
    trace = Trace(f"in {tmp_path}/class")
    for how, name in ((READ, "class"), (MISSING, "class/lost"), (WRITTEN, "diary")):
        trace.add_use(how, str(tmp_path / name))
    assert trace.with_driver_paths(str(tmp_path)) == Trace(
        printed="in /class",
        read={"/class", "/class/lost"},
        written={"/diary"},
        missing={"/class/lost"},
        listings={"/class": ["plan.txt"]},
    )
