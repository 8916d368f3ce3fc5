"""A program counts as deadlocked only if nothing but more input can wake it."""

import os
import shlex
import signal
import subprocess
import time
from contextlib import contextmanager

import pytest

from arena.bots.isolation.deadlock import awaits_input
from tests.helpers import needs, wait_for, write
from tests.helpers.programs import PYTHON

pytestmark = pytest.mark.processes

NODE_READS = 'process.stdin.on("data", () => 0); console.log()'
PYTHON_READS = "print(flush=True); sys.stdin.read()"


def node(code):
    needs("node")
    return f"node -e {shlex.quote(code)}"


def python(code):
    return f"{PYTHON} -c {shlex.quote(f'import socket, sys, threading, time; {code}')}"


def java(folder, code):
    needs("java")
    reads = "System.out.println(); System.in.readAllBytes();"
    main = f"public static void main(String[] a) throws Exception {{ {code} {reads} }}"
    return f"java -XX:TieredStopAtLevel=1 {write(folder / 'B.java', f'class B {{ {main} }}')}"


@contextmanager
def running(command):
    """Run a command until it prints a line, and yield a function that checks it for deadlock."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(f"{command}; exit", shell=True, start_new_session=True, **pipes) as shell:
        try:
            assert shell.stdout.readline()
            yield lambda: awaits_input(shell.pid, shell.pid)
        finally:
            os.killpg(shell.pid, signal.SIGKILL)


def assert_deadlocked(command):
    with running(command) as is_deadlocked:
        wait_for(is_deadlocked, 20)


def assert_may_answer(command):
    with running(command) as is_deadlocked:
        for _ in range(10):
            time.sleep(0.01)
            assert not is_deadlocked()


def test_reading_everything_is_a_deadlock():
    assert_deadlocked("sh -c 'echo; cat | sort'")
    assert_deadlocked(
        python(f"threading.Thread(target=threading.Event().wait).start(); {PYTHON_READS}")
    )


@pytest.mark.parametrize("code", [NODE_READS, 'console.log(); require("fs").readFileSync(0)'])
def test_reading_everything_in_node_is_a_deadlock(code):
    assert_deadlocked(node(code))


@pytest.mark.parametrize(
    "target", ["lambda: time.sleep(60)", "lambda: threading.Event().wait(60)", "lambda: a.recv(1)"]
)
def test_a_thread_that_waits_for_a_timer_or_a_socket_may_still_answer(target):
    thread = f"a, b = socket.socketpair(); threading.Thread(target={target}).start()"
    assert_may_answer(python(f"{thread}; {PYTHON_READS}"))


def test_a_program_with_an_alarm_may_still_answer():
    alarm = "import signal; signal.signal(signal.SIGALRM, print); signal.alarm(60)"
    assert_may_answer(python(f"{alarm}; {PYTHON_READS}"))


def test_a_sleeping_child_may_still_answer():
    assert_may_answer("sh -c 'sleep 60 & echo; cat'")


@pytest.mark.parametrize(
    "code", ["setTimeout(() => 0, 60000)", 'require("net").createServer().listen("socket")']
)
def test_an_event_loop_with_a_timer_or_a_socket_may_still_answer(code):
    assert_may_answer(node(f"{code}; {NODE_READS}"))


@pytest.mark.system
def test_only_the_timers_of_javas_own_threads_are_ignored(tmp_path):
    assert_deadlocked(java(tmp_path, ""))
    sleeper = (
        "new Thread(() -> java.util.concurrent.locks.LockSupport.parkNanos(1L << 40)).start();"
    )
    assert_may_answer(java(tmp_path, sleeper))
