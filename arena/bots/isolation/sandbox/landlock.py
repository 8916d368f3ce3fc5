"""Landlock, with which a process gives up files, and signals to others, without any privilege.

Each version of its interface, or ABI, guards more. `syscalls` refuses what an older one lacks.
"""

import ctypes
import os
import struct
from collections.abc import Mapping

from arena.bots.isolation.linux import libc
from arena.platforms import IS_LINUX

NEWEST = 6
"""The last ABI that adds a guard which the sandbox uses."""
GUARDS_TRUNCATION, GUARDS_PORTS, GUARDS_SIGNALS = 3, 4, 6

_EXECUTE, _WRITE_FILE, _READ_FILE, _READ_FOLDER, _TRUNCATE = 1, 2, 4, 8, 2**14
READ, EVERYTHING = _EXECUTE | _READ_FILE | _READ_FOLDER, 2**16 - 1
_OF_A_FILE = _EXECUTE | _WRITE_FILE | _READ_FILE | _TRUNCATE
_FILE_RIGHTS_BY_ABI = {1: 13, 2: 14, 3: 15, 4: 15, 5: 16, 6: 16}
_EVERY_PORT = _EVERY_SCOPE = 3
_CREATE_RULESET, _ADD_RULE, _RESTRICT_SELF = 444, 445, 446  # the same on every processor


def reported_abi() -> int:
    """Raises OSError if there is no Landlock. Some kernels report more than they can do."""
    return checked(libc.syscall(_CREATE_RULESET, None, 0, 1))


def restrict(grants: Mapping[str, int], abi: int) -> None:
    """Keep only the access that is granted, to each path that exists and all beneath it."""
    assert IS_LINUX
    rights = 2 ** _FILE_RIGHTS_BY_ABI[abi] - 1
    ports, scopes = _EVERY_PORT * (abi >= GUARDS_PORTS), _EVERY_SCOPE * (abi >= GUARDS_SIGNALS)
    handled = struct.pack("3Q", rights, ports, scopes)
    ruleset = checked(libc.syscall(_CREATE_RULESET, handled, ctypes.c_size_t(len(handled)), 0))
    for path, access in grants.items():
        try:
            descriptor = os.open(path, os.O_PATH)
        except OSError:
            continue
        applicable = rights if os.path.isdir(path) else rights & _OF_A_FILE
        rule = struct.pack("=Qi", access & applicable, descriptor)
        checked(libc.syscall(_ADD_RULE, ruleset, 1, rule, 0))
        os.close(descriptor)
    checked(libc.syscall(_RESTRICT_SELF, ruleset, 0))
    os.close(ruleset)


def checked(result: int) -> int:
    """The result of a call into the C library. Raises OSError if that failed."""
    if result < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return result
