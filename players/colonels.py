"""Opponents that play only Blotto."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from arena import Player

from .exp3_oe import Exp3OE
from .hedge import Hedge

_DRAWN_AT_ONCE = 256


class Proportional(Player):
    """Places each troop at random, with chances in proportion to the battlefields' values.

    If the values vary, it uses the previous round's, since nobody knows them in advance. Troops
    that exceed a battlefield's cap are placed again among the battlefields that have room.
    """

    feedback_levels = ("full",)
    games = ("blotto",)

    def start(self) -> None:
        self.values = self.seat.rules.values
        self.wants_feedback = self.seat.rules.values_vary
        self.drawn: list[list[int]] = []
        self.capped = min(self.seat.space.caps) < self.seat.space.troops

    def act(self) -> list[int]:
        if not self.drawn:
            count = 1 if self.wants_feedback else _DRAWN_AT_ONCE
            self.drawn = self.seat.rng.multinomial(
                self.seat.space.troops, self.values, count
            ).tolist()
        return self.within_caps(self.drawn.pop()) if self.capped else self.drawn.pop()

    def within_caps(self, drawn: list[int]) -> list[int]:
        """Return the allocation with any troops above a cap redrawn where there is room."""
        space = self.seat.space
        troops = np.minimum(drawn, space.caps)
        while (left := space.troops - troops.sum()) and (room := troops < space.caps).any():
            open_fields = np.flatnonzero(room)
            chances = np.take(self.values, open_fields)
            chances = chances if chances.any() else np.ones(len(open_fields))
            troops[open_fields] += self.seat.rng.multinomial(left, chances / chances.sum())
            troops = np.minimum(troops, space.caps)
        return troops.tolist()

    def observe(self, feedback: Any) -> None:
        self.values = np.divide(feedback.values, sum(feedback.values))


class Exploiter(Player):
    """Predicts a learning opponent by running a copy of it, and plays the best response.

    The copy receives the opponent's feedback. `model` is the learner to copy, `tuning` is its
    tuning, and `sees` is its feedback level. A learner's weights depend only on the actions played,
    so if these options match the opponent, the copy has exactly the opponent's mixed strategy.
    """

    feedback_levels = ("full",)
    games = ("blotto",)

    def __init__(
        self,
        model: Literal["exp3-oe", "hedge"] = "exp3-oe",
        tuning: Literal["adaptive", "paper", "proven"] = "adaptive",
        sees: Literal["graph", "outcomes"] = "graph",
    ) -> None:
        self.copy = Hedge() if model == "hedge" else Exp3OE(tuning)
        self.level: Any = "full" if model == "hedge" else sees

    def check_seat(self) -> None:
        if not self.seat.rules.has_duels:
            raise ValueError(
                "The exploiter computes a best response from each battlefield's losses, which it "
                "cannot do under `scoring` or a subclass's own rules. Use another opponent."
            )
        self.seat_copy()
        self.copy.check_seat()

    def seat_copy(self) -> None:
        """Give the copy of the learner a seat with the opponent's space and feedback level."""
        self.copy.seat = replace(self.seat, space=self.seat.opponent_space, feedback=self.level)

    def start(self) -> None:
        rules = self.seat.rules
        self.seat_copy()
        self.copy.start()
        self.values = np.array(rules.values)[:, np.newaxis]
        self.side = 0 if rules.symmetric else rules.roles.index(self.seat.role)
        self.plain = (rules.ties, rules.win_by, rules.head_start) == ("split", "most", None)

    def act(self) -> tuple[int, ...]:
        opponent_marginals, (fields, size) = self.copy.distribution.marginals, self.seat.space.shape
        if not self.plain:
            return self.seat.space.cheapest(
                self.seat.rules.expected_losses(self.side, opponent_marginals)
            )
        # This is the same table as `expected_losses` gives, but it rounds differently. The rounding
        # breaks ties between actions, so using the other would change seeded results.
        tied = np.zeros((fields, size))
        tied[:, : opponent_marginals.shape[1]] = opponent_marginals[:, :size]
        return self.seat.space.cheapest(self.values * (1 - tied.cumsum(axis=1) + tied / 2))

    def observe(self, feedback: Any) -> None:
        self.copy.observe(feedback.mirrored(self.level))
