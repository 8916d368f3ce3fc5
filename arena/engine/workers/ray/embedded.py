"""Starts a private Ray that uses only the loopback interface, and removes it when the run ends.

Stock Ray listens on the LAN, and its dashboard process queries cloud metadata addresses, even with
usage statistics off. No public option prevents that, so `_confined` patches Ray's private names.
Arena starts only the versions whose every socket call has been traced by `scripts/ray-versions`.
"""

import logging
import os
import re
import secrets
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager, suppress
from functools import cache
from typing import Any
from unittest.mock import patch

from arena.bots.isolation.environment import thread_limits
from arena.engine.workers.backend import Needs
from arena.errors import ArenaError

OLDEST, NEWEST = (2, 54), (2, 61)
_ENVIRONMENT = {
    "RAY_AUTH_MODE": "token",  # Otherwise, before Ray 2.59, any local user could run code as us.
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # On every system, this means "loopback only".
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # Under `uv run`, workers would rebuild the environment.
    "RAY_memory_monitor_refresh_ms": "0",  # A leaking player should be killed, not its actor.
    "RAY_worker_niceness": "0",  # Actors must be able to start while local workers fill the cores.
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",  # Actors see the same GPUs as local workers.
}
# A socket's path holds 103 bytes on macOS and 107 on Linux, and Ray adds about 85 to this.
_LONGEST_TEMP_DIR = 20
# This script waits for its input to close. It then ends the processes whose working directory is
# in our folder, and removes the folder.
_CLEAN_UP = """
read _
for process in /proc/[0-9]*; do
    [ "$process/cwd" -ef "$1/.cwd" ] && [ "$process" != "/proc/$PPID" ] &&
        kill -9 "${process#/proc/}"
done
rm -rf "$1"
"""


class CannotConfine(ArenaError):
    """This version of Ray cannot be relied on to stay on the loopback interface."""

    def __init__(self, version: str, reason: str) -> None:
        oldest, newest = (".".join(map(str, known)) for known in (OLDEST, NEWEST))
        super().__init__(
            f"Arena does not start Ray {version}, which {reason}, and so might reach beyond this "
            f"machine. Install Ray {oldest} to {newest}, join a cluster with --address, or use "
            "--workers 0."
        )


@contextmanager
def embedded_ray(workers: int, needs: Needs, job_bytes: int) -> Iterator[None]:
    """Run a private Ray for the block, with room for `workers` actors and a job of `job_bytes`."""
    with ExitStack() as stack:
        environment = _ENVIRONMENT | thread_limits(needs.threads) | _token()
        # The token stays loaded at the end, or a thread that is still closing would abort.
        stack.callback(reload_settings, token=False)
        stack.enter_context(patch.dict(os.environ, environment))
        stack.enter_context(silenced_logs())
        import ray

        stack.enter_context(_confined(ray.__version__))
        reload_settings(token=True)
        folder = stack.enter_context(_temporary_folder())
        stack.callback(ray.shutdown)
        # Ray's processes inherit this directory, which marks them as ours. Ray also puts it first
        # on its workers' path, where a user's file could otherwise shadow any module.
        with chdir(f"{folder}/.cwd"):
            ray.init(
                address="local",
                num_cpus=workers * int(needs.cpus),
                num_gpus=None if needs.gpus else 0,
                object_store_memory=200 * 2**20 + 2 * job_bytes,
                include_dashboard=False,
                log_to_driver=False,
                logging_level=logging.ERROR,
                _temp_dir=folder,
            )
        if needs.gpus and (found := ray.cluster_resources().get("GPU", 0)) < needs.gpus:
            raise ArenaError(
                f"gpus_per_match is {needs.gpus:g}, and Ray finds {found:g} on this machine. "
                "Remove the key, or join a cluster that has GPUs with --address."
            )
        yield


@contextmanager
def silenced_logs() -> Iterator[None]:
    """Keep Ray's log lines off the screen. Arena reports lost workers itself."""
    with ExitStack() as stack:
        with suppress(AttributeError):  # Other versions may lack this name, yet join a cluster.
            stack.enter_context(patch("ray._private.worker.print_to_stdstream", _ignore))
        yield


def reload_settings(*, token: bool) -> None:
    """Make Ray reread its authentication mode, and optionally its token, from the environment."""
    if raylet := sys.modules.get("ray._raylet"):
        with suppress(AttributeError):  # Other versions may lack these names, yet join a cluster.
            raylet.Config.initialize("")
            if token:
                raylet.AuthenticationTokenLoader.instance().reset_cache()


def _ignore(*_: Any, **__: Any) -> None:
    pass


@contextmanager
def _temporary_folder() -> Iterator[str]:
    """Yield a folder for Ray, and afterwards remove it and end any of Ray's remaining processes.

    A separate process cleans up, because Ray's agents would outlive a killed driver by a minute.
    """
    temp = tempfile.gettempdir()
    short = temp if len(os.fsencode(temp)) <= _LONGEST_TEMP_DIR else "/tmp"
    folder = tempfile.mkdtemp(prefix="ray-", dir=short)
    os.mkdir(f"{folder}/.cwd")
    with subprocess.Popen(
        ["/bin/sh", "-c", _CLEAN_UP, "arena-clean-up", folder],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ):
        yield folder


@cache
def _token() -> dict[str, str]:
    """Return the variable that gives Ray a random token, or nothing if the user has a token.

    Without a token, Ray would write its own to the home directory and print a message about it.
    """
    given = {"RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH"} & os.environ.keys()
    if given or os.path.exists(os.path.expanduser("~/.ray/auth_token")):
        return {}
    return {"RAY_AUTH_TOKEN": secrets.token_hex(32)}


@contextmanager
def _confined(version: str) -> Iterator[None]:
    """Patch Ray so that it uses only loopback, or raise CannotConfine if that is not certain."""
    if not OLDEST <= tuple(map(int, re.findall(r"\d+", version)[:2])) <= NEWEST:
        raise CannotConfine(version, "has not been checked to keep to loopback")
    with ExitStack() as stack:
        try:
            from ray._private import ray_constants
            from ray._private.node import Node

            kill_all = Node.kill_all_processes

            def end_all(node: Node, **options: bool) -> None:
                """Skip Ray's one-second grace period on Linux, where our clean-up ends them all."""
                kill_all(node, **options | {"allow_graceful": sys.platform != "linux"})

            for owner, name, replacement in (
                (Node, "start_api_server", _ignore),
                # The autoscaler and the log relay have nothing to do here but slow the start.
                (Node, "start_monitor", _ignore),
                (Node, "start_log_monitor", _ignore),
                (Node, "kill_all_processes", end_all),
                # Ray reads these from the environment on import, which may have happened already.
                (ray_constants, "ENABLE_RAY_CLUSTER", False),
                (ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),
                # Arena handles SIGTERM itself.
                (ray_constants, "RAY_DISABLE_FAILURE_SIGNAL_HANDLER", True),
            ):
                stack.enter_context(patch.object(owner, name, replacement))
        except (ImportError, AttributeError) as error:
            raise CannotConfine(version, f"lacks what keeps it to loopback ({error})") from None
        yield
