"""The Player base class, and the Seat that describes a player's match."""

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
    """Everything that a player knows before a match. Every part is the player's own copy."""

    rng: np.random.Generator
    """The player's random numbers, seeded so that the match can be repeated."""
    rounds: int
    """The number of rounds in the match."""
    role: str | None
    """The player's role, or None in a round robin."""
    rules: Any
    """A copy of the Game, without anything that the player may not know."""
    space: Any
    """The player's legal actions: a PathSpace, or Amounts if it hides or sets edge losses."""
    feedback: Level
    """The feedback level, which decides how much the player receives after each round."""
    opponent_space: Any
    """The opponent's Space, or None below the `full` level."""
    time_left: Callable[[], float] = field(default=_no_limit, repr=False, compare=False)
    """A function that returns the seconds left of `match_timeout`, or infinity without a limit."""


class Player:
    """The base class of every player. A subclass must define `act`, and the rest is optional.

    A new instance plays each match. The parameters of `__init__` are the entry's options, checked
    against their annotations. `check_seat`, `precompute`, `split_entry` and `constant_action` run
    before the tournament, on an instance that plays no match.
    """

    feedback_levels: ClassVar[tuple[Level, ...]] = ("outcomes",)
    """The feedback levels that the player can use, with the preferred one first."""
    games: ClassVar[tuple[str, ...] | None] = None
    """The kinds of game that the player can play, or None for any."""
    roles: ClassVar[tuple[str, ...] | None] = None
    """The roles that the player can take, or None for any."""
    space_type: ClassVar[type] = Space
    """The class of Space that the player needs, such as PathSpace."""
    data_files: ClassVar[tuple[str, ...]] = ()
    """Glob patterns for files that the bot reads but does not name in its source code.

    The patterns are relative to the folder of the bot's file.
    """

    seat: Seat
    """What the player knows about the match. It is set right after `__init__`."""
    precomputed: Any = None
    """What `precompute` returned. Matches share it, so do not change it."""
    wants_feedback: bool = True
    """Set this to False in `start` to skip `observe` for this match."""

    def start(self) -> None:
        """Prepare for the match, if overridden. Arena calls this once, before the first round."""

    def act(self) -> Any:
        """Return this round's action, as a sequence of numbers, or by name in a matrix game."""
        raise NotImplementedError

    def observe(self, feedback: Any) -> None:
        """Learn from a round, if overridden. Arena calls this with each round's Feedback."""

    def react(self, searched: tuple[int, ...]) -> Any:
        """Return a hider's new presence in the middle of a round, or None to leave it unchanged.

        Under `hiding = "reactive"`, Arena calls this after each of the seeker's moves but the last.
        `searched` lists the locations that have been searched so far in the round.
        """

    def regret_bound(self) -> float | None:
        """Return a proven upper bound on this match's expected regret, or None if there is none.

        Arena calls this at the end of the match.
        """
        return None

    def measures(self) -> Mapping[str, float]:
        """Return named numbers about the match so far, such as a current learning rate.

        Each becomes a column of the regret and rounds tables.
        """
        return {}

    def check_seat(self) -> None:
        """Raise ValueError with the reason if the player cannot take `seat` with its options."""

    def precompute(self) -> Any:
        """Do slow work once for each kind of seat, and return the result.

        Every match in such a seat finds the result in `precomputed`.
        """

    def split_entry(self) -> Mapping[str, Mapping[str, Any]] | None:
        """Return the entries that this one stands for, or None if it is a single entry.

        The result maps each new entry's name to its options.
        """
        return None

    def constant_action(self) -> Any:
        """Return the action that the player always plays, or None if its play can vary.

        Matches between two such players are scored in bulk, without calling `act`. A subclass does
        not inherit this shortcut, and must define the method again to use it.
        """
