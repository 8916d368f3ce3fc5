"""What tests need from the machine. Without it a test skips, except in CI, where it fails."""

import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def castles(name):
    """Return the path of a file of the published castles contest, or skip the test."""
    path = ROOT.parent / "shared/castles" / name
    if not path.exists():
        pytest.skip(
            "The castles contest's entries belong to others, so they are not in the repository, "
            f"and there is no copy in ../shared/castles/{name}."
        )
    return path


def unavailable(reason):
    """Skip the test because the machine lacks something. In CI, fail it instead."""
    if os.environ.get("CI"):
        pytest.fail(f"{reason} CI must run this test.")
    pytest.skip(reason)


def needs(program):
    """Return the path of a program that the test cannot run without."""
    return shutil.which(program) or unavailable(f"{program} is not installed.")


@cache
def _obstacle_to_sandbox():
    code = "from arena.bots.isolation.sandbox.confinement import prepare\n"
    code += "print(prepare() or '', end='')"
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout


def needs_sandbox():
    if obstacle := _obstacle_to_sandbox():
        unavailable(f"The sandbox cannot be enforced here: {obstacle}")


def isolated(kind, setup):
    """Return a prefix that runs a command in a new namespace, after the shell line `setup`.

    `kind` holds the options of `unshare`, such as "--net".
    """
    prefix = [needs("unshare"), *kind.split()]
    if os.geteuid() != 0:
        prefix.append("--map-root-user")
    prefix += ["sh", "-c", f'{setup} && exec "$@"', "sh"]
    if subprocess.run([*prefix, "true"]).returncode:
        unavailable("This account may not create namespaces.")
    return prefix
