"""The `kernel` decorator, which compiles functions with Numba.

Numba is imported only when a kernel is first called, and each kernel is compiled once per machine.
"""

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
    """A stand-in for a function, which replaces itself with the compiled version on first use."""

    def __init__(self, function: Any) -> None:
        self.function = function

    def __call__(self, *arguments: Any) -> Any:
        return self.dispatcher(*arguments)

    @cached_property
    def dispatcher(self) -> Any:
        """Return Numba's version of the function, and make it replace this wrapper as a global."""
        # Numba can call only compiled functions, so the kernels that this one calls are unwrapped
        # first. Replacing the globals also lets later calls skip the wrapper.
        namespace = self.function.__globals__
        for name in self.function.__code__.co_names:
            if isinstance(namespace.get(name), _Kernel):
                namespace[name] = namespace[name].dispatcher
        namespace[self.function.__name__] = dispatcher = _jit(self.function)
        return dispatcher


def cache_folders() -> set[str]:
    """Return the cache folders of the built-in kernels imported so far, without compiling any."""
    return {kernel.dispatcher.stats.cache_path for kernel in _built_in_kernels}


def frozen_state(function: Any) -> str:
    """Hash what Numba treats as constant in a function: its code and the globals that it names."""
    return hashlib.sha256(repr(list(_constants(function, set()))).encode()).hexdigest()[:16]


def _constants(value: Any, seen: set[int], names: tuple[str, ...] = ()) -> Iterator[Any]:
    """Yield every constant that can be reached from a value, such as a function or a module.

    `seen` records the functions and modules already visited. `names` are the names that the
    enclosing function uses, and only those attributes of a module are followed.
    """
    value = value.function if isinstance(value, _Kernel) else getattr(value, "py_func", value)
    parts: list[Any] = []
    if isinstance(value, np.ndarray):
        yield value.shape, value.dtype, hashlib.sha256(value.tobytes()).digest()
    elif isinstance(value, int | float | complex | str | bytes | np.generic | None):
        yield value
    elif isinstance(value, tuple):
        parts = list(value)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names
        parts = list(value.co_consts)
    elif id(value) not in seen and hasattr(value, "__globals__"):
        seen.add(id(value))
        names = _names_in(value.__code__)
        parts = [value.__code__, value.__defaults__, *map(value.__globals__.get, names)]
        parts += [cell.cell_contents for cell in value.__closure__ or ()]
    elif isinstance(value, ModuleType) and value is not np and hash((value, names)) not in seen:
        seen.add(hash((value, names)))
        parts = list(map(vars(value).get, names))
    for part in parts:
        yield from _constants(part, seen, names)


def _names_in(code: CodeType) -> tuple[str, ...]:
    """Return the global and attribute names that a code object uses, including in nested code."""
    inner = (name for c in code.co_consts if isinstance(c, CodeType) for name in _names_in(c))
    return *code.co_names, *inner


def _jit(function: Any) -> Any:
    """Wrap a function with Numba, and turn on its disk cache if the function has a source file."""
    import numba

    # Fast-math is off, so sums keep their order and results do not depend on the vector width.
    dispatcher = numba.njit(error_model="numpy")(function)
    if numba.config.DISABLE_JIT or not os.path.isfile(function.__code__.co_filename):
        return dispatcher
    if not is_built_in(function):
        # Numba notices edits only to the function's own file. It names the cache after
        # __qualname__, so a hash in that name makes it notice edits to other files too.
        place = hashlib.sha256(os.fsencode(function.__module__)).hexdigest()[:8]
        function.__qualname__ = f"{function.__name__}_{place}{frozen_state(function)}"
    try:
        dispatcher.enable_caching()
    except RuntimeError:  # Neither the installation nor the home folder is writable.
        numba.config.CACHE_DIR = _private_cache()
        dispatcher.enable_caching()
    if dispatcher.stats.cache_path:
        _compile_in_turn(dispatcher)
    return dispatcher


def _private_cache() -> str:
    """Return a temporary cache folder that only this user can write to.

    The folder must be private, because Numba runs the code that it finds there.
    """
    with suppress(OSError, KeyError):
        folder = os.path.join(tempfile.gettempdir(), f"arena-kernels-{getpass.getuser()}")
        os.makedirs(folder, mode=0o700, exist_ok=True)
        status = os.lstat(folder)
        # On Windows the temporary folder is the user's own.
        if not IS_POSIX or (status.st_uid == os.getuid() and not status.st_mode & 0o077):
            return folder
    return tempfile.mkdtemp(prefix="arena-kernels-")


def _compile_in_turn(dispatcher: Any) -> None:
    """Make processes compile a kernel one at a time, so that only the first does the work.

    The others wait for a file lock, and then load the result from the cache.
    """
    from numba.core.compiler_lock import global_compiler_lock

    compile_now = dispatcher.compile
    lock_path = os.path.join(dispatcher.stats.cache_path, f"{dispatcher.__name__}.lock")

    def compile_in_turn(signature: Any) -> Any:
        # Take Numba's own lock first, because a player's clock is paused while it is held.
        with global_compiler_lock, ExitStack() as held:
            with suppress(OSError):  # Some file systems have no locks.
                held.enter_context(locked(lock_path, wait=True))
            held.enter_context(_postponing_interrupts())
            # If the cache cannot be written, the code is still compiled, and the second call
            # returns it.
            with suppress(OSError):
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
