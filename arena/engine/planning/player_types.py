"""A player's class as planning knows it: imported here, or only by a process of its own."""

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
from arena.bots.files.submissions import Submission
from arena.bots.files.variables import Variables
from arena.bots.isolation import generators
from arena.bots.isolation.pool import BotProcessPool
from arena.bots.isolation.specs import BotSpec, Loader, Source
from arena.bots.isolation.usage_trace import watching_uses
from arena.built_in import is_built_in
from arena.errors import NoteRecord, note
from arena.games.feedback import how_to_get
from arena.loading.downloads.copies import CopyFolder, is_copy
from arena.loading.plugins import registry
from arena.loading.plugins.dependencies import digest_of
from arena.loading.plugins.options import arguments_for, leaves
from arena.loading.plugins.registry import Place, Plugin
from arena.loading.plugins.variables import plugin_prints
from arena.player import Player, Seat


@dataclass(frozen=True)
class PlayerType:
    plugin: Plugin
    declared: Declarations
    source: Source | None = None
    """None for a built-in, which always plays beside the referee."""
    home_files: frozenset[Path] = frozenset()
    """All that is in a folder of its own."""
    is_submission: bool = False
    """Whether a pattern found it, or it came in a download."""
    copies: CopyFolder | None = None
    """Holds its files, if it came in a download."""
    variables: Variables = field(default_factory=Variables)

    @classmethod
    def load(
        cls, submission: Submission, processes: BotProcessPool, seed: int, environment: Any = None
    ) -> Self:
        """`environment` is that key of its entry. Raises ValueError with a message for the user."""
        limits, place = processes.limits, submission.place
        if place is None:
            plugin = registry.find(submission.reference, registry.PLAYERS, Player, limits.folder)
            source = Source(limits.folder, cls=plugin.cls, readable=submission.index.libraries)
            declared = Declarations.of(plugin.cls)
            return cls(
                plugin,
                declared,
                None if is_built_in(plugin.cls) else source,
                variables=Variables.of(environment),
            )
        if place.is_built_in:
            return cls._imported(place, limits.folder)
        submission.tell_notes()
        source, plugin = submission.source(), replace(place.plugin(None), files=submission.files)
        # In the sandbox, naming a variable does not make it a bot's own.
        code = () if limits.isolation == "sandbox" else source.code.values()
        variables = Variables.of(environment, code)
        bot = BotSpec(
            _loader(variables),
            source,
            submission.name or place.label,
            setup_entropy(seed, place.label),
        )
        if limits.isolation == "none":
            with _as_in_own_process(bot, processes):
                found = cls._imported(place, source.cwd)
            plugin, declared = found.plugin, found.declared
        else:
            declared = Declarations.model_validate(processes.ask(bot, "reading it", "describe"))
        if place.name is None:
            plugin = replace(plugin, label=declared.name)
        home_files, copies = submission.home_files, None
        if submission.home and is_copy(submission.home):
            # Each run makes a new copy, so revisions cannot follow these files by their paths.
            plugin = replace(plugin, digest=plugin.digest + digest_of(home_files, submission.home))
            copies = submission.index.copies
        return cls(
            plugin, declared, source, home_files, submission.name is not None, copies, variables
        )

    @classmethod
    def _imported(cls, place: Place, cwd: Path) -> Self:
        player = player_in(place.imported_here(cwd), place)
        return cls(place.plugin(player), Declarations.of(player))

    @property
    def loader(self) -> Loader:
        return _loader(self.variables)

    def contestant(self, seating: Seating) -> Contestant:
        """Who takes its side in one match. Another kind of entry overrides this."""
        isolated = self.is_isolated(seating.processes)
        return IsolatedContestant(seating) if isolated else InProcessContestant(seating)

    def shares_process(self, processes: BotProcessPool) -> bool:
        """Whether it is a user's code that plays in the referee's process."""
        return self.source is not None and not self.is_isolated(processes)

    def is_isolated(self, processes: BotProcessPool) -> bool:
        """A class given as an object plays in its caller's process, if the matches are there."""
        if self.source is None or processes.limits.isolation == "none":
            return False
        return self.plugin.cls is None or processes.on_worker or self.is_sandboxed(processes)

    def is_sandboxed(self, processes: BotProcessPool) -> bool:
        return self.source is not None and processes.limits.isolation == "sandbox"

    def checked(
        self, options: dict[str, Any], processes: BotProcessPool, seed: int
    ) -> tuple[dict[str, Any], list[Path]]:
        """The arguments, if its class is here, and their paths. Raises ValidationError."""
        if self.plugin.cls is not None:
            arguments = arguments_for(self.plugin.cls, options)
            return arguments, [leaf for leaf in leaves(arguments) if isinstance(leaf, Path)]
        if not options and not self.declared.needs_options:
            return {}, []
        assert self.source is not None and self.source.place is not None
        label = self.source.place.label
        bot = BotSpec(self.loader, self.source, label, setup_entropy(seed, label))
        answer = processes.ask(bot, "checking its options", "check_options", options)
        given = {Path(leaf) for leaf in leaves(options) if isinstance(leaf, str | Path)}
        try:
            errors, paths = [_rebuilt(error) for error in answer[0]], list(map(Path, answer[1]))
            refusal = ValidationError.from_exception_data("options", errors)
        except (TypeError, LookupError, AttributeError):
            raise ValueError("its options cannot be checked") from None
        if errors:
            raise refusal
        # In a sandbox these become readable, so it cannot be the bot who chooses them.
        return {}, [path for path in paths if path in given or not self.is_sandboxed(processes)]

    def call_here(
        self,
        bot: BotSpec | None,
        arguments: dict[str, Any],
        seat: Seat,
        hook: str,
        processes: BotProcessPool,
    ) -> Any:
        if bot is None:
            return call_hook(self.plugin.cls, arguments, seat, hook)
        with _as_in_own_process(bot, processes):
            return call_hook(self.plugin.cls, deepcopy(arguments), seat, hook)

    def note_mistakes(self, name: str, seat: Seat) -> None:
        for mistake in self._mistakes(seat):
            note(NoteRecord(f"{name}: {mistake}", subject=name))

    def _mistakes(self, seat: Seat) -> Iterator[str]:
        place = self.source and self.source.place
        for wrong, right in self.declared.misspelt.items():
            yield f"{wrong} is never used. Did you mean {right}?"
        for hook in self.declared.stray_hooks:
            if place or hook != "act":  # in a script, that may be another player
                yield f"the function {hook} is never called, as it is not in the player's class."
        if place and place.name is None and (bases := self.declared.playing_bases):
            yield f"its class {self.declared.name} plays, not its base {bases[0]}."
        if self.declared.reads_values and (hint := hidden_values_hint(seat)):
            yield hint


def _loader(variables: Variables) -> Loader:
    return partial(load_server, variables=variables)


def hidden_values_hint(seat: Seat) -> str | None:
    if seat.feedback == "full" or getattr(seat.rules, "values", ()) is not None:
        return None
    advice = how_to_get("full")
    return f"rules.values is told only at the `full` level, and is None below it: {advice}."


def setup_entropy(seed: int, name: str) -> int:
    """For a bot's global generators outside matches. It does not give the seed away."""
    return generators.hashed_entropy("setup", seed, name)


@contextmanager
def _as_in_own_process(bot: BotSpec, processes: BotProcessPool) -> Iterator[None]:
    """For a bot's code in this process, the surroundings that its own would give it."""
    with (
        chdir(bot.source.cwd),
        plugin_prints(),
        generators.restored(),
        watching_uses(processes.traces[bot.source].add_use),
    ):
        generators.seed(bot.entropy)
        yield


def _rebuilt(error: dict[str, Any]) -> Any:
    kind = PydanticCustomError(error["type"], error["msg"], error.get("ctx"))
    return {"type": kind, "loc": tuple(error["loc"]), "input": error["input"]}
