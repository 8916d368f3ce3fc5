"""The records that are stored for a tournament and for each of its matches."""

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
BOTH = 2
"""The stored `offender` of a match that both sides forfeited. Otherwise it is a side, or null."""
_USUAL_POINTS = {"win": 1.0, "draw": 0.5, "loss": 0.0}
_CHECKPOINTS = 50
_MOST_PLACES = 100


class Match(NamedTuple):
    """The key of a match. `setting`, `first` and `second` are positions in the description."""

    setting: int
    first: int
    second: int
    repetition: int

    def entry_on(self, side: int) -> int:
        """Return the position of the entry that plays on a side, 0 or 1."""
        return self.second if side else self.first


class Forfeit(NamedTuple):
    """Why and when the player on one side lost a match by failing to play it."""

    side: int
    round: int | None
    """The round in which it happened, or None if that was before the first round."""
    kind: str
    """One of: exception, illegal action, timeout, match timeout, setup timeout, memory, crash.

    It can also be UNAVAILABLE, which ends an attempt but is never stored as the match's result.
    """
    cause: str
    traceback: str

    def message(self, player: str) -> str:
        """Describe this forfeit in a message that names the player and includes any traceback."""
        verb = "is unavailable" if self.kind == UNAVAILABLE else "forfeits"
        return f"{player} {verb} {when(self.round)}: {self.cause}\n{self.traceback}".rstrip()


def when(round: int | None) -> str:
    """Describe a forfeit's round in words, such as "in round 3"."""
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
    """Serialise arrays one after another in the format of `np.save`, and compress the result."""
    parts: list[bytes] = []
    for array in arrays:
        order: Literal["C", "F"] = "F" if array.flags.fnc else "C"
        parts += _header(array.shape, array.dtype, order), array.tobytes(order)
    return zlib.compress(b"".join(parts), 1)


@lru_cache
def _header(shape: tuple[int, ...], dtype: np.dtype[Any], order: Literal["C", "F"]) -> bytes:
    """Return the header that `np.save` writes for such an array. It is cached, as it is slow."""
    stream, blank = io.BytesIO(), np.zeros(shape, dtype, order)
    np.save(stream, blank, allow_pickle=False)
    return stream.getvalue()[: stream.tell() - blank.nbytes]


def unpacked(blob: bytes, count: int) -> list[NDArray[Any]]:
    """Read `count` arrays from bytes that `packed` returned."""
    stream = io.BytesIO(zlib.decompress(blob))
    return [np.load(stream) for _ in range(count)]


class MatchResult(NamedTuple):
    """The result of one match. Pairs are indexed by side, and NaN stands for an unknown value."""

    match: Match
    scores: Pair
    regrets: Pair = UNKNOWN
    guarantees: Pair = UNKNOWN
    """Each side's score against a best response to its average play."""
    bounds: Pair = UNKNOWN
    seconds: Pair = UNKNOWN
    slowest: float = 0.0
    """The longest call to a player, which shows the values of `move_timeout` it is valid for."""
    forfeits: tuple[Forfeit, ...] = ()
    """There are two, in the order of the sides, if both sides failed in the same call."""
    measures: tuple[dict[str, float], ...] = ({}, {})
    history: bytes | None = None
    scores_so_far: Pair = UNKNOWN
    """After an outage, the scores over the rounds that had been completed."""
    actions: bytes | None = None
    """With `keep_rounds`, the packed actions of every completed round."""

    @property
    def forfeit(self) -> Forfeit | None:
        """Return the first of `forfeits`, or None if the match was completed."""
        return self.forfeits[0] if self.forfeits else None

    @property
    def offender(self) -> int | None:
        """Return the side that forfeited, or BOTH, or None if the match was completed."""
        if len(self.forfeits) == 2:
            return BOTH
        return self.forfeits[0].side if self.forfeits else None

    @property
    def is_outage(self) -> bool:
        """Return whether a player was unavailable, so that the match has still to be played."""
        return self.forfeit is not None and self.forfeit.kind == UNAVAILABLE


DrawnRound = list[tuple[int, int | None]]
"""A round's pairs of entries, with the better placed first. None stands for a bye."""


class Stage(TypedDict):
    """A stage's rules, including those that it inherits from the tournament."""

    name: str
    format: Literal["round-robin", "swiss", "knockout"]
    groups: int
    advance: int | None
    """How many advance from each group and role. It is None if all do, and in the last stage."""
    opponents: int
    """The number of rounds in a Swiss stage, and 0 in other formats."""
    repetitions: int
    rank_by: str
    points: dict[str, float]
    tie_breaks: list[str]
    seeds: NotRequired[list[str]]
    """The names that take the top seeds of the first stage. Format 3 lacks this and the rest."""
    separate_groups: NotRequired[bool]
    third_place: NotRequired[bool]


class Draw(TypedDict):
    """The seeds, groups and rounds of a stage, as far as they have been drawn."""

    seeds: list[int]
    """The entries of the stage, best first."""
    groups: list[list[int]]
    rounds: list[DrawnRound]
    """The rounds of a Swiss stage or a knockout. A knockout's pairs are in bracket order, and a
    match for third place follows the final in the last round."""


