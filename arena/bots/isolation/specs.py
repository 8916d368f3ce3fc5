"""The data and the interfaces that Arena's process and a bot's process have in common."""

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
    """The settings for every bot. Bots' processes receive these, so they hold no secret."""

    isolation: Isolation
    move_timeout: float
    match_timeout: float
    """This is infinite if there is no limit."""
    setup_timeout: float
    memory_limit: float | None
    folder: Path
    """The tournament's folder."""
    game_mounts: dict[str, Path] = field(default_factory=dict)
    """The folders that a user-defined game is imported from, keyed by package. A bot needs them
    because `seat.rules` is an instance of that game.
    """
    game_files: frozenset[Path] = frozenset()
    threads: int = 1
    """The threads that numerical libraries may use, which is the number of CPUs for a match."""

    @property
    def call_timeout(self) -> float:
        """Return the longest that any single call may take."""
        return min(self.move_timeout, self.match_timeout)


class Service(Protocol):
    """What a template loads, and what each of its forks runs: a Python bot or a program."""

    offered: Any
    """What the bot last returned, which is quoted if it was illegal."""
    is_single_use: bool
    """Whether the template runs the service itself, without a fork, and then exits."""

    def serve(self, requests: int, answers: int) -> None:
        """Answer requests until Arena asks this process to exit."""


class Refusal(Exception):
    """Raised by a Loader that finds nothing that can play. The message is for the user."""


Loader = Callable[..., Service]
"""Loads a Service. The template calls it, inside any sandbox, with its TemplateSpec, Clock and
ForkCache.
"""


class BotSpec(NamedTuple):
    """Everything that the pool needs in order to start a template for one bot."""

    load: Loader
    plugin: Plugin
    files: BotFiles
    name: str
    entropy: int
    """The seed for the bot's global generators during its import and in its hooks."""
    options: dict[str, Any] | None = None
    """The bot's options, or None while Arena is only inspecting its class."""
    data: frozenset[Path] = frozenset()
    """The files that the bot's options name, which the sandbox also lets it read."""


class TemplateSpec(NamedTuple):
    """The first request that a template receives, which says what to load and how."""

    load: Loader
    limits: BotLimits
    plugin: Plugin
    files: BotFiles
    data: frozenset[Path]
    entropy: int
    pickled: bytes
    """The pickled options, and the class if it was given as an object. Unpickling this may run
    the bot's code.
    """
    root: str
    """The folder that the driver's files were unpacked into, or "" on the driver's machine."""
    scratch: str | None
    """The only folder that a sandboxed bot may write to, or None if there is no sandbox."""


class Descriptors(NamedTuple):
    """The file descriptors that connect a template to Arena. The last two are for a debugger."""

    requests: int
    answers: int
    state: int
    """The file that holds the clock's state."""
    printed: int
    """The file that receives the bot's prints."""
    files: int
    """The file that lists the files, variables and programs that the bot uses."""
    stack: int
    """The file that receives the bot's stack after a crash or a timeout."""
    cache: int
    """The file through which ForkCache passes a fork's work back to the template process."""
    keyboard: int | None = None
    screen: int | None = None


class TemplateFiles(NamedTuple):
    """Arena's side of the shared files in Descriptors."""

    state: SharedFile
    printed: SharedFile
    files: SharedFile
    stack: SharedFile


class TemplateHandle(Protocol):
    """Arena's handle on a running template, however the template was started."""

    pid: int
    channel: Channel

    def has_ended(self) -> bool:
        """Return whether the template has ended, even if a child of it holds the channel open."""

    def ask_for_stack(self, playing: int) -> None:
        """Ask the process `playing` to write its stack to the shared stack file."""

    def end(self) -> str:
        """Kill the template and its descendants, and return how it ended, in words."""


class Launcher(Protocol):
    """Starts templates. It is a ForkClient, or a Spawner where forking is unsafe or missing."""

    forks: bool

    def preload(self, function: Callable[[], None]) -> None:
        """Have `function` called before any later template starts, at no cost to a bot's time."""

    def start_template(self, files: TemplateFiles, *, interactive: bool) -> TemplateHandle: ...

    def close(self) -> object: ...


class Opaque(NamedTuple):
    """What a bot's `precompute` returned, pickled. Only that bot unpickles it."""

    content: bytes
