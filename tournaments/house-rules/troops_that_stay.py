"""A Blotto with a memory. Each match gets a fresh copy of the game, so each starts level."""

import numpy as np

from arena import Blotto


class TroopsThatStay(Blotto):
    """Troops stay where they were sent. A battlefield goes to the larger force sent so far."""

    _lead: np.ndarray | int = 0  # side 0's troops less side 1's, on each battlefield

    def loss_tables(self, first, second, rng):
        values = np.array(self.values or [1] * self.battlefields)[:, np.newaxis]
        # What each side must send in this round to draw level.
        needed = np.array(second) - self._lead, np.array(first) + self._lead
        self._lead = self._lead + np.array(first) - np.array(second)
        tables = []
        for level, budget in zip(needed, (self.troops, self.opponent_troops), strict=True):
            lost = (1 + np.sign(level[:, np.newaxis] - np.arange(budget + 1))) / 2
            tables.append(lost * values / values.sum())
        return tuple(tables)
