"""Confining an entrant's process, and all that it starts, for good.

Landlock guards files, signals and the inspection of other processes. `syscalls` closes what
Landlock leaves open. docs/reference/sandbox.md says what is covered.
"""

import ctypes
import os
import pkgutil
import resource
import struct
import sys
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from arena.built_in import source_folders
from arena.isolation import syscalls
from arena.isolation.system import PR_SET_NO_NEW_PRIVS, libc, prctl
from arena.plugins.install import install_folders
from arena.spaces.compiled import cache_folders

RULES = (
    "In the sandbox a bot reads only its own files (in a shared folder, those named after it), "
    "writes only to tempfile.gettempdir(), and has no network and no multiprocessing pools"
)
_CREATE_RULESET, _ADD_RULE, _RESTRICT_SELF = 444, 445, 446  # the same on every processor
_LEAST_ABI = 6  # the first that confines signals
_EXECUTE, _WRITE_FILE, _READ_FILE, _READ_FOLDER, _TRUNCATE = 1, 2, 4, 8, 2**14
_EVERY_ACCESS, _EVERY_PORT, _EVERY_SCOPE = 2**16 - 1, 3, 3
_OF_A_FILE = _EXECUTE | _WRITE_FILE | _READ_FILE | _TRUNCATE
_READ = _EXECUTE | _READ_FILE | _READ_FOLDER
_SYSTEM = (
    *("/lib", "/lib64", "/usr/lib", "/usr/lib64", "/usr/local/lib", "/etc/ld.so.cache"),
    *("/dev/urandom", "/dev/random", "/dev/zero", "/proc/cpuinfo", "/proc/meminfo"),
    *("/sys/devices/system/cpu", "/usr/share/zoneinfo", "/etc/localtime"),
)
_KEPT_ENVIRONMENT = ("PYTHONHASHSEED", "_NUM_THREADS")
_LARGEST_FILE = 2**28
_CAPABILITY_VERSION = 0x20080522
_kernel_caches: set[str] = set()


def always_readable() -> list[str]:
    """The Python install, and what the system needs to load its libraries."""
    python = [f"{prefix}/lib" for prefix in {sys.prefix, sys.base_prefix}]
    python += [sys.executable, f"{sys.prefix}/pyvenv.cfg"]
    return [*install_folders(), *python, *_SYSTEM, *_kernel_caches]


def prepare() -> str | None:
    """In the fork server. Returns why there can be no sandbox here, if so."""
    if sys.platform != "linux":
        return "it needs Linux"
    if (abi := libc.syscall(_CREATE_RULESET, None, 0, 1)) < _LEAST_ABI:
        found = f"has version {abi}" if abi > 0 else f"has none: {os.strerror(ctypes.get_errno())}"
        return f"it needs Landlock {_LEAST_ABI}, of Linux 6.12 or later, and this system {found}"
    try:
        syscalls.prepare()
    except OSError as error:
        return str(error)
    _find_kernel_caches()
    return _trial()


def enter(readable: Iterable[Path], scratch: str) -> None:
    """Raises OSError, rather than go on unconfined."""
    kept = {key: value for key, value in os.environ.items() if key.endswith(_KEPT_ENVIRONMENT)}
    os.environ.clear()
    os.environ.update(kept, HOME=scratch, TMPDIR=scratch, LANG="C.UTF-8")
    tempfile.tempdir, sys.dont_write_bytecode = scratch, True
    for limit, most in ((resource.RLIMIT_FSIZE, _LARGEST_FILE), (resource.RLIMIT_CORE, 0)):
        with suppress(ValueError):  # it is lower already
            resource.setrlimit(limit, (most, most))
    grants = dict.fromkeys([*always_readable(), *map(str, readable)], _READ)
    prctl(PR_SET_NO_NEW_PRIVS, 1)
    _restrict_to(grants | {os.devnull: _OF_A_FILE, scratch: _EVERY_ACCESS})
    no_capabilities = ctypes.create_string_buffer(24)  # root has them all
    _checked(libc.capset(struct.pack("Ii", _CAPABILITY_VERSION, 0), no_capabilities))
    syscalls.restrict()


def _restrict_to(grants: dict[str, int]) -> None:
    handled = struct.pack("3Q", _EVERY_ACCESS, _EVERY_PORT, _EVERY_SCOPE)
    ruleset = _checked(libc.syscall(_CREATE_RULESET, handled, ctypes.c_size_t(len(handled)), 0))
    for path, access in grants.items():
        try:
            descriptor = os.open(path, os.O_PATH)
        except OSError:
            continue
        rule = struct.pack(
            "=Qi", access if os.path.isdir(path) else access & _OF_A_FILE, descriptor
        )
        _checked(libc.syscall(_ADD_RULE, ruleset, 1, rule, 0))
        os.close(descriptor)
    _checked(libc.syscall(_RESTRICT_SELF, ruleset, 0))
    os.close(ruleset)


def _find_kernel_caches() -> None:
    """Numba uses only a cache that it can write to, unless it found the cache beforehand."""
    from numba.core.dispatcher import Dispatcher

    for module in pkgutil.iter_modules([str(source_folders()[1])], "arena.players."):
        import_module(module.name)
    _kernel_caches.update(cache_folders())
    # An entrant's own would last one match. Its template keeps what was compiled instead.
    Dispatcher.enable_caching = lambda self: None  # type: ignore[method-assign]


def _trial() -> str | None:
    """A container can forbid what the kernel offers, so try it in a process made for that."""
    reading, writing = os.pipe()
    if not (child := os.fork()):
        try:
            enter([], os.devnull)
            os.write(writing, b"\n")
        except OSError as error:
            os.write(writing, error.strerror.encode() if error.strerror else b"")
        finally:
            os._exit(0)
    os.close(writing)
    with open(reading) as pipe:
        verdict = pipe.read()
    os.waitpid(child, 0)
    return None if verdict == "\n" else f"this system refuses to set it up ({verdict or 'killed'})"


def _checked(result: int) -> int:
    if result < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return result
