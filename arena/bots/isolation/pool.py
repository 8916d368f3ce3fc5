"""The pool of bots' template processes, which hands out a process for each match or request.

A template process imports a bot once, and is forked for each match.
"""

import pickle
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from arena.bots.files.bot_files import BotFiles
from arena.bots.isolation.failures import Failure
from arena.bots.isolation.launchers import ForkClient, ForkServerLost, Spawner
from arena.bots.isolation.process import OPEN_FILES, BotProcess, garbled
from arena.bots.isolation.specs import BotLimits, BotSpec, Launcher, Opaque, TemplateSpec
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
from arena.loading.downloads.copies import with_own_names
from arena.loading.plugins.pickling import dumps_by_value
from arena.loading.plugins.secrets import hide_secrets
from arena.platforms import CAN_FORK
from arena.platforms.files import most_open_files
from arena.text import printable

_MOST_LINES, _LONGEST_LINE = 100, 500


class Echo:
    """Copies bots' prints to standard error, with each line labelled by the bot's name.

    While `capped` is true each bot's output is limited, so that no bot can bury the others'.
    """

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
                lines[-1] = "(The rest of this bot's output is only in its log.)"
        sys.stderr.writelines(printable(f"[{name}] {line}") + "\n" for line in lines)


_MOST_TEMPLATES, _MOST_MEGABYTES = 64, 1000
_ALWAYS_CACHED = 2  # These are the two templates of the last match.
_FORK_SERVER_MEGABYTES = 80  # All templates share this memory.
_MOST_NOTES, _LONGEST_MESSAGE = 250, 20_000

_Key = tuple[BotFiles, str, bool, bool]
"""A bot's files, its name, whether it is only being inspected, and whether it is the twin."""


