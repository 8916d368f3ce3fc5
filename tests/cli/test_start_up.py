"""A command imports only what it needs."""

import subprocess
import sys

import pytest

from tests.helpers import tournament_file


@pytest.mark.processes
@pytest.mark.parametrize("arguments", [["--help"], ["run", "t.toml"], ["players"]])
def test_help_and_typos_import_nothing_heavy(tmp_path, arguments):
    tournament_file(
        tmp_path, [{"type": "exp3-oe", "tuning": "paper"}, {"type": "uniform", "nam": 1}]
    )
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "arena", *arguments],
        capture_output=True,
        text=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == (2 if "run" in arguments else 0)
    assert "typer" in imported
    assert not imported & {"ray", "numba", "matplotlib", "scipy"}
    assert not (tmp_path / "results").exists()
