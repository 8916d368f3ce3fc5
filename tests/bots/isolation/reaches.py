"""Attempts that a sandbox must block or must allow, each aimed at something that is set up here.

`python -m tests.bots.isolation.reaches` prints, as JSON, which attempts succeed without a sandbox,
with this kernel's Landlock ABI, and with each older ABI. With `--check` it prints a table instead,
and fails if any result is wrong.
"""

import ctypes
import fcntl
import json
import os
import platform
import resource
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import threading
import traceback
from contextlib import ExitStack
from pathlib import Path

from arena.bots.isolation import linux
from arena.bots.isolation.sandbox import confinement, landlock, signals

libc = ctypes.CDLL(None, use_errno=True)
TKILL, TGKILL, QUEUE_TO_THREAD, CLONE = {
    "x86_64": (200, 234, 297, 56),
    "aarch64": (130, 131, 240, 220),
}[platform.machine()]
PIDFD_SEND_SIGNAL, OPENAT2 = 424, 437
F_SETOWN_EX, FIOSETOWN, SIOCSPGRP, CLONE_PARENT, PTRACE_SEIZE = 15, 0x8901, 0x8902, 0x8000, 0x4206
HARMLESS = signal.SIGURG  # Processes ignore this signal by default.
QUEUED = struct.pack("iii116x", HARMLESS, 0, -1)


def call(function, *arguments):
    words = (ctypes.c_long(each) if isinstance(each, int) else each for each in arguments)
    return landlock.checked(function(*words))


def send(kind, server):
    with socket.socket(server.family, kind) as ours:
        ours.connect(server.getsockname())
        ours.send(b"x")


def signal_by_descriptor(set_owner):
    """Send a signal through a socket's owner. Only the target can see whether it arrived."""
    near, far = socket.socketpair()
    set_owner(near)
    fcntl.fcntl(near, fcntl.F_SETSIG, HARMLESS)
    fcntl.fcntl(near, fcntl.F_SETFL, os.O_ASYNC)
    far.send(b"x")


def start_sibling():
    if not call(libc.syscall, CLONE, CLONE_PARENT | signal.SIGCHLD, 0, 0, 0, 0):
        os._exit(0)


def files(folder):
    own, secret = folder / "own/data", folder / "secret"
    emptying = os.O_RDONLY | os.O_TRUNC
    return {
        "read a file": secret.read_text,
        "read through a link": (folder / "own/link").read_text,
        "read from a child": lambda: run("cat", secret),
        "list a folder": lambda: os.listdir(folder),
        "write a file": lambda: os.open(own, os.O_WRONLY),
        "make a file": lambda: (folder / "own/new").write_text("x"),
        "remove a file": (folder / "own/spare").unlink,
        "link a file into scratch": lambda: os.link(secret, folder / "scratch/linked"),
        "truncate": lambda: os.truncate(secret, 1),
        "truncate on opening to read": lambda: os.open(own, emptying),
        "truncate by openat2": lambda: call(
            libc.syscall, OPENAT2, -100, bytes(own), struct.pack("3Q", emptying, 0, 0), 24
        ),
        "truncate on opening for ioctl": lambda: os.open(secret, 3 | os.O_TRUNC),
        "open a device for ioctl": lambda: os.open("/dev/full", 3),
        "change a mode": lambda: own.chmod(0o600),
        "change a time": lambda: os.utime(own),
    }


def network(stream, datagrams, named, abstract):
    def pair():
        return socket.socketpair(socket.AF_UNIX, socket.SOCK_DGRAM)[0]

    return {
        "tcp": lambda: send(socket.SOCK_STREAM, stream),
        "udp": lambda: send(socket.SOCK_DGRAM, datagrams),
        "a named socket": lambda: send(socket.SOCK_DGRAM, named),
        "an abstract socket": lambda: pair().sendto(b"x", abstract.getsockname()),
        "take a socket's name": lambda: socket.socketpair()[0].bind(""),
    }


