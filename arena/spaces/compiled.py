"""Numba kernels that import Numba at their first call and compile once per machine."""

import getpass
import hashlib
import os
import signal
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast

import numpy as np

from arena.built_in import is_built_in
from arena.platforms import IS_POSIX
from arena.platforms.files import locked

Function = TypeVar("Function", bound=Callable[..., Any])
_built_in_kernels: list["_Kernel"] = []


def kernel(function: Function) -> Function:
    """Compile a module-level function with Numba when it is first called, and cache it on disk."""
    compiled = _Kernel(function)
    if is_built_in(function):
        _built_in_kernels.append(compiled)
    return cast(Function, compiled)


class _Kernel:
    def __init__(self, function: Any) -> None:
        self.function = function

    def __call__(self, *arguments: Any) -> Any:
        return self.dispatcher(*arguments)

    @cached_property
    def dispatcher(self) -> Any:
        # Numba must find real dispatchers among the globals, and later calls skip this wrapper.
        namespace = self.function.__globals__
        for name in self.function.__code__.co_names:
            if isinstance(namespace.get(name), _Kernel):
                namespace[name] = namespace[name].dispatcher
        namespace[self.function.__name__] = dispatcher = _jit(self.function)
        return dispatcher


def cache_folders() -> set[str]:
    """Where the kernels of Arena's imported modules are cached. Nothing is compiled or loaded."""
    return {kernel.dispatcher.stats.cache_path for kernel in _built_in_kernels}


def frozen_state(function: Any) -> str:
    """A digest of what Numba takes as constant in a function: its code and the globals it names."""
    return hashlib.sha256(repr(list(_constants(function, set()))).encode()).hexdigest()[:16]


def _constants(thing: Any, seen: set[int], names: tuple[str, ...] = ()) -> Iterator[Any]:
    thing = thing.function if isinstance(thing, _Kernel) else getattr(thing, "py_func", thing)
    parts: list[Any] = []
    if isinstance(thing, np.ndarray):
        yield thing.shape, thing.dtype, hashlib.sha256(thing.tobytes()).digest()
    elif isinstance(thing, int | float | complex | str | bytes | np.generic | None):
        yield thing
    elif isinstance(thing, tuple):
        parts = list(thing)
    elif isinstance(thing, CodeType):
        yield thing.co_code, thing.co_names
        parts = list(thing.co_consts)
    elif id(thing) not in seen and hasattr(thing, "__globals__"):
        seen.add(id(thing))
        names = _names_in(thing.__code__)
        parts = [thing.__code__, thing.__defaults__, *map(thing.__globals__.get, names)]
        parts += [cell.cell_contents for cell in thing.__closure__ or ()]
    elif isinstance(thing, ModuleType) and thing is not np and hash((thing, names)) not in seen:
        seen.add(hash((thing, names)))
        parts = list(map(vars(thing).get, names))
    for part in parts:
        yield from _constants(part, seen, names)


def _names_in(code: CodeType) -> tuple[str, ...]:
    inner = (name for c in code.co_consts if isinstance(c, CodeType) for name in _names_in(c))
    return *code.co_names, *inner


def _jit(function: Any) -> Any:
    import numba

    # No fast-math: sums keep their order, so results do not depend on the vector width.
    dispatcher = numba.njit(error_model="numpy")(function)
    if numba.config.DISABLE_JIT or not os.path.isfile(function.__code__.co_filename):
        return dispatcher
    if not is_built_in(function):
        # Numba watches only the function's own file, and names the cache after this.
        place = hashlib.sha256(os.fsencode(function.__module__)).hexdigest()[:8]
        function.__qualname__ = f"{function.__name__}_{place}{frozen_state(function)}"
    try:
        dispatcher.enable_caching()
    except RuntimeError:  # neither the install nor the home directory can be written
        numba.config.CACHE_DIR = _private_cache()
        dispatcher.enable_caching()
    if dispatcher.stats.cache_path:
        _compile_in_turn(dispatcher)
    return dispatcher


def _private_cache() -> str:
    """A folder that only this user can write: Numba runs what it finds there."""
    with suppress(OSError, KeyError):
        folder = os.path.join(tempfile.gettempdir(), f"arena-kernels-{getpass.getuser()}")
        os.makedirs(folder, mode=0o700, exist_ok=True)
        status = os.lstat(folder)
        # On Windows the temporary folder is the user's own.
        if not IS_POSIX or (status.st_uid == os.getuid() and not status.st_mode & 0o077):
            return folder
    return tempfile.mkdtemp(prefix="arena-kernels-")


def _compile_in_turn(dispatcher: Any) -> None:
    """Make workers take turns, so that the first compiles and the others load its cache."""
    from numba.core.compiler_lock import global_compiler_lock

    compile_now = dispatcher.compile
    turn = os.path.join(dispatcher.stats.cache_path, f"{dispatcher.__name__}.lock")

    def compile_in_turn(signature: Any) -> Any:
        # Numba's own lock comes first: the move clock stands still while it is held.
        with global_compiler_lock, ExitStack() as held:
            with suppress(OSError):  # a file system without locks
                held.enter_context(locked(turn, wait=True))
            held.enter_context(_postponing_interrupts())
            with suppress(OSError):  # the cache cannot be written, but the code is compiled
                return compile_now(signature)
            return compile_now(signature)

    dispatcher.compile = compile_in_turn


@contextmanager
def _postponing_interrupts() -> Iterator[None]:
    """Handle Ctrl-C and SIGTERM only when the block ends.

    LLVM calls back into Python while it compiles or loads code. A KeyboardInterrupt that is raised
    in such a callback is printed with its traceback, and then lost.
    """
    received: list[int] = []
    handlers = {}
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            if callable(signal.getsignal(number)):
                handlers[number] = signal.signal(number, lambda sent, _: received.append(sent))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if received:
            signal.raise_signal(received[0])
