"""Hiders for hide-and-seek. Stochastic and Drifting can also be the adversary in `paths`."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from arena import Amounts, Feedback, Player

Weight = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class Stochastic(Player):
    """Hides at a random place, drawn in proportion to fixed `weights`.

    The default weights are 1, 1/2, 1/3 and so on. If the game requires no minimum presence, as for
    the edge losses in `paths`, each weight is instead the chance that its place is set to 1 in a
    round.
    """

    space_type = Amounts

    def __init__(self, weights: list[Weight] | None = None) -> None:
        self.weights = weights

    def check_seat(self) -> None:
        if self.weights is None:
            return
        space = self.seat.space
        if len(self.weights) != space.shape[0]:
            raise ValueError(
                f"weights: The list has length {len(self.weights)}, but it needs one weight for "
                f"each of the game's {space.shape[0]} places."
            )
        if np.count_nonzero(self.weights) < space.least:
            raise ValueError(
                f"weights: A presence of {space.least:g} needs at least that many weights above 0. "
                "Raise more of the weights, or lower `presence`."
            )
        if not space.least and max(self.weights) > 1:
            raise ValueError("weights: In this game the weights are chances, so none can exceed 1.")

    def start(self) -> None:
        space = self.seat.space
        weights = np.array(self.weights or 1 / np.arange(1, space.shape[0] + 1))
        with np.errstate(divide="ignore"):
            # Without a minimum presence, `sample` takes log odds.
            self.log_weights = np.log(weights) - (0 if space.least else np.log1p(-weights))

    def act(self) -> Any:
        return self.seat.space.sample(self.seat.rng, self.log_weights)


class Drifting(Player):
    """Hides near a favourite place that moves steadily along the locations.

    The favourite starts at 0, advances by `speed` in each round, and wraps around at the end. A
    place's weight is exp(-distance / spread), where the distance is measured from the favourite.
    """

    space_type = Amounts

    def __init__(self, speed: Weight = 0.005, spread: Annotated[Weight, Field(gt=0)] = 0.5) -> None:
        self.speed, self.spread = speed, spread

    def start(self) -> None:
        self.places = np.arange(self.seat.space.shape[0])
        self.favourite = 0.0

    def act(self) -> Any:
        ahead = (self.places - self.favourite) % len(self.places)
        self.favourite += self.speed
        distance = np.minimum(ahead, len(self.places) - ahead)
        return self.seat.space.sample(self.seat.rng, -distance / self.spread)


class Avoiding(Player):
    """Hides where the seeker has searched least.

    `forgetting` is the share of the past searches that it discards in each round.
    """

    feedback_levels = ("full",)
    games = ("hide-and-seek",)
    roles = ("hider",)

    def __init__(self, forgetting: Annotated[float, Field(ge=0, le=1)] = 0.05) -> None:
        self.memory = 1 - forgetting

    def start(self) -> None:
        self.visits = np.zeros(self.seat.space.shape)

    def act(self) -> Any:
        tie_break = 1e-9 * self.seat.rng.random(len(self.visits))
        return self.seat.space.cheapest(self.visits + tie_break)

    def observe(self, feedback: Feedback) -> None:
        self.visits = self.memory * self.visits + feedback.table


class Dodging(Player):
    """Hides at random, and then flees as far as it can after each of the seeker's moves.

    It needs a game with `hiding = "reactive"`.
    """

    games = ("hide-and-seek",)
    roles = ("hider",)

    def check_seat(self) -> None:
        if self.seat.rules.hiding != "reactive":
            raise ValueError('The dodging player needs hiding = "reactive" in [game].')

    def act(self) -> Any:
        self.presence = self.seat.space.sample(self.seat.rng)
        return self.presence

    def react(self, searched: tuple[int, ...]) -> Any:
        """Move all presence that has not been found to the unsearched places farthest away."""
        free = np.ones(len(self.presence), bool)
        free[list(searched)] = False
        movable = min(self.presence[free].sum(), np.count_nonzero(free))
        distance = np.abs(np.flatnonzero(free) - searched[-1])
        rank = np.argsort(np.argsort(-distance, kind="stable"))
        self.presence[free] = np.clip(movable - rank, 0, 1)
        return self.presence
