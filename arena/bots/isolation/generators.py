"""Seeds, saves and restores the global random generators of Python, NumPy, Numba and torch."""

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
    """Hash `parts` to 128 bits, from which a player cannot recover the tournament's seed."""
    return int.from_bytes(hashlib.sha256(ascii(parts).encode()).digest()[:16])


def seed(entropy: int) -> None:
    """Seed every global generator from a 128-bit number."""
    random.seed(entropy)
    np.random.seed(entropy >> 96)
    for shift, generator in zip((0, 32), _numba_generators(), strict=True):
        _numba().rnd_seed(generator, (entropy >> shift) % 2**32)
    _torch_seeder.seed((entropy >> 64) % 2**32)


def state() -> tuple[Any, ...]:
    """Return the state of every global generator. Two states can be compared with ==."""
    numpy: Any = np.random.get_state()
    torch = sys.modules.get("torch")
    return (
        random.getstate(),
        (numpy[0], numpy[1].tolist(), *numpy[2:]),
        [_numba().rnd_get_state(generator) for generator in _numba_generators()],
        torch and bytes(torch.get_rng_state().numpy()),
        _torch_seeder.pending_seed,
    )


def restore(saved: tuple[Any, ...]) -> None:
    """Set every global generator to a state that `state` returned."""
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
    """Restore the global generators to their present state when the block ends."""
    saved = state()
    try:
        yield
    finally:
        restore(saved)


def _numba() -> Any:
    """Return Numba's private module of generator functions."""
    # The public way to seed Numba is a compiled call of `seed`, which costs each match a second.
    return import_module("numba._helperlib")


def _numba_generators() -> tuple[int, int]:
    """Return pointers to Numba's versions of Python's and NumPy's generators."""
    return _numba().rnd_get_py_state_ptr(), _numba().rnd_get_np_state_ptr()


class _TorchSeeder(MetaPathFinder):
    """Seeds torch at once if it is already imported, and otherwise as soon as it is."""

    pending_seed: int | None = None

    def seed(self, number: int | None) -> None:
        """Seed torch now or when it is imported. None cancels a pending seed."""
        if self in sys.meta_path:
            sys.meta_path.remove(self)
        self.pending_seed = None
        if number is None:
            return
        if torch := sys.modules.get("torch"):
            torch.manual_seed(number)
        else:
            self.pending_seed = number
            sys.meta_path.insert(0, self)

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Find torch as usual, but make its loader apply the pending seed after the import."""
        if fullname != "torch" or (number := self.pending_seed) is None:
            return None
        self.pending_seed = None  # Otherwise the search below would recurse into this method.
        spec, self.pending_seed = find_spec(fullname), number
        if spec and spec.loader:
            execute = spec.loader.exec_module

            def execute_and_seed(module: ModuleType) -> None:
                execute(module)
                self.seed(number)

            spec.loader.exec_module = execute_and_seed  # type: ignore[method-assign]
        return spec


_torch_seeder = _TorchSeeder()
