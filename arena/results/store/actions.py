"""The actions of a match's rounds, packed exactly and compactly, for `keep_rounds`.

The rounds go in blocks, each compressed after its length. For each side a block has the form of
every action, and then all their numbers, in the narrowest type that changes none.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from arena import limits
from arena.errors import ArenaError

_BLOCK_ROUNDS = 4096
_LENGTH = struct.Struct("<Q")
_HEADER = struct.Struct("<QQB")
"""The number of actions, the number of their numbers, and the position of those numbers' type."""
_TYPES = ("<u1", "<i2", "<i4", "<f4", "<i8", "<f8")
_FORM = np.dtype(("<i4", 3))
"""Whether an action holds floats, and its two dimensions; -1 for one that it lacks."""


class ActionRecorder:
    def __init__(self) -> None:
        self._pending: list[tuple[Any, Any]] = []
        self._packed = bytearray()

    def add(self, first: Any, second: Any) -> None:
        """A round's actions as the referee gets them, which nobody changes afterwards."""
        self._pending.append((first, second))
        if len(self._pending) == _BLOCK_ROUNDS:
            self._pack_block()

    def packed(self) -> bytes:
        if self._pending:
            self._pack_block()
        return bytes(self._packed)

    def _pack_block(self) -> None:
        block = zlib.compress(b"".join(map(_packed_side, zip(*self._pending, strict=True))))
        self._packed += _LENGTH.pack(len(block)) + block
        self._pending.clear()
        if len(self._packed) > limits.KEPT_ROUNDS_BYTES:
            raise ArenaError(
                f"keep_rounds: one match's actions take over {limits.KEPT_ROUNDS_BYTES // 2**20} "
                "MB, the limit. Remove the key, or play fewer rounds."
            )


def _packed_side(actions: tuple[Any, ...]) -> bytes:
    arrays = [np.asarray(action) for action in actions]
    if any(array.dtype.kind not in "biuf" or array.ndim > 2 for array in arrays):
        raise ArenaError(
            "keep_rounds: this game's actions are not lists of numbers. Remove the key."
        )
    forms = [(array.dtype.kind == "f", *array.shape, -1, -1)[:3] for array in arrays]
    numbers = np.concatenate([array.ravel() for array in arrays])
    with np.errstate(invalid="ignore", over="ignore"):
        fitting = (at for at, type in enumerate(_TYPES) if (numbers.astype(type) == numbers).all())
        type_at = next(fitting, len(_TYPES) - 1)
    header = _HEADER.pack(len(arrays), len(numbers), type_at)
    return header + np.array(forms, "<i4").tobytes() + numbers.astype(_TYPES[type_at]).tobytes()


def unpacked_actions(blob: bytes) -> Iterator[tuple[NDArray[Any], NDArray[Any]]]:
    """Both sides' actions, round by round."""
    start = 0
    while start < len(blob):
        (length,), start = _LENGTH.unpack_from(blob, start), start + _LENGTH.size
        block, start = zlib.decompress(blob[start : start + length]), start + length
        firsts, offset = _unpacked_side(block, 0)
        yield from zip(firsts, _unpacked_side(block, offset)[0], strict=True)


def _unpacked_side(block: bytes, offset: int) -> tuple[list[NDArray[Any]], int]:
    """Its actions, and where they end."""
    count, size, type_at = _HEADER.unpack_from(block, offset)
    forms = np.frombuffer(block, _FORM, count, offset := offset + _HEADER.size)
    numbers = np.frombuffer(block, _TYPES[type_at], size, offset := offset + forms.nbytes)
    actions, start = [], 0
    for has_floats, *dimensions in forms.tolist():
        shape = [length for length in dimensions if length >= 0]
        own = numbers[start : (start := start + math.prod(shape))]
        actions.append(own.astype(np.float64 if has_floats else np.int64).reshape(shape))
    return actions, offset + numbers.nbytes
