"""What a match's process hands back to its template, so that later matches need not redo it.

Both belong to one entrant, so pickles can pass between them.
"""

import os
import pickle
import sys
from contextlib import suppress
from typing import Any

from numba.core.dispatcher import Dispatcher

from arena.spaces.compiled import frozen_state


class ForkCache:
    """The functions that Numba compiled or loaded, and the result of `precompute`."""

    precomputed: Any = None

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._kernels: list[tuple[Any, ...]] = []
        self._pickled: bytes | None = None
        add_overload = Dispatcher.add_overload

        def add_and_note(dispatcher: Any, compiled: Any) -> None:
            add_overload(dispatcher, compiled)
            function = dispatcher.py_func
            name = function.__module__, function.__name__
            self._kernels.append((*name, compiled.signature.args, frozen_state(function)))

        Dispatcher.add_overload = add_and_note  # type: ignore[method-assign, assignment]

    def take_precomputed(self, pickled: bytes) -> None:
        self._pickled, self.precomputed = pickled, pickle.loads(pickled)

    def begin(self) -> None:
        """In a fork, which has compiled nothing yet."""
        self._kernels.clear()

    def save(self) -> None:
        if self._kernels or self._pickled:
            kernels = b""
            with suppress(Exception):  # a signature that cannot be pickled is compiled again
                kernels = pickle.dumps(self._kernels)
            with open(self._descriptor, "ab", closefd=False) as file:
                pickle.dump((self._pickled, kernels), file)

    def load(self) -> None:
        """In the template, after a match."""
        if not os.fstat(self._descriptor).st_size:
            return
        with open(self._descriptor, "r+b", closefd=False) as file:
            file.seek(0)
            pickled, kernels = pickle.load(file)
            file.truncate(0)
        if pickled:
            self.precomputed = pickle.loads(pickled)
        with suppress(Exception):
            for module, name, signature, state in pickle.loads(kernels):
                found = getattr(sys.modules.get(module), name, None)
                # If the match had changed a global, compiling here would freeze another value.
                if found is not None and frozen_state(found) == state:
                    getattr(found, "dispatcher", found).compile(signature)
