"""What a bot's process is given: its code, its limits and its descriptors."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple, Protocol

from arena.bots.files.bot_files import BotFiles
from arena.loading.plugins.registry import Plugin
from arena.platforms.channels import Channel
from arena.platforms.files import SharedFile

Isolation = Literal["process", "sandbox", "none"]


@dataclass(frozen=True)
class BotLimits:
    """The same for all bots. A bot's process is sent these, so they hold no secret."""

    isolation: Isolation
    move_timeout: float
    match_timeout: float
    """Infinite if there is none."""
    setup_timeout: float
    memory_limit: float | None
    folder: Path
    """The tournament's."""
    game_mounts: dict[str, Path] = field(default_factory=dict)
    """Where to import a user's own game from, as `seat.rules` is one."""
    game_files: frozenset[Path] = frozenset()
    threads: int = 1
    """For numerical libraries: the CPUs reserved for a match."""

    @property
    def call_timeout(self) -> float:
        """What no call can outlast."""
        return min(self.move_timeout, self.match_timeout)


class Service(Protocol):
    """What a template has loaded, and each of its forks runs."""

    offered: Any
    """What the bot last returned, to be quoted if it was illegal."""
    is_single_use: bool
    """If so, the template runs it without a fork, and ends with it."""

    def serve(self, requests: int, answers: int) -> None:
        """Answer requests until asked to leave."""


class Refusal(Exception):
    """A loader found nothing that can play. The message is for the user."""


Loader = Callable[..., Service]
"""Called in the template, once it is confined, with its TemplateSpec, Clock and ForkCache."""


class BotSpec(NamedTuple):
    load: Loader
    plugin: Plugin
    files: BotFiles
    name: str
    entropy: int
    """Seeds its global generators on import and in hooks."""
    options: dict[str, Any] | None = None
    """None while Arena only asks about its class."""
    data: frozenset[Path] = frozenset()
    """What its options name, which a sandbox also leaves open."""


class TemplateSpec(NamedTuple):
    """A template's first request."""

    load: Loader
    limits: BotLimits
    plugin: Plugin
    files: BotFiles
    data: frozenset[Path]
    entropy: int
    pickled: bytes
    """The class, if it came as an object, and the options. Unpickling may run its code."""
    root: str
    """What precedes the driver's paths on this machine."""
    scratch: str | None


class Descriptors(NamedTuple):
    """All that a template has of Arena. The last two are for a debugger."""

    requests: int
    answers: int
    state: int
    printed: int
    files: int
    stack: int
    cache: int
    keyboard: int | None = None
    screen: int | None = None


class TemplateFiles(NamedTuple):
    """Arena's end of the files in Descriptors."""

    state: SharedFile
    printed: SharedFile
    files: SharedFile
    stack: SharedFile


class TemplateHandle(Protocol):
    pid: int
    channel: Channel

    def has_ended(self) -> bool:
        """In case something that it started is keeping the channel open."""

    def ask_for_stack(self, playing: int) -> None:
        """Have the process that is playing write its stack."""

    def end(self) -> str:
        """With all that it started. Says how it ended, in case it had done so by itself."""


class Launcher(Protocol):
    """What starts templates: a ForkClient or, where a fork is unsafe or missing, a Spawner."""

    forks: bool

    def preload(self, function: Callable[[], None]) -> None:
        """Have it called before any later template begins, on no bot's clock."""

    def start_template(self, files: TemplateFiles, *, interactive: bool) -> TemplateHandle: ...

    def close(self) -> object: ...


class Opaque(NamedTuple):
    """What a bot's `precompute` returned, pickled. Only that bot unpickles it."""

    content: bytes
