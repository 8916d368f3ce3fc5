"""Confining an entrant's process, and all that it starts, for good.

Landlock guards files and the inspection of other processes. `syscalls` and `signals` close what
this kernel's Landlock leaves open. docs/reference/sandbox.md says what is covered.
"""

import ctypes
import os
import pkgutil
import socket
import struct
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path

from arena.bots.isolation.linux import PR_SET_NO_NEW_PRIVS, libc, prctl
from arena.bots.isolation.sandbox import landlock, signals, syscalls
from arena.bots.isolation.sandbox.readable import always_readable
from arena.built_in import source_folders
from arena.platforms import IS_LINUX
from arena.spaces.compiled import cache_folders

RULES = (
    "In the sandbox a bot reads only its own files (in a shared folder, those named after it), "
    "writes only to tempfile.gettempdir(), and has no network and no multiprocessing pools"
)
_KEPT_ENVIRONMENT = ("PYTHONHASHSEED", "_NUM_THREADS")
_ENVIRONMENT = {
    "LANG": "C.UTF-8",
    "PATH": "/usr/local/bin:/usr/bin:/bin",
    "USER": "bot",  # or `getpass.getuser`, which torch calls, would need /etc/passwd
    "JOBLIB_MULTIPROCESSING": "0",  # or scikit-learn would warn on import that it has no pools
}
_ABOUT_ITSELF = ("maps", "stat", "statm", "status")
_LARGEST_FILE = 2**28
_CAPABILITY_VERSION = 0x20080522
_kernel_caches: set[str] = set()


def prepare() -> str | None:
    """In the fork server. Returns why there can be no sandbox here, if so."""
    if sys.platform != "linux":
        return "it needs Linux"
    try:
        working_abi()
    except OSError as error:
        return str(error)
    _adapt_libraries()
    return None


def enter(readable: Iterable[Path], scratch: str) -> None:
    """What is `readable` can also be run. Raises OSError, rather than go on unconfined.

    The caller leads a session and adopts orphans: what descends from it is inside.
    """
    confine(readable, scratch, working_abi())


@cache
def working_abi() -> int:
    """The newest ABI of Landlock under which a trial holds. Raises OSError with the reason."""
    try:
        reported = landlock.reported_abi()
    except OSError as error:
        raise OSError(
            "it needs Landlock, of Linux 5.13 or later, and this system has none or has it "
            f"turned off ({error.strerror})"
        ) from None
    fault = None
    for abi in range(min(reported, landlock.NEWEST), 0, -1):
        syscalls.refusals(abi)  # here, once, for all forks
        if abi < landlock.GUARDS_SIGNALS:
            signals.supervisor()
        if (fault := _trial(abi)) is None:
            return abi
    raise OSError(f"this system refuses to set it up ({fault})")


def confine(readable: Iterable[Path], scratch: str, abi: int) -> None:
    """As `enter`, with this ABI of Landlock."""
    supervisor = signals.supervisor() if abi < landlock.GUARDS_SIGNALS else None
    _replace_environment(scratch)
    _limit_files()
    opened = [*always_readable(), *_kernel_caches, *_pinned_process_files(), *map(str, readable)]
    writable = dict.fromkeys([os.devnull, scratch], landlock.EVERYTHING)
    prctl(PR_SET_NO_NEW_PRIVS, 1)
    landlock.restrict(dict.fromkeys(opened, landlock.READ) | writable, abi)
    no_capabilities = ctypes.create_string_buffer(24)  # root has them all
    landlock.checked(libc.capset(struct.pack("Ii", _CAPABILITY_VERSION, 0), no_capabilities))
    syscalls.refusals(abi).load()
    if supervisor:
        signals.restrict(supervisor)


def _replace_environment(scratch: str) -> None:
    kept = {key: value for key, value in os.environ.items() if key.endswith(_KEPT_ENVIRONMENT)}
    os.environ.clear()
    os.environ.update(kept | _ENVIRONMENT, HOME=scratch, TMPDIR=scratch)
    tempfile.tempdir, sys.dont_write_bytecode = scratch, True


def _limit_files() -> None:
    assert IS_LINUX
    import resource

    for limit, most in ((resource.RLIMIT_FSIZE, _LARGEST_FILE), (resource.RLIMIT_CORE, 0)):
        with suppress(ValueError):  # it is lower already
            resource.setrlimit(limit, (most, most))


def _pinned_process_files() -> list[str]:
    """Those of this process alone, as a rule for all of /proc would show others' command lines.

    A rule holds for one inode, and /proc makes a new one unless the file is kept open.
    """
    assert IS_LINUX
    paths = [f"/proc/self/{name}" for name in _ABOUT_ITSELF]
    for path in paths:
        with suppress(OSError):
            os.set_inheritable(os.open(path, os.O_PATH), True)
    return paths


def _adapt_libraries() -> None:
    import threadpoolctl
    from numba.core.dispatcher import Dispatcher

    # Numba uses only a cache that it can write to, unless it found the cache beforehand.
    for module in pkgutil.iter_modules([str(source_folders()[1])], "arena.players."):
        import_module(module.name)
    _kernel_caches.update(cache_folders())
    # An entrant's own would last one match. Its template keeps what was compiled instead.
    Dispatcher.enable_caching = lambda self: None  # type: ignore[method-assign]
    # `parallel=True` works without this lock, which only orders the start of its threads.
    warnings.filterwarnings("ignore", "Could not obtain multiprocessing lock")
    # A template's fork cannot read its own /proc/self/maps, so this must ask the C library.
    threadpoolctl._HAS_PROCFS = False


def _trial(abi: int) -> str | None:
    """What goes wrong in a process that is confined for the purpose, if anything.

    A container can forbid what the kernel offers, and a kernel can report what it does not do.
    """
    assert IS_LINUX
    reading, writing = os.pipe()
    with tempfile.NamedTemporaryFile() as shown, tempfile.NamedTemporaryFile() as hidden:
        if not (child := os.fork()):
            try:
                confine([Path(shown.name)], os.devnull, abi)
                os.write(writing, (_breach(shown.name, hidden.name) or "\n").encode())
            except OSError as error:
                os.write(writing, str(error.strerror or error).encode())
            finally:
                os._exit(0)
        os.close(writing)
        with open(reading) as pipe:
            verdict = pipe.read()
        os.waitpid(child, 0)
    return None if verdict == "\n" else verdict or "killed"


def _breach(shown: str, hidden: str) -> str | None:
    """A reach of each kind that the sandbox should refuse, at the trial's own files and parent."""
    os.close(os.open(shown, os.O_RDONLY))
    reaches: dict[str, Callable[[], object]] = {
        "read files": lambda: os.open(hidden, os.O_RDONLY),
        "write files": lambda: os.open(shown, os.O_WRONLY),
        "truncate files": lambda: os.truncate(shown, 0),
        "empty files": lambda: os.open(shown, os.O_RDONLY | os.O_TRUNC),
        "signal other processes": lambda: os.kill(os.getppid(), 0),
        "inspect other processes": lambda: os.readlink(f"/proc/{os.getppid()}/cwd"),
        "open sockets": socket.socket,
    }
    for name, reach in reaches.items():
        with suppress(OSError):
            reach()
            return f"a bot could still {name}"
    return None