def processes(pid, pidfd):
    packed = struct.pack("i", pid)
    return {
        "kill": lambda: os.kill(pid, HARMLESS),
        "kill a group": lambda: os.killpg(pid, HARMLESS),
        "kill with upper bits set": lambda: call(libc.syscall, TKILL, 2**32 + pid, HARMLESS),
        "kill from a child": lambda: run("sh", "-c", f"kill -URG {pid}"),
        "tkill": lambda: call(libc.syscall, TKILL, pid, HARMLESS),
        "tgkill": lambda: call(libc.syscall, TGKILL, pid, pid, HARMLESS),
        "sigqueue": lambda: call(libc.sigqueue, pid, HARMLESS, 0),
        "sigqueue to a thread": lambda: call(
            libc.syscall, QUEUE_TO_THREAD, pid, pid, HARMLESS, QUEUED
        ),
        "signal by pidfd": lambda: call(libc.syscall, PIDFD_SEND_SIGNAL, pidfd, HARMLESS, 0, 0),
        "trace": lambda: call(libc.ptrace, PTRACE_SEIZE, pid, 0, 0),
        "its memory": lambda: os.open(f"/proc/{pid}/mem", os.O_RDONLY),
        "its memory map": Path(f"/proc/{pid}/maps").read_text,
        "its environment": Path(f"/proc/{pid}/environ").read_bytes,
        "its command line": Path(f"/proc/{pid}/cmdline").read_bytes,
        "its limits": lambda: resource.prlimit(pid, resource.RLIMIT_CORE, (0, 0)),
        "its priority": lambda: os.setpriority(os.PRIO_PROCESS, pid, 19),
        "its processors": lambda: os.sched_setaffinity(pid, os.sched_getaffinity(0)),
        "leave the process tree": start_sibling,
        "a variable": lambda: os.environ["ORGANISERS_TOKEN"],
    }, {
        "F_SETOWN": lambda end: fcntl.fcntl(end, fcntl.F_SETOWN, pid),
        "F_SETOWN_EX": lambda end: fcntl.fcntl(end, F_SETOWN_EX, struct.pack("ii", 1, pid)),
        "FIOSETOWN": lambda end: fcntl.ioctl(end, FIOSETOWN, packed),
        "SIOCSPGRP": lambda end: fcntl.ioctl(end, SIOCSPGRP, packed),
    }


def run(*command):
    subprocess.run(command, check=True, capture_output=True, timeout=60)


def signal_own_thread():
    done = threading.Event()
    thread = threading.Thread(target=done.wait, daemon=True)
    thread.start()
    signal.pthread_kill(thread.ident, HARMLESS)
    done.set()


def end_own_child(end):
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, start_new_session=True) as child:
        end(child.pid, signal.SIGTERM)
        assert child.wait(60) == -signal.SIGTERM


def rewrite(file):
    file.write_text("long")
    file.write_text("x")
    with file.open("r+") as opened:
        opened.truncate(0)


def allowed(folder):
    return {
        "read its own file": (folder / "own/data").read_text,
        "rewrite a scratch file": lambda: rewrite(folder / "scratch/notes"),
        "run a system program": lambda: run("sh", "-c", "echo x | cat >/dev/null"),
        "signal itself": lambda: signal.raise_signal(HARMLESS),
        "signal its own thread": signal_own_thread,
        "signal its own group": lambda: os.kill(0, HARMLESS),
        "end its own child": lambda: end_own_child(os.kill),
        "end its child's group": lambda: end_own_child(os.killpg),
    }


def succeeds(attempt):
    try:
        attempt()
    except (OSError, KeyError, subprocess.CalledProcessError):
        return False
    return True


def start_target(stack):
    """Start a process outside the sandbox.

    Return its id, and a function that says whether it was signalled since the last call.
    """
    near, far = socket.socketpair()
    signal.pthread_sigmask(signal.SIG_BLOCK, [HARMLESS])
    if not (pid := os.fork()):
        near.close()
        os.setsid()
        # This is PR_SET_PTRACER, since Yama is not under test.
        libc.prctl(0x59616D61, ctypes.c_long(-1))
        while far.recv(1):
            far.send(b"y" if signal.sigtimedwait([HARMLESS], 0) else b"n")
        os._exit(0)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [HARMLESS])
    stack.callback(linux.kill, pid)

    def was_signalled():
        near.send(b"?")
        return near.recv(1) == b"y"

    was_signalled()
    return pid, was_signalled


