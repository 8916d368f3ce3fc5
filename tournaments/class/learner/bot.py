from arena import Player


class Leader(Player):
    """Plays the allocation that would have done best in recent rounds."""

    def start(self):
        self.losses = self.seat.rng.random(self.seat.space.shape)

    def act(self):
        return self.seat.space.cheapest(self.losses)

    def observe(self, feedback):
        self.losses = 0.9 * self.losses + feedback.table
