"""Loads a player's code, and answers the questions that planning asks about it."""

import sys
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

from pydantic import ValidationError
from pydantic_core import PydanticCustomError

from arena.bots.contestants.bot_server import load_server
from arena.bots.contestants.contestant import Contestant, Seating, call_hook
from arena.bots.contestants.declarations import Declarations
from arena.bots.contestants.find_player import player_in
from arena.bots.contestants.in_process import InProcessContestant
from arena.bots.contestants.isolated import IsolatedContestant
from arena.bots.files.bot_files import BotFiles
from arena.bots.files.policies import policy_for
from arena.bots.files.submissions import Submission
from arena.bots.files.variables import Variables
from arena.bots.isolation import generators
from arena.bots.isolation.pool import BotProcessPool
from arena.bots.isolation.specs import BotSpec, Loader
from arena.bots.isolation.usage_trace import watching_uses
from arena.built_in import is_built_in
from arena.errors import NoteRecord, note
from arena.games.feedback import how_to_get
from arena.loading.plugins import registry
from arena.loading.plugins.dependencies import digest_of
from arena.loading.plugins.options import arguments_for, leaves
from arena.loading.plugins.registry import Plugin
from arena.loading.plugins.secrets import plugin_prints
from arena.player import Player, Seat


@dataclass(frozen=True)
class PlayerType:
    """A loaded player: its code, what its class declares, and the files that belong to it.

    The class may be imported only in the bot's own process. Several entries can share one type.
    """

    plugin: Plugin
    declared: Declarations
    files: BotFiles | None = None
    """None for a built-in player, which always plays in the referee's process."""
    is_submission: bool = False
    """Whether a pattern found it, or it came in a download."""
    variables: Variables = field(default_factory=Variables)
    shown_file: str | None = None
    """The file that plays, as the table `entrants` shows it."""

    @classmethod
    def load(
        cls, submission: Submission, processes: BotProcessPool, seed: int, environment: Any = None
    ) -> Self:
        """Load a Python player, in a process of its own if it is to play in one.

        `environment` is its table's key of that name. Raises ValueError for the user.
        """
        limits = processes.limits
        if isinstance(submission.reference, type):
            plugin = registry.find(submission.reference, registry.PLAYERS, Player, limits.folder)
            files = BotFiles(limits.folder, readable=submission.index.libraries)
            return cls(
                plugin,
                Declarations.of(plugin.cls),
                None if is_built_in(plugin.cls) else files,
                variables=Variables.of(environment),
            )
        plugin = submission.plugin
        if plugin.is_built_in:
            return cls(*_import_here(plugin, limits.folder))
        policy = policy_for(limits.isolation)
        files = policy.python_files(submission)
        print_notes(submission, files)
        variables = policy.variables(environment, files.source())
        name = submission.name or plugin.label
        entropy = setup_entropy(seed, submission.shared_seed_name or plugin.label)
        bot = BotSpec(_loader(variables), plugin, files, name, entropy)
        if limits.isolation == "none":
            with _as_in_own_process(bot, processes):
                plugin, declared = _import_here(plugin, files.cwd)
        else:
            declared = Declarations.model_validate(processes.ask(bot, "reading it", "describe"))
        if plugin.name is None:
            plugin = replace(plugin, label=declared.name)
        if files.copy and files.home:
            # Each run makes a new copy, so revisions cannot follow these files by their paths.
            plugin = replace(plugin, digest=plugin.digest + digest_of(files.home_files, files.home))
        is_submission = submission.name is not None
        return cls(plugin, declared, files, is_submission, variables, submission.shown(plugin.file))

    @property
    def loader(self) -> Loader:
        """Return the function that loads the bot in its own process."""
        return _loader(self.variables)

    def contestant(self, seating: Seating) -> Contestant:
        """Return the object that plays this player's side in one match."""
        isolated = self.is_isolated(seating.processes)
        return IsolatedContestant(seating) if isolated else InProcessContestant(seating)

    def shares_process(self, processes: BotProcessPool) -> bool:
        """Return whether this is a user's bot that plays in the referee's process."""
        return self.files is not None and not self.is_isolated(processes)

    def is_isolated(self, processes: BotProcessPool) -> bool:
        """Return whether the player runs in a process of its own.

        A class given as an object runs in the caller's process, except on a worker or in a sandbox.
        """
        if self.files is None or processes.limits.isolation == "none":
            return False
        return self.plugin.cls is None or processes.on_worker or self.is_sandboxed(processes)

    def is_sandboxed(self, processes: BotProcessPool) -> bool:
        return self.files is not None and processes.limits.isolation == "sandbox"

    def checked(
        self, options: dict[str, Any], processes: BotProcessPool, seed: int
    ) -> tuple[dict[str, Any], list[Path]]:
        """Validate options, and return the keyword arguments and the paths among them.

        The arguments are empty if only the bot's own process has the class. Raises ValidationError.
        """
        if self.plugin.cls is not None:
            arguments = arguments_for(self.plugin.cls, options)
            return arguments, [leaf for leaf in leaves(arguments) if isinstance(leaf, Path)]
        if not options and not self.declared.needs_options:
            return {}, []
        assert self.files is not None
        label = self.plugin.original_label
        bot = BotSpec(self.loader, self.plugin, self.files, label, setup_entropy(seed, label))
        answer = processes.ask(bot, "checking its options", "check_options", options)
        given = {Path(leaf) for leaf in leaves(options) if isinstance(leaf, str | Path)}
        try:
            errors, paths = [_rebuilt(error) for error in answer[0]], list(map(Path, answer[1]))
            refusal = ValidationError.from_exception_data("options", errors)
        except (TypeError, LookupError, AttributeError):
            raise ValueError(
                "The bot sent an invalid answer when its options were checked. "
                "Make sure that its code does not alter Arena's modules."
            ) from None
        if errors:
            raise refusal
        # The sandbox opens these paths, so accept only those that the organiser wrote.
        return {}, [path for path in paths if path in given or not self.is_sandboxed(processes)]

    def call_here(
        self,
        bot: BotSpec | None,
        arguments: dict[str, Any],
        seat: Seat,
        hook: str,
        processes: BotProcessPool,
    ) -> Any:
        """Call a hook on a new instance in this process. `bot` is None for a built-in player."""
        if bot is None:
            return call_hook(self.plugin.cls, arguments, seat, hook)
        with _as_in_own_process(bot, processes):
            return call_hook(self.plugin.cls, deepcopy(arguments), seat, hook)

    def note_mistakes(self, name: str, seat: Seat) -> None:
        """Print a note for each likely mistake in the bot's code, such as a misspelt hook."""
        for mistake in self._mistakes(seat):
            note(NoteRecord(f"{name}: {mistake}", subject=name))

    def _mistakes(self, seat: Seat) -> Iterator[str]:
        """Yield a sentence about each likely mistake in the bot's code."""
        has_module = bool(self.plugin.module)
        for wrong, right in self.declared.misspelt.items():
            yield f"{wrong} is never used. Did you mean {right}?"
        for hook in self.declared.stray_hooks:
            if has_module or hook != "act":  # In a script, `act` may be another player.
                yield f"The function {hook} is never called, as it is not in the player's class."
        if has_module and self.plugin.name is None and (bases := self.declared.playing_bases):
            yield f"The class {self.declared.name} plays, and not its base class {bases[0]}."
        if self.declared.reads_values and (hint := hidden_values_hint(seat)):
            yield hint