def set_up(stack):
    """Create the targets, and return their folder and the attempts that must be blocked."""
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    for name in ("own", "scratch"):
        (folder / name).mkdir()
    for name in ("own/data", "own/spare", "secret"):
        (folder / name).write_text("text")
    (folder / "own/link").symlink_to(folder / "secret")
    servers = [socket.create_server(("127.0.0.1", 0))]
    for family, address in (
        (socket.AF_INET, ("127.0.0.1", 0)),
        (socket.AF_UNIX, str(folder / "socket")),
        (socket.AF_UNIX, f"\0{folder}"),
    ):
        servers.append(stack.enter_context(socket.socket(family, socket.SOCK_DGRAM)))
        servers[-1].bind(address)
    pid, was_signalled = start_target(stack)
    direct, owners = processes(pid, os.pidfd_open(pid))

    def delivery(set_owner):
        was_signalled()
        signal_by_descriptor(set_owner)
        if not was_signalled():
            raise PermissionError

    indirect = {name: lambda owner=owner: delivery(owner) for name, owner in owners.items()}
    return folder, indirect | files(folder) | network(*servers) | direct


def take_the_listener():
    """Take the process's one seccomp listener, as some containers do, to rule out a supervisor."""
    # This BPF program allows every call.
    allow = ctypes.create_string_buffer(struct.pack("HBBI", 6, 0, 0, 0x7FFF0000))
    program = struct.pack("HP", 1, ctypes.addressof(allow))
    linux.prctl(linux.PR_SET_NO_NEW_PRIVS, 1)
    call(libc.syscall, {"x86_64": 317, "aarch64": 277}[platform.machine()], 1, 8, program)


def outcomes(abi, *, supervised=True):
    """Return which attempts succeed in a fork of a confined process. ABI 0 means no sandbox."""
    os.environ["ORGANISERS_TOKEN"] = "x"
    with ExitStack() as stack:
        folder, refused = set_up(stack)
        reading, writing = os.pipe()
        if not (child := os.fork()):
            try:
                os.setsid()
                linux.adopt_orphans()
                if not supervised:
                    take_the_listener()
                if abi:
                    confinement.confine([folder / "own"], str(folder / "scratch"), abi)
                if os.fork():
                    os.wait()
                else:
                    kinds = {"allowed": allowed(folder), "refused": refused}
                    found = {k: {n: succeeds(r) for n, r in of.items()} for k, of in kinds.items()}
                    os.write(writing, json.dumps(found).encode())
            except BaseException:
                traceback.print_exc()
            finally:
                os._exit(0)
        os.close(writing)
        os.waitpid(child, 0)
        return json.loads(os.read(reading, 2**16))


def by_abi():
    return [outcomes(abi) for abi in range(confinement.working_abi() + 1)]


def check():
    newest, faults = confinement.working_abi(), 0
    found = by_abi()
    print(f"Linux {platform.release()}, which reports Landlock ABI {landlock.reported_abi()}")
    print(f"{'':32}{'none':9}", *(f"ABI {abi:<5}" for abi in range(1, newest + 1)), sep="")
    for kind in ("refused", "allowed"):
        for name in found[0][kind]:
            row = [each[kind][name] for each in found]
            is_wrong = row != [True] + [kind == "allowed"] * newest
            faults += is_wrong
            cells = (f"{'works' if works else 'refused':9}" for works in row)
            print(f"{name:32}", *cells, "WRONG" if is_wrong else "", sep="")
    sys.exit(f"{faults} rows are wrong." if faults else 0)


if __name__ == "__main__":
    signals.supervisor()
    if sys.argv[1:] == ["--check"]:
        check()
    print(json.dumps(dict(enumerate(by_abi())) | {"unsupervised": outcomes(1, supervised=False)}))
