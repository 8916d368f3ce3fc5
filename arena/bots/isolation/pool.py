"""The templates that one process of Arena keeps, and questions to bots before play."""

import pickle
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

from arena.bots.isolation.failures import Failure
from arena.bots.isolation.launchers import ForkClient, ForkServerLost, Spawner
from arena.bots.isolation.process import OPEN_FILES, BotProcess, garbled
from arena.bots.isolation.specs import BotLimits, BotSpec, Launcher, Opaque, Source, TemplateSpec
from arena.bots.isolation.usage_trace import Trace
from arena.errors import (
    UNAVAILABLE,
    ArenaError,
    ImportFailure,
    NoteKind,
    NoteRecord,
    Unavailable,
    note,
)
from arena.loading.plugins.copies import with_own_names
from arena.loading.plugins.pickling import dumps_by_value
from arena.loading.plugins.variables import hide_secrets
from arena.platforms import CAN_FORK
from arena.platforms.files import most_open_files
from arena.text import printable

_MOST_LINES, _LONGEST_LINE = 100, 500


class Echo:
    """Each line is labelled with its bot's name, and no bot can bury the rest."""

    def __init__(self) -> None:
        self._lines: Counter[str] = Counter()
        self.capped = True

    def __call__(self, name: str, printed: str) -> None:
        lines = hide_secrets(with_own_names(printed)).expandtabs().splitlines()
        if self.capped:
            room = max(0, _MOST_LINES + 1 - self._lines[name])
            self._lines[name] += len(lines)
            lines = [line[:_LONGEST_LINE] for line in lines[:room]]
            if lines and self._lines[name] > _MOST_LINES:
                lines[-1] = "(its further prints are only in its log)"
        sys.stderr.writelines(printable(f"[{name}] {line}") + "\n" for line in lines)


_MOST_TEMPLATES, _MOST_MEGABYTES = 64, 1000
_ALWAYS_KEPT = 2  # the templates of the last match
_FORK_SERVER_MEGABYTES = 80  # which all templates share
_MOST_NOTES, _LONGEST_MESSAGE = 250, 20_000

_Key = tuple[Source, str, bool, bool]


