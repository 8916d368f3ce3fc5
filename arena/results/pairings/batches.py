"""The order in which a tournament names its pairs, which may depend on the results so far."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from arena.errors import NoteRecord
from arena.results.pairs import Pairs
from arena.results.standings.standings import Standings
from arena.results.store.records import Draw

StandingsSoFar = Callable[[int], Standings]
"""A setting's standings, over the batches named until now."""


class Batch(NamedTuple):
    pairs: Mapping[int, Pairs]
    """By setting, those that can all be played at once. Each plays every repetition."""
    draws: Mapping[int, Draw] = {}
    """By setting, a stage's draw up to this batch."""
    notes: Sequence[NoteRecord] = ()


class Pairings(Protocol):
    """A pair meets at most once in a setting. A later stage has settings of its own."""

    @property
    def pair_counts(self) -> list[int]:
        """For each setting, how many pairs all the batches will hold."""

    def batches(self, standings: StandingsSoFar) -> Iterator[Batch]:
        """At least one. Each is played and stored before the next is asked for.

        A resumed run asks from the start, so the same results must lead to the same batches.
        """


@dataclass(frozen=True)
class OneBatch:
    """The same pairs in every setting, whatever the results."""

    pairs: Pairs
    settings: int

    @property
    def pair_counts(self) -> list[int]:
        return [len(self.pairs)] * self.settings

    def batches(self, standings: StandingsSoFar) -> Iterator[Batch]:
        yield Batch(dict.fromkeys(range(self.settings), self.pairs))
