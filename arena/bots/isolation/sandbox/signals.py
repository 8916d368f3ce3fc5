"""Stops a bot from signalling processes outside its sandbox, where Landlock is too old to.

Runtimes signal their own threads and bots kill their own children, but a seccomp filter cannot know
those ids in advance. So the filter asks a supervisor, which is a process outside all sandboxes. The
supervisor allows a signal if its target descends from the confined process.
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

# Each of these calls takes its target as its first argument. That is a plain number, so it cannot
# change while the supervisor decides.
_CALLS = ("kill", "tkill", "tgkill", "rt_sigqueueinfo", "rt_tgsigqueueinfo")
# This is struct seccomp_notif: an id, and the call's first argument.
_QUESTION = Struct("=Q24xQ40x")
_ANSWER = Struct("=QqiI")  # This is struct seccomp_notif_resp: the id, a value, an error and flags.
_RECEIVE, _SEND, _CONTINUE = 0xC0502100, 0xC0182101, 1
_PR_GET_CHILD_SUBREAPER = 37


@cache
def supervisor() -> socket.socket:
    """Start the supervisor for this process and its forks, and return a socket to it.

    The supervisor ends once they have all closed that socket.
    """
    assert IS_LINUX
    near, far = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    # Fork twice so that the supervisor is not our child, since the fork server kills any child that
    # it does not know.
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
    """Put this process's signals under the supervisor at the other end of `control`.

    The process must adopt orphans, so that everything it starts remains its descendant.
    """
    assert IS_LINUX
    with control:
        try:
            rules = _load_filter(ASK)
        # A process can have only one listener, and a container may already have taken it.
        except OSError:
            _load_filter(REFUSE)
            return
        socket.send_fds(control, [str(os.getpid()).encode()], [rules.listener()])
        os.close(rules.listener())  # Otherwise the bot could approve its own signals.


def _load_filter(action: int) -> Filter:
    """Load and return a filter that applies `action` to signals aimed at other processes."""
    rules = Filter()
    for call in _CALLS:
        rules.add(action, call, differs(0, os.getpid()))
    rules.load()
    return rules


def _supervise(control: socket.socket) -> None:
    """Run the supervisor, which accepts new sandboxes on `control` and rules on their signals."""
    assert IS_LINUX
    roots: dict[int, int] = {}  # This maps each listener to the id of the confined process.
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
    """Allow or refuse one signal from the sandbox whose first process is `root`."""
    question = ctypes.create_string_buffer(_QUESTION.size)
    # This fails if the sender has died.
    if libc.ioctl(listener, ctypes.c_ulong(_RECEIVE), question) == 0:
        identifier, target = _QUESTION.unpack(question.raw)
        error = _signal_error(ctypes.c_int(target).value, root)
        answer = _ANSWER.pack(identifier, 0, -error, 0 if error else _CONTINUE)
        libc.ioctl(listener, ctypes.c_ulong(_SEND), answer)


def _signal_error(target: int, root: int) -> int:
    """Return 0 if `target` is inside the sandbox of `root`, or else the errno to fail with.

    The target is a process, a thread or, if it is negative, a process group.
    """
    if target == -1:  # This target means every process.
        return errno.EPERM
    # A target of 0 means the sender's own group, which is in the root's session.
    pid = abs(target) or root
    if not os.path.exists(f"/proc/{pid}"):
        return errno.ESRCH
    with suppress(OSError):
        while pid:
            status = Path(f"/proc/{pid}/status").read_bytes()
            process, pid = map(int, re.findall(rb"\n(?:Tgid|PPid):\t(\d+)", status))
            if process == root:
                return 0
    return errno.EPERM
