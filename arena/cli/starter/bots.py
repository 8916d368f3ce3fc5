from arena import Feedback, Player


class Stubborn(Player):
    """Keeps an allocation until it loses a round."""

    def __init__(self, tolerance: float = 0.5) -> None:
        # These parameters are the entry's options in tournament.toml.
        self.tolerance = tolerance

    def start(self) -> None:
        # self.seat has rng, rounds, role, rules and space.
        self.plan: tuple[int, ...] = self.seat.space.sample(self.seat.rng)

    def act(self) -> tuple[int, ...]:
        # Return the troops for each battlefield. They must add up to self.seat.rules.troops.
        return self.plan

    def observe(self, feedback: Feedback) -> None:
        # feedback.loss is the share of the value that was lost in this round.
        # feedback.outcomes has 1 (won), 0 (tied) or -1 (lost) for each battlefield.
        if feedback.loss > self.tolerance:
            self.start()
