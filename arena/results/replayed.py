"""A match that was played again and watched. None of this is stored."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from arena.games.base import Game
from arena.results.store.records import Forfeit, Pair
from arena.spaces.amounts import Amounts
from arena.spaces.base import Floats, PathSpace, Space


class Pairing(NamedTuple):
    """Pairs are indexed by side."""

    names: tuple[str, str]
    side: int
    """From which the match is told."""
    game: Game
    spaces: tuple[Space, Space]
    rounds: int
    setting: str = ""
    """Of a sweep, the swept keys and their values."""

    @property
    def sides(self) -> tuple[int, int]:
        return self.side, 1 - self.side

    @property
    def walker(self) -> int | None:
        """The side that steps through places on which the other puts amounts, if one does."""
        for side, (own, other) in enumerate((self.spaces, self.spaces[::-1])):
            walks = isinstance(own, PathSpace) and isinstance(other, Amounts)
            if walks and own.shape[-1:] == other.shape:
                return side
        return None


class Hindsight(NamedTuple):
    """The one action that would have lost least, played in every round so far."""

    action: Any
    score: float
    regret: float


class Totals(NamedTuple):
    """One side's sums over the rounds so far."""

    loss: float
    table: Floats


@dataclass(eq=False)
class Round:
    """Pairs are indexed by side. What the rules do not define, or do not tell, is None."""

    pairing: Pairing
    number: int
    actions: Sequence[Any]
    losses: Sequence[float]
    scores: Pair
    """So far."""
    duels: Sequence[int] | None = None
    """For each place, 1, 0 or -1: won, tied or lost by the pairing's side."""
    step_losses: Sequence[float] | None = None
    values: Sequence[float] | None = None
    totals: Sequence[Totals] | None = None
    final_regrets: Pair | None = None
    _hindsight: dict[int, Hindsight] = field(default_factory=dict)

    @property
    def outcomes(self) -> Sequence[float]:
        """Who took each place, or the amount found at each step, or else each step's loss."""
        if self.duels is not None:
            return self.duels
        if (walker := self.pairing.walker) is not None:
            return [float(self.actions[1 - walker][place]) for place in self.actions[walker]]
        return () if self.step_losses is None else self.step_losses

    def hindsight(self, side: int) -> Hindsight | None:
        """Found only when asked for: in a large game it takes far longer than the round did."""
        if side not in self._hindsight and self.totals:
            space, (loss, table) = self.pairing.spaces[side], self.totals[side]
            action = space.cheapest(table)
            least = math.fsum(space.losses(table, action).tolist())
            score = self.pairing.game.score(side, least / (self.number + 1))
            self._hindsight[side] = Hindsight(action, score, loss - least)
        return self._hindsight.get(side)

    def regret(self, side: int) -> float | None:
        if self.final_regrets:
            return None if math.isnan(regret := self.final_regrets[side]) else regret
        best = self.hindsight(side)
        return best.regret if best else None


class Transcript:
    """The rounds that are wanted, the latest few in case a forfeit comes, and sums over all."""

    def __init__(
        self, pairing: Pairing, wanted: Callable[[int], bool], latest: int, weighed_every: int = 1
    ) -> None:
        """Of the wanted rounds, one in `weighed_every` keeps its best action and regret."""
        self.pairing, self._wanted, self._weighed_every = pairing, wanted, weighed_every
        self.kept: list[Round] = []
        self.latest: deque[Round] = deque(maxlen=latest)
        self.forfeit: Forfeit | None = None
        self.profiles: Sequence[Floats] = ()
        """Each side's mean use of each place."""
        self.duels: list[list[int]] = []
        """For each place, the rounds in which it was tied, won and lost."""

    @property
    def played(self) -> int:
        return self.latest[-1].number + 1 if self.latest else 0

    @property
    def is_finished(self) -> bool:
        return self.played == self.pairing.rounds and not self.forfeit

    @property
    def is_sparse(self) -> bool:
        """Whether some kept rounds lack their best action, to save time."""
        return self._weighed_every > 1

    def add(self, round: Round) -> None:
        if len(self.latest) == self.latest.maxlen:
            self.latest[0].totals = None  # two tables a round would fill the memory
        self.latest.append(round)
        if self._wanted(round.number):
            if not len(self.kept) % self._weighed_every:
                round.hindsight(self.pairing.side)
            self.kept.append(round)
        if round.duels is not None:
            self.duels = self.duels or [[0, 0, 0] for _ in round.duels]
            for counts, outcome in zip(self.duels, round.duels, strict=True):
                counts[outcome] += 1
