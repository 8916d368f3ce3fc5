"""The interface through which the match loop drives each side, wherever its code runs."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from arena.bots.contestants.declarations import Declarations
from arena.bots.isolation.clock import Clock
from arena.bots.isolation.pool import BotProcessPool
from arena.bots.isolation.specs import BotSpec
from arena.bots.isolation.usage_trace import Trace
from arena.errors import InputError, Unavailable
from arena.games.base import Game
from arena.games.feedback import Feedback
from arena.loading.plugins.secrets import hide_secrets
from arena.loading.plugins.tracebacks import one_line, plugin_traceback
from arena.player import Player, Seat
from arena.spaces.base import Space

Reaction = Callable[[tuple[int, ...]], Any]
"""A hider's reaction: it takes the locations searched so far, and returns a new presence, or
None to keep the old one.
"""


class Precomputed(NamedTuple):
    """The result of a player's `precompute`, with a key that identifies it."""

    key: object
    """This is equal for all the seats that share the value."""
    value: Any


@dataclass
class Seating:
    """Everything needed to create a contestant. The player sees only its seat and its options."""

    side: int
    seat: Seat
    game: Game
    """The complete game, including what is hidden from the player."""
    space: Space
    """The referee's copy of the action space, which checks the player's actions."""
    declared: Declarations
    cls: Any
    """The player's class, or None if only the bot's own process imports it."""
    arguments: dict[str, Any]
    precomputed: Precomputed | None
    clock: Clock
    processes: BotProcessPool
    bot: BotSpec | None
    """How to load the bot, or None for a built-in player."""
    entropy: int
    """The seed for the player's global random generators."""
    trace: Trace
    """Receives what the player prints, and the files that it uses."""
    is_twin: bool
    """Whether this is side 1 of a match in which an entry plays itself."""
    may_be_left_out: bool
    """Whether the tournament can go on if this bot cannot be imported."""
    step_by_step: bool = False
    """Whether the player is inspected between rounds, and so must not start the next one early."""
    on_print: Callable[[str], None] | None = None
    """If set, this receives the player's prints as they arrive, instead of the trace."""


class Contestant(ABC):
    """One side of one match. It times its own player, and raises Failure to forfeit.

    The match loop first calls `start`, `wait` and `prompt`. In each round it calls `act`,
    perhaps `react`, and `observe`. At the end it calls `wait`, `regret_bound`, `measures` and
    `close`.
    """

    is_concurrent: ClassVar[bool] = False
    """Whether the player runs in another process. If so, `start`, `prompt` and `observe` only
    send a request, and return without waiting for the answer.
    """

    def __init__(self, seating: Seating) -> None:
        self.side, self._seating = seating.side, seating
        self.listens = "observe" in seating.declared.overridden
        """Whether the player wants feedback. This may become false when the player starts."""
        self.seconds = 0.0
        """The total time of the player's calls, not counting its start."""
        self.slowest = 0.0
        """The seconds that the player's longest call took."""

    @abstractmethod
    def start(self) -> None:
        """Create the player and start it."""

    @abstractmethod
    def act(self, round: int) -> Any:
        """Return the player's action for this round, which has been checked to be legal."""

    @abstractmethod
    def react(self, round: int, search: Callable[[Reaction], Any]) -> Any:
        """Call `search` with the player's reaction function, and return its result."""

    @abstractmethod
    def observe(self, round: int, feedback: Feedback | None) -> None:
        """Pass on a round's feedback. This is called every round, even if `listens` is false."""

    def regret_bound(self, round: int) -> float:
        return math.nan

    def measures(self, round: int) -> dict[str, float]:
        return {}

    # Only a concurrent contestant needs to override the methods below.

    def prompt(self, round: int) -> None:  # noqa: B027
        """Ask the player to start choosing its action for this round.

        After the first round `observe` does this too, unless the match is played step by step.
        """

    def wait(self) -> None:  # noqa: B027
        """Wait until the player has started, or has processed its last feedback."""

    def check_limits(self) -> None:  # noqa: B027
        """Raise Failure if the player has broken a limit. This is called every so many rounds."""

    def close(self, *, aborted: bool = False) -> None:  # noqa: B027
        """Release the player's process. `aborted` means that Arena itself is stopping."""


MOST_MEASURES = 20


def call_hook(cls: type[Player], arguments: dict[str, Any], seat: Seat, hook: str) -> Any:
    """Call the method `hook` on a new instance of a player, and return its result.

    Raise ValueError if the player rejects its seat or fails.
    """
    try:
        player = cls(**arguments)
        player.seat = seat
        return getattr(player, hook)()
    except (ValueError, InputError, Unavailable) as refusal:
        refusal.args = tuple(hide_secrets(arg) if type(arg) is str else arg for arg in refusal.args)
        raise
    except (Exception, SystemExit) as error:
        raise ValueError(
            f"{hook} failed with {one_line(error)}\n{plugin_traceback(error)}"
        ) from None


def bound_of(player: Player) -> float:
    """Return the player's regret bound, or NaN if it has none."""
    bound = player.regret_bound()
    return math.nan if bound is None else float(bound)


def measures_of(player: Player) -> dict[str, float]:
    """Return the player's first MOST_MEASURES measures, as floats keyed by name."""
    measures = list(player.measures().items())[:MOST_MEASURES]
    return {str(name): float(value) for name, value in measures}