class SettingRecord(TypedDict):
    """The stored description of one setting, which is one combination of a sweep or one stage."""

    digest: str
    rounds: int
    parameters: dict[str, Any]
    rules: dict[str, Any]
    max_loss: float
    """The most that a side can lose in a round, in the units of regret."""
    max_losses: NotRequired[list[float]]
    """Each side's own `max_loss`, if they differ."""
    place_counts: list[int]
    """For each side, how many places its profile stands for."""
    action_names: NotRequired[list[list[str]]]
    """For each side, the names of its actions, if they have names."""
    score_limits: NotRequired[list[Pair]]
    """For each side, the lowest and the highest possible score, if the game states them."""
    score_sum: NotRequired[float]
    """What the two scores of a constant-sum game sum to, if that is not 1."""
    values: list[tuple[int | None, int | None, float | None]]
    """Side 0's value of the game, as (its budget, the opponent's budget, value)."""
    value_error: NotRequired[float]
    """The largest possible error in `values`, if some are only estimates."""
    has_regret: NotRequired[bool]
    """Format 1 lacks this. There every game had regret, and a value was None if slow to find."""
    pairs: NotRequired[list[tuple[int, int]]]
    """The pairs scheduled so far. Without this and `groups`, every possible pair meets."""
    groups: NotRequired[list[int]]
    """Each entry's group, or -1 for none. Every possible pair within a group meets."""
    previous_scores: NotRequired[dict[str, float]]
    """The previous run's score of each entry that has been edited since, keyed by name."""
    stage: NotRequired[Stage]
    draw: NotRequired[Draw]
    """In a tournament with stages, every setting has both `stage` and `draw`."""


class EntryRecord(TypedDict):
    """The stored description of one entry."""

    digest: str
    name: str
    type: str
    role: str | None
    feedback: str
    troops: int | None
    options: dict[str, Any]
    constant_profiles: list[list[float] | None]
    """For each setting, the profile of its action if it never plays another."""
    code: NotRequired[str]
    """A hash of a bot's code, from which a later run can say why it replays the bot's matches."""
    same_luck: NotRequired[bool]
    """Whether the entry shares its random streams with other entries."""
    swept: NotRequired[dict[str, Any]]
    """Its values for the keys that its [[players]] table sweeps. Format 1 lacks this."""
    family: NotRequired[str]
    """Its name without the swept values."""
    file: NotRequired[str]
    """The file that plays, if it is a bot in a file. Earlier releases did not store this."""


class PersonRecord(TypedDict):
    """One person who handed in a submission, whether or not it played."""

    entry: str
    """The submission's name, as in the column `player` of the table `entrants`."""
    name: str
    id: str | None
    """The platform's number or user name. No other student may be shown it."""
    late: bool | None


class Description(TypedDict):
    """The stored description of the tournament that was last run into a store."""

    name: str
    file: str | None
    text: str
    seed: int
    repetitions: int
    rank_by: str
    points: NotRequired[dict[str, float]]
    tie_breaks: NotRequired[list[str]]
    """Formats 1 and 2 lack `points` and `tie_breaks`."""
    self_play: bool
    move_timeout: float
    limits: NotRequired[dict[str, str]]
    """The other limits that results depend on, from which a later run can say what changed."""
    kind: str
    own_game: NotRequired[str | None]
    """The name of a user's game class, which may inherit `kind`. Formats 1 and 2 lack this."""
    roles: list[str]
    has_winner: bool
    places: list[str]
    settings: list[SettingRecord]
    entries: list[EntryRecord]
    headings: NotRequired[list[list[str]]]
    """Each distinct list of headings that the fixed entries' files give to the places."""
    people: NotRequired[list[PersonRecord]]
    """Those whose work a download or a pattern entered. Earlier releases did not store this."""
    match_count: int
    notes: list[NoteRecord]
    versions: dict[str, str]


def largest_regrets(setting: SettingRecord) -> NDArray[np.float64]:
    """Return the largest regret that each side can have. A bound above it is vacuous."""
    return setting["rounds"] * np.array(setting.get("max_losses", [setting["max_loss"]] * 2))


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
    """Shrink [period, place] profiles for storing, averaging neighbours if places are many."""
    if (places := profiles.shape[1]) > _MOST_PLACES:
        starts = np.arange(_MOST_PLACES) * places // _MOST_PLACES
        profiles = np.add.reduceat(profiles, starts, axis=1) / np.diff(starts, append=places)
    return profiles.astype(np.float32)


def checkpoints(rounds: int) -> list[int]:
    """Return the numbers of rounds after which regret is recorded in a match of this length."""
    count = min(rounds, _CHECKPOINTS)
    return [rounds * step // count for step in range(1, count + 1)]


def period_ends(rounds: int) -> list[int]:
    """Return the rounds that end each period of a profile: every other checkpoint, to the last."""
    return checkpoints(rounds)[::-2][::-1]
