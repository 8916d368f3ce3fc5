"""Players that do not learn."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import PositiveInt, ValidationError, WrapValidator
from pydantic_core import PydanticKnownError

from arena import Player


def _accept_name_or_index(action: Any, as_numbers: Callable[[Any], list[float]]) -> Any:
    """Return an action's name or index unchanged, and validate anything else as numbers."""
    if isinstance(action, str) or type(action) is int:
        return action
    try:
        return as_numbers(action)
    except ValidationError:
        if isinstance(action, list | tuple) and all(isinstance(item, str) for item in action):
            # This kind of error makes a list of names a sweep over them.
            raise PydanticKnownError("string_type") from None
        raise


WrittenAction = Annotated[
    list[float],
    WrapValidator(_accept_name_or_index, json_schema_input_type=list[float] | str | int),
]
"""An action in a tournament file: a list of numbers, or the name or index of a named action."""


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
        self, actions: list[WrittenAction] | None = None, at: list[PositiveInt] | None = None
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
