"""What a comparison found."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from arena.results.table import Row, Table, columns_of, from_rows


class Comparison(Table):
    """A table of one row: player, other, difference, low, high, repetitions and verdict.

    `difference` is the new version's mean score less the old one's, and `low` to `high` is its 95%
    interval. `verdict` is "better", "worse", "same" or "undecided".
    """

    def __init__(self, row: Row, opponents: Table, forfeits: Table, notes: Sequence[str]) -> None:
        super().__init__("comparison", columns_of(from_rows("comparison", [row])))
        self.verdict: str = row["verdict"]
        """As in the row."""
        self.opponents: Table = opponents
        """Both versions' mean scores against each opponent, from the largest gain down."""
        self.forfeits: Table = forfeits
        """For each entry and kind of forfeit, the number of matches and the first one's cause."""
        self.notes: list[str] = list(notes)
        """What to keep in mind when reading the verdict."""

    def _select(self, index: slice | NDArray[Any]) -> Table:
        return Table(self.name, columns_of(self))[index]
