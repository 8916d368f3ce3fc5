"""An entrant's template: it imports the entrant once, and forks a process for each match.

Where it cannot fork safely, it plays one match itself, and Arena starts another for the next.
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
from arena.bots.isolation.failures import QUIT, failure_of, is_debuggers_quit, out_of_memory
from arena.bots.isolation.importing import open_folders
from arena.bots.isolation.memory_limit import MemoryLimit
from arena.bots.isolation.sandbox import confinement
from arena.bots.isolation.sandbox.hints import sandbox_hint
from arena.bots.isolation.specs import Descriptors, Refusal, Service, TemplateSpec
from arena.bots.isolation.usage_trace import MISSING, watch_for_absent_files, watching_uses
from arena.platforms import IS_POSIX
from arena.spaces.compiled import frozen_state

# What a match's process hands back to its template, so that later matches need not redo it.
#
# Both belong to one entrant, so pickles can pass between them.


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


class Template:
    def __init__(self, descriptors: Descriptors, *, forks: bool = True) -> None:
        self._forks = forks
        with suppress(OSError):  # short of memory, the system should end an entrant, not Arena
            Path("/proc/self/oom_score_adj").write_bytes(b"1000")
        self._io = descriptors
        self._spec: TemplateSpec = wire.read_request(descriptors.requests)
        self._limits = self._spec.limits
        self._clock = Clock(self._limits.move_timeout, mmap.mmap(descriptors.state, 0))
        self._cache = ForkCache(descriptors.cache)
        self._memory = MemoryLimit(self._limits.memory_limit, self._clock.state)
        self._service: Service | None = None
        self._opened_on_import: list[io.IOBase] = []

    def run(self) -> NoReturn:
        spec, memory = self._spec, self._memory
        self._connect_streams()
        os.chdir(spec.source.cwd)
        open_folders(spec.source, self._limits)
        if spec.scratch:
            confinement.enter(
                spec.source.readable | spec.data | self._limits.game_files, spec.scratch
            )
        with (
            watching_uses(self._note_use),
            self._clock.pausing_for_numba(memory.begin_compiling, memory.end_compiling),
        ):
            watch_for_absent_files()
            memory.impose()
            self._attempt(self._load)
            assert self._service is not None
            if self._service.is_single_use or not self._forks:
                self._serve()
            places = open_files.reading_places()
            while True:
                for descriptor, place in places.items():
                    os.lseek(descriptor, place, os.SEEK_SET)
                self._serve_one()

    def _connect_streams(self) -> None:
        if self._io.keyboard is not None:
            os.dup2(self._io.keyboard, 0)
            sys.addaudithook(self._welcome_debugger)
        else:
            sys.breakpointhook = _no_debugger
        os.dup2(self._io.printed, 1)
        os.dup2(self._io.printed, 2)
        open_files.open_streams()
        faulthandler.enable(self._io.stack, all_threads=False)
        if IS_POSIX and self._forks:
            faulthandler.register(signal.SIGUSR1, self._io.stack, all_threads=False)

    def _welcome_debugger(self, event: str, _: Any) -> None:
        if event == "pdb.Pdb" and self._io.screen is not None:
            self._clock.state[DEBUGGING] = 1
            os.dup2(self._io.screen, 1)
            os.dup2(self._io.screen, 2)

    def _note_use(self, how: str, path: str) -> None:
        os.write(self._io.files, how.encode() + os.fsencode(path) + b"\0")

    def _load(self) -> None:
        """Answers with the reason, if the module has no usable player."""
        spec, state = self._spec, self._clock.state
        state[PROCESS], state[MARKER] = os.getpid(), START
        generators.seed(spec.entropy)
        try:
            self._service = spec.load(spec, self._clock, self._cache)
        except Refusal as refusal:
            self._leave(wire.as_json(str(refusal)))
        self._opened_on_import = open_files.buffered_files()
        open_files.flush(self._opened_on_import)
        state[MARKER] = REFEREE
        wire.write_answer(self._io.answers, wire.as_json(None))

    def _serve_one(self) -> None:
        """Serve a match or a hook in a fork; then say how it ended, and if it left nothing."""
        assert IS_POSIX
        if linux.is_fork_unsafe():
            self._serve()
        gc.freeze()  # or a collection in the fork would copy every page
        if not (child := os.fork()):
            linux.die_with_parent()
            self._serve()
        ending = linux.wait(child), not linux.has_children()
        wire.write_answer(self._io.answers, wire.as_json(ending, wire.ENDED))
        self._cache.load()

    def _serve(self) -> NoReturn:
        assert self._service is not None
        self._clock.state[PROCESS] = os.getpid()  # the marker may yet be needed, to blame the last
        self._cache.begin()
        self._memory.impose()
        self._attempt(partial(self._service.serve, self._io.requests, self._io.answers))
        self._leave(None)

    def _attempt(self, work: Callable[[], None]) -> None:
        try:
            work()
        except BaseException as error:
            self._memory.lift()
            place = self._spec.source.place
            if isinstance(error, ModuleNotFoundError) and error.name and place and place.folder:
                self._note_use(MISSING, f"{place.folder.joinpath(*error.name.split('.'))}.py")
            acting = self._clock.state[MARKER] == ACT
            failure = failure_of(error, self._service and self._service.offered, acting=acting)
            if isinstance(error, MemoryError) and self._limits.memory_limit:
                failure = out_of_memory(self._limits.memory_limit, failure.traceback)
            elif is_debuggers_quit(error):
                unattended = "stopped at a breakpoint, with nobody at the keyboard"
                failure.cause = QUIT if os.isatty(0) else unattended
            elif self._spec.scratch:
                failure.cause += sandbox_hint(error)
            self._leave(wire.as_json([failure.kind, failure.cause, failure.traceback], wire.FAILED))

    def _leave(self, last_answer: wire.Encoded | None) -> NoReturn:
        self._memory.lift()
        self._cache.save()
        open_files.flush(self._opened_on_import + open_files.buffered_files())
        if last_answer:
            wire.write_answer(self._io.answers, last_answer)
        os._exit(0)


def _no_debugger(*_: Any, **__: Any) -> None:
    raise RuntimeError("breakpoint() works only with --workers 0 or replay, outside the sandbox")
