"""What is kept of a tournament and of each match."""

import io
import math
import zlib
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, Literal, NamedTuple, NotRequired, TypedDict

import numpy as np
from numpy.typing import NDArray

from arena.errors import UNAVAILABLE, NoteRecord

Pair = tuple[float, float]
UNKNOWN = (math.nan, math.nan)
_USUAL_POINTS = {"win": 1.0, "draw": 0.5, "loss": 0.0}
_CHECKPOINTS = 50
_MOST_PLACES = 100


class Match(NamedTuple):
    """The first three are positions in the tournament's settings and entries."""

    setting: int
    first: int
    second: int
    repetition: int


class Forfeit(NamedTuple):
    side: int
    round: int | None
    """None before the first."""
    kind: str
    """One of: exception, illegal action, timeout, match timeout, setup timeout, memory, crash.

    Or UNAVAILABLE, which ends a try of the match but is never stored as its result.
    """
    cause: str
    traceback: str

    def told(self, player: str) -> str:
        verb = "is unavailable" if self.kind == UNAVAILABLE else "forfeits"
        return f"{player} {verb} {when(self.round)}: {self.cause}\n{self.traceback}".rstrip()


def when(round: int | None) -> str:
    """A forfeit's round, in words."""
    return "before the first round" if round is None else f"in round {round}"


class History(NamedTuple):
    """How a match went: each side's regret at the checkpoints, and its mean profile by period."""

    regrets: NDArray[Any]
    first_profile: NDArray[Any]
    second_profile: NDArray[Any]

    def packed(self) -> bytes:
        return packed(self)

    @classmethod
    def unpacked(cls, blob: bytes) -> "History":
        return cls(*unpacked(blob, len(cls._fields)))


def packed(arrays: Iterable[NDArray[Any]]) -> bytes:
    """As `np.save` would write them in turn, compressed."""
    parts: list[bytes] = []
    for array in arrays:
        order: Literal["C", "F"] = "F" if array.flags.fnc else "C"
        parts += _header(array.shape, array.dtype, order), array.tobytes(order)
    return zlib.compress(b"".join(parts), 1)


@lru_cache
def _header(shape: tuple[int, ...], dtype: np.dtype[Any], order: Literal["C", "F"]) -> bytes:
    """Making one takes longer than all the rest."""
    stream, blank = io.BytesIO(), np.zeros(shape, dtype, order)
    np.save(stream, blank, allow_pickle=False)
    return stream.getvalue()[: stream.tell() - blank.nbytes]


def unpacked(blob: bytes, count: int) -> list[NDArray[Any]]:
    stream = io.BytesIO(zlib.decompress(blob))
    return [np.load(stream) for _ in range(count)]


class MatchResult(NamedTuple):
    """NaN stands for what is not known."""

    match: Match
    scores: Pair
    regrets: Pair = UNKNOWN
    guarantees: Pair = UNKNOWN
    """Each side's score against a best response to its average play."""
    bounds: Pair = UNKNOWN
    seconds: Pair = UNKNOWN
    slowest: float = 0.0
    """The longest call of a player, which tells for which `move_timeout` the result stands."""
    forfeit: Forfeit | None = None
    measures: tuple[dict[str, float], ...] = ({}, {})
    history: bytes | None = None
    scores_so_far: Pair = UNKNOWN
    """After an outage, the scores over the rounds that had been settled."""
    actions: bytes | None = None
    """With `keep_rounds`, those of every round that was settled."""

    @property
    def is_outage(self) -> bool:
        """Whether a player was unavailable, so that the match is still to be played."""
        return self.forfeit is not None and self.forfeit.kind == UNAVAILABLE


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


