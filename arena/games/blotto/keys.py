"""The keys of a Blotto [game] table, and the checks on their values and combinations."""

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
from arena.errors import counted, suggestion
from arena.games.base import Game
from arena.games.blotto.values import Values, check_values
from arena.loading.plugins.functions import find_function
from arena.loading.sheets.rows import Sheet
from arena.models import respelled

HeadStart = Annotated[int, Field(ge=-limits.TROOPS, le=limits.TROOPS)]


class BlottoKeys(Game):
    """The fields of Blotto and their validation. The subclass Blotto adds the rules of play."""

    troops: int = Field(
        ge=1,
        le=limits.TROOPS,
        description="The troops that each entry has, unless it sets its own.",
    )
    battlefields: int = Field(ge=1, le=limits.BATTLEFIELDS)
    values: tuple[float, ...] | Literal["random"] | Sheet | None = Field(
        default=None,
        description='What the battlefields are worth: a list with a number for each, "random", '
        "or a file with a row for each round.",
    )
    ties: Literal["split", "nobody"] = Field(
        default="split", description="Who scores for a tied battlefield."
    )
    win_by: Literal["most", "lottery"] = Field(
        default="most",
        description='With "most", the larger force takes a battlefield. '
        'With "lottery", x troops beat y with chance x / (x + y).',
    )
    head_start: tuple[HeadStart, ...] | None = Field(
        default=None,
        description="The troops that the learner already has on each battlefield. "
        "A negative number gives them to the adversary.",
    )
    max_troops: tuple[NonNegativeInt, ...] | None = Field(
        default=None,
        description="The most troops allowed on a battlefield: one number, or one for each.",
    )
    spend_all: bool = Field(default=True, description="If false, troops may be left unspent.")
    scoring: str | SkipJsonSchema[Callable[..., Any]] | None = Field(
        default=None,
        description='Your own function that scores a round, such as "rules.py:points". '
        "It is called as points(mine, theirs, values).",
    )
    payoff: Literal["share", "winner"] = Field(
        default="share",
        description='With "share", a side scores its share of the points in each round. '
        'With "winner", it scores 1 for a win, ½ for a draw and 0 for a loss.',
    )

    _values: Values = PrivateAttr()

    @field_validator(
        "values", mode="before", json_schema_input_type=tuple[float, ...] | str | Sheet | None
    )
    @classmethod
    def _find_file(cls, values: Any, info: ValidationInfo) -> Any:
        """Turn a file name in `values` into a sheet, located from the tournament's folder."""
        if isinstance(values, str | Path) and values != "random":
            if not Path(values).suffix:
                raise ValueError(
                    'The values should be a list, "random" or a file. '
                    + suggestion(values, ["random"])
                )
            values = {"from": values}
        if isinstance(values, dict):
            values = respelled(values, ["from"])
            if isinstance(values.get("from"), str | Path):
                folder = (info.context or {}).get("folder", Path())
                return {**values, "from": folder / values["from"]}
        return values

    @field_validator(
        "head_start",
        "max_troops",
        mode="before",
        json_schema_input_type=int | tuple[int, ...] | None,
    )
    @classmethod
    def _one_for_each(cls, given: Any, info: ValidationInfo) -> Any:
        """Expand a single number to one for each battlefield."""
        given = given.tolist() if hasattr(given, "tolist") else given
        if isinstance(given, list | tuple) and any(isinstance(item, bool) for item in given):
            raise ValueError("This key should list numbers, not true or false.")
        if isinstance(given, int | float | str):
            return (given,) * info.data.get("battlefields", 1)
        return given

    @field_validator("scoring")
    @classmethod
    def _find_scoring(cls, scoring: Any, info: ValidationInfo) -> Any:
        """Load the function that `scoring` refers to."""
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
                    f"{key}: The list has {counted(len(listed), 'number')}, but the game has "
                    f"{counted(self.battlefields, 'battlefield')}. Give a single number, or one "
                    "for each battlefield. To sweep over this key, give a list of lists."
                )

    def _check_budget(self, troops: int, key: str = "") -> None:
        """Raise if a budget is too large for Arena or for the caps. `key` prefixes the message."""
        if (troops + 1) * self.battlefields > limits.CELLS:
            raise ValueError(
                f"{key}The product of `troops` and `battlefields` is over the limit of "
                f"{limits.CELLS:,}. Lower one of them."
            )
        if self.spend_all and self.max_troops is not None and sum(self.max_troops) < troops:
            raise ValueError(
                f"{key}{troops} troops cannot all be spent, because `max_troops` leaves room for "
                f"only {sum(self.max_troops)}. Raise `max_troops`, or set spend_all = false."
            )

    def _check_combination(self) -> None:
        """Raise if one house rule would leave another without effect."""
        if self.ties == "nobody" and self.win_by == "lottery":
            raise ValueError(
                "ties: A lottery has no ties, because it always picks a winner. "
                "Remove `ties` or `win_by`."
            )
        for key, default in (("ties", "split"), ("win_by", "most")):
            if self.scoring is not None and getattr(self, key) != default:
                raise ValueError(
                    f"{key}: This key would have no effect, because the `scoring` function "
                    f"decides what each battlefield gives. Remove `{key}` or `scoring`."
                )

    def _read_values(self) -> Values:
        """Build the Values from the `values` key, reading its file if it names one."""
        if self.values == "random":
            return Values.random(self.battlefields)
        if isinstance(self.values, Sheet):
            rows = self.values.read(self.battlefields, check_values)
            return Values.given([row.value for row in rows])
        values = (1.0,) * self.battlefields if self.values is None else self.values
        if len(values) != self.battlefields:
            raise ValueError(
                f"values: The list has {counted(len(values), 'number')}, but the game has "
                f"{counted(self.battlefields, 'battlefield')}. Give one for each battlefield."
            )
        try:
            return Values.given([check_values(values)])
        except ValueError as error:
            raise ValueError(f"values: {str(error).capitalize()}.") from None
