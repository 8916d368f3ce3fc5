"""Permanently confines a bot's process, and every process that it starts.

Landlock restricts access to files and the inspection of other processes. The modules `syscalls` and
`signals` block what this kernel's Landlock cannot. docs/reference/sandbox.md lists what is covered.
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

from arena.bots.files.readable import always_readable
from arena.bots.isolation.linux import PR_SET_NO_NEW_PRIVS, libc, prctl
from arena.bots.isolation.sandbox import landlock, signals, syscalls
from arena.built_in import source_folders
from arena.platforms import IS_LINUX
from arena.spaces.compiled import cache_folders

RULES = (
    "In the sandbox a bot reads only its own files (in a shared folder, those named after it), "
    "writes only to tempfile.gettempdir(), and has no network and no multiprocessing pools"
)
_INHERITED_VARIABLES = ("PYTHONHASHSEED", "_NUM_THREADS")
_ENVIRONMENT = {
    "LANG": "C.UTF-8",
    "PATH": "/usr/local/bin:/usr/bin:/bin",
    "USER": "bot",  # Without this, `getpass.getuser`, which torch calls, would need /etc/passwd.
    # Without this, scikit-learn warns on import that it has no pools.
    "JOBLIB_MULTIPROCESSING": "0",
}
_OWN_PROC_FILES = ("maps", "stat", "statm", "status")
_LARGEST_FILE = 2**28
_CAPABILITY_VERSION = 0x20080522
_kernel_caches: set[str] = set()


def prepare() -> str | None:
    """Prepare the fork server for sandboxes. Return why none is possible here, or None."""
    if sys.platform != "linux":
        return "the sandbox needs Linux"
    try:
        working_abi()
    except OSError as error:
        return str(error)
    _adapt_libraries()
    return None


def enter(readable: Iterable[Path], scratch: str) -> None:
    """Confine this process, so that it can read and run `readable`, and write only `scratch`.

    Raise OSError rather than continue unconfined. The caller must be a session leader (`setsid`)
    and a child subreaper, since its descendants are what counts as inside the sandbox.
    """
    confine(readable, scratch, working_abi())


@cache
def working_abi() -> int:
    """Return the newest Landlock ABI that passes a test here, or raise OSError with the reason."""
    try:
        reported = landlock.reported_abi()
    except OSError as error:
        raise OSError(
            "the sandbox needs Landlock, from Linux 5.13 or later, but this system lacks it or "
            f"has it turned off ({error.strerror})"
        ) from None
    fault = None
    for abi in range(min(reported, landlock.NEWEST), 0, -1):
        syscalls.refusals(abi)  # Build and cache the filter here, so that all forks inherit it.
        if abi < landlock.GUARDS_SIGNALS:
            signals.supervisor()
        if (fault := _test_confinement(abi)) is None:
            return abi
    raise OSError(f"this system refuses to set up the sandbox ({fault})")


def confine(readable: Iterable[Path], scratch: str, abi: int) -> None:
    """Confine this process as `enter` does, using the given Landlock ABI."""
    supervisor = signals.supervisor() if abi < landlock.GUARDS_SIGNALS else None
    _replace_environment(scratch)
    _limit_files()
    opened = [*always_readable(), *_kernel_caches, *_pinned_process_files(), *map(str, readable)]
    writable = dict.fromkeys([os.devnull, scratch], landlock.EVERYTHING)
    prctl(PR_SET_NO_NEW_PRIVS, 1)
    landlock.restrict(dict.fromkeys(opened, landlock.READ) | writable, abi)
    # Root has every capability, so drop them all.
    no_capabilities = ctypes.create_string_buffer(24)
    landlock.checked(libc.capset(struct.pack("Ii", _CAPABILITY_VERSION, 0), no_capabilities))
    syscalls.refusals(abi).load()
    if supervisor:
        signals.restrict(supervisor)


def _replace_environment(scratch: str) -> None:
    """Replace the environment with a minimal one, whose home and temporary folder is `scratch`."""
    kept = {key: value for key, value in os.environ.items() if key.endswith(_INHERITED_VARIABLES)}
    os.environ.clear()
    os.environ.update(kept | _ENVIRONMENT, HOME=scratch, TMPDIR=scratch)
    tempfile.tempdir, sys.dont_write_bytecode = scratch, True


def _limit_files() -> None:
    """Limit the size of the files that the bot writes, and turn off core dumps."""
    assert IS_LINUX
    import resource

    for limit, most in ((resource.RLIMIT_FSIZE, _LARGEST_FILE), (resource.RLIMIT_CORE, 0)):
        with suppress(ValueError):  # The limit is already lower.
            resource.setrlimit(limit, (most, most))


def _pinned_process_files() -> list[str]:
    """Return the paths of this process's own files in /proc, and keep those files open.

    A rule for all of /proc would show other processes' command lines. A Landlock rule applies
    to one inode, and /proc gives a file a new inode unless the file stays open.
    """
    assert IS_LINUX
    paths = [f"/proc/self/{name}" for name in _OWN_PROC_FILES]
    for path in paths:
        with suppress(OSError):
            os.set_inheritable(os.open(path, os.O_PATH), True)
    return paths


def _adapt_libraries() -> None:
    """Configure Numba and threadpoolctl so that they work inside a sandbox."""
    import threadpoolctl
    from numba.core.dispatcher import Dispatcher

    # Numba ignores a read-only cache unless it has already found it, so import the players now.
    for module in pkgutil.iter_modules([str(source_folders()[1])], "arena.players."):
        import_module(module.name)
    _kernel_caches.update(cache_folders())
    # A bot's own disk cache would last only one match. Its template caches compiled code instead.
    Dispatcher.enable_caching = lambda self: None  # type: ignore[method-assign]
    # `parallel=True` works without this lock, which only orders the start of its threads.
    warnings.filterwarnings("ignore", "Could not obtain multiprocessing lock")
    # A template's fork cannot read its own /proc/self/maps, so this must ask the C library.
    threadpoolctl._HAS_PROCFS = False


def _test_confinement(abi: int) -> str | None:
    """Confine a throwaway process, and return what went wrong, or None if the sandbox held.

    A container can forbid what the kernel offers, and a kernel can report features that it
    lacks.
    """
    assert IS_LINUX
    reading, writing = os.pipe()
    with (
        tempfile.NamedTemporaryFile() as readable_file,
        tempfile.NamedTemporaryFile() as hidden_file,
    ):
        if not (child := os.fork()):
            try:
                confine([Path(readable_file.name)], os.devnull, abi)
                os.write(
                    writing, (_find_breach(readable_file.name, hidden_file.name) or "\n").encode()
                )
            except OSError as error:
                os.write(writing, str(error.strerror or error).encode())
            finally:
                os._exit(0)
        os.close(writing)
        with open(reading) as pipe:
            verdict = pipe.read()
        os.waitpid(child, 0)
    return None if verdict == "\n" else verdict or "killed"


def _find_breach(readable_file: str, hidden_file: str) -> str | None:
    """Try each kind of forbidden access, and describe the first that succeeds, or return None.

    The targets are the test's own files and its parent process.
    """
    os.close(os.open(readable_file, os.O_RDONLY))
    attempts: dict[str, Callable[[], object]] = {
        "read files": lambda: os.open(hidden_file, os.O_RDONLY),
        "write files": lambda: os.open(readable_file, os.O_WRONLY),
        "truncate files": lambda: os.truncate(readable_file, 0),
        "empty files": lambda: os.open(readable_file, os.O_RDONLY | os.O_TRUNC),
        "signal other processes": lambda: os.kill(os.getppid(), 0),
        "inspect other processes": lambda: os.readlink(f"/proc/{os.getppid()}/cwd"),
        "open sockets": socket.socket,
    }
    for name, attempt in attempts.items():
        with suppress(OSError):
            attempt()
            return f"a bot could still {name}"
    return None
