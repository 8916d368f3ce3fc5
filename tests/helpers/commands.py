"""Running Arena's command, and waiting for processes."""

import os
import subprocess
import sys
import time
from contextlib import suppress

import psutil

from arena.platforms import CAN_FORK
from tests.helpers.forks import forked_command

COMMAND = [sys.executable, "-m", "arena"]


def cli(*arguments, status=0, columns=80, fresh=False, env=None, prefix=(), **options):
    """In a new interpreter if `fresh`, or if anything is said about how to start it."""
    arguments = list(map(str, arguments))
    environment = os.environ | {"COLUMNS": str(columns)} | (env or {})
    if fresh or env or prefix or options or not CAN_FORK:
        options |= {"capture_output": True, "text": True, "timeout": 240, "env": environment}
        done = subprocess.run([*prefix, *COMMAND, *arguments], **options)
    else:
        done = forked_command(arguments, environment, timeout=240)
    assert done.returncode == status, done.stderr
    assert "Traceback (most recent" not in done.stderr
    return done


def start_cli(*arguments, env=None):
    return subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | (env or {}),
        start_new_session=True,
    )


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (answer := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return answer


def all_ended(processes):
    def running(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    return not any(map(running, processes))
