"""The referee and feedback for a subclass of Blotto with its own losses, scores or graphs."""

from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import numpy as np

from arena.games.blotto.feedback import Shares
from arena.games.blotto.values import Values
from arena.games.feedback import Feedback, Level, Reduced, TableFeedback, needs_full
from arena.games.referee import FeedbackPair, TableReferee, TableRules
from arena.spaces.base import Floats, Space, Steps


class OwnTablesFeedback(TableFeedback):
    """TableFeedback with Blotto's `values` and `outcomes` added.

    A battlefield's outcome is 1 if the player lost less there than its opponent, -1 if it lost
    more, and otherwise 0.
    """

    __slots__ = ("_values", "outcomes")

    def __init__(self, base: TableFeedback, outcomes: Steps, values: Shares | None) -> None:
        for name in TableFeedback.__slots__:
            setattr(self, name, getattr(base, name))
        self.outcomes, self._values = outcomes, values

    def __reduce__(self) -> Reduced:
        return _feedback, (super().__reduce__(), self.outcomes, self._values)

    @property
    def values(self) -> Shares:
        if self._values is None:
            raise needs_full("values")
        return self._values

    @property
    def mirrored(self) -> NoReturn:
        raise AttributeError(
            "feedback.mirrored is not available in a subclass of Blotto that has its own rules. "
            "At the `full` level, use feedback.opponent_action instead."
        )


def _feedback(reduced: Reduced, outcomes: Steps, values: Shares | None) -> Feedback:
    """Rebuild an OwnTablesFeedback from the values that its `__reduce__` pickled."""
    rebuild, parts = reduced
    return OwnTablesFeedback(rebuild(*parts), outcomes, values)


class OwnTablesReferee(TableReferee):
    """A TableReferee that also supplies each round's battlefield values and outcomes."""

    def __init__(
        self,
        game: TableRules,
        values: Values,
        tables_with_values: Callable[..., tuple[Floats, Floats]],
        spaces: tuple[Space, Space],
        levels: Sequence[Level | None],
        rng: np.random.Generator,
    ) -> None:
        """Set up the referee for one match.

        If the values vary, each round's loss tables come from `tables_with_values(values, first,
        second, rng)` in place of the game's `loss_tables`.
        """
        super().__init__(game, spaces, levels, rng)
        self._values, self._stream = values, values.stream(rng)
        self._tables_with_values = tables_with_values

    def settle(self, first: Any, second: Any) -> FeedbackPair:
        values, weights = self._values, next(self._stream)
        if values.vary:
            written = values.as_written(self._round, weights)
            tables = self._tables_with_values(written, first, second, self._rng)
        else:
            tables = self._game.loss_tables(first, second, self._rng)
        by_side = list(self._settle_tables(first, second, tables))
        ours, theirs = (
            space.losses(space._table(table), action)
            for space, table, action in zip(self._spaces, tables, (first, second), strict=True)
        )
        shares = tuple([weight / values.total for weight in weights])
        for side, leads in enumerate((theirs - ours, ours - theirs)):
            if isinstance(feedback := by_side[side], TableFeedback):
                outcomes = tuple(np.sign(leads).astype(int).tolist())
                full = self._levels[side] == "full"
                by_side[side] = OwnTablesFeedback(feedback, outcomes, shares if full else None)
        return by_side[0], by_side[1]
