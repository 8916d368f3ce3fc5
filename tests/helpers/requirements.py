"""What a test needs of the machine, and skips without."""

import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def shared(name):
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"the independent answers in ../shared/{name} are not here")
    return path


def needs(program):
    found = shutil.which(program)
    if not found and not os.environ.get("CI"):
        pytest.skip(f"{program} is not installed")
    return found


@cache
def _obstacle_to_sandbox():
    code = "from arena.bots.isolation.sandbox.confinement import prepare\n"
    code += "print(prepare() or '', end='')"
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout


def needs_sandbox():
    if obstacle := _obstacle_to_sandbox():
        pytest.skip(f"there can be no sandbox here: {obstacle}")


def isolated(kind, setup):
    """A prefix that runs a command in a namespace of its own, after a shell line."""
    needs("unshare")
    prefix = [
        "unshare",
        kind,
        *["--map-root-user"] * bool(os.geteuid()),
        "sh",
        "-c",
        f'{setup} && exec "$@"',
        "sh",
    ]
    if subprocess.run([*prefix, "true"]).returncode:
        pytest.skip("namespaces are not allowed here")
    return prefix
