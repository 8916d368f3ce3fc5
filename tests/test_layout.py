"""The tests mirror the packages, share code only through helpers, and keep their markers right."""

import ast
import os
import subprocess
import sys

import pytest

from tests.helpers import ROOT, cli

TESTS = ROOT / "tests"
OUTSIDE_ARENA = {"benchmarks", "docs", "pinned", "players"}


def imported_names(file):
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            module = getattr(node, "module", None) or ""
            for alias in node.names:
                yield from f"{module}.{alias.name}".split(".")


def test_nothing_imports_a_test_module():
    modules = {file.stem for file in TESTS.rglob("test_*.py")}
    importers = [file for file in TESTS.rglob("*.py") if modules & set(imported_names(file))]
    assert importers == []


def test_each_folder_of_tests_is_named_after_a_package():
    folders = {file.parent.name for file in TESTS.glob("*/test_*.py")}
    assert folders - {path.stem for path in (ROOT / "arena").iterdir()} <= OUTSIDE_ARENA


@pytest.mark.parametrize(
    "start",
    [lambda: subprocess.run([sys.executable, "-V"]), lambda: os.fork() or os._exit(0), cli],
    ids=["python", "fork", "command"],
)
def test_an_unmarked_test_cannot_start_a_process(start):
    with pytest.raises(pytest.fail.Exception, match=r"mark it with @pytest\.mark\.processes"):
        start()
