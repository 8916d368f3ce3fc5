"""Scores in a contest's own points, where the tables have shares of them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from arena.results.display import Cell, DisplayTable
from arena.results.store.records import Description
from arena.results.view import ResultsView


def game_of(about: Description) -> str:
    """The kind of a built-in game, or else the name of a class, whose rules Arena cannot tell."""
    return about.get("own_game") or about["kind"]


def battlefield_values(rules: Mapping[str, Any]) -> list[float] | None:
    """From the keys of a Blotto game. None if they are random or come from a file."""
    values = rules.get("values") or [1] * rules["battlefields"]
    return list(values) if isinstance(values, list | tuple) else None


def points_at_stake(rules: Mapping[str, Any]) -> float | None:
    """What a Blotto score of 1 stands for, if it is the same points in every round."""
    if rules.get("payoff") == "winner":
        return None
    values = battlefield_values(rules)
    return math.fsum(values) if values else None


def number(value: float) -> str:
    return f"{value:z,.10g}"


class Scale(NamedTuple):
    total: float | None = None
    """The points at stake in a round, or None to leave scores as they are."""

    @classmethod
    def of(cls, view: ResultsView) -> "Scale":
        """One for the whole page, so that a score means the same everywhere on it."""
        about = view.description
        if game_of(about) != "blotto" or not all(view.contests):
            return cls()
        totals = {points_at_stake(setting["rules"]) for setting in about["settings"]}
        return cls(totals.pop() if len(totals) == 1 else None)

    @property
    def factor(self) -> float:
        return self.total or 1

    @property
    def digits(self) -> int:
        """About as fine as the four decimals of a share."""
        return max(0, 4 - round(math.log10(self.factor)))

    @property
    def heading(self) -> str:
        return f"score (of\N{NO-BREAK SPACE}{number(self.total)})" if self.total else "score"

    def text(self, score: float) -> str:
        return f"{score * self.factor:z.{self.digits}f}"

    def short(self, score: float) -> str:
        """Where there is little room. The points of one round are mostly whole, or halves."""
        if not self.total:
            return f"{score:z.2f}"
        return number(round(score * self.total, max(1, self.digits - 1)))

    def applied(self, table: DisplayTable, rows: Sequence[Mapping[str, Any]]) -> DisplayTable:
        """`table`, which was made of `rows`, with its scores on this scale."""
        if self.total and "score" in table.keys:
            at = table.keys.index("score")
            table.headings[at] = self.heading
            for cells, row in zip(table.rows, rows, strict=True):
                if (cell := cells[at]).value is not None:
                    interval = cell.interval and self.text(row["score_ci"])
                    cells[at] = Cell(self.text(cell.value), cell.value, interval)
        return table
