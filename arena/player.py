"""The contract of a player."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from arena.games.feedback import Level
from arena.spaces.base import Space


def _no_limit() -> float:
    return math.inf


@dataclass(frozen=True)
class Seat:
    """All that a player knows before a match. Every part of it is the player's own copy."""

    rng: np.random.Generator
    """The player's random numbers, seeded so that the match can be repeated."""
    rounds: int
    """The number of rounds in the match."""
    role: str | None
    """The player's role, or None in a round robin."""
    rules: Any
    """The Game, without what the player may not know."""
    space: Any
    """The player's Space: a PathSpace, or Amounts for those who hide or set edge losses."""
    feedback: Level
    """How much the player is told after each round."""
    opponent_space: Any
    """The opponent's Space, or None below the `full` level."""
    time_left: Callable[[], float] = field(default=_no_limit, repr=False, compare=False)
    """Call it for the seconds left of `match_timeout`; infinity if there is none."""


class Player:
    """The base class of every player. A subclass must define `act`, and the rest is optional.

    A new instance plays each match. The parameters of `__init__` are the entry's options, checked
    against their annotations. `check_seat`, `precompute`, `split_entry` and `constant_action` run
    before the tournament, on an instance that plays no match.
    """

    feedback_levels: ClassVar[tuple[Level, ...]] = ("outcomes",)
    """The feedback levels that the player can use, with the preferred one first."""
    games: ClassVar[tuple[str, ...] | None] = None
    """The kinds of game that it can play; None for any."""
    roles: ClassVar[tuple[str, ...] | None] = None
    """The roles that it can take; None for any."""
    space_type: ClassVar[type] = Space
    """The kind of Space that it needs."""
    data_files: ClassVar[tuple[str, ...]] = ()
    """Patterns, from the plugin's folder, for files that it reads but its source does not name."""

    seat: Seat
    """What the player knows about the match. It is set right after `__init__`."""
    precomputed: Any = None
    """What `precompute` returned. Matches share it, so do not change it."""
    wants_feedback: bool = True
    """Set to False in `start` to skip `observe` for this match."""

    def start(self) -> None:
        """Called once before the first round."""

    def act(self) -> Any:
        """This round's action: a sequence of numbers."""
        raise NotImplementedError

    def observe(self, feedback: Any) -> None:
        """Called after each round with its Feedback."""

    def react(self, searched: tuple[int, ...]) -> Any:
        """Under reactive hiding, a hider's new presence after these moves; None keeps it."""

    def regret_bound(self) -> float | None:
        """A proven bound on the expected regret in this match, asked for at its end."""
        return None

    def measures(self) -> Mapping[str, float]:
        """Figures about the match so far. They become columns of the regret and rounds tables."""
        return {}

    def check_seat(self) -> None:
        """Raise ValueError, saying why, if these options cannot play in this seat."""

    def precompute(self) -> Any:
        """Slow work, done once for each kind of seat. Matches find the result in `precomputed`."""

    def split_entry(self) -> Mapping[str, Mapping[str, Any]] | None:
        """If this entry stands for many, return their names with each one's options."""
        return None

    def constant_action(self) -> Any:
        """The action played in every round whatever happens, if there is one. Not inherited.

        Matches between two such players are settled in bulk, with no call of `act`.
        """
