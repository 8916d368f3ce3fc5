"""Converts scores from shares, as the tables have them, into a contest's own points."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from arena.report.formatting import format_number
from arena.report.presenters import presenter_of_results
from arena.results.display import Cell, DisplayTable
from arena.results.view import ResultsView


class Scale(NamedTuple):
    """The unit in which a page shows scores."""

    total: float | None = None
    """The points at stake in a round, or None to leave scores as they are."""

    @classmethod
    def of(cls, view: ResultsView) -> "Scale":
        """Return one scale for the whole page, so that a score means the same everywhere on it."""
        about = view.description
        if not all(view.contests):
            return cls()
        presenter = presenter_of_results(about)
        totals = {presenter.points_at_stake(setting["rules"]) for setting in about["settings"]}
        return cls(totals.pop() if len(totals) == 1 else None)

    @property
    def factor(self) -> float:
        """Return the number by which a stored score is multiplied for display."""
        return self.total or 1

    @property
    def digits(self) -> int:
        """Return how many decimals are about as precise as four decimals of a share."""
        return max(0, 4 - round(math.log10(self.factor)))

    @property
    def heading(self) -> str:
        """Return the heading of the score column."""
        return f"score (of\N{NO-BREAK SPACE}{format_number(self.total)})" if self.total else "score"

    def text(self, score: float) -> str:
        """Format a score on this scale at full precision."""
        return f"{score * self.factor:z.{self.digits}f}"

    def short(self, score: float) -> str:
        """Format a score for a narrow cell. Points lose their trailing zeros."""
        if not self.total:
            return f"{score:z.2f}"
        return format_number(round(score * self.total, max(1, self.digits - 1)))

    def applied(self, table: DisplayTable, rows: Sequence[Mapping[str, Any]]) -> DisplayTable:
        """Convert the scores in `table` to this scale, given the `rows` that it was made from."""
        if self.total and "score" in table.keys:
            column = table.keys.index("score")
            table.headings[column] = self.heading
            for cells, row in zip(table.rows, rows, strict=True):
                if (cell := cells[column]).value is not None:
                    interval = cell.interval and self.text(row["score_ci"])
                    cells[column] = Cell(self.text(cell.value), cell.value, interval)
        return table
