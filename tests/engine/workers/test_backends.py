"""The backends give clear errors when they cannot start. These tests need no running Ray."""

import pickle
import socket
import subprocess
import sys

import pytest

import arena
from arena.engine.workers.backend import Needs
from arena.engine.workers.bootstrap import bootstrap_class
from arena.engine.workers.ray.backend import EmbeddedRayBackend, RayBackend
from arena.errors import notes_sent_to
from tests.helpers import tournament_file


@pytest.mark.parametrize("reason", ["has not been checked", "lacks what keeps it to loopback"])
def test_a_ray_that_cannot_be_confined_is_never_started(monkeypatch, reason):
    monkeypatch.delattr("ray.init")
    if "checked" in reason:
        monkeypatch.setattr("ray.__version__", "2.99.0")
    else:
        monkeypatch.delattr("ray._private.node.Node.start_api_server")
    backend = EmbeddedRayBackend(1, None, Needs())
    with pytest.raises(arena.ArenaError, match=f"{reason}.*--workers 0"):
        backend.is_ready(block=True)
    with notes_sent_to((notes := []).append):
        assert [backend.is_ready(block=False) for _ in range(2)] == [False, False]
    backend.close()
    (note,) = notes
    assert "goes on without Ray" in note.text


def test_a_wrong_address_is_reported(monkeypatch):
    monkeypatch.delattr("ray.init")
    monkeypatch.setattr("arena.engine.workers.ray.cluster._PROBE_SECONDS", 0.05)

    def refusal(address):
        with pytest.raises(arena.ArenaError) as raised:
            RayBackend(address, None, Needs()).is_ready(block=True)
        return isinstance(raised.value, arena.InputError), str(raised.value)

    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{ours.getsockname()[1]}"
        closed = refusal(address)
        ours.listen()
        for is_input_error, message in (closed, refusal(address)):
            assert not is_input_error
            assert "cannot reach a Ray cluster" in message
    is_input_error, message = refusal("nonsense")
    assert is_input_error
    assert "HOST:PORT" in message


def test_a_node_with_a_different_arena_says_so(monkeypatch):
    monkeypatch.setattr("arena.engine.workers.bootstrap.thread_limits", lambda threads: {})
    worker = bootstrap_class(1)()
    assert worker.start(pickle.dumps(list)) is None
    monkeypatch.setattr("arena.version.build", lambda: "0.0")
    assert "has a different Arena, 0.0" in worker.start(pickle.dumps(list))


@pytest.mark.processes
def test_a_tiny_tournament_does_not_import_ray(tmp_path):
    tournament_file(tmp_path, ["hedge", "uniform"], repetitions=2)
    code = "import sys, arena; arena.run('t.toml', workers=2); assert 'ray' not in sys.modules"
    done = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True)
    assert ": 0 on Ray actors, 2 on local workers." in done.stderr