class SettingRecord(TypedDict):
    digest: str
    rounds: int
    parameters: dict[str, Any]
    rules: dict[str, Any]
    max_loss: float
    place_counts: list[int]
    """For each side, how many places its profile stands for."""
    values: list[tuple[int | None, int | None, float | None]]
    """Side 0's value of the game, for each pair of own budgets."""
    value_error: NotRequired[float]
    """The most that any of `values` is off by, if some are only bracketed."""
    has_regret: NotRequired[bool]
    """Absent in format 1, where every game had regret, and a value was None if slow to find."""
    pairs: NotRequired[list[tuple[int, int]]]
    """Who meets whom so far. With neither this nor `groups`, all meet who can."""
    groups: NotRequired[list[int]]
    """Each entry's group, within which all meet who can; -1 for an entry that is in none."""
    previous_scores: NotRequired[dict[str, float]]
    """By name, what the entries that have changed since the run before scored in that."""
    stage: NotRequired[Stage]
    draw: NotRequired[Draw]
    """In a tournament with stages, every setting has both of these."""


class EntryRecord(TypedDict):
    digest: str
    name: str
    type: str
    role: str | None
    feedback: str
    troops: int | None
    options: dict[str, Any]
    constant_profiles: list[list[float] | None]
    """For each setting, the profile of its action if it never plays another."""
    swept: NotRequired[dict[str, Any]]
    """Its values of the keys that its table sweeps, if any. Format 1 does not tell."""
    family: NotRequired[str]
    """Its name without those."""


class Description(TypedDict):
    """The tournament last run into a store."""

    name: str
    file: str | None
    text: str
    seed: int
    repetitions: int
    rank_by: str
    points: NotRequired[dict[str, float]]
    tie_breaks: NotRequired[list[str]]
    """These two came with format 3."""
    self_play: bool
    move_timeout: float
    kind: str
    own_game: NotRequired[str | None]
    """Names a user's class, which may inherit its `kind`. Formats 1 and 2 do not tell."""
    roles: list[str]
    has_winner: bool
    places: list[str]
    settings: list[SettingRecord]
    entries: list[EntryRecord]
    headings: NotRequired[list[list[str]]]
    """What the files of fixed entries call the places: each distinct list, once."""
    match_count: int
    notes: list[NoteRecord]
    versions: dict[str, str]


def stage_of(about: Description, setting: int) -> Stage:
    """Return a setting's stage. In a tournament without stages, it is an unnamed round robin."""
    return about["settings"][setting].get("stage") or Stage(
        name="",
        format="round-robin",
        groups=1,
        advance=None,
        opponents=0,
        repetitions=about["repetitions"],
        rank_by=about["rank_by"],
        points=about.get("points", _USUAL_POINTS),
        tie_breaks=about.get("tie_breaks", []),
    )


def draw_of(about: Description, setting: int) -> Draw:
    """Return a setting's draw. In a tournament without stages, all entries are in one group."""
    everyone = list(range(len(about["entries"])))
    return about["settings"][setting].get("draw") or Draw(
        seeds=everyone, groups=[everyone], rounds=[]
    )


def as_in_setting(about: Description, setting: int) -> Description:
    """Return the description with the repetitions and ranking rules of a setting's stage."""
    stage = stage_of(about, setting)
    return about | {
        "repetitions": stage["repetitions"],
        "rank_by": stage["rank_by"],
        "points": stage["points"],
        "tie_breaks": stage["tie_breaks"],
    }


def narrowed(profiles: NDArray[Any]) -> NDArray[Any]:
    """[period, place] means, with many places averaged down to keep the store small."""
    if (places := profiles.shape[1]) > _MOST_PLACES:
        starts = np.arange(_MOST_PLACES) * places // _MOST_PLACES
        profiles = np.add.reduceat(profiles, starts, axis=1) / np.diff(starts, append=places)
    return profiles.astype(np.float32)


def checkpoints(rounds: int) -> list[int]:
    """The numbers of rounds after which regret is recorded."""
    count = min(rounds, _CHECKPOINTS)
    return [rounds * step // count for step in range(1, count + 1)]


def period_ends(rounds: int) -> list[int]:
    """Every other checkpoint, ending with the last."""
    return checkpoints(rounds)[::-2][::-1]
