"""A game's actions as Gymnasium spaces.

Each space has a `decode` method, which turns one of its points into a legal action of the game.
Saved models pickle these classes, so their module and names must not change.
"""

from copy import copy, deepcopy
from typing import Any, Literal

import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import batch_space

from arena.games.equilibrium.mixtures import within_sum
from arena.spaces.allocations import Allocations, apportion
from arena.spaces.amounts import Amounts
from arena.spaces.base import Floats, PathSpace, Space, Steps
from arena.spaces.choices import Choices
from arena.spaces.legality import IllegalAction

Actions = Literal["weights", "direct"]


def action_space(space: Space, actions: Actions) -> Any:
    """Return the Gymnasium space for a game's actions, in the encoding that `actions` names."""
    if actions == "weights":
        return _Weights(space)
    if actions != "direct":
        raise ValueError(f'`actions` should be "weights" or "direct", not {actions!r}.')
    if not isinstance(space, PathSpace):
        return _Amounts(space)
    if isinstance(space, Choices):
        return _Choice(space)
    if len(space.shape) == 1:
        raise ValueError('Paths can differ in length, so this game needs actions="weights".')
    return _Steps(space)


class _Weights(spaces.Box):
    """A box of weights from -1 to 1. Every point is legal, and every action has a point."""

    def __init__(self, space: Space) -> None:
        size = int(np.prod(space.shape))
        if isinstance(space, Allocations):
            size = space.length + (not space.spend_all)  # An extra weight is for unspent troops.
        super().__init__(-1.0, 1.0, (size,), np.float32)
        self.actions = copy(space)

    def decode(self, point: Any) -> Any:
        """Return the legal action that a point stands for, clipping weights that are too large."""
        try:
            weights = np.asarray(point, np.float64)
        except (TypeError, ValueError):
            weights = np.array(np.nan)
        if (weights.shape != self.shape or weights.max() > 1) and self._is_direct(point):
            raise IllegalAction(
                f"it is an action of the game, not {self.shape[0]} weights from -1 to 1. To play "
                'it as it is, set actions = "direct" in the Policy\'s class or the environment'
            )
        if weights.shape != self.shape or np.isnan(weights).any():
            raise IllegalAction(f"it should be {self.shape[0]} weights, none of them NaN")
        space, weights = self.actions, (weights.clip(-1, 1) + 1) / 2
        if isinstance(space, Allocations):
            caps = (*space.caps, space.troops)[: len(weights)]
            return apportion(space.troops, weights.tolist(), caps, spend_all=True)[: space.length]
        if isinstance(space, Amounts):
            return space.check(within_sum(space, weights))
        return space.cheapest((1 - weights).reshape(space.shape))

    def _is_direct(self, point: Any) -> bool:
        """Return whether the point is itself a legal action of the game."""
        space = self.actions
        if isinstance(space, Choices):
            return _Choice(space).contains(point)
        if not isinstance(space, PathSpace) or len(space.shape) == 1:
            return False
        return _Steps(space).contains(point)


class _Direct:
    """A mixin for spaces whose points are the game's own actions. Only legal ones are members."""

    actions: Any

    def decode(self, point: Any) -> Any:
        return self.actions.check(point)

    def contains(self, x: Any) -> bool:
        try:
            self.actions.check(x)
        except IllegalAction:
            return False
        return True


class _Choice(_Direct, spaces.Discrete):
    """Actions that are one choice among named ones, such as the rows of a matrix."""

    def __init__(self, space: Choices) -> None:
        spaces.Discrete.__init__(self, space.count)
        self.actions = copy(space)


class _Steps(_Direct, spaces.MultiDiscrete):
    """Actions that make one discrete choice at each step, such as allocations and searches."""

    def __init__(self, space: PathSpace) -> None:
        spaces.MultiDiscrete.__init__(self, [space.shape[1]] * space.shape[0])
        self.actions = copy(space)

    def sample(self, mask: Any = None, probability: Any = None) -> Any:
        """Draw a legal action. A `mask` or a `probability` has one array for each step.

        The distribution is that of Gymnasium's own sampling, conditioned on the action being legal.
        """
        if mask is not None and probability is not None:
            raise ValueError("Give a mask or a probability, not both.")
        if mask is None and probability is None:
            return np.array(self.actions.sample(self.np_random), self.dtype)
        weights = np.array(probability if mask is None else mask, np.float64)
        if weights.shape != self.actions.shape or not (weights >= 0).all():
            steps, choices = self.actions.shape
            raise ValueError(
                f"A mask or probability needs {steps} arrays of {choices} numbers, none negative."
            )
        return np.array(self._draw(weights if mask is None else np.sign(weights)), self.dtype)

    def _draw(self, weights: Floats) -> Steps:
        """Draw a legal action, given a weight for each choice (column) at each step (row)."""
        try:
            with np.errstate(divide="ignore"):
                return self.actions.sample(self.np_random, np.log(weights))
        except ValueError:
            raise ValueError(
                "This mask or probability leaves no legal action. Allow more choices."
            ) from None


class _Amounts(_Direct, spaces.Box):
    """Actions that are continuous amounts, such as a hider's presence."""

    def __init__(self, space: Space) -> None:
        spaces.Box.__init__(self, 0.0, 1.0, space.shape, np.float64)
        self.actions = copy(space)

    def sample(self, mask: None = None, probability: None = None) -> Any:
        if mask is not None or probability is not None:
            return super().sample(mask, probability)  # Box raises Gymnasium's usual error.
        return np.array(self.actions.sample(self.np_random), self.dtype)


class _Batch(spaces.Box):
    """The action space of a vector environment, with a legal action for each member.

    Gymnasium's own batching would give a plain box, whose samples are mostly illegal.
    """

    def __init__(self, single: Any, count: int) -> None:
        high = single.nvec - 1 if isinstance(single, _Steps) else single.high
        self._single = deepcopy(single)
        highs = np.stack([high] * count)
        super().__init__(np.zeros_like(highs), highs, None, single.dtype, self._single.np_random)

    def sample(self, mask: None = None, probability: None = None) -> Any:
        if mask is not None or probability is not None:
            return super().sample(mask, probability)  # Box raises Gymnasium's usual error.
        self._single.seed(int(self.np_random.integers(2**63)))
        return np.stack([self._single.sample() for _ in range(self.shape[0])])

    def contains(self, x: Any) -> bool:
        return super().contains(x) and all(map(self._single.contains, x))


@batch_space.register(_Steps)
@batch_space.register(_Amounts)
def _batched(space: Any, n: int = 1) -> _Batch:
    return _Batch(space, n)
