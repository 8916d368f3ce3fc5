"""Messages between Arena and an entrant's process.

A request is a pickle: a list of a method's name and its arguments, None to leave, or for an
ordinary round a tuple of what its feedback is made from. Answers are only ever numbers, JSON, or
bytes that Arena passes on unread, as whoever unpickles runs the sender's code.
"""

import json
import os
import pickle
from struct import Struct, error, pack, unpack
from typing import Any

import numpy as np

from arena.platforms.channels import PIPE_BUF

_LONG = Struct("<xQ")
"""The length of a request that one write may not deliver whole. No pickle begins with a zero."""
ANSWER = Struct("QQdd")
"""The length of what follows, its kind, and the seconds of up to two calls."""
WHOLE, REAL, JSON, OPAQUE, FAILED, ENDED = range(6)
CHUNK = 2**16

Encoded = tuple[int, bytes]


def framed(pickled: bytes) -> bytes:
    return pickled if len(pickled) <= PIPE_BUF else _LONG.pack(len(pickled)) + pickled


def read_request(descriptor: int) -> Any:
    """Requests come one at a time, so a read never runs into the next."""
    data = os.read(descriptor, PIPE_BUF) or os._exit(0)
    if data[0]:
        return pickle.loads(data)
    missing = _LONG.unpack_from(data)[0] + _LONG.size - len(data)
    chunks = [data[_LONG.size :]]
    while missing:
        chunks.append(os.read(descriptor, min(missing, CHUNK)) or os._exit(0))
        missing -= len(chunks[-1])
    return pickle.loads(b"".join(chunks))


def whole_answer(length: int) -> Struct:
    """An answer with an action of this many whole numbers, to be packed or unpacked at once."""
    return Struct(f"{ANSWER.format}{length}q")


def write_answer(descriptor: int, answer: Encoded, first: float = 0, second: float = 0) -> None:
    kind, content = answer
    data = ANSWER.pack(len(content), kind, first, second) + content
    written = os.write(descriptor, data)
    while written < len(data):
        written += os.write(descriptor, memoryview(data)[written:])


def as_json(value: Any, kind: int = JSON) -> Encoded:
    return kind, json.dumps(value, default=_plain).encode()


def as_action(action: Any) -> Encoded:
    """The built-in spaces' checked actions go as they lie in memory."""
    if type(action) is tuple:
        try:
            return WHOLE, pack(f"{len(action)}q", *action)
        except error:
            pass
    elif type(action) is np.ndarray and action.dtype == np.float64 and action.ndim == 1:
        return REAL, action.tobytes()
    return as_json(action)


def decoded(kind: int, content: bytes) -> Any:
    """Raises ValueError for what is not an answer."""
    try:
        if kind == WHOLE:
            return unpack(f"{len(content) // 8}q", content)
        if kind == REAL:
            return np.frombuffer(content)
        return content if kind == OPAQUE else json.loads(content)
    except (error, RecursionError) as reason:
        raise ValueError(reason) from None


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, range):
        return list(value)
    raise TypeError(
        f"a {type(value).__name__} cannot leave an entrant's process: "
        'use numbers, text, lists and dicts, or set isolation = "none"'
    )
