"""A bot's template process, which imports the bot once and is forked for each match.

If forking is unsafe, the template plays one match itself, and Arena starts another template for the
next match.
"""

import faulthandler
import gc
import io
import mmap
import os
import pickle
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from numba.core.dispatcher import Dispatcher

from arena.bots.isolation import generators, linux, open_files, wire
from arena.bots.isolation.clock import ACT, DEBUGGING, MARKER, PROCESS, REFEREE, START, Clock
from arena.bots.isolation.failures import (
    DEBUGGER_QUIT,
    failure_of,
    is_debuggers_quit,
    out_of_memory,
)
from arena.bots.isolation.importing import open_folders
from arena.bots.isolation.memory_limit import MemoryLimit
from arena.bots.isolation.sandbox import confinement
from arena.bots.isolation.sandbox.hints import sandbox_hint
from arena.bots.isolation.specs import Descriptors, Refusal, Service, TemplateSpec
from arena.bots.isolation.usage_trace import MISSING, watch_for_absent_files, watching_uses
from arena.platforms import IS_POSIX
from arena.spaces.compiled import frozen_state


class ForkCache:
    """Passes work from a match's fork back to its template, so that later matches reuse it.

    The work is the functions that Numba compiled or loaded, and the result of `precompute`.
    Pickles are safe here, because both processes belong to the same bot.
    """

    precomputed: Any = None
    may_hold_generator = False
    """Whether `precomputed` is worth searching for a random generator in each match."""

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
        """Unpickle the result of `precompute`, and keep the pickle for the template."""
        self._pickled = pickled
        self._unpickle(pickled)

    def _unpickle(self, pickled: bytes) -> None:
        self.precomputed = pickle.loads(pickled)
        # A pickle names the module of each class in it, such as `random` or `numpy.random`.
        self.may_hold_generator = b"random" in pickled or b"torch" in pickled

    def begin(self) -> None:
        """Start a new fork's record of compiled functions."""
        self._kernels.clear()

    def save(self) -> None:
        """Write what this fork has compiled or received to the cache file."""
        if self._kernels or self._pickled:
            kernels = b""
            # If a signature cannot be pickled, the next match compiles again.
            with suppress(Exception):
                kernels = pickle.dumps(self._kernels)
            with open(self._descriptor, "ab", closefd=False) as file:
                pickle.dump((self._pickled, kernels), file)

    def load(self) -> None:
        """Bring what the last fork saved into the template, and empty the cache file."""
        if not os.fstat(self._descriptor).st_size:
            return
        with open(self._descriptor, "r+b", closefd=False) as file:
            file.seek(0)
            pickled, kernels = pickle.load(file)
            file.truncate(0)
        if pickled:
            self._unpickle(pickled)
        with suppress(Exception):
            for module, name, signature, state in pickle.loads(kernels):
                kernel = getattr(sys.modules.get(module), name, None)
                # Numba freezes the values of globals, so skip a function whose globals the match
                # changed.
                if kernel is not None and frozen_state(kernel) == state:
                    getattr(kernel, "dispatcher", kernel).compile(signature)


