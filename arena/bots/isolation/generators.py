"""The global random generators: Python's, NumPy's, Numba's two, and torch's once it is imported."""

import hashlib
import random
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

import numpy as np


def hashed_entropy(*parts: object) -> int:
    """128 bits, hashed so that a player cannot read the tournament's seed out of its generator."""
    return int.from_bytes(hashlib.sha256(ascii(parts).encode()).digest()[:16])


def seed(entropy: int) -> None:
    """From 128 bits."""
    random.seed(entropy)
    np.random.seed(entropy >> 96)
    for shift, generator in zip((0, 32), _numba_generators(), strict=True):
        _numba().rnd_seed(generator, (entropy >> shift) % 2**32)
    _torch_seeder.seed((entropy >> 64) % 2**32)


def state() -> tuple[Any, ...]:
    """Two states can be compared with ==."""
    numpy: Any = np.random.get_state()
    torch = sys.modules.get("torch")
    return (
        random.getstate(),
        (numpy[0], numpy[1].tolist(), *numpy[2:]),
        [_numba().rnd_get_state(generator) for generator in _numba_generators()],
        torch and bytes(torch.get_rng_state().numpy()),
        _torch_seeder.waiting,
    )


def restore(saved: tuple[Any, ...]) -> None:
    python, numpy, numba, torch_bytes, torch_seed = saved
    random.setstate(python)
    np.random.set_state(numpy)
    for generator, numbers in zip(_numba_generators(), numba, strict=True):
        _numba().rnd_set_state(generator, numbers)
    if torch_bytes:
        torch = sys.modules["torch"]
        torch.set_rng_state(torch.frombuffer(bytearray(torch_bytes), dtype=torch.uint8))
    else:
        _torch_seeder.seed(torch_seed)


@contextmanager
def restored() -> Iterator[None]:
    saved = state()
    try:
        yield
    finally:
        restore(saved)


def _numba() -> Any:
    """The public way to seed it, a compiled call of `seed`, would cost every match a second."""
    return import_module("numba._helperlib")


def _numba_generators() -> tuple[int, int]:
    return _numba().rnd_get_py_state_ptr(), _numba().rnd_get_np_state_ptr()


class _TorchSeeder(MetaPathFinder):
    """Seeds torch now, or else as soon as somebody imports it."""

    waiting: int | None = None

    def seed(self, number: int | None) -> None:
        if self in sys.meta_path:
            sys.meta_path.remove(self)
        self.waiting = None
        if number is None:
            return
        if torch := sys.modules.get("torch"):
            torch.manual_seed(number)
        else:
            self.waiting = number
            sys.meta_path.insert(0, self)

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if fullname != "torch" or (number := self.waiting) is None:
            return None
        self.waiting = None  # or the search below would come back here
        spec, self.waiting = find_spec(fullname), number
        if spec and spec.loader:
            execute = spec.loader.exec_module

            def execute_and_seed(module: ModuleType) -> None:
                execute(module)
                self.seed(number)

            spec.loader.exec_module = execute_and_seed  # type: ignore[method-assign]
        return spec


_torch_seeder = _TorchSeeder()
