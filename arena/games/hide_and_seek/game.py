"""The rules of hide-and-seek, as in section 4.2 of the paper."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeInt, model_validator

from arena import limits
from arena.games.base import Game, Payoffs
from arena.games.feedback import Level
from arena.games.hide_and_seek.searches import Revisits, searches
from arena.games.observation import Observability, ObservationGraph, OwnCells
from arena.games.referee import FeedbackPair, TableReferee
from arena.spaces.amounts import Amounts
from arena.spaces.base import Floats, Ints, PathSpace, Space, Steps
from arena.spaces.compiled import kernel
from arena.spaces.dag import Dag
from arena.spaces.legality import IllegalAction


class HideAndSeek(Game):
    """A game in which a seeker searches locations in turn, and a hider spreads a presence on them.

    At each move, the seeker loses 1 minus the hider's presence at the location searched. The hider
    loses the presence that is found.
    """

    kind: ClassVar[str] = "hide-and-seek"
    roles: ClassVar[tuple[str, str]] = ("seeker", "hider")
    places: ClassVar[tuple[str, str, str]] = ("location", "visits per round", "mean presence")

    locations: int = Field(ge=1, le=limits.LOCATIONS)
    moves: int = Field(
        ge=1, le=limits.LOCATIONS, description="The number of searches in each round."
    )
    reach: int | None = Field(
        default=None,
        ge=0,
        description="How far the seeker may step between two searches. By default, any distance.",
    )
    hiding: Literal["static", "reactive"] = Field(
        default="static",
        description="A static hider stays put during a round (the paper's C1). "
        "A reactive hider may move after each search (C2).",
    )
    presence: float = Field(
        default=1.0, ge=0, description="The least that the hider's presence may sum to."
    )
    forward_only: bool = Field(
        default=False, description="If true, the seeker never steps to a lower location."
    )
    max_visits: dict[NonNegativeInt, NonNegativeInt] = Field(
        default={}, description="For each listed location, the most visits allowed in one round."
    )

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if self.locations * self.moves > limits.CELLS:
            raise ValueError(
                f"moves: The product of `locations` and `moves` is over the limit of "
                f"{limits.CELLS:,}. Lower one of them."
            )
        if self.presence > self.locations:
            raise ValueError(
                f"presence: The presence can be at most {self.locations}, "
                "which is 1 at each location. Lower it, or raise `locations`."
            )
        if self.max_visits and max(self.max_visits) >= self.locations:
            raise ValueError(
                f"max_visits: There is no location {max(self.max_visits)}. "
                f"The locations are numbered 0 to {self.locations - 1}."
            )
        # Building the graph raises an error if it is too large or has no legal search.
        self._searches()
        return self

    @property
    def max_loss(self) -> float:
        return self.moves

    def spaces(self) -> tuple[Space, Space]:
        return copy(self._searches()), Amounts(self.locations, least=self.presence)

    def loss_tables(
        self, first: Steps, second: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Return the seeker's table, indexed [move, location], and the hider's, by location.

        `second` is the hider's presence at each location. Under reactive hiding it may have a row
        for each move.
        """
        missed, visits = np.empty((self.moves, self.locations)), np.zeros(self.locations)
        _fill_losses(
            np.array(first, np.int64), np.array(second, np.float64, ndmin=2), missed, visits
        )
        return missed, visits

    def known_graph(self, side: int) -> ObservationGraph:
        return OwnCells() if side else Revisits(self.locations, reactive=self.hiding == "reactive")

    def observability(self, space: PathSpace, level: Level) -> Observability:
        one_move = self.moves == 1
        # The paper's graph ends with an auxiliary edge from each last vertex.
        edges = space.dag.edge_count + int(space.dag.ends.sum())
        return Observability(self.locations, one_move or self.hiding == "static", one_move, edges)

    def least_alpha(self, space: PathSpace, level: Level) -> int:
        """Count the locations that can be searched, since no location reveals another."""
        return int(space.usable.any(axis=0).sum())

    def payoffs(self) -> Payoffs | None:
        from scipy import sparse

        if self.hiding == "reactive":
            return None
        return (0.0, sparse.vstack([sparse.eye_array(self.locations) / self.moves] * self.moves))

    def _searches(self) -> Dag:
        """Return the seeker's space, which is cached and must be copied before it is handed out."""
        reach = self.locations - 1 if self.reach is None else min(self.reach, self.locations - 1)
        limited = tuple(sorted(self.max_visits.items()))
        return searches(self.locations, self.moves, reach, self.forward_only, limited)

    def make_referee(
        self, spaces: tuple[Space, Space], levels: Sequence[Level | None], rng: np.random.Generator
    ) -> TableReferee:
        referee = _ReactiveReferee if self.hiding == "reactive" else TableReferee
        return referee(self, spaces, levels, rng)


class _ReactiveReferee(TableReferee):
    """The referee for reactive hiding, where the hider may move between the seeker's moves."""

    allows_reaction = True

    def with_reactions(self, first: Steps, second: Floats, react: Callable[[Any], Any]) -> Floats:
        """Let the hider react to each move but the last, and return its presence at every move.

        Raise IllegalAction if it changes its presence at a location that has been searched.
        """
        presences = [second]
        for move in range(1, len(first)):
            searched = first[:move]
            reaction = react(searched)
            presence = presences[-1] if reaction is None else self._spaces[1].check(reaction)
            if len(changed := np.flatnonzero(presence != presences[-1])):
                self.losses_were_fixed = False
                if fixed := set(searched).intersection(changed.tolist()):
                    raise IllegalAction(
                        f"location {min(fixed)} was searched, and must stay as it is"
                    )
            presences.append(presence)
        return np.array(presences)

    def settle(self, first: Steps, second: Floats) -> FeedbackPair:
        tables = self._game.loss_tables(first, second, self._rng)
        # The presence at a searched location cannot change, so the last row has all that was found.
        return self._settle_tables(first, np.atleast_2d(second)[-1], tables)


@kernel
def _fill_losses(search: Ints, presence: Floats, missed: Floats, visits: Floats) -> None:
    """Fill the seeker's loss table `missed`, and count the visits to each location in `visits`.

    `presence` has a row for each move, or a single row for all moves. `visits` must start at 0, and
    serves as the hider's loss table.
    """
    moves, locations = missed.shape
    if presence.shape[1] != locations or search.size != moves:
        raise ValueError(
            "The search must have one location for each move, "
            "and the presence must have one amount for each location."
        )
    for move in range(moves):
        current = presence[min(move, len(presence) - 1)]
        for location in range(locations):
            missed[move, location] = 1.0 - current[location]
        if 0 <= search[move] < locations:
            visits[search[move]] += 1.0
