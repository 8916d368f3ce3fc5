import random

import numpy as np

from arena import Player


class Stubborn(Player):
    """Draws from its seat's generator, and measures."""

    def __init__(self, tolerance: float = 0.5):
        self.tolerance, self.changes = tolerance, 0

    def start(self):
        self.plan = self.seat.space.sample(self.seat.rng)

    def act(self):
        return self.plan

    def observe(self, feedback):
        if feedback.loss > self.tolerance:
            self.changes += 1
            self.start()

    def measures(self):
        return {"changes": self.changes}


class Global(Player):
    """Draws from both global generators."""

    def act(self):
        shares = np.random.random(self.seat.space.shape[0])
        shares[0] += random.random()
        return self.seat.space.nearest(shares)


class Prepared(Player):
    def precompute(self):
        rng = np.random.default_rng(5)
        return [self.seat.space.sample(rng) for _ in range(4)]

    def act(self):
        return self.precomputed[self.seat.rng.integers(4)]


class Reader(Player):
    """Measures all that its level tells it."""

    feedback_levels = ("outcomes", "total", "graph", "full")

    def start(self):
        self.sums = {}

    def act(self):
        return self.seat.space.sample(self.seat.rng)

    def observe(self, feedback):
        names = ["round", "action", "loss"]
        if self.seat.feedback != "total":
            names += ["losses", "outcomes", "observed"]
        if self.seat.feedback == "full":
            names += ["opponent_action", "table", "values"]
        for name in names:
            told = np.ravel(getattr(feedback, name))
            weighted = float(np.nansum(told * np.arange(1, told.size + 1)))
            self.sums[f"told_{name}"] = self.sums.get(f"told_{name}", 0) + weighted

    def measures(self):
        return self.sums


class Reacting(Player):
    """Moves to a location not yet searched, unless she has been found."""

    roles = ("hider",)
    reactions = 0

    def act(self):
        locations = self.seat.rules.locations
        self.presence = np.eye(locations)[self.seat.rng.integers(locations)]
        return self.presence

    def measures(self):
        return {"reactions": self.reactions}

    def react(self, searched):
        if self.presence[list(searched)].any():
            return None
        self.reactions += 1
        free = [at for at in range(len(self.presence)) if at not in searched]
        self.presence = np.eye(len(self.presence))[random.choice(free)]
        return self.presence


class Raising(Player):
    """Forfeits some of its matches."""

    def act(self):
        if self.seat.rng.random() < 0.04:
            raise RuntimeError("out of ideas")
        return self.seat.space.sample(self.seat.rng)


class Overspending(Player):
    def act(self):
        return [self.seat.rules.troops] * self.seat.rules.battlefields
