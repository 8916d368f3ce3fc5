"""Players whose actions are written in the tournament file or in a spreadsheet."""

import inspect
import re
from collections import Counter
from dataclasses import dataclass, fields
from itertools import cycle
from pathlib import Path
from typing import Any, Literal

from arena import Amounts, Player, Sheet

from .simple import WrittenAction


@dataclass(kw_only=True)
class _FromSheet(Player):
    """The base of the players that read their actions from a spreadsheet.

    Its options are the keys of a Sheet, and `first_location`, which says whether a hider's recorded
    locations are numbered from 0 or from 1.
    """

    from_: Path
    columns: list[int | str] | None = None
    name_column: int | str | list[int | str] | None = None
    id_column: int | str | list[int | str] | None = None
    header: bool | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    on_invalid: Literal["stop", "skip"] = "stop"
    blank: float | None = None
    keep: Literal["all", "first", "last"] = "all"
    first_location: Literal[0, 1] | None = None

    def read(self, *, named: bool = False) -> list[Any]:
        """Read the spreadsheet, and return its rows, each with a legal action as its `value`.

        With `named`, the rows' names are read too.
        """
        space = self.seat.space
        if len(space.shape) == 1 and not isinstance(space, Amounts):
            raise ValueError(
                "from: Paths and named actions cannot be read from a spreadsheet's rows. "
                "Use the fixed player with `action`, or switching with `actions`."
            )
        sheet_keys = {
            field.name.rstrip("_"): getattr(self, field.name) for field in fields(_FromSheet)
        }
        # A user's subclass may use these names for options of its own, which are not sheet keys.
        for name in ("blank", "keep", "first_location", "id_column"):
            if not self._is_inherited(name):
                del sheet_keys[name]
        first_location = sheet_keys.pop("first_location", None)
        sheet = Sheet.model_validate(sheet_keys)
        if self.seat.role == "hider" and isinstance(space, Amounts):
            return sheet.read_presence(
                space.shape[0], space.check, first=first_location, named=named
            )
        if first_location is not None:
            raise ValueError(
                "first_location: This key applies only to a hider's recorded locations. Remove it."
            )
        return sheet.read(space.shape[0], space.check, named=named)

    def _is_inherited(self, option: str) -> bool:
        """Return whether an option is Arena's own, and not one that a user's subclass redefines.

        A subclass redefines it by declaring a field or an `__init__` parameter with that name.
        """
        for cls in type(self).__mro__:
            if cls.__module__ == __name__:
                break
            if option in inspect.get_annotations(cls):
                return False
            has_own_init = "__init__" in vars(cls) and "__dataclass_fields__" not in vars(cls)
            if has_own_init and option in inspect.signature(cls).parameters:
                return False
        return True


class _PlaysRows(_FromSheet):
    """The base of the players that load every row of a spreadsheet into `precomputed`."""

    def check_seat(self) -> None:
        """Read the spreadsheet once, so that a bad row is reported before any match starts."""
        self.precompute()

    def precompute(self) -> list[Any]:
        """Return the action in each row of the spreadsheet."""
        return [row.value for row in self.read()]


class Population(_PlaysRows):
    """Plays a random row of a spreadsheet in each round."""

    def act(self) -> Any:
        return self.precomputed[int(self.seat.rng.random() * len(self.precomputed))]


class Replay(_PlaysRows):
    """Plays the rows of a spreadsheet in order, starting over after the last."""

    def start(self) -> None:
        self.rows = cycle(self.precomputed)

    def act(self) -> Any:
        return next(self.rows)


@dataclass(kw_only=True)
class Fixed(_FromSheet):
    """Plays the same `action` in every round.

    With `from` in place of `action`, every row of a spreadsheet becomes a separate fixed entry.
    """

    action: WrittenAction | None = None
    from_: Path | None = None  # type: ignore[assignment]
    columns: list[int | str] | list[list[int | str]] | None = None  # type: ignore[assignment]
    """A list of lists reads several entries from each row. For other players, it is a sweep."""
    headings: list[str] | None = None
    """The spreadsheet's heading for each number of the action, which reports use as labels."""

    def __post_init__(self) -> None:
        if (self.action is None) == (self.from_ is None):
            raise ValueError('You must give either action = [...] or from = "entries.csv".')

    def split_entry(self) -> dict[str, dict[str, Any]] | None:
        """Return the options of one entry for each spreadsheet row, keyed by a unique name.

        An entry takes its row's name, with the row's number added if that name is ambiguous. A row
        without a name is called "row N". Return None if this player has no spreadsheet.
        """
        if self.from_ is None:
            return None
        rows = self.read(named=True)
        name_counts = Counter(row.name or f"row {row.number}" for row in rows)
        ambiguous_rows = self._rows_sharing_a_name(rows)
        # A subclass's `read` may return a plain list, which has no headings.
        headings = getattr(rows, "headings", None)
        # Each entry is built from these options, and a subclass may not accept `headings`.
        takes_headings = "headings" in inspect.signature(type(self)).parameters
        common_options = {}
        if takes_headings and self._is_inherited("headings") and (self.headings or headings):
            common_options["headings"] = self.headings or headings
        entries: dict[str, dict[str, Any]] = {}
        for row in rows:
            name = row.name or f"row {row.number}"
            if row.name and (name_counts[name] > 1 or row.number in ambiguous_rows):
                name = f"{name} (row {row.number})"
            while name in entries:
                name = f"{name} (row {row.number})"
            is_amounts = isinstance(self.seat.space, Amounts)
            entries[name] = {
                "action": row.value.tolist() if is_amounts else list(row.value),
                **common_options,
            }
        return entries

    def _rows_sharing_a_name(self, rows: list[Any]) -> set[int]:
        """Return the numbers of the rows that share a name, if a row can hold several entries.

        If two rows are named Ann, the name "Ann (entry 2)" would not say which row it came from.
        """
        if not (self.columns and isinstance(self.columns[0], list)):
            return set()
        names = {row.number: re.sub(r" \(entry \d+\)$", "", row.name) for row in rows}
        name_counts = Counter(names.values())
        return {number for number, name in names.items() if name and name_counts[name] > 1}

    def check_seat(self) -> None:
        try:
            self.constant_action()
        except ValueError as reason:
            raise ValueError(f"action: {reason}") from None

    def constant_action(self) -> Any:
        """Return `action` in the space's own form, or raise IllegalAction if it is not legal."""
        return self.seat.space.check(self.action)

    def start(self) -> None:
        self.plan = self.constant_action()

    def act(self) -> Any:
        return self.plan
