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
    """Run Arena's command, check its exit status, and return the finished process.

    The command runs in a fork, which is faster, unless `fresh` is true or there is an `env`, a
    `prefix` or an option for `subprocess.run`.
    """
    arguments = list(map(str, arguments))
    environment = os.environ | {"COLUMNS": str(columns)} | (env or {})
    if fresh or env or prefix or options or not CAN_FORK:
        options |= {"capture_output": True, "text": True, "timeout": 240, "env": environment}
        done = subprocess.run([*prefix, *COMMAND, *arguments], **options)
    else:
        done = forked_command(arguments, environment)
    assert done.returncode == status, done.stderr
    assert "Traceback (most recent" not in done.stderr
    return done


def start_cli(*arguments, env=None):
    """Start Arena's command in a new session, and return without waiting for it."""
    return subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | (env or {}),
        start_new_session=True,
    )


def wait_for(condition, seconds=90):
    """Call `condition` until it returns a true value, and return that value."""
    deadline = time.monotonic() + seconds
    while not (answer := condition()):
        assert time.monotonic() < deadline, f"The condition was still false after {seconds} s."
        time.sleep(0.05)
    return answer


def all_ended(processes):
    def running(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    return not any(map(running, processes))
