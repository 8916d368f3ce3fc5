"""The round-by-round record of a match that is being replayed or watched. It is never stored."""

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
    """The entries and the game of a watched match. `names` and `spaces` are indexed by side."""

    names: tuple[str, str]
    side: int
    """The side from whose point of view the match is shown."""
    game: Game
    spaces: tuple[Space, Space]
    rounds: int
    setting: str = ""
    """In a sweep, the swept keys and their values."""

    @property
    def sides(self) -> tuple[int, int]:
        """Return the side from which the match is shown, and then the other side."""
        return self.side, 1 - self.side

    @property
    def walker(self) -> int | None:
        """Return the side that walks through places on which the other side puts amounts, if any.

        In hide-and-seek, this is the seeker.
        """
        for side, (space, other_space) in enumerate((self.spaces, self.spaces[::-1])):
            walks = isinstance(space, PathSpace) and isinstance(other_space, Amounts)
            if walks and space.shape[-1:] == other_space.shape:
                return side
        return None


class Hindsight(NamedTuple):
    """The fixed action that would have lost least in the rounds so far, and its score.

    `regret` is how much more the side actually lost.
    """

    action: Any
    score: float
    regret: float


class Totals(NamedTuple):
    """One side's total loss, and the sum of its loss tables, over the rounds so far."""

    loss: float
    table: Floats


@dataclass(eq=False)
class Round:
    """One round of a watched match.

    Pairs of values are indexed by side. A field is None if the game does not define or reveal it.
    """

    pairing: Pairing
    number: int
    actions: Sequence[Any]
    losses: Sequence[float]
    scores: Pair
    """Each side's score over the rounds so far."""
    duels: Sequence[int] | None = None
    """For each place, 1 if `pairing.side` won it, 0 if it was tied, and -1 if that side lost it."""
    step_losses: Sequence[float] | None = None
    values: Sequence[float] | None = None
    totals: Sequence[Totals] | None = None
    final_regrets: Pair | None = None
    _hindsight: dict[int, Hindsight] = field(default_factory=dict)

    @property
    def outcomes(self) -> Sequence[float]:
        """Return who took each place, or the amount found at each step, or each step's loss."""
        if self.duels is not None:
            return self.duels
        if (walker := self.pairing.walker) is not None:
            return [float(self.actions[1 - walker][place]) for place in self.actions[walker]]
        return () if self.step_losses is None else self.step_losses

    def hindsight(self, side: int) -> Hindsight | None:
        """Return a side's best fixed action so far, or None if the totals are not available.

        It is computed on demand, because in a large game that takes far longer than the round did.
        """
        if side not in self._hindsight and self.totals:
            space, (loss, table) = self.pairing.spaces[side], self.totals[side]
            action = space.cheapest(table)
            least = math.fsum(space.losses(table, action).tolist())
            score = self.pairing.game.score(side, least / (self.number + 1))
            regret = (loss - least) * self.pairing.game.regret_unit(side)
            self._hindsight[side] = Hindsight(action, score, regret)
        return self._hindsight.get(side)

    def regret(self, side: int) -> float | None:
        """Return a side's regret after this round, or None if it is not known."""
        if self.final_regrets:
            return None if math.isnan(regret := self.final_regrets[side]) else regret
        best = self.hindsight(side)
        return best.regret if best else None


class Transcript:
    """A watched match: its chosen rounds, its latest rounds in case of a forfeit, and its sums."""

    def __init__(
        self, pairing: Pairing, wanted: Callable[[int], bool], latest: int, weighed_every: int = 1
    ) -> None:
        """Prepare to save the rounds whose numbers `wanted` accepts, and the `latest` few.

        The best fixed action and the regret are computed for one in `weighed_every` wanted rounds.
        """
        self.pairing, self._wanted, self._weighed_every = pairing, wanted, weighed_every
        self.kept: list[Round] = []
        self.latest: deque[Round] = deque(maxlen=latest)
        self.forfeits: tuple[Forfeit, ...] = ()
        self.profiles: Sequence[Floats] = ()
        """Each side's mean use of each place."""
        self.duels: list[list[int]] = []
        """For each place, the numbers of rounds in which it was tied, won and lost."""

    @property
    def played(self) -> int:
        return self.latest[-1].number + 1 if self.latest else 0

    @property
    def is_finished(self) -> bool:
        return self.played == self.pairing.rounds and not self.forfeits

    @property
    def is_sparse(self) -> bool:
        """Return whether the best fixed action is skipped for some saved rounds, to save time."""
        return self._weighed_every > 1

    def add(self, round: Round) -> None:
        """Record the next round, save it if it is wanted, and count who won each place in it."""
        if len(self.latest) == self.latest.maxlen:
            self.latest[0].totals = None  # Two tables for every round would fill the memory.
        self.latest.append(round)
        if self._wanted(round.number):
            if not len(self.kept) % self._weighed_every:
                round.hindsight(self.pairing.side)
            self.kept.append(round)
        if round.duels is not None:
            self.duels = self.duels or [[0, 0, 0] for _ in round.duels]
            for counts, outcome in zip(self.duels, round.duels, strict=True):
                counts[outcome] += 1
