"""Players that do not learn."""

from typing import Any

from pydantic import PositiveInt

from arena import Player


class Uniform(Player):
    """Plays a uniformly random action in each round. As a hider, it picks a random place."""

    def act(self) -> Any:
        return self.seat.space.sample(self.seat.rng)


class Switching(Player):
    """Repeats one action, and switches to another at set rounds.

    It cycles through `actions`, or draws each new action at random if none are given. `at` lists
    the rounds in which it switches, counted from 0. Without `at`, the match is divided equally
    among the actions, or among four random ones.
    """

    def __init__(
        self, actions: list[list[float]] | None = None, at: list[PositiveInt] | None = None
    ) -> None:
        self.actions, self.at = actions, at

    def check_seat(self) -> None:
        for index, action in enumerate(self.actions or ()):
            try:
                self.seat.space.check(action)
            except ValueError as reason:
                raise ValueError(
                    f"actions: The action at index {index} is illegal: {reason}."
                ) from None

    def start(self) -> None:
        # A plan is one of the actions, which is repeated until the next switch.
        plans = len(self.actions) if self.actions else 4
        evenly = [self.seat.rounds * plan // plans for plan in range(plans)]
        self.changes = {0, *(evenly if self.at is None else self.at)}
        self.round = self.plans_used = 0

    def act(self) -> Any:
        if self.round in self.changes:
            if self.actions:
                self.plan = self.seat.space.check(self.actions[self.plans_used % len(self.actions)])
            else:
                self.plan = self.seat.space.sample(self.seat.rng)
            self.plans_used += 1
        self.round += 1
        return self.plan
