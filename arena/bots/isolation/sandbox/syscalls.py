"""Builds the seccomp filter that blocks the system calls which a sandboxed bot may not make."""

import ctypes
import errno
import os
import socket
from functools import cache
from typing import Any

from arena.bots.isolation.linux import PR_SET_CHILD_SUBREAPER
from arena.bots.isolation.sandbox import landlock
from arena.platforms import IS_LINUX

_ALLOW, _FAIL = 0x7FFF0000, 0x00050000
REFUSE = _FAIL | errno.EPERM
HIDE = _FAIL | errno.ENOSYS
"""Fail as if the kernel lacked the call, so that libraries fall back on an older one."""
ASK = 0x7FC00000
"""Let the process that holds the filter's listener decide."""
_UNEQUAL, _MASKED_EQUAL = 1, 7


class Condition(ctypes.Structure):
    """A test of one argument of a system call. This is libseccomp's `scmp_arg_cmp`."""

    _fields_ = (
        ("argument", ctypes.c_uint),
        ("operator", ctypes.c_int),
        ("first", ctypes.c_uint64),
        ("second", ctypes.c_uint64),
    )


def differs(argument: int, value: int) -> Condition:
    """Return the condition that the argument at this index is not `value`."""
    return Condition(argument, _UNEQUAL, value)


def equals(argument: int, value: int, mask: int = 2**32 - 1) -> Condition:
    """Return the condition that the argument at this index equals `value` under `mask`.

    The default mask ignores the upper 32 bits, as the kernel does for an `int`.
    """
    return Condition(argument, _MASKED_EQUAL, mask, value)


def has_bits(argument: int, bits: int) -> Condition:
    """Return the condition that the argument at this index has all of `bits` set."""
    return equals(argument, bits, bits)


class Filter:
    """A seccomp filter that allows every call which no rule names. Its methods raise OSError."""

    def __init__(self) -> None:
        self._rules = ctypes.c_void_p(_library().seccomp_init(_ALLOW))

    def add(self, action: int, call: str | int, *where: Condition) -> None:
        """Apply `action` to a call, given by name or number, when all the conditions hold."""
        if isinstance(call, str):
            call = _library().seccomp_syscall_resolve_name(call.encode())
        conditions = (Condition * len(where))(*where)
        if _library().seccomp_rule_add_array(self._rules, action, call, len(where), conditions):
            raise OSError("the sandbox needs a newer libseccomp")

    def load(self) -> None:
        """Apply the filter permanently to this process and everything that it starts."""
        if failure := _library().seccomp_load(self._rules):
            raise OSError(-failure, os.strerror(-failure))

    def listener(self) -> int:
        """Return the descriptor on which a loaded filter sends its ASK notifications."""
        return _library().seccomp_notify_fd(self._rules)


@cache
def _library() -> Any:
    try:
        library = ctypes.CDLL("libseccomp.so.2")
    except OSError:
        raise OSError("the sandbox needs libseccomp, from a package such as libseccomp2") from None
    library.seccomp_init.restype = ctypes.c_void_p
    return library


_NEVER = (
    # These calls reach the network, in any address family.
    "socket bind connect io_uring_setup",
    # These change or watch files' modes, owners, times and attributes, which Landlock allows.
    "chmod fchmod fchmodat chown fchown lchown fchownat utime utimes futimesat utimensat",
    "setxattr lsetxattr fsetxattr removexattr lremovexattr fremovexattr",
    "inotify_add_watch fanotify_init",
    # These reach what processes share without a file.
    "shmget shmat shmctl msgget msgsnd msgrcv msgctl semget semop semtimedop semctl",
    "mq_open mq_unlink add_key keyctl request_key",
    # These reach other processes or the kernel itself.
    "pidfd_open perf_event_open bpf syslog unshare setns",
)
# An older libseccomp has no names for fchmodat2, setxattrat, removexattrat and file_setattr.
_NEVER_BY_NUMBER = (452, 463, 466, 469)
# clone3 and openat2 keep their flags in memory, which a filter cannot read.
_HIDDEN_BY_NUMBER = (435, 437)
_ONLY_ON_ITSELF = "prlimit64 sched_setaffinity sched_setparam sched_setscheduler sched_setattr"
_FLAGS_ARGUMENT = {"open": 1, "openat": 2}
_ACCESS_MODE = 3
_CLONE_PARENT, _CLONE_NEWUSER = 0x8000, 0x10000000
_FS_IOC_SETFLAGS, _FS_IOC_FSSETXATTR = 0x40086602, 0x401C5820
_F_SETOWN, _F_SETOWN_EX, _FIOSETOWN, _SIOCSPGRP = 8, 15, 0x8901, 0x8902


