"""The order in which a tournament names its pairs, which may depend on the results so far."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple, Protocol, TypedDict

from arena.errors import NoteRecord
from arena.results.pairs import Pairs

DrawnRound = list[tuple[int, int | None]]
"""Pairs of entries, the better placed first. None stands for a bye."""


class Stage(TypedDict):
    """With all that it inherits from the tournament filled in."""

    name: str
    format: Literal["round-robin", "swiss", "knockout"]
    groups: int
    advance: int | None
    """From each group, and of each role. None for all, and in the last stage."""
    opponents: int
    """The rounds of a Swiss stage; otherwise 0."""
    repetitions: int
    rank_by: str
    points: dict[str, float]
    tie_breaks: list[str]


class Draw(TypedDict):
    """As far as it has been made."""

    seeds: list[int]
    """The entries of the stage, best first."""
    groups: list[list[int]]
    rounds: list[DrawnRound]
    """Of a Swiss stage or a knockout. A knockout's go down the bracket."""


def dealt(size: int, groups: int) -> list[int]:
    """Each seed's group. They are dealt there and back, so that groups are equally strong."""
    return [min(seed % (2 * groups), -(seed + 1) % (2 * groups)) for seed in range(size)]


if TYPE_CHECKING:
    from arena.results.standings.standings import Standings

StandingsSoFar = Callable[[int], "Standings"]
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
