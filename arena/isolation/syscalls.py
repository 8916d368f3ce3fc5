"""The system calls that a sandboxed entrant may not make, filtered with libseccomp."""

import ctypes
import errno
import os
import socket
from functools import cache
from typing import Any

from arena.isolation.system import PR_SET_CHILD_SUBREAPER

_ALLOW, _REFUSE = 0x7FFF0000, 0x00050000 | errno.EPERM
_UNEQUAL, _MASKED_EQUAL = 1, 7
_NEVER = (
    # The network, in every family.
    "socket io_uring_setup",
    # Files' modes, owners, times and attributes, which Landlock does not guard.
    "chmod fchmod fchmodat chown fchown lchown fchownat utime utimes futimesat utimensat",
    "setxattr lsetxattr fsetxattr removexattr lremovexattr fremovexattr",
    "inotify_add_watch fanotify_init",
    # What other processes share without a file.
    "shmget shmat shmctl msgget msgsnd msgrcv msgctl semget semop semtimedop semctl",
    "mq_open mq_unlink add_key keyctl request_key",
    # Other processes, and the kernel's own affairs.
    "pidfd_open perf_event_open bpf syslog unshare setns",
)
# fchmodat2, setxattrat, removexattrat and file_setattr, which an older libseccomp cannot name.
_NEVER_BY_NUMBER = (452, 463, 466, 469)
_ONLY_ON_ITSELF = "prlimit64 sched_setaffinity sched_setparam sched_setscheduler sched_setattr"


class _Comparison(ctypes.Structure):
    _fields_ = (
        ("argument", ctypes.c_uint),
        ("operator", ctypes.c_int),
        ("first", ctypes.c_uint64),
        ("second", ctypes.c_uint64),
    )


@cache
def prepare() -> tuple[Any, ctypes.c_void_p]:
    """The library and the filter. Raises OSError with the reason, if they cannot be had."""
    try:
        library = ctypes.CDLL("libseccomp.so.2")
    except OSError:
        raise OSError("it needs libseccomp, as in the package libseccomp2") from None
    library.seccomp_init.restype = ctypes.c_void_p
    rules = ctypes.c_void_p(library.seccomp_init(_ALLOW))

    def refuse(call: str | int, *where: _Comparison) -> None:
        if isinstance(call, str):
            call = library.seccomp_syscall_resolve_name(call.encode())
        conditions = (_Comparison * len(where))(*where)
        if library.seccomp_rule_add_array(rules, _REFUSE, call, len(where), conditions):
            raise OSError("it needs a newer libseccomp")

    for name in " ".join(_NEVER).split():
        refuse(name)
    for number in _NEVER_BY_NUMBER:
        refuse(number)
    for name in _ONLY_ON_ITSELF.split():
        refuse(name, _Comparison(0, _UNEQUAL, 0))
    for name, of_one_process in (("setpriority", os.PRIO_PROCESS), ("ioprio_set", 1)):
        refuse(name, _Comparison(0, _UNEQUAL, of_one_process))
        refuse(name, _Comparison(1, _UNEQUAL, 0))
    # A pair of datagram sockets, or of raw ones, can send to any named socket.
    refuse("socketpair", _Comparison(1, _MASKED_EQUAL, socket.SOCK_DGRAM, socket.SOCK_DGRAM))
    # Or what it starts could leave the tree whose memory is watched.
    refuse("prctl", _Comparison(0, _MASKED_EQUAL, 2**32 - 1, PR_SET_CHILD_SUBREAPER))
    return library, rules


def restrict() -> None:
    library, rules = prepare()
    if failure := library.seccomp_load(rules):
        raise OSError(-failure, os.strerror(-failure))
