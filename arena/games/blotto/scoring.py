"""Blotto scored by a user's function, in which a battlefield has no loss of its own."""

import math
import reprlib
from collections import Counter
from collections.abc import Sequence
from contextlib import chdir
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from arena.errors import ArenaError
from arena.games.base import Settled
from arena.games.blotto.battles import Battles
from arena.games.blotto.feedback import Shares
from arena.games.blotto.values import Values
from arena.games.feedback import Feedback, Level, Reduced, TotalFeedback, needs_full
from arena.games.observation import ObservationGraph, OwnCells
from arena.games.referee import ROUNDING, UNDEFINED, FeedbackPair, Pair, Referee
from arena.loading.plugins.functions import UserFunction
from arena.loading.plugins.tracebacks import one_line, plugin_traceback
from arena.spaces.base import Floats, Space, Steps

# This many rounds are buffered before their scores are added up.
_BLOCK = 512
_LARGEST_POINTS = 1e100
# This many of an entry's bulk matches are scored twice, to catch a function that is random.
_MATCHES_SCORED_TWICE = 8


class Scorer:
    """A wrapper that calls the user's scoring function for both sides, and checks its results."""

    def __init__(self, function: UserFunction, *, winner_takes_all: bool) -> None:
        self.function, self._winner = function, winner_takes_all

    def __call__(self, first: Steps, second: Steps, values: Shares, total: float) -> Pair:
        """Return each side's points for a round, where `total` is the sum of the values.

        Under `payoff = "winner"`, a side gets all of `total`, half of it or nothing.
        """
        ours, theirs = self.points(first, second, values), self.points(second, first, values)
        if math.isclose(ours, theirs, rel_tol=ROUNDING, abs_tol=ROUNDING * total):
            ours = theirs = (ours + theirs) / 2
        if self._winner:
            ours = total / 2 if ours == theirs else total * (ours > theirs)
            theirs = total - ours
        return ours, theirs

    def points(self, mine: Steps, theirs: Steps, values: Shares) -> float:
        """Return the points for `mine`, or raise ArenaError if the function gives no number."""
        try:
            points = self.function.call(mine, theirs, values)
        except (Exception, SystemExit) as error:
            where = plugin_traceback(error)
            self.refuse(f"raised {one_line(error)}", mine, theirs, where)
        kind = type(points)
        is_number = kind is int or kind is float or isinstance(points, Real | Decimal)
        if not is_number or kind is bool or points != points or abs(points) > _LARGEST_POINTS:
            self.refuse(f"returned {reprlib.repr(points)}, not a number of points", mine, theirs)
        return float(points)

    def refuse(self, fault: str, mine: Steps, theirs: Steps, where: str = "") -> NoReturn:
        """Raise an ArenaError saying that the function did `fault` for these actions.

        `where` is a traceback. Without one, the message says where the function is defined.
        """
        raise ArenaError(
            f"The scoring function {self.function.label} {fault}, "
            f"given mine={mine} and theirs={theirs}.\n{where or self.function.place()}".rstrip()
        )


class ScoredFeedback(Feedback):
    """Blotto's feedback under `scoring`, above the `total` level.

    `losses` divides the round's loss equally among the battlefields. `outcomes` has 1, 0 or -1 for
    each battlefield, as the player had more, as many or fewer troops there.
    """

    __slots__ = ("_full", "_troops", "action", "loss", "outcomes", "round")

    def __init__(
        self,
        round: int,
        action: Steps,
        outcomes: Steps,
        loss: float,
        troops: int,
        full: tuple[Shares, Steps, float, int] | None,
    ) -> None:
        """Store one round's feedback, where `troops` is the player's budget.

        `full` is None below the `full` level. At that level it holds the battlefields' values, and
        the opponent's action, loss and budget.
        """
        self.round, self.action, self.outcomes, self.loss = round, action, outcomes, loss
        self._troops, self._full = troops, full

    def __reduce__(self) -> Reduced:
        fields = self.round, self.action, self.outcomes, self.loss
        return ScoredFeedback, (*fields, self._troops, self._full)

    @property
    def losses(self) -> Shares:  # type: ignore[override]
        return (self.loss / len(self.action),) * len(self.action)

    @property
    def observed(self) -> Floats:
        table = np.full((len(self.action), self._troops + 1), np.nan)
        table[range(len(self.action)), self.action] = self.losses
        return table

    @property
    def graph(self) -> ObservationGraph:
        return OwnCells()

    @property
    def table(self) -> Floats:
        raise AttributeError(
            "feedback.table is not available, because a game with `scoring` has no loss tables. "
            "Use feedback.loss and feedback.opponent_action instead."
        )

    @property
    def values(self) -> Shares:
        return self._require_full("values")[0]

    @property
    def opponent_action(self) -> Steps:
        return self._require_full("opponent_action")[1]

    def mirrored(self, level: Level) -> Feedback:
        """Return the feedback that the opponent would get at this level, for modelling it."""
        values, action, loss, troops = self._require_full("mirrored")
        if level == "total":
            return TotalFeedback(self.round, action, loss)
        full = (values, self.action, self.loss, self._troops) if level == "full" else None
        outcomes = tuple([-outcome for outcome in self.outcomes])
        return ScoredFeedback(self.round, action, outcomes, loss, troops, full)

    def _require_full(self, name: str) -> tuple[Shares, Steps, float, int]:
        """Return the data of the `full` level, or raise the error for reading `name` below it."""
        if self._full is None:
            raise needs_full(name)
        return self._full


