"""The interface by which a tournament schedules its pairs, one batch at a time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from arena.errors import NoteRecord
from arena.results.pairs import Pairs
from arena.results.standings.standings import Standings
from arena.results.store.records import Draw

StandingsSoFar = Callable[[int], Standings]
"""A function that returns a setting's standings after the batches played so far."""


class Batch(NamedTuple):
    """Pairs that can all be played at once, because none depends on another's result."""

    pairs: Mapping[int, Pairs]
    """The pairs, keyed by setting. Each pair plays every repetition."""
    draws: Mapping[int, Draw] = {}
    """The stage's draw up to and including this batch, keyed by setting."""
    notes: Sequence[NoteRecord] = ()


class Pairings(Protocol):
    """A rule that schedules pairs, and that may look at the results so far.

    A pair meets at most once in a setting, so each stage has a setting of its own.
    """

    @property
    def pair_counts(self) -> list[int]:
        """Return the number of pairs that each setting will have, over all batches."""

    def batches(self, standings: StandingsSoFar) -> Iterator[Batch]:
        """Yield at least one batch. Each is played and stored before the next is requested.

        A resumed run starts from the first batch, so the same results must give the same batches.
        """


@dataclass(frozen=True)
class OneBatch:
    """The pairings of a tournament without stages, which plays the same pairs in every setting."""

    pairs: Pairs
    settings: int

    @property
    def pair_counts(self) -> list[int]:
        return [len(self.pairs)] * self.settings

    def batches(self, standings: StandingsSoFar) -> Iterator[Batch]:
        yield Batch(dict.fromkeys(range(self.settings), self.pairs))
