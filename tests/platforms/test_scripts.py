"""`scripts/arena` in a fresh clone, with a fake for each program that it finds on the PATH."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.helpers import write

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the scripts need a POSIX shell")
SCRIPTS = Path(__file__).parents[2] / "scripts"
# This fake Python reports its version, and then stops the script at the next step.
PYTHON = """#!/bin/sh
[ "$1" = -c ] || {{ echo "installing with 3.{minor}" >&2; exit 1; }}
exec "{real}" -IS -c "import sys; sys.version_info = 3, {minor}; $2"
"""


@pytest.mark.parametrize(
    ("machine", "minors", "expected"),
    [
        ("Darwin arm64", [14, 13], "installing with 3.14"),
        ("Darwin x86_64", [14, 13], "installing with 3.13"),
        ("Darwin x86_64", [14], "Arena needs Python 3.11 to 3.13."),
        ("Linux x86_64", [10], "Arena needs Python 3.11 to 3.14."),
    ],
)
def test_the_script_chooses_a_python_with_wheels_and_needs_no_realpath(
    tmp_path, machine, minors, expected
):
    clone, path = tmp_path / "clone", tmp_path / "bin"
    shutil.copytree(SCRIPTS, clone / "scripts")
    for name in ("pyproject.toml", "constraints.txt"):
        write(clone / name, "")
    programs = {f"python3.{n}": PYTHON.format(minor=n, real=sys.executable) for n in minors}
    programs |= {"python3": programs[f"python3.{minors[0]}"], "uname": f"#!/bin/sh\necho {machine}"}
    for name, text in programs.items():
        write(path / name, text).chmod(0o755)
    for name in ("cat", "cksum", "dirname"):
        (path / name).symlink_to(shutil.which(name))
    done = subprocess.run(
        [clone / "scripts/arena"], env={"PATH": str(path)}, capture_output=True, encoding="utf-8"
    )
    assert done.stderr.startswith(expected)
