"""Starting Python, NumPy and Numba takes seconds, which hundreds of tests would each spend."""

import multiprocessing.forkserver
import os
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from arena.bots.isolation.launchers import ForkClient
from tests.helpers import process_guard


def forked_command(arguments, environment, timeout):
    """As `subprocess.run` of Arena's command, in a fork of a process that has only loaded it."""
    process_guard.check()
    forks = multiprocessing.get_context("forkserver")
    forks.set_forkserver_preload(["tests.helpers.preloaded"])
    with chdir(Path(__file__).parents[2]):
        multiprocessing.forkserver.ensure_running()
    with tempfile.TemporaryDirectory() as folder:
        streams = Path(folder, "stdout"), Path(folder, "stderr")
        process = forks.Process(target=_command, args=(arguments, environment, streams))
        process.start()
        try:
            process.join(timeout)
            status = process.exitcode
        finally:
            process.kill()
        printed = (stream.read_text(encoding="utf-8") for stream in streams)
        return subprocess.CompletedProcess(arguments, status, *printed)


def _command(arguments, environment, streams):
    from arena.cli.main import main

    for number, stream in enumerate(streams, 1):
        os.dup2(os.open(stream, os.O_WRONLY | os.O_CREAT | os.O_APPEND), number)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv[1:] = arguments
    main()


class SharedForkClients:
    """Stands for ForkClient, so that a fork server serves every run that would start it alike."""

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