@cache
def refusals(abi: int) -> Filter:
    """Return the filter to use with this Landlock ABI. Raise OSError if it cannot be built."""
    assert IS_LINUX
    rules = Filter()
    for name in " ".join(_NEVER).split():
        rules.add(REFUSE, name)
    for number in _NEVER_BY_NUMBER:
        rules.add(REFUSE, number)
    for number in _HIDDEN_BY_NUMBER:
        rules.add(HIDE, number)
    _guard_processes(rules)
    # A pair of datagram sockets, or of raw ones, can send to any named socket.
    rules.add(REFUSE, "socketpair", has_bits(1, socket.SOCK_DGRAM))
    rules.add(REFUSE, "socketpair", differs(0, socket.AF_UNIX))
    # Landlock allows any file or device to be opened for ioctl alone, with no reading or writing.
    for name, flags in _FLAGS_ARGUMENT.items():
        rules.add(REFUSE, name, has_bits(flags, _ACCESS_MODE))
    for request in (_FS_IOC_SETFLAGS, _FS_IOC_FSSETXATTR):
        rules.add(REFUSE, "ioctl", equals(1, request))
    if abi < landlock.GUARDS_TRUNCATION:
        _guard_truncation(rules)
    if abi < landlock.GUARDS_SIGNALS:
        _guard_signals_by_descriptor(rules)
    return rules


def _guard_processes(rules: Filter) -> None:
    """Add rules against changing other processes, and against leaving the process tree."""
    assert IS_LINUX
    for name in _ONLY_ON_ITSELF.split():
        rules.add(REFUSE, name, differs(0, 0))
    for name, of_one_process in (("setpriority", os.PRIO_PROCESS), ("ioprio_set", 1)):
        rules.add(REFUSE, name, differs(0, of_one_process))
        rules.add(REFUSE, name, differs(1, 0))
    rules.add(REFUSE, "clone", has_bits(0, _CLONE_NEWUSER))
    # These would let a bot's child leave the tree of processes whose memory is watched.
    rules.add(REFUSE, "clone", has_bits(0, _CLONE_PARENT))
    rules.add(REFUSE, "prctl", equals(0, PR_SET_CHILD_SUBREAPER))


def _guard_truncation(rules: Filter) -> None:
    """Add rules against the ways to truncate a file without opening it for writing.

    Landlock already restricts opening a file for writing.
    """
    for name in ("truncate", "truncate64"):
        rules.add(REFUSE, name)
    for name, flags in _FLAGS_ARGUMENT.items():
        rules.add(REFUSE, name, equals(flags, os.O_RDONLY | os.O_TRUNC, _ACCESS_MODE | os.O_TRUNC))


def _guard_signals_by_descriptor(rules: Filter) -> None:
    """Add rules against signalling through a descriptor, whose owner can be sent SIGIO.

    The module `signals` covers the calls that name a process.
    """
    rules.add(HIDE, "pidfd_send_signal")
    for command in (_F_SETOWN, _F_SETOWN_EX):
        for name in ("fcntl", "fcntl64"):
            rules.add(REFUSE, name, equals(1, command))
    for request in (_FIOSETOWN, _SIOCSPGRP):
        rules.add(REFUSE, "ioctl", equals(1, request))