class ScoringReferee(Referee):
    """The referee for Blotto with a `scoring` function.

    It sums scores as fractions, so that the mean of identical rounds is exactly one round's score.
    """

    losses_were_fixed = False

    def __init__(
        self,
        scorer: Scorer,
        values: Values,
        battles: Battles,
        spaces: tuple[Space, Space],
        levels: Sequence[Level | None],
        rng: np.random.Generator,
    ) -> None:
        self._scorer, self._values, self._battles, self._levels = scorer, values, battles, levels
        self._direct, self._stream, self._round = battles.are_direct, values.stream(rng), 0
        self._budgets = [space.shape[1] - 1 for space in spaces]
        self._scores = [Fraction(0), Fraction(0)]
        self._recent: Counter[Pair] = Counter()
        self._plays: list[tuple[Steps, Steps]] = []
        self._usage = [np.zeros(space.shape) for space in spaces]

    def settle(self, first: Steps, second: Steps) -> FeedbackPair:
        if self._values.vary or not self._round:
            weights = next(self._stream)
            self._shares = tuple([weight / self._values.total for weight in weights])
            self._written = self._values.as_written(self._round, weights)
            self._total = math.fsum(self._written)
        actions = forces = first, second
        if not self._direct:
            forces = self._battles.forces(0, first), self._battles.forces(1, second)
        ours, theirs = self._scorer(*forces, self._written, self._total)
        scores = ours / self._total, theirs / self._total
        self._recent[scores] += 1
        self._plays.append(actions)
        for_first = self._feedback(0, actions, forces, scores)
        for_second = self._feedback(1, actions, forces, scores)
        self._round += 1
        if not self._round % _BLOCK:
            self._flush()
        return for_first, for_second

    def _feedback(
        self, side: int, actions: Sequence[Steps], forces: Sequence[Steps], scores: Pair
    ) -> Feedback | None:
        """Return a side's feedback, or None if it wants none. `forces` include the head starts."""
        level, other, loss = self._levels[side], 1 - side, 1 - scores[side]
        if level is None:
            return None
        if level == "total":
            return TotalFeedback(self._round, actions[side], loss)
        pairs = zip(forces[side], forces[other], strict=True)
        outcomes = tuple([(mine > theirs) - (mine < theirs) for mine, theirs in pairs])
        full = None
        if level == "full":
            full = self._shares, actions[other], 1 - scores[other], self._budgets[other]
        return ScoredFeedback(self._round, actions[side], outcomes, loss, self._budgets[side], full)

    def _flush(self) -> None:
        """Add the buffered rounds to the scores and usage tables, and empty the buffers."""
        for side, plays in enumerate(zip(*self._plays, strict=True)):
            np.add.at(self._usage[side], (np.arange(self._values.battlefields), np.array(plays)), 1)
            self._scores[side] += sum(Fraction(s[side]) * n for s, n in self._recent.items())
        self._recent.clear()
        self._plays.clear()

    def scores(self) -> Pair:
        self._flush()
        first, second = (score / self._round for score in self._scores)
        if math.isclose(first, second, rel_tol=ROUNDING, abs_tol=ROUNDING):
            first = second = (first + second) / 2
        return float(first), float(second)

    def regrets(self) -> Pair:
        return UNDEFINED

    def guarantees(self) -> Pair:
        return UNDEFINED

    def usage(self) -> Sequence[Floats]:
        self._flush()
        return self._usage


class BulkScorer:
    """Scores matches between constant allocations with the user's function.

    The values must be constant too. Every round of a match is then identical, so one is scored.
    """

    terms = None

    def __init__(self, scorer: Scorer, values: Values, battles: Battles) -> None:
        self._scorer, self._battles, self._written = scorer, battles, values.as_written(0, [])

    def __call__(self, first: Any, opponent_actions: Sequence[Any]) -> Settled:
        """Return the results of side 0 playing `first` against each of `opponent_actions`."""
        scorer, values, total = self._scorer, self._written, math.fsum(self._written)
        if not self._battles.are_direct:
            first = self._battles.forces(0, first)
            opponent_actions = [self._battles.forces(1, second) for second in opponent_actions]
        # The function has the same working directory as in a match that is played round by round.
        with chdir(scorer.function.folder):
            points = [scorer(first, second, values, total) for second in opponent_actions]
            for second, earlier in zip(
                opponent_actions[:_MATCHES_SCORED_TWICE], points, strict=False
            ):
                if scorer(first, second, values, total) != earlier:
                    fault = "must depend on its arguments alone, but returned two different results"
                    scorer.refuse(fault, first, second)
        scores = np.array(points, np.float64).reshape(-1, 2).T / total
        undefined = np.full(scores.shape, np.nan)
        return Settled(scores, undefined, undefined)
