"""A tournament as its author wrote it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PrivateAttr,
    SkipValidation,
    ValidationInfo,
    field_validator,
    model_validator,
)

from arena import limits
from arena.engine.config.problems import Problems
from arena.engine.config.sweeps import plain
from arena.errors import NoteRecord, fixed_word, suggestion
from arena.games.feedback import Level
from arena.loading.plugins.variables import is_variables_name
from arena.models import Model

RankBy = Literal["score", "wins", "points"]
_TIE_BREAKS = ("head-to-head", "score", "wins", "opponents")
_Amount = Annotated[float, Field(ge=-1e6, le=1e6)]


class Points(Model):
    """What each result of a match is worth."""

    win: _Amount = 1
    draw: _Amount = 0.5
    loss: _Amount = 0

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if not self.win >= self.draw >= self.loss or self.win == self.loss:
            raise ValueError(
                "a win must be worth more than a loss, and a draw neither more than a win nor "
                f"less than a loss. These are {self.win:g}, {self.draw:g} and {self.loss:g}"
            )
        return self


def _read_points(given: Any) -> Any:
    example = "{ win = 3, draw = 1, loss = 0 }"
    if not isinstance(given, Mapping | Points):
        raise ValueError(f"should be a table, such as {example}")
    for key in given if isinstance(given, Mapping) else ():
        if fixed_word(str(key)) not in Points.file_keys():
            raise ValueError(f'"{key}" is unknown. {suggestion(key, Points.file_keys())}')
    return given


def _read_tie_breaks(given: Any) -> Any:
    if not isinstance(given, list | tuple):
        raise ValueError('should be a list, such as ["head-to-head", "score"]')
    words = [fixed_word(str(word)) for word in given]
    for at, word in enumerate(words):
        if word not in _TIE_BREAKS:
            raise ValueError(f'"{given[at]}" is unknown. {suggestion(word, _TIE_BREAKS)}')
        if word in words[:at]:
            raise ValueError(f'lists "{word}" twice')
    return words


PointsTable = Annotated[Points, BeforeValidator(_read_points)]
TieBreaks = Annotated[
    tuple[Literal["head-to-head", "score", "wins", "opponents"], ...],
    BeforeValidator(_read_tie_breaks),
]


class StageKeys(Model):
    """A stage. What it leaves out of its rounds, ranking and game is as at the top of the file."""

    name: str | None = Field(default=None, min_length=1, max_length=100, coerce_numbers_to_str=True)
    format: Literal["round-robin", "swiss", "knockout"] = "round-robin"
    groups: int = Field(default=1, ge=1, le=limits.ENTRIES, description="Of a round robin.")
    advance: int | None = Field(
        default=None, ge=1, le=limits.ENTRIES, description="From each group, and of each role."
    )
    opponents: int | None = Field(
        default=None, ge=1, le=limits.SWISS_ROUNDS, description="The rounds of a Swiss stage."
    )
    rounds: int | None = Field(default=None, ge=1, le=limits.ROUNDS, description="In each match.")
    repetitions: int | None = Field(default=None, ge=1, le=limits.MATCHES)
    rank_by: RankBy | None = None
    points: PointsTable | None = None
    tie_breaks: TieBreaks | None = None
    game: SkipValidation[dict[str, Any]] = Field(
        default_factory=dict, description="Keys that replace those of [game]."
    )


Rounds = Annotated[int, Field(ge=1, le=limits.ROUNDS)]
RoundsOrSweep = Rounds | Annotated[tuple[Rounds, ...], Field(min_length=1)]
_LEAST_GPU_SHARE = 0.001
_TABLES = ("game", "players", "settings", "stages")  # whose keys may take arrays as they are


class Tournament(Model):
    """Takes the keys of a tournament file.

    `game` is a table of keys or a Game. Each of `players` is a table of keys, a type's name, a
    Player class or a function act(seat, history). A class or function may also stand as a table's
    `type`, and a Game class as `kind`.
    """

    name: str = "Tournament"
    seed: int = 0
    rounds: RoundsOrSweep = Field(default=1000, description="In each match. A list is a sweep.")
    repetitions: int = Field(
        default=1, ge=1, le=limits.MATCHES, description="Matches for each pairing."
    )
    rank_by: RankBy = "score"
    points: PointsTable = Field(default_factory=Points, description="For each result of a match.")
    tie_breaks: TieBreaks = Field(default=(), description="In order, for entries that are level.")
    self_play: bool = Field(
        default=False, description="In a round robin, each entry also meets itself."
    )
    keep_rounds: bool = Field(
        default=False, description="Store every action, for replays that call no player."
    )
    move_timeout: float = Field(
        default=60.0, gt=0, description="Seconds for any one call of a player."
    )
    match_timeout: float | None = Field(
        default=None, gt=0, description="Seconds of a player's own time in a match."
    )
    setup_timeout: float | None = Field(
        default=None, gt=0, description="Seconds for a plugin's import, and for each of its hooks."
    )
    memory_limit: float | None = Field(
        default=None, gt=0, le=2**30, description="MB for each plugin, beyond what Arena takes."
    )
    isolation: Literal["process", "sandbox", "none"] = Field(
        default="process", description="How plugins are kept apart."
    )
    on_unavailable: Literal["retry", "forfeit"] = Field(
        default="retry", description="What becomes of a match whose player is unavailable."
    )
    cpus_per_match: float = Field(
        default=1,
        ge=0.01,
        le=1024,
        description="Reserved for each match: a share of one, or several.",
    )
    gpus_per_match: float = Field(
        default=0, ge=0, le=64, description="Reserved for each match: a share of one, or several."
    )
    exploitability: Literal["quick", "always"] = Field(
        default="quick", description="Whether to wait for a large game's value."
    )
    game: SkipValidation[Any]
    players: list[Any] = Field(default_factory=list)
    settings: list[dict[str, Any]] = Field(
        default_factory=list, description="Each sets `rounds` or keys of the game together."
    )
    stages: list[Any] = Field(default_factory=list, description="Played in turn.")

    _file: Path | None = PrivateAttr(None)
    _text: str = PrivateAttr("")
    _notes: list[NoteRecord] = PrivateAttr(default_factory=list)
    _folder: Path = PrivateAttr(default_factory=Path.cwd)

    def __init__(self, **keys: Any) -> None:
        problems = keys.pop("_problems", None) or Problems()
        with problems.at(keys=self.file_keys()):
            super().__init__(**{k: v if k in _TABLES else plain(v) for k, v in keys.items()})
        problems.stop_if_any()

    @field_validator("players", "settings", "stages", mode="before")
    @classmethod
    def _explain_single_brackets(cls, tables: Any, key: ValidationInfo) -> Any:
        if isinstance(tables, Mapping):
            raise ValueError(f"begin each entry with [[{key.field_name}]], in double brackets")
        return tables

    @field_validator("cpus_per_match")
    @classmethod
    def _check_cpus(cls, cpus: float) -> float:
        if cpus > 1 and cpus % 1:
            raise ValueError("should be a share of one CPU, or a whole number")
        return cpus if cpus < 1 else int(cpus)

    @field_validator("gpus_per_match")
    @classmethod
    def _check_gpus(cls, gpus: float, others: ValidationInfo) -> float:
        if gpus and others.data.get("isolation") == "sandbox":
            raise ValueError('the sandbox opens no GPU: remove this, or isolation = "sandbox"')
        if 0 < gpus < _LEAST_GPU_SHARE or (gpus > 1 and gpus % 1):
            raise ValueError(f"should be a share from {_LEAST_GPU_SHARE} to 1, or a whole number")
        return gpus

    def _problems(self) -> Problems:
        return Problems(self._file, self._text)


class _Length(Model):
    rounds: RoundsOrSweep


def checked_rounds(given: Any) -> int | tuple[int, ...]:
    """For a table that has `rounds` of its own."""
    return _Length(rounds=plain(given)).rounds


class EntryKeys(Model):
    """The keys of an entry that the engine owns. Its other keys are the player's options."""

    type: Any = Field(description='A type\'s name, "file.py:Class" or "package.module:Class".')
    name: str | None = Field(default=None, min_length=1, max_length=500, coerce_numbers_to_str=True)
    role: str | None = None
    feedback: Level | None = None
    troops: int | None = Field(
        default=None, ge=1, le=limits.TROOPS, description="A budget of its own."
    )
    on_invalid: Literal["stop", "skip"] = Field(
        default="stop", description="Whether a plugin that cannot be loaded is left out."
    )
    environment: tuple[str, ...] = Field(
        default=(), description="Variables that count for its results, and that it gets anywhere."
    )

    @field_validator("environment", mode="before")
    @classmethod
    def _check_names(cls, names: Any) -> Any:
        if not isinstance(names, list | tuple) or not all(map(is_variables_name, names)):
            raise ValueError('should list names without values, as in ["MODEL_NAME"]')
        return names
