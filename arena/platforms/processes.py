"""Starting a process, and ending it together with all that it started."""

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

# Before any import can print or read, the pipes move off the standard streams.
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
    """A command, whose standard input and output are `channel`. Ctrl-C does not reach it.

    Raises OSError if it cannot be started. `stderr` is a descriptor, such as a SharedFile's.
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
        if sys.platform == "win32":
            import psutil

            from arena.platforms.windows import CREATE_SUSPENDED, JobObject

            # Suspended, or it could start others before it is in the job. A venv's Python does.
            flags = subprocess.CREATE_NEW_PROCESS_GROUP | CREATE_SUSPENDED
            self._process = subprocess.Popen(command, creationflags=flags, **options)
            self._job.callback(JobObject(self._process.pid).close)
            psutil.Process(self._process.pid).resume()
        else:
            self._process = subprocess.Popen(command, start_new_session=IS_POSIX, **options)

    def exit_status(self, seconds: float = 0) -> int | None:
        """None if the command itself is still running after this long."""
        deadline = time.monotonic() + seconds
        while (status := self._process.poll()) is None and time.monotonic() < deadline:
            time.sleep(0.005)
        return status

    def end(self) -> str:
        """Says how the command ended, in case it had done so by itself. `channel` stays open."""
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
    """A fresh interpreter, which calls `function(reading, writing, *arguments)`.

    Those are its ends of the channel, and the arguments must be JSON. Its prints go to `stderr`.
    """
    command = _python_command(_MOVE_PIPES, function.__module__, function.__name__, arguments)
    # Buffered, whatever a sitecustomize prints leaves only after the pipes have moved.
    env = {name: value for name, value in env.items() if name != "PYTHONUNBUFFERED"}
    return ProcessTree(command, env=env, **options)


def start_forking_python(
    module: str,
    *arguments: Any,
    env: Mapping[str, str],
    descriptors: Sequence[int],
    output: IO[bytes] | int = subprocess.DEVNULL,
) -> subprocess.Popen[bytes]:
    """Where there are forks: a fresh interpreter, which calls the module's `main(*arguments)`.

    It inherits the `descriptors`. Ctrl-C does not reach it, so the caller must end it.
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


def _python_command(first: str, module: str, name: str, arguments: Sequence[Any]) -> list[str]:
    """It imports from where this process does. The code that runs `first` sets `pipes`."""
    call = json.dumps([[os.path.abspath(folder) for folder in sys.path], module, name, arguments])
    return [sys.executable, "-P", "-c", f"{first}; {_CALL}", call]


def command_line(words: Sequence[str]) -> str:
    """As a person would type them here. Windows' command prompt knows no single quotes."""
    return shlex.join(words) if IS_POSIX else subprocess.list2cmdline(words)


def ending_of(status: int) -> str:
    """An exit status as `subprocess` gives it, in words."""
    if status < 0:
        return str(signal.strsignal(-status))
    return _WINDOWS_CRASHES.get(status, f"exit status {status}")


def end_with_parent() -> None:
    """In a ProcessTree's command. On Windows its job object sees to this."""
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
    """As Ctrl-C does, so that it also wakes from a sleep."""
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGINT)
    else:
        os.kill(os.getpid(), signal.SIGINT)


def _end_descendants(pid: int) -> None:
    """Those too that have left its process group."""
    try:
        import psutil
    except ImportError:  # it supports fewer systems than Python does
        return
    with suppress(psutil.Error):
        for descendant in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                descendant.kill() if IS_POSIX else descendant.terminate()
