from arena.players.exp3_oe import Exp3OE


class Forgetful(Exp3OE):
    """Plays otherwise than its parent, so it has no bound."""

    def observe(self, feedback):
        self.estimates *= 0.9
        super().observe(feedback)


class Textbook(Exp3OE):
    """Only sets an option, so it keeps the bound."""

    def __init__(self):
        super().__init__(tuning="paper")
