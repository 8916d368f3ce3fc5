"""The keys of a tournament file: those at the top, those of a stage and those of an entry."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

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
from arena.loading.plugins.secrets import is_variables_name
from arena.models import Model

RankBy = Literal["score", "wins", "points"]
_TieBreak = Literal["head-to-head", "score", "wins", "opponents", "buchholz", "sonneborn-berger"]
_TIE_BREAKS = get_args(_TieBreak)
_Amount = Annotated[float, Field(ge=-1e6, le=1e6)]


class Points(Model):
    """The points that an entry gets for a win, a draw and a loss."""

    win: _Amount = 1
    draw: _Amount = 0.5
    loss: _Amount = 0

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if not self.win >= self.draw >= self.loss or self.win == self.loss:
            raise ValueError(
                "A win must be worth more than a loss, and a draw must lie between them. Here a "
                f"win is {self.win:g}, a draw is {self.draw:g} and a loss is {self.loss:g}."
            )
        return self


def _read_points(given: Any) -> Any:
    """Check that `points` is a table with known keys, so that a mistake gets a clear message."""
    example = "{ win = 3, draw = 1, loss = 0 }"
    if not isinstance(given, Mapping | Points):
        raise ValueError(f"The value should be a table, such as {example}.")
    for key in given if isinstance(given, Mapping) else ():
        if fixed_word(str(key)) not in Points.file_keys():
            raise ValueError(f'"{key}" is unknown. {suggestion(key, Points.file_keys())}')
    return given


def _read_tie_breaks(given: Any) -> Any:
    """Return the tie-breaks in their standard spelling, rejecting unknown and repeated ones."""
    if not isinstance(given, list | tuple):
        raise ValueError('The value should be a list, such as ["head-to-head", "score"].')
    words = [fixed_word(str(word)) for word in given]
    for index, word in enumerate(words):
        if word not in _TIE_BREAKS:
            raise ValueError(f'"{given[index]}" is unknown. {suggestion(word, _TIE_BREAKS)}')
        if word in words[:index]:
            raise ValueError(f'The value lists "{word}" twice. Remove one.')
    return words


PointsTable = Annotated[Points, BeforeValidator(_read_points)]
TieBreaks = Annotated[tuple[_TieBreak, ...], BeforeValidator(_read_tie_breaks)]


class StageKeys(Model):
    """The keys of a stage. Rounds, ranking and game default to those at the top of the file."""

    name: str | None = Field(default=None, min_length=1, max_length=100, coerce_numbers_to_str=True)
    format: Literal["round-robin", "swiss", "knockout"] = "round-robin"
    groups: int = Field(
        default=1, ge=1, le=limits.ENTRIES, description="The number of groups in a round robin."
    )
    advance: int | None = Field(
        default=None,
        ge=1,
        le=limits.ENTRIES,
        description="How many entries of each role advance from each group.",
    )
    opponents: int | None = Field(
        default=None,
        ge=1,
        le=limits.SWISS_ROUNDS,
        description="How many opponents each entry meets in a Swiss stage.",
    )
    seeds: tuple[str, ...] = Field(
        default=(), description="The entries that take the first stage's top seeds, in order."
    )
    separate_groups: bool = Field(
        default=False, description="Whether a knockout keeps entries from one group apart."
    )
    third_place: bool = Field(
        default=False, description="Whether the losers of the semi-finals play for third place."
    )
    rounds: int | None = Field(
        default=None, ge=1, le=limits.ROUNDS, description="The number of rounds in each match."
    )
    repetitions: int | None = Field(default=None, ge=1, le=limits.MATCHES)
    rank_by: RankBy | None = None
    points: PointsTable | None = None
    tie_breaks: TieBreaks | None = None
    game: SkipValidation[dict[str, Any]] = Field(
        default_factory=dict, description="Keys that replace those of [game]."
    )

    @field_validator("seeds", mode="before")
    @classmethod
    def _check_seeds(cls, names: Any) -> Any:
        if not isinstance(names, list | tuple) or not all(isinstance(n, str) for n in names):
            raise ValueError('The value should list names in quotes, such as ["Ann", "Bo"].')
        return names


Rounds = Annotated[int, Field(ge=1, le=limits.ROUNDS)]
RoundsOrSweep = Rounds | Annotated[tuple[Rounds, ...], Field(min_length=1)]
_LEAST_GPU_SHARE = 0.001
# Arrays inside these tables are converted later, because some of their keys accept arrays.
_TABLES = ("game", "players", "settings", "stages")


class Tournament(Model):
    """A tournament, built from the same keys as a tournament file.

    `game` is a table of keys or a Game. Each item of `players` is a table of keys, a type's name,
    a Player class or a function act(seat, history). A class or function may also be given as a
    table's `type`, and a Game class as the game's `kind`.
    """

    name: str = "Tournament"
    seed: int = 0
    rounds: RoundsOrSweep = Field(
        default=1000, description="The number of rounds in each match. A list is a sweep."
    )
    repetitions: int = Field(
        default=1,
        ge=1,
        le=limits.MATCHES,
        description="The number of matches that each pair plays.",
    )
    rank_by: RankBy = "score"
    points: PointsTable = Field(
        default_factory=Points, description="The points for a win, a draw and a loss."
    )
    tie_breaks: TieBreaks = Field(
        default=(), description="The rules that order tied entries, applied in turn."
    )
    self_play: bool = Field(
        default=False, description="Whether each entry of a round robin also plays itself."
    )
    keep_rounds: bool = Field(
        default=False, description="Whether to store every action, so that replays need no players."
    )
    move_timeout: float = Field(
        default=60.0, gt=0, description="The seconds that a player may take for one call."
    )
    match_timeout: float | None = Field(
        default=None, gt=0, description="The seconds that a player may take in a whole match."
    )
    setup_timeout: float | None = Field(
        default=None,
        gt=0,
        description="The seconds that a bot may take to be imported, and for each setup hook.",
    )
    memory_limit: float | None = Field(
        default=None,
        gt=0,
        le=2**30,
        description="The MB that each bot may use, beyond what Arena itself takes.",
    )
    isolation: Literal["process", "sandbox", "none"] = Field(
        default="process", description="How bots are isolated from Arena and from each other."
    )
    on_unavailable: Literal["retry", "forfeit"] = Field(
        default="retry", description="What happens to a match when a player is unavailable."
    )
    cpus_per_match: float = Field(
        default=1,
        ge=0.01,
        le=1024,
        description="The CPUs to reserve for each match: a fraction of one, or a whole number.",
    )
    gpus_per_match: float = Field(
        default=0,
        ge=0,
        le=64,
        description="The GPUs to reserve for each match: a fraction of one, or a whole number.",
    )
    exploitability: Literal["quick", "always"] = Field(
        default="quick", description="Whether to solve a large game exactly, however long it takes."
    )
    game: SkipValidation[Any]
    players: list[Any] = Field(default_factory=list)
    settings: list[dict[str, Any]] = Field(
        default_factory=list,
        description="Each table is one combination of `rounds` and keys of the game.",
    )
    stages: list[Any] = Field(default_factory=list, description="The stages, in the order of play.")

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
            raise ValueError(f"Begin each table with [[{key.field_name}]], in double brackets.")
        return tables

    @field_validator("cpus_per_match")
    @classmethod
    def _check_cpus(cls, cpus: float) -> float:
        if cpus > 1 and cpus % 1:
            raise ValueError("The value should be a fraction of one CPU, or a whole number.")
        return cpus if cpus < 1 else int(cpus)

    @field_validator("gpus_per_match")
    @classmethod
    def _check_gpus(cls, gpus: float, others: ValidationInfo) -> float:
        if gpus and others.data.get("isolation") == "sandbox":
            raise ValueError(
                'A bot in the sandbox cannot use a GPU. Remove this key or isolation = "sandbox".'
            )
        if 0 < gpus < _LEAST_GPU_SHARE or (gpus > 1 and gpus % 1):
            raise ValueError(
                f"The value should be a fraction from {_LEAST_GPU_SHARE} to 1, or a whole number."
            )
        return gpus

    def _problems(self) -> Problems:
        """Return an empty collection of mistakes that reports lines of this tournament's file."""
        return Problems(self._file, self._text)