class Template:
    """The main loop of a bot's process. It reads a TemplateSpec as its first request."""

    def __init__(self, descriptors: Descriptors, *, forks: bool = True) -> None:
        self._forks = forks
        # If memory runs out, the system should kill a bot rather than Arena.
        with suppress(OSError):
            Path("/proc/self/oom_score_adj").write_bytes(b"1000")
        self._descriptors = descriptors
        self._spec: TemplateSpec = wire.read_request(descriptors.requests)
        self._limits = self._spec.limits
        self._clock = Clock(self._limits.move_timeout, mmap.mmap(descriptors.state, 0))
        self._cache = ForkCache(descriptors.cache)
        self._memory = MemoryLimit(self._limits.memory_limit, self._clock.state)
        self._service: Service | None = None
        self._opened_on_import: list[io.IOBase] = []

    def run(self) -> NoReturn:
        """Enter the sandbox if there is one, load the bot, and serve matches until ended."""
        spec, memory = self._spec, self._memory
        self._connect_streams()
        os.chdir(spec.files.cwd)
        open_folders(spec.plugin, spec.files, self._limits)
        if spec.scratch:
            confinement.enter(
                spec.files.readable | spec.data | self._limits.game_files, spec.scratch
            )
        with (
            watching_uses(self._note_use),
            self._clock.pausing_for_numba(memory.begin_compiling, memory.end_compiling),
        ):
            watch_for_absent_files()
            memory.impose()
            self._run_or_report(self._load)
            assert self._service is not None
            if self._service.is_single_use or not self._forks:
                self._serve()
            positions = open_files.read_positions()
            while True:
                for descriptor, position in positions.items():
                    os.lseek(descriptor, position, os.SEEK_SET)
                self._serve_in_fork()

    def _connect_streams(self) -> None:
        """Send prints and stack dumps to the shared files, and set up any debugging."""
        if self._descriptors.keyboard is not None:
            os.dup2(self._descriptors.keyboard, 0)
            sys.addaudithook(self._connect_debugger)
        else:
            sys.breakpointhook = _no_debugger
        os.dup2(self._descriptors.printed, 1)
        os.dup2(self._descriptors.printed, 2)
        open_files.open_streams()
        faulthandler.enable(self._descriptors.stack, all_threads=False)
        if IS_POSIX and self._forks:
            faulthandler.register(signal.SIGUSR1, self._descriptors.stack, all_threads=False)

    def _connect_debugger(self, event: str, _: Any) -> None:
        """Stop the clock and print to the terminal when pdb starts. This is an audit hook."""
        if event == "pdb.Pdb" and self._descriptors.screen is not None:
            self._clock.state[DEBUGGING] = 1
            os.dup2(self._descriptors.screen, 1)
            os.dup2(self._descriptors.screen, 2)

    def _note_use(self, how: str, path: str) -> None:
        """Report the use of a file, variable or program to Arena."""
        os.write(self._descriptors.files, how.encode() + os.fsencode(path) + b"\0")

    def _load(self) -> None:
        """Load the bot, and answer with None, or with the reason why it cannot play."""
        spec, state = self._spec, self._clock.state
        state[PROCESS], state[MARKER] = os.getpid(), START
        generators.seed(spec.entropy)
        try:
            self._service = spec.load(spec, self._clock, self._cache)
        except Refusal as refusal:
            self._exit(wire.as_json(str(refusal)))
        self._opened_on_import = open_files.buffered_files()
        open_files.flush(self._opened_on_import)
        state[MARKER] = REFEREE
        wire.write_answer(self._descriptors.answers, wire.as_json(None))

    def _serve_in_fork(self) -> None:
        """Serve a match or a hook in a fork.

        Then report how the fork ended, and whether all the processes that it started have ended.
        """
        assert IS_POSIX
        if linux.is_fork_unsafe():
            self._serve()
        gc.freeze()  # Otherwise garbage collection in the fork would copy every page.
        if not (child := os.fork()):
            linux.die_with_parent()
            self._serve()
        ending = linux.wait(child), not linux.has_children()
        wire.write_answer(self._descriptors.answers, wire.as_json(ending, wire.ENDED))
        self._cache.load()

    def _serve(self) -> NoReturn:
        """Answer Arena's requests in this process, and then exit."""
        assert self._service is not None
        # Leave the marker as it is, since Arena may still need it to see which call failed last.
        self._clock.state[PROCESS] = os.getpid()
        self._cache.begin()
        self._memory.impose()
        self._run_or_report(
            partial(self._service.serve, self._descriptors.requests, self._descriptors.answers)
        )
        self._exit(None)

    def _run_or_report(self, work: Callable[[], None]) -> None:
        """Call `work`. If it raises an exception, report the failure to Arena and exit."""
        try:
            work()
        except BaseException as error:
            self._memory.lift()
            folder = self._spec.plugin.folder
            if isinstance(error, ModuleNotFoundError) and error.name and folder:
                self._note_use(MISSING, f"{folder.joinpath(*error.name.split('.'))}.py")
            acting = self._clock.state[MARKER] == ACT
            failure = failure_of(error, self._service and self._service.offered, acting=acting)
            if isinstance(error, MemoryError) and self._limits.memory_limit:
                failure = out_of_memory(self._limits.memory_limit, failure.traceback)
            elif is_debuggers_quit(error):
                unattended = "stopped at a breakpoint, but there is no terminal for the debugger"
                failure.cause = DEBUGGER_QUIT if os.isatty(0) else unattended
            elif self._spec.scratch:
                failure.cause += sandbox_hint(error)
            self._exit(wire.as_json([failure.kind, failure.cause, failure.traceback], wire.FAILED))

    def _exit(self, last_answer: wire.Encoded | None) -> NoReturn:
        """Save the cache, flush the bot's files, send any last answer, and end this process."""
        self._memory.lift()
        self._cache.save()
        open_files.flush(self._opened_on_import + open_files.buffered_files())
        if last_answer:
            wire.write_answer(self._descriptors.answers, last_answer)
        os._exit(0)


def _no_debugger(*_: Any, **__: Any) -> None:
    raise RuntimeError("breakpoint() works only with --workers 0 or replay, outside the sandbox")