class BotProcessPool:
    """Starts bots' template processes on demand, and caches them between matches.

    Nothing starts until the pool is first used. A pickled copy of the pool starts empty.
    """

    def __init__(
        self, limits: BotLimits, preload: Callable[[], None], game_by_value: type | None = None
    ) -> None:
        """Create an empty pool.

        `preload` is called before any template starts, and only once if there is a fork server.
        `game_by_value` is a game class that bots cannot import, and that is pickled by value.
        """
        self.limits, self._preload, self._game_by_value = limits, preload, game_by_value
        self.dumps: Callable[[Any], bytes] = (
            partial(dumps_by_value, classes=[game_by_value]) if game_by_value else pickle.dumps
        )
        """The function that pickles seats and feedback."""
        self.root = ""
        """The folder that the driver's files were unpacked into, or "" on the driver's machine."""
        self.on_worker = False
        self.switches_generators = False
        """Whether bots that play in this process have been seen to use the global generators."""
        self.on_take: Callable[[str, bool, int], None] | None = None
        """Called by `take` with the bot's name, the `twin` flag and the template's process id."""
        self.echo = Echo()
        self.traces: dict[BotFiles, Trace] = defaultdict(Trace)
        """What each bot read, wrote and printed during requests outside matches."""
        self._launcher: Launcher | None = None
        self._scratch_parent: str | None = None
        self.warm_up: Callable[[], None] | None = None
        self._idle: dict[_Key, BotProcess] = {}
        self._busy: dict[BotProcess, _Key] = {}
        self._released: dict[BotProcess, bool] = {}

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return BotProcessPool, (self.limits, self._preload, self._game_by_value)

    def warm(self, warm_up: Callable[[], None]) -> None:
        """Call `warm_up` before starting any further template, and end the cached ones."""
        self.warm_up = warm_up
        self.forget_imports()
        if self._launcher:
            self._launcher.preload(warm_up)

    def take(self, bot: BotSpec, trace: Trace, *, twin: bool = False) -> BotProcess:
        """Return a process that is ready to play the bot, loading the bot if necessary.

        A template has one fork at a time, so when a bot plays itself, one side must ask for the
        `twin`. Raise Failure if loading fails, or ValueError if there is nothing that can play.
        """
        key = bot.files, bot.name, bot.options is None, twin
        if (process := self._idle.pop(key, None)) is None:
            try:
                process = self._load_template(bot, trace)
            except Failure as failure:
                if failure.kind == "timeout":  # In results, that kind means move_timeout.
                    failure.kind = "setup timeout"
                raise
        process.trace, process.on_print, self._busy[process] = trace, None, key
        process.monitor.new_match()
        if self.on_take:
            self.on_take(bot.name, twin, process.pid)
        return process

    def release(self, process: BotProcess, *, may_reuse: bool) -> None:
        """Give back a process, and let its fork start to exit. Call `reclaim` next.

        Pass `may_reuse=False` if the process still owes an answer, or cannot play another match.
        Its template process is then ended instead of cached.
        """
        if may_reuse:
            process.dismiss()
        self._released[process] = may_reuse

    def reclaim(self) -> None:
        """Wait until nothing that the released processes started is running.

        Templates that are unchanged are cached, and the others are ended.
        """
        released, self._released = self._released, {}
        for process, may_reuse in released.items():
            key = self._busy[process]
            if may_reuse and process.renew():
                process.collect()
                process.trace, process.on_print = Trace(), None
                self._idle[key] = process
            else:
                process.close()
            del self._busy[process]
        if released:
            self._end_surplus_templates()

    def ask(self, bot: BotSpec, doing: str, *request: Any) -> Any:
        """Send one request to a bot outside a match, and return the answer.

        Raise ValueError with a message for the user if it fails. `doing` names the step in that
        message, as in "checking its options".
        """
        trace, process, may_reuse = Trace(), None, False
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
            may_reuse = True
        except Failure as failure:
            if process and failure.kind == UNAVAILABLE:
                raise Unavailable(failure.cause.partition(": ")[2]) from None
            has_module = bool(bot.plugin.module)
            loading = f"importing {bot.plugin.shown}" if has_module else "loading the bot's class"
            hint = ""
            if failure.kind in ("timeout", "setup timeout"):
                hint = "\nIf the bot needs longer, raise setup_timeout."
            error = ImportFailure if has_module and not process else ValueError
            raise error(failure.message(doing if process else loading) + hint) from None
        finally:
            if process:
                self.release(process, may_reuse=may_reuse)
                self.reclaim()
            self.echo(bot.name, trace.printed)
            self.traces[bot.files].add(trace)
        if refusal is not None:
            raise ValueError(str(refusal)[:_LONGEST_MESSAGE])
        return value

    def close(self) -> None:
        """End every template process, and the fork server if there is one."""
        self.forget_imports()
        while self._busy:
            self._busy.popitem()[0].close()
        if self._launcher:
            self._launcher.close()
        self._launcher = None

    def _load_template(self, bot: BotSpec, trace: Trace) -> BotProcess:
        """Start a template process for the bot, and return it once it has imported the bot."""
        try:
            process = self._start_template(bot)
        except ForkServerLost:  # Something outside Arena killed it, so start another.
            self.forget_imports()
            self._launcher = None
            process = self._start_template(bot)
        process.trace = trace
        if bot.options is not None:  # What the import prints was already shown during planning.
            process.on_print = lambda _: None
        try:
            process.load()
            process.collect()
        except BaseException:
            process.close()
            raise
        return process

    def _start_template(self, bot: BotSpec) -> BotProcess:
        """Start a template process, which imports the bot once and is forked for each match.

        This does not wait for the import. Raise ValueError if the bot cannot be pickled.
        """
        cls, launcher = bot.plugin.cls, self._launcher or self._start_launcher()
        try:
            pickled = dumps_by_value((cls, bot.options), filter(None, [cls]))
        except Exception as error:
            raise ValueError(
                f"The bot's class or options cannot be sent to its process ({error}). "
                'Create such objects in its `start` method, or set isolation = "none".'
            ) from None
        is_sandboxed = self.limits.isolation == "sandbox"
        spec = TemplateSpec(
            load=bot.load,
            limits=self.limits,
            plugin=replace(bot.plugin, cls=None),
            files=bot.files.for_own_process(),
            data=bot.data,
            entropy=bot.entropy,
            pickled=pickled,
            root=self.root,
            scratch=tempfile.mkdtemp(dir=self._scratch_parent) if is_sandboxed else None,
        )
        # A debugger needs the user's terminal, which workers and sandboxed bots do not get.
        allows_debugger = not (self.on_worker or is_sandboxed)
        return BotProcess(launcher, spec, interactive=allows_debugger)

    def _start_launcher(self) -> Launcher:
        """Create and return the launcher that suits this system and the `isolation` key."""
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
        """Start a fork server for sandboxed bots. Raise ArenaError if no sandbox is possible."""
        reason = "the sandbox needs Linux"
        if CAN_FORK:
            fork_client = ForkClient(sandboxed=True, threads=self.limits.threads)
            fork_client.preload(self._preload)
            self._scratch_parent, reason = fork_client.ask("prepare_sandbox")
            if not reason:
                return fork_client
            fork_client.close()
        raise ArenaError(
            f'isolation = "sandbox" cannot be enforced here: {reason}. '
            'Use a system that supports it, or set isolation = "process" for code that you trust.'
        )

    def _end_surplus_templates(self) -> None:
        """End idle templates until the pool is within capacity, most recently used first.

        A round robin visits the bots in a cycle, so the most recent are needed last. The last
        match's two templates are spared, since the next match is likely to need one or both.
        """
        older = list(self._idle)[:-_ALWAYS_CACHED]
        while older and self._is_over_capacity():
            self._idle.pop(older.pop()).close()

    def _is_over_capacity(self) -> bool:
        """Return whether the idle template processes are too many, or hold too much memory."""
        # Half of the open files are left for the store, the workers and the user's own.
        most_templates = min(_MOST_TEMPLATES, most_open_files() // 2 // OPEN_FILES)
        megabytes = sum(max(0, p.megabytes - _FORK_SERVER_MEGABYTES) for p in self._idle.values())
        return len(self._idle) > most_templates or megabytes > _MOST_MEGABYTES

    def forget_imports(self) -> None:
        """End all idle templates, so that each bot is imported again when it is next needed."""
        while self._idle:
            self._idle.popitem()[1].close()


def _received_note(
    text: Any, kind: Any, subject: Any, reason: Any, file: Any, row: Any
) -> NoteRecord:
    """Build a note from the untrusted fields that a bot's process sent.

    A bot may read a spreadsheet of its own and report skipped rows. Any other note becomes a
    general one, so that a bot cannot affect which entries are listed as left out.
    """

    def bounded(field: Any) -> str:
        return str(field)[:_LONGEST_MESSAGE]

    if kind != NoteKind.SKIPPED_ROW or not isinstance(row, int):
        return NoteRecord(bounded(text))
    name = None if subject is None else bounded(subject)
    return NoteRecord(
        bounded(text), NoteKind.SKIPPED_ROW, name, bounded(reason), bounded(file), row
    )