class _Length(Model):
    rounds: RoundsOrSweep


def checked_rounds(given: Any) -> int | tuple[int, ...]:
    """Validate the `rounds` of a [[settings]] table, which is a number or a sweep."""
    return _Length(rounds=plain(given)).rounds


class EntryKeys(Model):
    """The keys that any entry can have. All other keys of its table are the player's options."""

    type: Any = Field(description='A type\'s name, "file.py:Class" or "package.module:Class".')
    name: str | None = Field(default=None, min_length=1, max_length=500, coerce_numbers_to_str=True)
    role: str | None = None
    feedback: Level | None = None
    troops: int | None = Field(
        default=None, ge=1, le=limits.TROOPS, description="The entry's own number of troops."
    )
    on_invalid: Literal["stop", "skip"] = Field(
        default="stop",
        description="Whether a bot that cannot be loaded stops the run or is left out.",
    )
    environment: tuple[str, ...] = Field(
        default=(),
        description="Environment variables that every worker gets. A change replays the entry.",
    )

    @field_validator("environment", mode="before")
    @classmethod
    def _check_names(cls, names: Any) -> Any:
        if not isinstance(names, list | tuple) or not all(map(is_variables_name, names)):
            raise ValueError('The value should list names without values, as in ["MODEL_NAME"].')
        return names
