"""The interface behind which anyone takes a side in a match."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from arena.bots.contestants.declarations import Declarations
from arena.bots.isolation.clock import Call, Clock
from arena.bots.isolation.failures import Failure
from arena.bots.isolation.pool import BotProcessPool
from arena.bots.isolation.specs import BotSpec
from arena.bots.isolation.usage_trace import Trace
from arena.errors import InputError, Unavailable
from arena.games.base import Game
from arena.games.feedback import Feedback
from arena.loading.plugins.tracebacks import one_line, plugin_traceback
from arena.loading.plugins.variables import hide_secrets
from arena.player import Player, Seat
from arena.spaces.base import Space

Reaction = Callable[[tuple[int, ...]], Any]
"""From the locations searched so far to a new presence, or None to keep the old one."""


class Precomputed(NamedTuple):
    key: object
    """The same for all seats that share the value."""
    value: Any


@dataclass
class Seating:
    """All that a contestant is made from. Of this, a player gets only its seat and options."""

    side: int
    seat: Seat
    game: Game
    """The whole rules, which the player may not see."""
    space: Space
    """The referee's own, which judges its actions."""
    declared: Declarations
    cls: Any
    """None if only its own process imports it."""
    arguments: dict[str, Any]
    precomputed: Precomputed | None
    clock: Clock
    processes: BotProcessPool
    bot: BotSpec | None
    """None for a built-in."""
    entropy: int
    """Seeds its global generators."""
    trace: Trace
    """Takes the files that it touches, and what it prints."""
    is_twin: bool
    """Whether it is side 1 against itself."""
    may_be_left_out: bool
    step_by_step: bool = False
    """Whether it is questioned between rounds, and so must not begin the next one early."""
    on_print: Callable[[str], None] | None = None
    """Takes its prints as they come, in place of the trace."""


class Contestant(ABC):
    """One side of one match. It keeps its own time, and raises Failure when it forfeits.

    The calls come in this order: `start`, `wait` and `prompt`; in each round `act`, perhaps
    `react`, and `observe`; then `wait`, `regret_bound`, `measures` and `close`.
    """

    is_concurrent: ClassVar[bool] = False
    """Whether it thinks in another process. If so, only `act`, `wait` and questions block."""

    def __init__(self, seating: Seating) -> None:
        self.side, self._seating = seating.side, seating
        self.listens = "observe" in seating.declared.overridden
        """Whether it wants feedback. It may change its mind as it starts."""
        self.seconds = 0.0
        """Spent in its calls, less its start."""
        self.slowest = 0.0
        """Its longest call."""

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def act(self, round: int) -> Any:
        """Its action, which has been checked to be legal."""

    @abstractmethod
    def react(self, round: int, search: Callable[[Reaction], Any]) -> Any:
        """What `search` returns, given the way to ask it after each of the seeker's moves."""

    @abstractmethod
    def observe(self, round: int, feedback: Feedback | None) -> None:
        """Called after every round, whether or not it listens."""

    def regret_bound(self, round: int) -> float:
        return math.nan

    def measures(self, round: int) -> dict[str, float]:
        return {}

    # Only a concurrent contestant needs what follows.

    def prompt(self, round: int) -> None:  # noqa: B027
        """Begin to think of this round's action. Unless step by step, `observe` implies it."""

    def wait(self) -> None:  # noqa: B027
        """Return once it has started, or has taken in its feedback."""

    def check_limits(self) -> None:  # noqa: B027
        """Called now and then between rounds."""

    def failure_before(self, other: Call) -> Failure | None:
        """When the opponent has failed: its own failure, if that came in an earlier call."""
        return None

    def close(self, *, aborted: bool = False) -> None:  # noqa: B027
        """Give up its process. `aborted` means that Arena itself is stopping."""


MOST_MEASURES = 20


def call_hook(cls: type[Player], arguments: dict[str, Any], seat: Seat, hook: str) -> Any:
    """On a fresh instance. Raises ValueError if it refuses or fails."""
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
    bound = player.regret_bound()
    return math.nan if bound is None else float(bound)


def measures_of(player: Player) -> dict[str, float]:
    measures = list(player.measures().items())[:MOST_MEASURES]
    return {str(name): float(value) for name, value in measures}
