"""Seeing the whole of each round, whatever the players are told."""

import math
from collections.abc import Callable
from contextlib import nullcontext, suppress
from copy import deepcopy
from typing import Any

from arena.bots.isolation.generators import restored
from arena.built_in import is_built_in
from arena.errors import note
from arena.games.referee import Referee, Told
from arena.results.replayed import Pairing, Round, Totals
from arena.results.store.records import UNKNOWN
from arena.spaces.base import Floats


class ShadowReferee:
    """Has a copy of the referee, with the same luck, settle each round and tell it everything.

    So any game's referee can be watched, and the real one's sums keep every digit.
    """

    def __init__(self, pairing: Pairing, on_round: Callable[[Round], None]) -> None:
        self._pairing, self._on_round = pairing, on_round
        self._copy: Referee | None = None
        self._sums: list[Totals] | None = None
        self.latest: Round | None = None
        # A user's rules may draw from the global generators, and the copy must not move them on.
        built_in = is_built_in(type(pairing.game))
        self._keeping_generators = (
            nullcontext if built_in and not pairing.game.functions() else restored
        )

    def wrap_settle(self, referee: Referee, copy: Referee) -> Callable[[Any, Any], Told]:
        """Returns what to call in place of the referee's `settle`."""
        self._referee, self._copy = referee, copy
        return self._settle

    def profiles(self) -> list[Floats]:
        """Each side's mean use of each place."""
        if self.latest is None:
            return []
        used = zip(self._pairing.spaces, self._referee.usage(), strict=True)
        return [space.profile(usage) / (self.latest.number + 1) for space, usage in used]

    def _settle(self, first: Any, second: Any) -> Told:
        whole: Any = None
        if self._copy:
            with self._keeping_generators():
                whole = self._copy.settle(first, second)
        told = self._referee.settle(first, second)
        actions = [deepcopy(feedback.action) for feedback in told if feedback]
        losses = [feedback.loss for feedback in told if feedback]
        number = self.latest.number + 1 if self.latest else 0
        if whole and not all(map(math.isclose, losses, (feedback.loss for feedback in whole))):
            self._copy = whole = None
            note(
                f"the game settled round {number} in two ways, so from there on some outcomes and "
                "regrets are left out. It should draw only from the `rng` that it is given."
            )
        is_last = number + 1 == self._pairing.rounds
        accounts = self._copy if self._copy and not is_last else self._referee
        round = Round(self._pairing, number, actions, losses, accounts.scores())
        self._sums = self._totals(whole) if whole else None
        if whole:
            own = whole[self._pairing.side]
            round.duels, round.values = _told(own, "outcomes"), _told(own, "values")
            round.step_losses = _told(own, "losses") if round.duels is None else None
            round.totals = self._sums
        if is_last:
            round.final_regrets = accounts.regrets() if self._pairing.game.has_regret else UNKNOWN
        self.latest = round
        self._on_round(round)
        return told

    def _totals(self, whole: Any) -> list[Totals] | None:
        if not self._pairing.game.has_regret or (self.latest and not self._sums):
            return None
        now = [Totals(feedback.loss, _told(feedback, "table")) for feedback in whole]
        if any(totals.table is None for totals in now):
            return None
        before: Any = self._sums or [(0.0, 0.0)] * 2
        return [Totals(a[0] + b.loss, a[1] + b.table) for a, b in zip(before, now, strict=True)]


def _told(feedback: Any, name: str) -> Any:
    """None if this game's feedback has no such thing."""
    with suppress(AttributeError, NotImplementedError):
        return getattr(feedback, name)
    return None
