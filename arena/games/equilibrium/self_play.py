"""Solve a game approximately, by letting two learners play and averaging their strategies.

Each learner runs optimistic exponential weights on exact marginals, and they update in turn. The
result does not rely on their converging. Its bracket, an interval that contains the game's value,
is computed from best responses, and so holds whatever the learners did.
"""

from typing import Any

import numpy as np

from arena.games.equilibrium import mixtures
from arena.games.equilibrium.one_round import OneRound
from arena.games.equilibrium.progress import solving
from arena.games.equilibrium.solution import EXACT_WITHIN, Bracket, Solution, Strategy
from arena.spaces.amounts import Amounts
from arena.spaces.base import Floats, PathSpace, Steps

# The learning rate is this number divided by the largest loss of a cell. In Blotto, both 2 and 8
# left wider brackets.
_RATE = 4.0
_CHECK_EVERY = 25
_DRAWS = 10_000


def bracket(game: OneRound, rounds: int) -> Bracket:
    """Return an interval that contains the game's value, from at most `rounds` of self-play."""
    return _play(game, rounds, draws=0)[0]


def solve(game: OneRound, rounds: int) -> Solution:
    """Return approximate strategies from at most `rounds` of self-play, with their bracket."""
    first, second = (learner.strategy() for learner in _play(game, rounds, _DRAWS)[1])
    secured = game.secured_by(first, second)
    return Solution(secured.middle, (first, second), secured)


def _play(game: OneRound, rounds: int, draws: int) -> tuple[Bracket, list["_Learner"]]:
    """Run self-play, and return the bracket on the value along with the two learners.

    Play stops early once the bracket is narrow enough to count as exact. A learner over paths keeps
    `draws` sampled actions from which to build its strategy.
    """
    rng = np.random.default_rng(0)
    learners: list[_Learner] = [
        _PathLearner(space, draws, rng) if isinstance(space, PathSpace) else _AmountsLearner(space)
        for space in game.spaces
    ]
    probes = [learner.space.usage(learner.any_action(rng)).ravel() for learner in learners]
    largest_loss = max(np.abs(game.losses(side, probes[1 - side])).max() for side in (0, 1))
    rate, total_weight = _RATE / (largest_loss or 1.0), 0
    with solving(rounds) as advance:
        for round in range(1, rounds + 1):
            # Later rounds weigh more, because they are nearer the equilibrium.
            total_weight += round**2
            for side, learner in enumerate(learners):
                usage = learner.play(rate, share=round**2 / total_weight)
                learners[1 - side].observe(game.losses(1 - side, usage))
            advance()
            if round % _CHECK_EVERY == 0 or round == rounds:
                value_bracket = game.bracket(learners[0].average, learners[1].average)
                if value_bracket.width <= EXACT_WITHIN:
                    break
    return value_bracket, learners


class _Learner:
    """One side in self-play. `average` is its weighted mean usage so far, as a flattened table."""

    def __init__(self, space: Any) -> None:
        self.space = space
        self._total, self._last = np.zeros(space.shape), np.zeros(space.shape)
        self.average = np.zeros(self._total.size)

    def play(self, rate: float, share: float) -> Floats:
        """Return this round's usage, and mix it into `average` with the weight `share`.

        The latest losses count twice, which is what makes the learner optimistic.
        """
        usage = self._usage(-rate * (self._total + self._last), share)
        self.average += share * (usage - self.average)
        return usage

    def observe(self, losses: Floats) -> None:
        """Add a round's loss table to the total, and remember it as the latest."""
        self._total += losses
        self._last = losses

    def any_action(self, rng: np.random.Generator) -> Any:
        """Draw a random action, which is used to estimate the size of the game's losses."""
        return self.space.sample(rng)

    def _usage(self, log_weights: Floats, share: float) -> Floats:
        """Return the expected use of each cell under these log weights, as a flattened table."""
        raise NotImplementedError

    def strategy(self) -> Strategy:
        """Return a mixed strategy whose usage is close to `average`."""
        raise NotImplementedError


class _PathLearner(_Learner):
    """A learner over paths, which also keeps a sample of actions from its average strategy."""

    def __init__(self, space: PathSpace, draws: int, rng: np.random.Generator) -> None:
        super().__init__(space)
        self._distribution, self._rng = space.weigh(), rng
        self._draws: list[Steps] = [()] * draws

    def any_action(self, rng: np.random.Generator) -> Steps:
        # `space.sample` would weigh the space again, which takes seconds in the largest games.
        return self._distribution.sample(rng)

    def _usage(self, log_weights: Floats, share: float) -> Floats:
        # The first round can use the uniform distribution as it is.
        if share < 1 or log_weights.any():
            self._distribution.reweigh(log_weights)
        # Redrawing this share of the samples keeps them distributed as the average strategy.
        for index in np.flatnonzero(self._rng.random(len(self._draws)) < share):
            self._draws[index] = self._distribution.sample(self._rng)
        return self._distribution.marginals.ravel()

    def strategy(self) -> Strategy:
        return mixtures.of_draws(self.space, self._draws, self.average)


class _AmountsLearner(_Learner):
    """A learner over amounts, such as a hider's presence."""

    def _usage(self, log_weights: Floats, share: float) -> Floats:
        """Return amounts with these log odds, all shifted equally if needed to get a legal sum."""
        from scipy.optimize import brentq
        from scipy.special import expit

        space: Amounts = self.space
        amounts = expit(log_weights)
        wanted = min(max(amounts.sum(), space.least), space.most)
        if wanted == amounts.sum():
            return amounts
        # A shift of this size makes every amount exactly 0 or 1.
        far = np.abs(log_weights).max() + 800
        shift = brentq(lambda by: expit(log_weights + by).sum() - wanted, -far, far, maxiter=500)
        # The root is not exact, and the bracket needs amounts that are legal.
        return mixtures.within_sum(space, expit(log_weights + shift))

    def strategy(self) -> Strategy:
        return mixtures.of_amounts(self.space, self.average)
