"""The recipes of docs/how-to/clusters.md, on three hosts that are network namespaces."""

import os
import subprocess
import sys
import sysconfig

import pytest

from tests.helpers import ROOT, isolated, needs
from tests.helpers.requirements import unavailable

pytestmark = pytest.mark.system


def run_in_namespaces(check, **environment):
    """Run a function of recipes.py with no route out. All its processes end when it does."""
    needs("ip")
    namespaces = "--net --mount --pid --fork --kill-child --mount-proc"
    prefix = isolated(namespaces, "mount -t tmpfs none /run")
    command = [*prefix, sys.executable, "-m", "tests.engine.workers.recipes", check]
    subprocess.run(command, cwd=ROOT, env=os.environ | environment, check=True, timeout=900)


def test_ray_start_survives_a_short_and_a_long_cut_of_a_link():
    run_in_namespaces("ray_start")


def test_the_slurm_script_plays_on_every_host():
    run_in_namespaces("slurm")


def test_ray_job_submit_plays_and_resumes():
    prefix = ROOT / ".venv/ray-default"
    if not (prefix / "installed").exists():
        unavailable("ray[default] is missing. `scripts/test --system` installs it.")
    packages = sysconfig.get_path("purelib", vars={"base": prefix})
    run_in_namespaces("job_submit", PYTHONPATH=packages)


@pytest.mark.alone  # Ray watches the whole machine's memory, which other tests would change.
def test_only_a_leaking_bot_forfeits_when_a_node_runs_out_of_memory():
    run_in_namespaces("leak")
