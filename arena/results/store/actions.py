"""Pack the actions of a match's rounds compactly and without loss, for `keep_rounds`.

Rounds are packed in blocks, each of which is compressed and preceded by its length. For each side,
a block has the form of every action, and then all their numbers in the narrowest exact type.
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
"""The count of actions, the count of numbers in them, and the index of their type in _TYPES."""
_TYPES = ("<u1", "<i2", "<i4", "<f4", "<i8", "<f8")
_FORM = np.dtype(("<i4", 3))
"""Whether an action holds floats, and its two dimensions, with -1 for a missing dimension."""


class ActionRecorder:
    """Collects both sides' actions during a match, and packs them into bytes."""

    def __init__(self) -> None:
        self._pending: list[tuple[Any, Any]] = []
        self._packed = bytearray()

    def add(self, first: Any, second: Any) -> None:
        """Record one round's actions. They are not copied, so they must not change afterwards."""
        self._pending.append((first, second))
        if len(self._pending) == _BLOCK_ROUNDS:
            self._pack_block()

    def packed(self) -> bytes:
        """Return all the rounds recorded so far, as bytes that `unpacked_actions` can read."""
        if self._pending:
            self._pack_block()
        return bytes(self._packed)

    def _pack_block(self) -> None:
        block = zlib.compress(b"".join(map(_packed_side, zip(*self._pending, strict=True))))
        self._packed += _LENGTH.pack(len(block)) + block
        self._pending.clear()
        if len(self._packed) > limits.KEPT_ROUNDS_BYTES:
            raise ArenaError(
                f"keep_rounds: One match's actions take over {limits.KEPT_ROUNDS_BYTES // 2**20} "
                "MB, which is the limit. Remove `keep_rounds`, or play fewer rounds."
            )


def _packed_side(actions: tuple[Any, ...]) -> bytes:
    """Pack one side's actions as a header, the form of each action, and all their numbers."""
    arrays = [np.asarray(action) for action in actions]
    if any(array.dtype.kind not in "biuf" or array.ndim > 2 for array in arrays):
        raise ArenaError(
            "keep_rounds: This game's actions are not lists of numbers, so they cannot be stored. "
            "Remove `keep_rounds`."
        )
    forms = [(array.dtype.kind == "f", *array.shape, -1, -1)[:3] for array in arrays]
    numbers = np.concatenate([array.ravel() for array in arrays])
    with np.errstate(invalid="ignore", over="ignore"):
        fitting = (
            index for index, type in enumerate(_TYPES) if (numbers.astype(type) == numbers).all()
        )
        type_index = next(fitting, len(_TYPES) - 1)
    header = _HEADER.pack(len(arrays), len(numbers), type_index)
    return header + np.array(forms, "<i4").tobytes() + numbers.astype(_TYPES[type_index]).tobytes()


def unpacked_actions(blob: bytes) -> Iterator[tuple[NDArray[Any], NDArray[Any]]]:
    """Yield both sides' actions for each round, from the bytes that an ActionRecorder packed."""
    start = 0
    while start < len(blob):
        (length,) = _LENGTH.unpack_from(blob, start)
        start += _LENGTH.size
        block = zlib.decompress(blob[start : start + length])
        start += length
        first_actions, offset = _unpacked_side(block, 0)
        yield from zip(first_actions, _unpacked_side(block, offset)[0], strict=True)


def _unpacked_side(block: bytes, offset: int) -> tuple[list[NDArray[Any]], int]:
    """Read one side's actions from `offset`, and return them with the offset at which they end."""
    count, size, type_index = _HEADER.unpack_from(block, offset)
    offset += _HEADER.size
    forms = np.frombuffer(block, _FORM, count, offset)
    offset += forms.nbytes
    numbers = np.frombuffer(block, _TYPES[type_index], size, offset)
    actions, start = [], 0
    for has_floats, *dimensions in forms.tolist():
        shape = [length for length in dimensions if length >= 0]
        action = numbers[start : start + math.prod(shape)]
        start += len(action)
        actions.append(action.astype(np.float64 if has_floats else np.int64).reshape(shape))
    return actions, offset + numbers.nbytes
