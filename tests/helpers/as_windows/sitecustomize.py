"""With this folder on PYTHONPATH, every Python process lacks what it would lack on Windows.

`sys.platform` stays as it is, so the few branches on "win32" do not run.
"""

# These modules have their own code for Windows. Here they need Linux's calls, so import them first.
import asyncio  # noqa: F401
import ctypes
import faulthandler
import getpass  # noqa: F401
import multiprocessing.connection
import os
import select
import signal
import socket
import subprocess
import sys
import warnings
from contextlib import suppress

import psutil  # noqa: F401

for module in ("fcntl", "resource", "termios", "pwd", "grp"):
    sys.modules[module] = None
for owner, names in (
    (os, "fork setsid getsid killpg getuid pread pwrite sched_getaffinity set_blocking"),
    (os, "WNOHANG waitid wait O_PATH O_NOCTTY"),
    (signal, "SIGKILL SIGUSR1 SIGALRM SIGTSTP SIGSTOP SIGHUP setitimer ITIMER_REAL pthread_kill"),
    (select, "poll epoll PIPE_BUF POLLIN POLLOUT"),
    (select, "select"),  # On Windows it takes only sockets, and Arena uses none there.
    (socket, "send_fds recv_fds AF_UNIX"),
    (multiprocessing.connection, "wait"),
    (faulthandler, "register"),
):
    for name in names.split():
        vars(owner).pop(name, None)

os.O_TEMPORARY = 2**30  # The flag is accepted, but the file is not deleted.
_open, _start, _load = os.open, subprocess.Popen.__init__, ctypes.CDLL.__init__


def open_file(path, flags, *arguments, **options):
    return _open(path, flags & ~os.O_TEMPORARY, *arguments, **options)


def start(self, *arguments, **options):
    if any(map(options.get, ("pass_fds", "preexec_fn", "start_new_session"))):
        raise ValueError("not supported on Windows")
    _start(self, *arguments, **options)


def load(self, name, *arguments, **options):
    if name is None and sys._getframe(1).f_globals["__name__"].startswith("arena"):
        raise TypeError("a library needs a name on Windows")
    _load(self, name, *arguments, **options)


def refuse_to_move_open_files(event, arguments):
    if event not in ("os.remove", "os.rename") or "tempfile" in sys._getframe(1).f_code.co_filename:
        return
    paths = {os.path.abspath(path) for path in arguments[: 1 + (event == "os.rename")]}
    for descriptor in os.listdir("/proc/self/fd"):
        with suppress(FileNotFoundError):
            if (path := os.readlink(f"/proc/self/fd/{descriptor}")) in paths:
                raise PermissionError(13, "it is being used by another process", path)


os.open, subprocess.Popen.__init__, ctypes.CDLL.__init__ = open_file, start, load
sys.addaudithook(refuse_to_move_open_files)
# Windows does not default to UTF-8. These filters need PYTHONWARNDEFAULTENCODING to be set.
warnings.filterwarnings("ignore", category=EncodingWarning)
warnings.filterwarnings("error", category=EncodingWarning, module=r"arena\b")
