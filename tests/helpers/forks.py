"""Forks that spare hundreds of tests the seconds that Python, NumPy and Numba take to start."""

import multiprocessing.forkserver
import os
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path
from types import ModuleType

from arena.bots.isolation.launchers import ForkClient
from tests.helpers import process_guard


def forked_command(arguments, environment):
    """Run Arena's command in a fork, and return what `subprocess.run` would."""
    return _run_in_fork(_command, arguments, environment)


def forked_script(code):
    """Run code in a fork as `python -c` does, and return what `subprocess.run` would."""
    return _run_in_fork(_script, code, dict(os.environ))


def _run_in_fork(function, argument, environment):
    """Call a function in a fork of a process that has loaded Arena and done nothing else."""
    process_guard.check()
    forks = multiprocessing.get_context("forkserver")
    forks.set_forkserver_preload(["tests.helpers.preloaded"])
    with chdir(Path(__file__).parents[2]):
        multiprocessing.forkserver.ensure_running()
    with tempfile.TemporaryDirectory() as folder:
        streams = Path(folder, "stdout"), Path(folder, "stderr")
        process = forks.Process(target=_enter, args=(function, argument, environment, streams))
        process.start()
        try:
            process.join(240)
            status = process.exitcode
        finally:
            process.kill()
        printed = (stream.read_text(encoding="utf-8") for stream in streams)
        return subprocess.CompletedProcess(argument, status, *printed)


def _enter(function, argument, environment, streams):
    for number, stream in enumerate(streams, 1):
        os.dup2(os.open(stream, os.O_WRONLY | os.O_CREAT | os.O_APPEND), number)
    os.environ.clear()
    os.environ.update(environment)
    function(argument)


def _command(arguments):
    from arena.cli.main import main

    sys.argv[1:] = arguments
    main()


def _script(code):
    sys.argv[:] = ["-c"]
    sys.path.insert(0, "")
    sys.modules["__main__"] = main = ModuleType("__main__")
    exec(code, vars(main))


class SharedForkClients:
    """A replacement for ForkClient, with which runs that have identical settings share a server."""

    def __init__(self):
        self._fork_clients, self._closers = {}, []

    def __call__(self, **keys):
        process_guard.check()
        environment = os.environ | {"PYTEST_CURRENT_TEST": ""}
        start = repr((os.getpid(), keys, environment, [*map(os.path.abspath, sys.path)]))
        if start not in self._fork_clients:
            fork_client = self._fork_clients[start] = ForkClient(**keys)
            self._closers.append(fork_client.close)
            fork_client.close = lambda: None
        return self._fork_clients[start]

    def close(self):
        for close in self._closers:
            close()