class BotProcessPool:
    """Starts nothing until it is first used. A copy made by pickling starts afresh."""

    def __init__(
        self, limits: BotLimits, preload: Callable[[], None], game_by_value: type | None = None
    ) -> None:
        """`preload` is called before any template begins; by a fork server, only once."""
        self.limits, self._preload, self._game_by_value = limits, preload, game_by_value
        self.dumps: Callable[[Any], bytes] = (
            partial(dumps_by_value, classes=[game_by_value]) if game_by_value else pickle.dumps
        )
        """For seats and feedback."""
        self.root = ""
        """On a machine that lacks the driver's files, the folder that they were unpacked into."""
        self.on_worker = False
        self.switches_generators = False
        """Whether plugins that play in this process have been seen to use global generators."""
        self.on_take: Callable[[str, bool, int], None] | None = None
        """Told a bot's name, whether it is the twin, and its template's process."""
        self.echo = Echo()
        self.traces: dict[Source, Trace] = defaultdict(Trace)
        """Of what was asked before play."""
        self._launcher: Launcher | None = None
        self._scratches: str | None = None
        self.warm_up: Callable[[], None] | None = None
        self._idle: dict[_Key, BotProcess] = {}
        self._busy: dict[BotProcess, _Key] = {}
        self._released: dict[BotProcess, bool] = {}

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return BotProcessPool, (self.limits, self._preload, self._game_by_value)

    def warm(self, warm_up: Callable[[], None]) -> None:
        """From now on, fork templates from a server that has called this too."""
        self.warm_up = warm_up
        self.forget_imports()
        if self._launcher:
            self._launcher.preload(warm_up)

    def take(self, bot: BotSpec, trace: Trace, *, twin: bool = False) -> BotProcess:
        """A fresh fork of the bot's template. Raises Failure or ValueError if none loads.

        In a mirror match one side is the `twin`, as a template has one fork at a time.
        """
        key = bot.source, bot.name, bot.options is None, twin
        if (process := self._idle.pop(key, None)) is None:
            try:
                process = self._loaded(bot, trace)
            except Failure as failure:
                if failure.kind == "timeout":  # In results, that kind means move_timeout.
                    failure.kind = "setup timeout"
                raise
        process.trace, process.on_print, self._busy[process] = trace, None, key
        process.monitor.new_match()
        if self.on_take:
            self.on_take(bot.name, twin, process.pid)
        return process

    def release(self, process: BotProcess, *, at_rest: bool) -> None:
        """Its fork begins to leave, if it is `at_rest`, owing no answer. Call `reclaim` next."""
        if at_rest:
            process.dismiss()
        self._released[process] = at_rest

    def reclaim(self) -> None:
        """On return, nothing that the released processes started is running."""
        released, self._released = self._released, {}
        for process, at_rest in released.items():
            key = self._busy[process]
            if at_rest and process.renew():
                process.collect()
                process.trace, process.on_print = Trace(), None
                self._idle[key] = process
            else:
                process.close()
            del self._busy[process]
        if released:
            self._trim()

    def ask(self, bot: BotSpec, doing: str, *request: Any) -> Any:
        """The value of a request before play. Raises ValueError with a message for the user."""
        trace, process, at_rest = Trace(), None, False
        try:
            process = self.take(bot, trace)
            dumps = partial(dumps_by_value, classes=filter(None, [self._game_by_value]))
            try:
                value, refusal, notes = process.ask(*request, dumps=dumps)
                for fields in notes[:_MOST_NOTES]:
                    note(_received_note(*fields))
            except (TypeError, ValueError, LookupError):
                raise garbled() from None
            if refusal is None and request[:2] == ("hook", "precompute"):
                value = Opaque(process.ask("precomputed"))
            at_rest = True
        except Failure as failure:
            if process and failure.kind == UNAVAILABLE:
                raise Unavailable(failure.cause.partition(": ")[2]) from None
            place = bot.source.place
            loading = f"importing {place.shown}" if place else "loading its class"
            hint = ""
            if failure.kind in ("timeout", "setup timeout"):
                hint = "\nIf the bot needs longer, raise setup_timeout."
            error = ImportFailure if place and not process else ValueError
            raise error(failure.told(doing if process else loading) + hint) from None
        finally:
            if process:
                self.release(process, at_rest=at_rest)
                self.reclaim()
            self.echo(bot.name, trace.printed)
            self.traces[bot.source].add(trace)
        if refusal is not None:
            raise ValueError(str(refusal)[:_LONGEST_MESSAGE])
        return value

    def close(self) -> None:
        self.forget_imports()
        while self._busy:
            self._busy.popitem()[0].close()
        if self._launcher:
            self._launcher.close()
        self._launcher = None

    def _loaded(self, bot: BotSpec, trace: Trace) -> BotProcess:
        try:
            process = self._started(bot)
        except ForkServerLost:  # killed from outside, with its templates
            self.forget_imports()
            self._launcher = None
            process = self._started(bot)
        process.trace = trace
        if bot.options is not None:  # what importing prints was shown when it was described
            process.on_print = lambda _: None
        try:
            process.load()
            process.collect()
        except BaseException:
            process.close()
            raise
        return process

    def _started(self, bot: BotSpec) -> BotProcess:
        source, launcher = bot.source, self._launcher or self._start_launcher()
        try:
            pickled = dumps_by_value((source.cls, bot.options), filter(None, [source.cls]))
        except Exception as error:
            raise ValueError(
                f"its class or options cannot be sent to its process ({error}). "
                'Make such objects in its `start`, or set isolation = "none"'
            ) from None
        scratch = self._scratches and tempfile.mkdtemp(dir=self._scratches)
        sent = Source(source.cwd, source.place, None, source.code, source.readable)
        spec = TemplateSpec(
            bot.load,
            self.limits,
            sent,
            bot.data,
            bot.entropy,
            pickled,
            self.root,
            scratch,
        )
        return BotProcess(launcher, spec, interactive=not (self.on_worker or scratch))

    def _start_launcher(self) -> Launcher:
        launcher: Launcher
        if self.limits.isolation == "sandbox":
            launcher = self._sandboxing_fork_client()
        else:
            threads = self.limits.threads
            launcher = (
                ForkClient(sandboxed=False, threads=threads) if CAN_FORK else Spawner(threads)
            )
            launcher.preload(self._preload)
        if self.warm_up:
            launcher.preload(self.warm_up)
        self._launcher = launcher
        return launcher

    def _sandboxing_fork_client(self) -> ForkClient:
        obstacle = "it needs Linux"
        if CAN_FORK:
            fork_client = ForkClient(sandboxed=True, threads=self.limits.threads)
            fork_client.preload(self._preload)
            self._scratches, obstacle = fork_client.ask("prepare_sandbox")
            if not obstacle:
                return fork_client
            fork_client.close()
        raise ArenaError(
            f'isolation = "sandbox" cannot be enforced here: {obstacle}. '
            'Use a system that can, or set isolation = "process" for code you trust.'
        )

    def _trim(self) -> None:
        """End idle templates until there is room, the most recently used first.

        A round robin meets its bots in a cycle, so those are needed last. The last match's
        are spared, as the next match is likely to repeat it, or to have one of its sides.
        """
        older = list(self._idle)[:-_ALWAYS_KEPT]
        while older and self._keeps_too_much():
            self._idle.pop(older.pop()).close()

    def _keeps_too_much(self) -> bool:
        # Half of the open files are left for the store, the workers and the user's own.
        most = min(_MOST_TEMPLATES, most_open_files() // 2 // OPEN_FILES)
        megabytes = sum(max(0, p.megabytes - _FORK_SERVER_MEGABYTES) for p in self._idle.values())
        return len(self._idle) > most or megabytes > _MOST_MEGABYTES

    def forget_imports(self) -> None:
        while self._idle:
            self._idle.popitem()[1].close()


def _received_note(
    text: Any, kind: Any, subject: Any, reason: Any, file: Any, row: Any
) -> NoteRecord:
    """A bot may read a spreadsheet of its own, but has no say in who is left out."""

    def bounded(field: Any) -> str:
        return str(field)[:_LONGEST_MESSAGE]

    if kind != NoteKind.SKIPPED_ROW or not isinstance(row, int):
        return NoteRecord(bounded(text))
    name = None if subject is None else bounded(subject)
    return NoteRecord(
        bounded(text), NoteKind.SKIPPED_ROW, name, bounded(reason), bounded(file), row
    )
