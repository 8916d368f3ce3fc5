"""Messages arrive whole, and an answer is only ever data."""

import os
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from arena.bots.isolation import wire
from arena.bots.isolation.wire import PIPE_BUF


@pytest.fixture
def pipe():
    ends = os.pipe()
    yield ends
    for end in ends:
        os.close(end)


@pytest.mark.parametrize("size", [0, *range(PIPE_BUF - 20, PIPE_BUF - 15), 5 * wire.CHUNK])
def test_a_request_of_any_size_arrives_whole(pipe, size):
    request = np.random.default_rng(0).bytes(size)
    with ThreadPoolExecutor(1) as sender:
        sender.submit(os.write, pipe[1], wire.framed(pickle.dumps(request)))
        assert wire.read_request(pipe[0]) == request


def test_an_answer_can_be_unpacked_at_once(pipe):
    wire.write_answer(pipe[1], wire.as_action((4, 0, 2)), 0.25, 0.5)
    fields = wire.whole_answer(3).unpack(os.read(pipe[0], PIPE_BUF))
    assert fields == (24, wire.WHOLE, 0.25, 0.5, 4, 0, 2)


@pytest.mark.parametrize(
    ("action", "kind"),
    [
        ((1, -2, 2**63 - 1), wire.WHOLE),
        ((1, 2**63), wire.JSON),
        ((0.1, 2), wire.JSON),
        (np.array([0.1, 1 / 3, 5e-324]), wire.REAL),
        (np.array([0.1], np.float32), wire.JSON),
        (np.array([1, 2]), wire.JSON),
    ],
)
def test_an_action_keeps_every_digit(action, kind):
    encoded = wire.as_action(action)
    assert encoded[0] == kind
    assert list(wire.decoded(*encoded)) == list(action)


def test_only_plain_data_leaves_a_process():
    sent = {"range": range(2), "path": Path("a/b"), "number": np.int8(3)}
    assert wire.decoded(*wire.as_json(sent)) == {"range": [0, 1], "path": "a/b", "number": 3}
    with pytest.raises(TypeError, match="type set cannot be sent"):
        wire.as_json({1})


@pytest.mark.parametrize(
    ("kind", "content"),
    [
        (wire.WHOLE, bytes(9)),
        (wire.REAL, bytes(9)),
        (wire.JSON, b"\xff"),
        (wire.JSON, b"[" * 10**6),
        (wire.JSON, pickle.dumps(1)),
        (99, pickle.dumps(1)),
    ],
    ids=["whole", "real", "no text", "nested", "pickle", "unknown kind"],
)
def test_garbage_is_a_value_error(kind, content):
    with pytest.raises(ValueError):
        wire.decoded(kind, content)


def test_an_opaque_answer_stays_unread():
    assert wire.decoded(wire.OPAQUE, pickle.dumps(1)) == pickle.dumps(1)
