"""Calls Landlock, with which an unprivileged process can give up access to files and signals.

Each version of Landlock's interface, called an ABI, restricts more. The module `syscalls` blocks
what an older ABI cannot.
"""

import ctypes
import os
import struct
from collections.abc import Mapping

from arena.bots.isolation.linux import libc
from arena.platforms import IS_LINUX

NEWEST = 6
"""The newest ABI that adds a restriction which the sandbox uses."""
GUARDS_TRUNCATION, GUARDS_PORTS, GUARDS_SIGNALS = 3, 4, 6

_EXECUTE, _WRITE_FILE, _READ_FILE, _READ_FOLDER, _TRUNCATE = 1, 2, 4, 8, 2**14
READ, EVERYTHING = _EXECUTE | _READ_FILE | _READ_FOLDER, 2**16 - 1
_FILE_ONLY_RIGHTS = _EXECUTE | _WRITE_FILE | _READ_FILE | _TRUNCATE
_RIGHT_COUNT_BY_ABI = {1: 13, 2: 14, 3: 15, 4: 15, 5: 16, 6: 16}
_EVERY_PORT = _EVERY_SCOPE = 3
# These system call numbers are the same on every architecture.
_CREATE_RULESET, _ADD_RULE, _RESTRICT_SELF = 444, 445, 446


def reported_abi() -> int:
    """Return the ABI that the kernel claims, which may be too high, or raise OSError."""
    return checked(libc.syscall(_CREATE_RULESET, None, 0, 1))


def restrict(grants: Mapping[str, int], abi: int) -> None:
    """Give up all access to files except `grants`, which maps a path to rights on all below it.

    Paths that do not exist are ignored.
    """
    assert IS_LINUX
    rights = 2 ** _RIGHT_COUNT_BY_ABI[abi] - 1
    ports = _EVERY_PORT if abi >= GUARDS_PORTS else 0
    scopes = _EVERY_SCOPE if abi >= GUARDS_SIGNALS else 0
    handled = struct.pack("3Q", rights, ports, scopes)
    ruleset = checked(libc.syscall(_CREATE_RULESET, handled, ctypes.c_size_t(len(handled)), 0))
    for path, access in grants.items():
        try:
            descriptor = os.open(path, os.O_PATH)
        except OSError:
            continue
        applicable = rights if os.path.isdir(path) else rights & _FILE_ONLY_RIGHTS
        rule = struct.pack("=Qi", access & applicable, descriptor)
        checked(libc.syscall(_ADD_RULE, ruleset, 1, rule, 0))
        os.close(descriptor)
    checked(libc.syscall(_RESTRICT_SELF, ruleset, 0))
    os.close(ruleset)


def checked(result: int) -> int:
    """Return the result of a call into the C library, or raise OSError if the call failed."""
    if result < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return result
