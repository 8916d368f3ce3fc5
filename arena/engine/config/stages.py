"""The keys that say how entries are ranked, and those of a [[stages]] table."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, SkipValidation, model_validator

from arena import limits
from arena.errors import fixed_word, suggestion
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
