import numpy as np

from arena import Allocations, Blotto, Game


class Penalties(Game):
    roles = ("kicker", "keeper")
    corners: int = 3
    miss_chance: float = 0.1

    def spaces(self):
        one_corner = Allocations(troops=1, battlefields=self.corners)
        return one_corner, one_corner

    def loss_tables(self, kick, dive, rng):
        on_target = rng.random() >= self.miss_chance
        kicker, keeper = np.zeros((2, self.corners, 2))
        kicker[:, 1] = 1 - on_target * (1 - np.array(dive))
        keeper[:, 1] = on_target * (1 - np.array(kick))
        return kicker, keeper


class Costly(Blotto):
    cost: float = 0.01

    def loss_tables(self, first, second, rng):
        tables = super().loss_tables(first, second, rng)
        return tuple(table + self.cost * np.arange(table.shape[1]) for table in tables)

    @property
    def max_loss(self):
        return 1 + self.cost * self.troops