def print_notes(submission: Submission, files: BotFiles) -> None:
    """Print the notes on how a bot's files were chosen, and on modules that it cannot import."""
    name = submission.name or (submission.file and submission.file.name)
    for text in (*submission.notes, *_hidden_modules(submission, files)):
        note(NoteRecord(f"{name}: {text}", subject=submission.name))


def _hidden_modules(submission: Submission, files: BotFiles) -> Iterator[str]:
    """Yield a note for each module beside a bot that an `import` will not find."""
    if submission.file:
        for file in sorted(files.home_files - {submission.file}):
            is_beside = file.parent == submission.file.parent and file.suffix == ".py"
            if is_beside and file.stem in sys.stdlib_module_names:
                yield (
                    f"`import {file.stem}` gives Python's own module, not the bot's {file.name}. "
                    "Rename that file."
                )
    if submission.name:
        # Without this note, the failed import would look like the student's mistake.
        withheld = submission.plugin.files - files.needed
        for file in sorted(filter(submission.index.is_entered, withheld)):
            yield (
                f"The sandbox hides {file.name} from this bot, because that file is entered too. "
                'If both files belong to one student, use type = "submissions".'
            )


def _import_here(plugin: Plugin, cwd: Path) -> tuple[Plugin, Declarations]:
    """Import a player into this process, and read what its class declares."""
    player = player_in(plugin.imported_here(cwd), plugin)
    return plugin.with_class(player), Declarations.of(player)


def _loader(variables: Variables) -> Loader:
    return partial(load_server, variables=variables)


def hidden_values_hint(seat: Seat) -> str | None:
    """Return a hint if this seat's feedback level hides `rules.values`, or else None."""
    if seat.feedback == "full" or getattr(seat.rules, "values", ()) is not None:
        return None
    advice = how_to_get("full")
    return f"rules.values is None below the `full` feedback level: {advice}."


def setup_entropy(seed: int, name: str) -> int:
    """Return the seed for a bot's global generators outside matches, without revealing `seed`."""
    return generators.hashed_entropy("setup", seed, name)


@contextmanager
def _as_in_own_process(bot: BotSpec, processes: BotProcessPool) -> Iterator[None]:
    """Run a bot's code in this process, with the folder, output and seeds of its own process."""
    with (
        chdir(bot.files.cwd),
        plugin_prints(),
        generators.restored(),
        watching_uses(processes.traces[bot.files].add_use),
    ):
        generators.seed(bot.entropy)
        yield


def _rebuilt(error: dict[str, Any]) -> Any:
    """Rebuild a Pydantic error from the plain data that a bot's process sent."""
    kind = PydanticCustomError(error["type"], error["msg"], error.get("ctx"))
    return {"type": kind, "loc": tuple(error["loc"]), "input": error["input"]}
