"""The system calls that a sandboxed entrant may not make."""

import os
import socket
from functools import cache

from arena.bots.isolation import landlock
from arena.bots.isolation.seccomp import HIDE, REFUSE, Filter, differs, equals, has_bits
from arena.bots.isolation.system import PR_SET_CHILD_SUBREAPER
from arena.platforms import IS_LINUX

_NEVER = (
    # The network, in every family.
    "socket bind connect io_uring_setup",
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
    """For use beside this ABI of Landlock. Raises OSError with the reason, if it cannot be had."""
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
    # Landlock lets any file or device be opened for neither reading nor writing, but for ioctl.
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
    assert IS_LINUX
    for name in _ONLY_ON_ITSELF.split():
        rules.add(REFUSE, name, differs(0, 0))
    for name, of_one_process in (("setpriority", os.PRIO_PROCESS), ("ioprio_set", 1)):
        rules.add(REFUSE, name, differs(0, of_one_process))
        rules.add(REFUSE, name, differs(1, 0))
    rules.add(REFUSE, "clone", has_bits(0, _CLONE_NEWUSER))
    # Or what it starts could leave the tree whose memory is watched.
    rules.add(REFUSE, "clone", has_bits(0, _CLONE_PARENT))
    rules.add(REFUSE, "prctl", equals(0, PR_SET_CHILD_SUBREAPER))


def _guard_truncation(rules: Filter) -> None:
    """Every other way needs the file to be open for writing, which Landlock does guard."""
    for name in ("truncate", "truncate64"):
        rules.add(REFUSE, name)
    for name, flags in _FLAGS_ARGUMENT.items():
        rules.add(REFUSE, name, equals(flags, os.O_RDONLY | os.O_TRUNC, _ACCESS_MODE | os.O_TRUNC))


def _guard_signals_by_descriptor(rules: Filter) -> None:
    """A descriptor's owner is sent SIGIO. `signals` guards the calls that name a process."""
    rules.add(HIDE, "pidfd_send_signal")
    for command in (_F_SETOWN, _F_SETOWN_EX):
        for name in ("fcntl", "fcntl64"):
            rules.add(REFUSE, name, equals(1, command))
    for request in (_FIOSETOWN, _SIOCSPGRP):
        rules.add(REFUSE, "ioctl", equals(1, request))
