"""Records the full details of each round for a replay, whatever feedback the players get."""

import math
from collections.abc import Callable
from contextlib import nullcontext, suppress
from copy import deepcopy
from typing import Any

from arena.bots.isolation.generators import restored
from arena.built_in import is_built_in
from arena.errors import note
from arena.games.referee import FeedbackPair, Referee
from arena.results.replayed import Pairing, Round, Totals
from arena.results.store.records import UNKNOWN
from arena.spaces.base import Floats


class ShadowReferee:
    """Settles each round again on a copy of the referee, which gives full feedback.

    The copy has the same random stream. This works for any game's referee, and leaves the real
    referee's sums exactly as they would be in a tournament.
    """

    def __init__(self, pairing: Pairing, on_round: Callable[[Round], None]) -> None:
        self._pairing, self._on_round = pairing, on_round
        self._full_referee: Referee | None = None
        self._sums: list[Totals] | None = None
        self.latest: Round | None = None
        # A user's rules may draw from the global generators, and the copy must not advance them.
        built_in = is_built_in(type(pairing.game))
        self._restoring_generators = (
            nullcontext if built_in and not pairing.game.functions() else restored
        )

    def wrap_settle(self, referee: Referee, copy: Referee) -> Callable[[Any, Any], FeedbackPair]:
        """Return a function to call in place of `referee.settle`, which also settles on `copy`."""
        self._referee, self._full_referee = referee, copy
        return self._settle

    def profiles(self) -> list[Floats]:
        """Return each side's mean use of each battlefield or location over the rounds so far."""
        if self.latest is None:
            return []
        used = zip(self._pairing.spaces, self._referee.usage(), strict=True)
        return [space.profile(usage) / (self.latest.number + 1) for space, usage in used]

    def _settle(self, first_action: Any, second_action: Any) -> FeedbackPair:
        """Settle a round on both referees, report it, and return the real referee's feedback."""
        full_feedback: Any = None
        if self._full_referee:
            with self._restoring_generators():
                full_feedback = self._full_referee.settle(first_action, second_action)
        real_feedback = self._referee.settle(first_action, second_action)
        actions = [deepcopy(feedback.action) for feedback in real_feedback if feedback]
        losses = [feedback.loss for feedback in real_feedback if feedback]
        number = self.latest.number + 1 if self.latest else 0
        if full_feedback and not all(
            map(math.isclose, losses, (feedback.loss for feedback in full_feedback))
        ):
            self._full_referee = full_feedback = None
            note(
                f"The game settled round {number} in two ways, so some later outcomes and regrets "
                "are left out. A game should draw random numbers only from the `rng` it is given."
            )
        is_last = number + 1 == self._pairing.rounds
        scorer = self._full_referee if self._full_referee and not is_last else self._referee
        round = Round(self._pairing, number, actions, losses, scorer.scores())
        self._sums = self._totals(full_feedback) if full_feedback else None
        if full_feedback:
            side_feedback = full_feedback[self._pairing.side]
            round.duels = _optional(side_feedback, "outcomes")
            round.values = _optional(side_feedback, "values")
            round.step_losses = _optional(side_feedback, "losses") if round.duels is None else None
            round.totals = self._sums
        if is_last:
            round.final_regrets = scorer.regrets() if self._pairing.game.has_regret else UNKNOWN
        self.latest = round
        self._on_round(round)
        return real_feedback

    def _totals(self, full_feedback: Any) -> list[Totals] | None:
        """Return each side's running totals of losses, or None if regret cannot be computed."""
        if not self._pairing.game.has_regret or (self.latest and not self._sums):
            return None
        this_round = [
            Totals(feedback.loss, _optional(feedback, "table")) for feedback in full_feedback
        ]
        if any(totals.table is None for totals in this_round):
            return None
        before: Any = self._sums or [(0.0, 0.0)] * 2
        return [
            Totals(loss + added.loss, table + added.table)
            for (loss, table), added in zip(before, this_round, strict=True)
        ]


def _optional(feedback: Any, name: str) -> Any:
    """Return an attribute of the feedback, or None if this game's feedback does not have it."""
    with suppress(AttributeError, NotImplementedError):
        return getattr(feedback, name)
    return None
