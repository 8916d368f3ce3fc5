"""Starts a process, and ends it together with all its descendants."""

import json
import os
import shlex
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from typing import IO, Any

from arena.platforms import IS_POSIX
from arena.platforms.channels import open_channel

# This code moves the pipes off the standard streams before any import can print or read.
_MOVE_PIPES = (
    "import os; pipes = os.dup(0), os.dup(1); os.dup2(os.open(os.devnull, os.O_RDONLY), 0); "
    "os.dup2(2, 1)"
)
_CALL = (
    "import importlib, json, sys; "
    "sys.path[:], module, name, arguments = json.loads(sys.argv.pop()); "
    "getattr(importlib.import_module(module), name)(*pipes, *arguments)"
)
_WINDOWS_CRASHES = {0xC0000005: "Access violation", 0xC00000FD: "Stack overflow"}


class ProcessTree:
    """A running command and its descendants, which Ctrl-C does not reach.

    `channel` is connected to the command's standard input and output. `stderr` is a descriptor,
    such as that of a SharedFile. Creating one raises OSError if the command cannot be started.
    """

    def __init__(
        self,
        command: Sequence[str],
        *,
        env: Mapping[str, str] | None = None,
        cwd: str | os.PathLike[str] | None = None,
        stderr: int = subprocess.DEVNULL,
    ) -> None:
        self._ending: str | None = None
        self._job = ExitStack()
        # The command's (far) ends are always closed here, and Arena's (near) ends only on failure.
        with ExitStack() as near, ExitStack() as far:
            stdin, writing = os.pipe()
            far.callback(os.close, stdin)
            near.callback(os.close, writing)
            reading, stdout = os.pipe()
            far.callback(os.close, stdout)
            near.callback(os.close, reading)
            self._start(command, env=env, cwd=cwd, stdin=stdin, stdout=stdout, stderr=stderr)
            near.pop_all()
        self.pid, self.channel = self._process.pid, open_channel(reading, writing)

    def _start(self, command: Sequence[str], **options: Any) -> None:
        """Start the command in a session of its own, or on Windows in a job object."""
        if sys.platform == "win32":
            import psutil

            from arena.platforms.windows import CREATE_SUSPENDED, JobObject

            # Start it suspended, or it could start children before it joins the job, as a virtual
            # environment's Python does.
            flags = subprocess.CREATE_NEW_PROCESS_GROUP | CREATE_SUSPENDED
            self._process = subprocess.Popen(command, creationflags=flags, **options)
            self._job.callback(JobObject(self._process.pid).close)
            psutil.Process(self._process.pid).resume()
        else:
            self._process = subprocess.Popen(command, start_new_session=IS_POSIX, **options)

    def exit_status(self, seconds: float = 0) -> int | None:
        """Wait up to `seconds`, and return the command's exit status, or None if it still runs."""
        deadline = time.monotonic() + seconds
        while (status := self._process.poll()) is None and time.monotonic() < deadline:
            time.sleep(0.005)
        return status

    def end(self) -> str:
        """Kill the command and its descendants, and return how it ended. `channel` stays open."""
        if self._ending is None:
            if self._process.poll() is None:
                _end_descendants(self.pid)
            if IS_POSIX:
                with suppress(OSError):
                    os.killpg(self.pid, signal.SIGKILL)
            self._job.close()
            with suppress(OSError):
                self._process.terminate()
            self._ending = ending_of(self._process.wait())
        return self._ending


def start_python(
    function: Callable[..., object], *arguments: Any, env: Mapping[str, str], **options: Any
) -> ProcessTree:
    """Start a fresh interpreter that calls `function(reading, writing, *arguments)`.

    `reading` and `writing` are its ends of the channel. The arguments must be JSON values.
    Whatever it prints goes to its standard error.
    """
    command = _python_command(_MOVE_PIPES, function.__module__, function.__name__, arguments)
    # With buffering on, anything that a sitecustomize prints is written after the pipes have moved.
    env = {name: value for name, value in env.items() if name != "PYTHONUNBUFFERED"}
    return ProcessTree(command, env=env, **options)


def start_forking_python(
    module: str,
    *arguments: Any,
    env: Mapping[str, str],
    descriptors: Sequence[int],
    output: IO[bytes] | int = subprocess.DEVNULL,
) -> subprocess.Popen[bytes]:
    """Start a fresh interpreter that calls the module's `main(*arguments)`, on POSIX only.

    It inherits `descriptors`. Ctrl-C does not reach it, so the caller must end it.
    """
    return subprocess.Popen(
        _python_command("pipes = ()", module, "main", arguments),
        stdin=subprocess.DEVNULL,
        stdout=output,
        stderr=output,
        pass_fds=descriptors,
        env=env,
        start_new_session=True,
    )


def _python_command(prelude: str, module: str, name: str, arguments: Sequence[Any]) -> list[str]:
    """Return a command that calls a module's function, with this process's import path.

    `prelude` is code that runs before any import. It must set `pipes`, the leading arguments.
    """
    call = json.dumps([[os.path.abspath(folder) for folder in sys.path], module, name, arguments])
    return [sys.executable, "-P", "-c", f"{prelude}; {_CALL}", call]


def command_line(words: Sequence[str]) -> str:
    """Join words into a command, quoted for this system's shell."""
    return shlex.join(words) if IS_POSIX else subprocess.list2cmdline(words)


def ending_of(status: int) -> str:
    """Describe an exit status from `subprocess` in words, such as "Segmentation fault"."""
    if status < 0:
        return str(signal.strsignal(-status))
    return _WINDOWS_CRASHES.get(status, f"exit status {status}")


def end_with_parent() -> None:
    """Make this process and its descendants end when its parent does.

    Call this in a process that a ProcessTree started. On Windows, the job object already does
    it.
    """
    if sys.platform == "win32":
        return
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        _end_descendants(os.getpid())
        if IS_POSIX:
            os.killpg(0, signal.SIGKILL)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def interrupt_main_thread() -> None:
    """Interrupt the main thread as Ctrl-C does, even if the thread is sleeping."""
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGINT)
    else:
        os.kill(os.getpid(), signal.SIGINT)


def _end_descendants(pid: int) -> None:
    """Kill all descendants of a process, including any that have left its process group."""
    try:
        import psutil
    except ImportError:  # psutil supports fewer systems than Python does.
        return
    with suppress(psutil.Error):
        for descendant in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                descendant.kill() if IS_POSIX else descendant.terminate()
