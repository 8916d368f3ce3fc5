"""The keys of a Blotto [game] table, and which of them go together."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    NonNegativeInt,
    PrivateAttr,
    ValidationInfo,
    field_serializer,
    field_validator,
    model_validator,
)
from pydantic.json_schema import SkipJsonSchema

from arena import limits
from arena.errors import suggestion
from arena.games.base import Game
from arena.games.blotto.values import Values, check_values
from arena.loading.plugins.functions import find_function
from arena.loading.sheets.rows import Sheet
from arena.models import respelled

HeadStart = Annotated[int, Field(ge=-limits.TROOPS, le=limits.TROOPS)]


class BlottoKeys(Game):
    troops: int = Field(
        ge=1, le=limits.TROOPS, description="An entry's budget, unless it has its own."
    )
    battlefields: int = Field(ge=1, le=limits.BATTLEFIELDS)
    values: tuple[float, ...] | Literal["random"] | Sheet | None = Field(
        default=None,
        description='One for each battlefield, "random", or a file with a row a round.',
    )
    ties: Literal["split", "nobody"] = Field(
        default="split", description="Who scores for a tied battlefield."
    )
    win_by: Literal["most", "lottery"] = Field(
        default="most", description="In a lottery, x troops beat y with chance x / (x + y)."
    )
    head_start: tuple[HeadStart, ...] | None = Field(
        default=None,
        description="The learner's troops already on each battlefield; negative, the adversary's.",
    )
    max_troops: tuple[NonNegativeInt, ...] | None = Field(
        default=None, description="A cap for all battlefields, or one each."
    )
    spend_all: bool = Field(default=True, description="If false, troops may be left unspent.")
    scoring: str | SkipJsonSchema[Callable[..., Any]] | None = Field(
        default=None, description='As in "rules.py:points", for points(mine, theirs, values).'
    )
    payoff: Literal["share", "winner"] = Field(
        default="share", description="A round scores its share of the points, or 1, ½ or 0."
    )

    _values: Values = PrivateAttr()

    @field_validator(
        "values", mode="before", json_schema_input_type=tuple[float, ...] | str | Sheet | None
    )
    @classmethod
    def _find_file(cls, values: Any, info: ValidationInfo) -> Any:
        if isinstance(values, str | Path) and values != "random":
            if not Path(values).suffix:
                raise ValueError(
                    f'should be a list, "random" or a file. {suggestion(values, ["random"])}'
                )
            values = {"from": values}
        if isinstance(values, dict) and isinstance(
            (values := respelled(values, ["from"])).get("from"), str | Path
        ):
            return {**values, "from": (info.context or {}).get("folder", Path()) / values["from"]}
        return values

    @field_validator(
        "head_start",
        "max_troops",
        mode="before",
        json_schema_input_type=int | tuple[int, ...] | None,
    )
    @classmethod
    def _one_for_each(cls, given: Any, info: ValidationInfo) -> Any:
        given = given.tolist() if hasattr(given, "tolist") else given
        if isinstance(given, list | tuple) and any(isinstance(item, bool) for item in given):
            raise ValueError("should list numbers, not true or false")
        if isinstance(given, int | float | str):
            return (given,) * info.data.get("battlefields", 1)
        return given

    @field_validator("scoring")
    @classmethod
    def _find_scoring(cls, scoring: Any, info: ValidationInfo) -> Any:
        folder = (info.context or {}).get("folder") or Path.cwd()
        return None if scoring is None else find_function(scoring, folder)

    @field_serializer("scoring")
    def _name_scoring(self, scoring: Any) -> str | None:
        return getattr(scoring, "label", scoring)

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        self._check_lengths()
        self._check_budget(self.troops, "troops: ")
        self._check_combination()
        self._values = self._read_values()
        return self

    def _check_lengths(self) -> None:
        for key in ("head_start", "max_troops"):
            listed = getattr(self, key)
            if listed is not None and len(listed) != self.battlefields:
                raise ValueError(
                    f"{key}: lists {len(listed)}, but there are {self.battlefields} battlefields. "
                    "Give one number, or one for each; to sweep it, give a list of such lists"
                )

    def _check_budget(self, troops: int, key: str = "") -> None:
        if (troops + 1) * self.battlefields > limits.CELLS:
            raise ValueError(f"{key}troops × battlefields is over the limit of {limits.CELLS:,}")
        if self.spend_all and self.max_troops is not None and sum(self.max_troops) < troops:
            raise ValueError(
                f"{key}{troops} troops cannot all be spent, as max_troops leaves room for "
                f"{sum(self.max_troops)}. Raise the caps, or set spend_all = false"
            )

    def _check_combination(self) -> None:
        if self.ties == "nobody" and self.win_by == "lottery":
            raise ValueError("ties: a lottery has no ties, as it always finds a winner. Remove one")
        for key, default in (("ties", "split"), ("win_by", "most")):
            if self.scoring is not None and getattr(self, key) != default:
                raise ValueError(
                    f"{key}: would have no effect, as the `scoring` function decides what each "
                    "battlefield gives. Remove one"
                )

    def _read_values(self) -> Values:
        if self.values == "random":
            return Values.random(self.battlefields)
        if isinstance(self.values, Sheet):
            rows = self.values.read(self.battlefields, check_values)
            return Values.given([row.value for row in rows])
        values = (1.0,) * self.battlefields if self.values is None else self.values
        if len(values) != self.battlefields:
            raise ValueError(
                f"values: lists {len(values)}, but there are {self.battlefields} battlefields"
            )
        try:
            return Values.given([check_values(values)])
        except ValueError as error:
            raise ValueError(f"values: {error}") from None
