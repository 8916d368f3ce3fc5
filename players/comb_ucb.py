"""CombUCB1, the baseline learner for opponents who play a fixed random strategy."""

import math

import numpy as np

from arena import Feedback, PathSpace, Player

from .hedge import Rate


class CombUCB(Player):
    """Plays the best action under optimistic estimates of each cell's mean loss.

    This is CombUCB1 (Kveton, Wen, Ashkan and Szepesvári 2015). In round t, a cell that has been
    played s times is estimated at its mean loss minus √(exploration × ln(t - 1) / s).
    """

    space_type = PathSpace

    def __init__(self, exploration: Rate = 1.5) -> None:
        self.exploration = exploration

    def start(self) -> None:
        self.losses, self.plays = np.zeros(self.seat.space.shape), np.zeros(self.seat.space.shape)
        self.round = 1

    def act(self) -> tuple[int, ...]:
        plays = np.maximum(self.plays, 1)
        radius = math.sqrt(self.exploration * math.log(max(self.round - 1, 1)))
        optimism = self.losses / plays - radius / np.sqrt(plays)
        # An untried cell gets a loss low enough to outweigh all the tried cells together.
        untried = -2 * (radius + 1) * self.seat.space.length
        return self.seat.space.cheapest(np.where(self.plays, optimism, untried))

    def observe(self, feedback: Feedback) -> None:
        # Use only the cells that were played. Blotto's side observations depend on the outcome, so
        # they would bias the means.
        cells = self.seat.space.cells(feedback.action)
        self.losses.ravel()[cells] += feedback.losses
        self.plays.ravel()[cells] += 1
        self.round += 1
