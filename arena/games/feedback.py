"""The feedback that a player receives after each round."""

from collections.abc import Sequence
from typing import Any, Literal, NoReturn

import numpy as np

from arena.games.observation import ObservationGraph
from arena.spaces.base import Floats

Level = Literal["total", "outcomes", "graph", "full"]
LEVELS: tuple[Level, ...] = ("total", "outcomes", "graph", "full")


class Feedback:
    """What a player learns about one round.

    It holds nothing above the player's feedback level, not even privately, and asking for more
    raises AttributeError. In Blotto it also has `outcomes`, with 1, 0 or -1 for each battlefield
    won, tied or lost. At the `full` level, Blotto adds the battlefields' `values`, and
    `mirrored(level)`, which returns the opponent's feedback.
    """

    # Feedback is pickled and sent to a bot's process in every round, so each subclass defines a
    # compact `__reduce__`.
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
        """Return the round's loss table, with NaN in every cell that the player cannot know."""
        raise NotImplementedError

    @property
    def graph(self) -> ObservationGraph:
        """Return the round's observation graph.

        At the `outcomes` level, this is only the part that was known before the round.
        """
        raise NotImplementedError

    @property
    def opponent_action(self) -> Any:
        """Return what the opponent played. This needs the `full` level."""
        raise needs_full("opponent_action")

    @property
    def table(self) -> Floats:
        """Return the round's whole loss table. This needs the `full` level."""
        raise needs_full("table")

    def __repr__(self) -> str:
        return f"Feedback(round={self.round}, action={self.action!r}, loss={self.loss:g})"


Reduced = tuple[Any, tuple[Any, ...]]


class TotalFeedback(Feedback):
    """Feedback at the `total` level in any game: the round's loss and nothing else."""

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
    """Feedback above the `total` level, for games whose referee works with loss tables.

    `opponent_action` is given only at the `full` level, where `observed` is the whole table.
    """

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
    """Rebuild a TableFeedback from the values that its `__reduce__` pickled."""
    return TableFeedback(
        round, _unpacked(action), losses, loss, _unpacked(table), graph, _unpacked(other)
    )


def _packed(value: Any) -> tuple[Any, ...]:
    """Return (shape, bytes) for a float array, and (None, value) for anything else.

    A small array pickles several times faster in that form.
    """
    if type(value) is np.ndarray and value.dtype == np.float64:
        return value.shape, value.tobytes()
    return None, value


def _unpacked(packed: tuple[Any, ...]) -> Any:
    """Return the array or other value that `_packed` was given."""
    shape, content = packed
    return content if shape is None else np.ndarray(shape, np.float64, bytearray(content))


def needs_outcomes(name: str) -> AttributeError:
    """Return the error for reading a feedback attribute that needs at least `outcomes`."""
    return AttributeError(
        f"feedback.{name} is not available at the `total` level, which has only feedback.loss. "
        f"To get more, {how_to_get('outcomes')}."
    )


def needs_full(name: str) -> AttributeError:
    """Return the error for reading a feedback attribute that needs the `full` level."""
    return AttributeError(
        f"feedback.{name} is available only at the `full` level. To get it, {how_to_get('full')}."
    )


def how_to_get(level: Level) -> str:
    """Return advice on how a bot can ask for a feedback level, as a clause for an error message."""
    return (
        f'write feedback_levels = ("{level}",) at the top of the file for a function, or inside a '
        f'class; or give the entry feedback = "{level}"'
    )
