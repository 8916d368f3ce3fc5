"""Both kinds of channel, and ending a command together with its descendants."""

import os
import sys
from contextlib import closing

import psutil
import pytest

from arena.platforms import channels, processes
from arena.platforms.processes import ProcessTree, ending_of, start_python
from tests.helpers import all_ended, wait_for, write

pytestmark = pytest.mark.processes


@pytest.fixture(params=[True, False], ids=["posix", "portable"], autouse=True)
def either_system(request, monkeypatch):
    for module in (channels, processes):
        monkeypatch.setattr(module, "IS_POSIX", request.param)


def python(code):
    return ProcessTree([sys.executable, "-S", "-c", code])


def read_to_end(channel):
    chunks = []
    while chunk := channel.receive(30):
        chunks.append(chunk)
    assert chunk == b""
    return b"".join(chunks)


def test_more_than_a_pipe_holds_goes_both_ways_in_order():
    tree = python("import os\nwhile b'!' not in (data := os.read(0, 999)): os.write(1, data)")
    sent = bytes(range(34, 256)) * 5000
    with closing(tree.channel) as channel:
        channel.send(sent[:700_000])
        channel.send(sent[700_000:])
        received = b""
        while len(received) < len(sent):
            received += channel.receive(30)
        channel.send(b"!")
        assert (received, read_to_end(channel), channel.receive(0)) == (sent, b"", b"")
    assert (tree.exit_status(30), tree.end()) == (0, "exit status 0")


def test_sending_to_a_command_that_never_reads_does_not_block():
    tree = python("import time; time.sleep(600)")
    with closing(tree.channel) as channel:
        channel.send(bytes(10**6))
        assert (channel.receive(0.02), tree.exit_status()) == (None, None)
        tree.end()
        assert read_to_end(channel) == b""


def test_closing_the_channel_ends_its_input():
    tree = python("import sys; sys.exit(len(sys.stdin.read()))")
    tree.channel.send(b"abc")
    tree.channel.close()
    assert (tree.exit_status(30), tree.end()) == (3, "exit status 3")


def test_a_commands_child_ends_with_it_even_in_another_session():
    tree = python(
        "import subprocess as s\n"
        "child = s.Popen(['sleep', '600'], start_new_session=True)\n"
        "print(child.pid, flush=True); child.wait()"
    )
    with closing(tree.channel) as channel:
        child = psutil.Process(int(channel.receive(30)))
        tree.end()
    wait_for(lambda: all_ended([child]))


def test_a_missing_command_leaves_nothing_open():
    before = psutil.Process().num_fds()
    with pytest.raises(FileNotFoundError):
        ProcessTree(["./no-such-command"])
    assert psutil.Process().num_fds() <= before


def test_prints_of_a_fresh_python_stay_out_of_its_channel(tmp_path, monkeypatch):
    write(tmp_path / "sitecustomize.py", "print('early')")
    code = "import os\nprint('late')\ndef echo(_, out, text): os.write(out, text.encode())"
    write(tmp_path / "fresh_echo.py", code)
    monkeypatch.syspath_prepend(tmp_path)
    env = os.environ | {"PYTHONPATH": str(tmp_path), "PYTHONUNBUFFERED": "1"}
    tree = start_python(__import__("fresh_echo").echo, 'é "x"', env=env)
    with closing(tree.channel) as channel:
        assert read_to_end(channel).decode() == 'é "x"'
    tree.end()


def test_a_windows_crash_is_named():
    assert [ending_of(0xC0000005), ending_of(2)] == ["Access violation", "exit status 2"]
