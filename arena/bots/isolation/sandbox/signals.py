"""Keeping a sandbox's signals inside it, where Landlock is too old to.

A seccomp filter cannot know which processes an entrant will start, yet runtimes signal their own
threads, and bots end their own children. So the filter asks a supervisor, a process outside all
sandboxes, which lets a signal pass if its target descends from the process that was confined.
"""

import ctypes
import errno
import os
import re
import select
import socket
from contextlib import suppress
from functools import cache
from pathlib import Path
from struct import Struct

from arena.bots.isolation.linux import PR_SET_CHILD_SUBREAPER, libc, prctl
from arena.bots.isolation.sandbox.syscalls import ASK, REFUSE, Filter, differs
from arena.platforms import IS_LINUX

# Each takes its target first, as a number, which cannot change while the supervisor decides.
_CALLS = ("kill", "tkill", "tgkill", "rt_sigqueueinfo", "rt_tgsigqueueinfo")
_QUESTION = Struct("=Q24xQ40x")  # struct seccomp_notif: its id, and the call's first argument
_ANSWER = Struct("=QqiI")  # struct seccomp_notif_resp: the id, a value, an error, and flags
_RECEIVE, _SEND, _CONTINUE = 0xC0502100, 0xC0182101, 1
_PR_GET_CHILD_SUBREAPER = 37


@cache
def supervisor() -> socket.socket:
    """Starts it, for this process and its forks. It ends once they have all closed this socket."""
    assert IS_LINUX
    near, far = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    # It must not be left as our child, as the fork server ends those that it does not know.
    adopts = ctypes.c_int()
    libc.prctl(_PR_GET_CHILD_SUBREAPER, ctypes.byref(adopts))
    prctl(PR_SET_CHILD_SUBREAPER, 0)
    if not (child := os.fork()):
        try:
            if not os.fork():
                os.closerange(0, far.fileno())
                os.closerange(far.fileno() + 1, os.sysconf("SC_OPEN_MAX"))
                _supervise(far)
        finally:
            os._exit(0)
    os.waitpid(child, 0)
    prctl(PR_SET_CHILD_SUBREAPER, adopts.value)
    far.close()
    return near


def restrict(control: socket.socket) -> None:
    """Confine this process, which adopts orphans, under the supervisor at the far end."""
    assert IS_LINUX
    with control:
        try:
            rules = _loaded(ASK)
        except OSError:  # a process can have one listener, and a container may have taken it
            _loaded(REFUSE)
            return
        socket.send_fds(control, [str(os.getpid()).encode()], [rules.listener()])
        os.close(rules.listener())  # or it could answer its own questions


def _loaded(action: int) -> Filter:
    rules = Filter()
    for call in _CALLS:
        rules.add(action, call, differs(0, os.getpid()))
    rules.load()
    return rules


def _supervise(control: socket.socket) -> None:
    assert IS_LINUX
    roots: dict[int, int] = {}  # by listener, the process that was confined
    poll = select.poll()
    poll.register(control, select.POLLIN)
    is_open = True
    while is_open or roots:
        for descriptor, events in poll.poll():
            if descriptor == control.fileno():
                root, listeners, *_ = socket.recv_fds(control, 32, 1)
                for listener in listeners:
                    roots[listener] = int(root)
                    poll.register(listener, select.POLLIN)
                if not (is_open := bool(root)):
                    poll.unregister(control)
            elif events & select.POLLIN:
                _answer(descriptor, roots[descriptor])
            elif events & select.POLLHUP:
                poll.unregister(descriptor)
                os.close(descriptor)
                del roots[descriptor]


def _answer(listener: int, root: int) -> None:
    question = ctypes.create_string_buffer(_QUESTION.size)
    if libc.ioctl(listener, ctypes.c_ulong(_RECEIVE), question) == 0:  # or the sender has died
        identifier, target = _QUESTION.unpack(question.raw)
        error = _objection(ctypes.c_int(target).value, root)
        answer = _ANSWER.pack(identifier, 0, -error, 0 if error else _CONTINUE)
        libc.ioctl(listener, ctypes.c_ulong(_SEND), answer)


def _objection(target: int, root: int) -> int:
    """The error for a signal to a process, a thread or, if negative, a group; or else 0."""
    if target == -1:  # every process
        return errno.EPERM
    pid = abs(target) or root  # 0 is the sender's own group, which is in the root's session
    if not os.path.exists(f"/proc/{pid}"):
        return errno.ESRCH
    with suppress(OSError):
        while pid:
            status = Path(f"/proc/{pid}/status").read_bytes()
            process, pid = map(int, re.findall(rb"\n(?:Tgid|PPid):\t(\d+)", status))
            if process == root:
                return 0
    return errno.EPERM
