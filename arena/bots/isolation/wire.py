"""Encodes the messages between Arena and a bot's process.

A request is a pickle of one of three things: a list of a method's name and its arguments, a tuple
of the arguments of an ordinary round's feedback, or None to ask the process to exit.

Arena never unpickles an answer, because that would run the bot's code. An answer is numbers, JSON,
or bytes that Arena passes on unread.
"""

import json
import os
import pickle
from struct import Struct, error, pack, unpack
from typing import Any

import numpy as np

from arena.platforms.channels import PIPE_BUF

_LENGTH_PREFIX = Struct("<xQ")
"""Precedes a request that is too long for one write. Its zero byte cannot start a pickle."""
ANSWER = Struct("QQdd")
"""An answer's header: the content's length, its kind, and the seconds of up to two calls."""
# These are the kinds of answer: an action of integers, an action of floats, any JSON value, bytes
# that Arena does not read, a failure, and the template's report that its fork has ended.
WHOLE, REAL, JSON, OPAQUE, FAILED, ENDED = range(6)
CHUNK = 2**16

Encoded = tuple[int, bytes]


def framed(pickled: bytes) -> bytes:
    """Return a request ready to send, with a length prefix if it is too long for one write."""
    return pickled if len(pickled) <= PIPE_BUF else _LENGTH_PREFIX.pack(len(pickled)) + pickled


def read_request(descriptor: int) -> Any:
    """Read and unpickle the next request. Exit the process if Arena has closed the pipe."""
    # Requests come one at a time, so a read never runs into the next request.
    data = os.read(descriptor, PIPE_BUF) or os._exit(0)
    if data[0]:
        return pickle.loads(data)
    missing = _LENGTH_PREFIX.unpack_from(data)[0] + _LENGTH_PREFIX.size - len(data)
    chunks = [data[_LENGTH_PREFIX.size :]]
    while missing:
        chunks.append(os.read(descriptor, min(missing, CHUNK)) or os._exit(0))
        missing -= len(chunks[-1])
    return pickle.loads(b"".join(chunks))


def whole_answer(length: int) -> Struct:
    """Return the layout of an answer that holds an action of `length` integers."""
    return Struct(f"{ANSWER.format}{length}q")


def write_answer(descriptor: int, answer: Encoded, first: float = 0, second: float = 0) -> None:
    """Write an answer, with the seconds that its `first` and `second` calls took."""
    kind, content = answer
    data = ANSWER.pack(len(content), kind, first, second) + content
    written = os.write(descriptor, data)
    while written < len(data):
        written += os.write(descriptor, memoryview(data)[written:])


def as_json(value: Any, kind: int = JSON) -> Encoded:
    return kind, json.dumps(value, default=_json_fallback).encode()


def as_action(action: Any) -> Encoded:
    """Encode a checked action, as raw numbers if possible and otherwise as JSON."""
    if type(action) is tuple:
        try:
            return WHOLE, pack(f"{len(action)}q", *action)
        except error:
            pass
    elif type(action) is np.ndarray and action.dtype == np.float64 and action.ndim == 1:
        return REAL, action.tobytes()
    return as_json(action)


def decoded(kind: int, content: bytes) -> Any:
    """Return the value that an answer holds. Raise ValueError if the answer is malformed."""
    try:
        if kind == WHOLE:
            return unpack(f"{len(content) // 8}q", content)
        if kind == REAL:
            return np.frombuffer(content)
        return content if kind == OPAQUE else json.loads(content)
    except (error, RecursionError) as reason:
        raise ValueError(reason) from None


def _json_fallback(value: Any) -> Any:
    """Convert a NumPy value, a path or a range for JSON, or raise TypeError."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, range):
        return list(value)
    raise TypeError(
        f"A value of type {type(value).__name__} cannot be sent from a bot's process. "
        'Use numbers, text, lists and dicts, or set isolation = "none".'
    )
