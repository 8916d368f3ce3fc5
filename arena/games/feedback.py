"""What a player is told after a round."""

from collections.abc import Sequence
from typing import Any, Literal, NoReturn

import numpy as np

from arena.games.observation import ObservationGraph
from arena.spaces.base import Floats

Level = Literal["total", "outcomes", "graph", "full"]
LEVELS: tuple[Level, ...] = ("total", "outcomes", "graph", "full")


class Feedback:
    """What a player is told about one round.

    It holds nothing above the player's level, not even privately, and asking for more raises
    AttributeError. In Blotto it also has `outcomes`, and at `full`, `values` and `mirrored`.
    """

    # It is pickled to a player's process every round, so each kind has a compact `__reduce__`.
    __slots__ = ()

    round: int
    """The round, counted from 0."""
    action: Any
    """The player's own action."""
    loss: float
    """The player's loss in this round."""
    losses: Sequence[float]
    """The loss at each of the action's steps."""

    @property
    def observed(self) -> Floats:
        """The loss table, with NaN wherever the player cannot know it."""
        raise NotImplementedError

    @property
    def graph(self) -> ObservationGraph:
        """The round's observation graph; at `outcomes`, the part known before the round."""
        raise NotImplementedError

    @property
    def opponent_action(self) -> Any:
        """What the opponent played. At `full` only."""
        raise needs_full("opponent_action")

    @property
    def table(self) -> Floats:
        """Every cell's loss. At `full` only."""
        raise needs_full("table")

    def __repr__(self) -> str:
        return f"Feedback(round={self.round}, action={self.action!r}, loss={self.loss:g})"


Reduced = tuple[Any, tuple[Any, ...]]


class TotalFeedback(Feedback):
    """Bandit feedback, the same in every game: the round's loss and nothing else."""

    __slots__ = ("action", "loss", "round")

    def __init__(self, round: int, action: Any, loss: float) -> None:
        self.round, self.action, self.loss = round, action, loss

    def __reduce__(self) -> Reduced:
        return TotalFeedback, (self.round, self.action, self.loss)

    @property
    def losses(self) -> NoReturn:  # type: ignore[override]
        raise needs_outcomes("losses")

    @property
    def outcomes(self) -> NoReturn:
        raise needs_outcomes("outcomes")

    @property
    def observed(self) -> NoReturn:
        raise needs_outcomes("observed")

    @property
    def graph(self) -> NoReturn:
        raise needs_outcomes("graph")

    @property
    def values(self) -> NoReturn:
        raise needs_full("values")

    @property
    def mirrored(self) -> NoReturn:
        raise needs_full("mirrored")


class TableFeedback(Feedback):
    """Feedback for games whose referee works with loss tables."""

    __slots__ = ("_graph", "_observed", "_opponent_action", "action", "loss", "losses", "round")

    def __init__(
        self,
        round: int,
        action: Any,
        losses: Sequence[float],
        loss: float,
        observed: Floats,
        graph: ObservationGraph,
        opponent_action: Any = None,
    ) -> None:
        self.round, self.action, self.losses, self.loss = round, action, losses, loss
        self._observed, self._graph, self._opponent_action = observed, graph, opponent_action

    def __reduce__(self) -> Reduced:
        action, table, other = map(_packed, (self.action, self._observed, self._opponent_action))
        return _table_feedback, (
            self.round,
            action,
            self.losses,
            self.loss,
            table,
            self._graph,
            other,
        )

    @property
    def observed(self) -> Floats:
        return self._observed

    @property
    def graph(self) -> ObservationGraph:
        return self._graph

    @property
    def opponent_action(self) -> Any:
        return super().opponent_action if self._opponent_action is None else self._opponent_action

    @property
    def table(self) -> Floats:
        return super().table if self._opponent_action is None else self._observed


def _table_feedback(
    round: int, action: Any, losses: Any, loss: float, table: Any, graph: Any, other: Any
) -> TableFeedback:
    return TableFeedback(
        round, _unpacked(action), losses, loss, _unpacked(table), graph, _unpacked(other)
    )


def _packed(thing: Any) -> tuple[Any, ...]:
    """A small array pickles several times faster as its shape and bytes."""
    if type(thing) is np.ndarray and thing.dtype == np.float64:
        return thing.shape, thing.tobytes()
    return None, thing


def _unpacked(packed: tuple[Any, ...]) -> Any:
    shape, content = packed
    return content if shape is None else np.ndarray(shape, np.float64, bytearray(content))


def needs_outcomes(name: str) -> AttributeError:
    return AttributeError(
        f"feedback.{name} is not told at the `total` level, which has only feedback.loss: "
        + how_to_get("outcomes")
    )


def needs_full(name: str) -> AttributeError:
    return AttributeError(f"feedback.{name} is told only at the `full` level: {how_to_get('full')}")


def how_to_get(level: Level) -> str:
    return (
        f'write feedback_levels = ("{level}",) at the top of the file for a function, or inside a '
        f'class; or give the entry feedback = "{level}"'
    )
