"""Filters on system calls, built with libseccomp."""

import ctypes
import errno
import os
from functools import cache
from typing import Any

_ALLOW, _FAIL = 0x7FFF0000, 0x00050000
REFUSE = _FAIL | errno.EPERM
HIDE = _FAIL | errno.ENOSYS
"""As if the kernel lacked the call, so that libraries fall back on an older one."""
ASK = 0x7FC00000
"""The process that holds the filter's listener decides."""
_UNEQUAL, _MASKED_EQUAL = 1, 7


class Condition(ctypes.Structure):
    _fields_ = (
        ("argument", ctypes.c_uint),
        ("operator", ctypes.c_int),
        ("first", ctypes.c_uint64),
        ("second", ctypes.c_uint64),
    )


def differs(argument: int, value: int) -> Condition:
    return Condition(argument, _UNEQUAL, value)


def equals(argument: int, value: int, mask: int = 2**32 - 1) -> Condition:
    """The kernel ignores an `int`'s upper half, so by default this does too."""
    return Condition(argument, _MASKED_EQUAL, mask, value)


def has_bits(argument: int, bits: int) -> Condition:
    return equals(argument, bits, bits)


class Filter:
    """Allows whatever no rule names. Its methods raise OSError with the reason."""

    def __init__(self) -> None:
        self._rules = ctypes.c_void_p(_library().seccomp_init(_ALLOW))

    def add(self, action: int, call: str | int, *where: Condition) -> None:
        if isinstance(call, str):
            call = _library().seccomp_syscall_resolve_name(call.encode())
        conditions = (Condition * len(where))(*where)
        if _library().seccomp_rule_add_array(self._rules, action, call, len(where), conditions):
            raise OSError("it needs a newer libseccomp")

    def load(self) -> None:
        """For good, on this process and all that it starts."""
        if failure := _library().seccomp_load(self._rules):
            raise OSError(-failure, os.strerror(-failure))

    def listener(self) -> int:
        """The descriptor on which a loaded filter asks."""
        return _library().seccomp_notify_fd(self._rules)


@cache
def _library() -> Any:
    try:
        library = ctypes.CDLL("libseccomp.so.2")
    except OSError:
        raise OSError("it needs libseccomp, as in the package libseccomp2") from None
    library.seccomp_init.restype = ctypes.c_void_p
    return library
