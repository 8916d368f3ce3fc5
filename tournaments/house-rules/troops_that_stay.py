"""A variant of Blotto with state. Each match starts from a fresh copy of the game."""

import numpy as np

from arena import Blotto


class TroopsThatStay(Blotto):
    """Troops stay where they were sent. A battlefield goes to the larger force sent so far."""

    _lead: np.ndarray | int = 0  # This is side 0's lead in troops on each battlefield.

    def loss_tables(self, first, second, rng):
        values = np.array(self.values or [1] * self.battlefields)[:, np.newaxis]
        # Work out how many troops each side must send in this round to tie.
        needed = np.array(second) - self._lead, np.array(first) + self._lead
        self._lead = self._lead + np.array(first) - np.array(second)
        tables = []
        for to_tie, budget in zip(needed, (self.troops, self.opponent_troops), strict=True):
            lost = (1 + np.sign(to_tie[:, np.newaxis] - np.arange(budget + 1))) / 2
            tables.append(lost * values / values.sum())
        return tuple(tables)
