"""Format tables for people, with the same headings, rounding and marks in every display."""

from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from arena.text import printable

TEXT_COLUMNS = frozenset(
    {"player", "opponent", "role", "feedback", "opponent_feedback", "forfeit", "kind", "cause"}
    | {"action", "allocation", "battlefield", "curve", "status", "reason", "file"}
    | {"stage", "group", "tie_break", "winner", "decided_by", "remarks"}
)
"""The columns that hold text, and so are aligned to the left."""
MARKS = {
    "~": "not distinguishable from the next row (paired 95% interval)",
    "*": "above the largest possible regret, so it says nothing",
}
_HEADINGS = {
    "rank": "#",
    "opponent_rank": "#",
    "wins": "W–D–L",
    "tie_break": "tie-break",
    "elo": "Elo",
    "nash": "Nash",
    "nash_weight": "Nash weight",
    "alpha_rank": "α-Rank",
    "replicator_share": "replicator share",
    "microseconds": "µs",
}
_SHORT_HEADINGS = _HEADINGS | {  # These fit a terminal of 80 columns.
    "wins": "W-D-L",
    "exploitability": "exploit.",
    "repetition": "rep",
    "opponent_score": "opp.\nscore",
    "opponent_regret": "opp.\nregret",
    "exponent": "exp.",
    "previous_score": "before",
    "forfeits": "forf.",
}
REGRET_AGAINST = "regret vs "
"""The prefix before each opponent's name in the summary table's columns."""
_ROUNDING = {
    **dict.fromkeys(("score", "exploitability", "nash", "nash_weight", "chance"), "z.4f"),
    **dict.fromkeys(("alpha_rank", "replicator_share", "previous_score", "gap"), "z.4f"),
    **dict.fromkeys(("regret", "microseconds", "exponent"), "z.2f"),
    **dict.fromkeys(("bound", "q_bound", "q_sum", "elo"), "z.0f"),
    "points": "z.12g",
}
_RECORD = ("wins", "draws", "losses")
_MARKED = ("distinct_from_next", "bound_vacuous")


class Given(float):
    """A number that the user wrote, which is never rounded."""


class Cell(NamedTuple):
    """One formatted value of a table."""

    text: str
    value: float | None = None
    """The number to sort by, if the text is rounded or is not a number."""
    interval: str = ""
    """Half the width of the value's 95% interval."""
    mark: str = ""
    """A key of MARKS, or an empty string."""

    def __str__(self) -> str:
        return self.text + (self.interval and f" ±{self.interval}") + self.mark


class DisplayTable(NamedTuple):
    """A formatted table: the names of its columns, their headings, and its rows of cells."""

    keys: list[str]
    headings: list[str]
    rows: list[list[Cell]]


def heading(column: str) -> str:
    return _HEADINGS.get(column, column.replace("_", " "))


def short_heading(column: str) -> str:
    """Return a column's heading in a form that is narrow enough for a terminal."""
    if column.startswith(REGRET_AGAINST):
        return column.replace(REGRET_AGAINST, "regret vs\n", 1)
    return _SHORT_HEADINGS.get(column, column)


def setting_label(parameters: Mapping[str, Any]) -> str:
    """Describe a setting by its swept values, as in "troops = 6, rounds = 100"."""
    return ", ".join(f"{key} = {value}" for key, value in parameters.items() if value is not None)


def readable(column: str, value: Any) -> str:
    """Format a value for people, rounding it to the digits that suit its column."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float) or isinstance(value, Given):
        return printable(str(value))
    return format(value, _rounding(column))


@lru_cache(maxsize=256)
def _rounding(column: str) -> str:
    """Return the format specification for the numbers in a column."""
    if column.startswith("vs "):
        return "z.3f"
    if column.startswith(REGRET_AGAINST):
        column = "regret"
    # Only a whole name counts, since a player may give its own measure any name.
    return _ROUNDING.get(column.removeprefix("opponent_").removesuffix("_ci"), ".6g")


def cells(row: Mapping[str, Any], hidden: Collection[str] = (), dash: str = "–") -> dict[str, Cell]:
    """Format a row as cells, keyed by column. A column in `hidden` gets an empty cell.

    An interval joins the cell of its mean, and draws and losses join the cell of wins. The columns
    `distinct_from_next` and `bound_vacuous` become marks on the rank and the bound.
    """
    known = {key: value for key, value in row.items() if value is not None and key not in hidden}
    has_record = all(key in known for key in _RECORD)
    formatted, merged = {}, {*_MARKED, *(_RECORD[1:] if has_record else ())}
    for key in row:
        if key in merged or (key.endswith("_ci") and key[:-3] in row):
            continue
        value = known.get(key)
        if value is None or (key == "forfeits" and value == 0):
            formatted[key] = Cell("")
        elif key == "wins" and has_record:
            record = dash.join(str(known[part]) for part in _RECORD)
            formatted[key] = Cell(record, value + known["draws"] / 2)
        else:
            formatted[key] = Cell(
                readable(key, value),
                value if isinstance(value, float) else None,
                readable(key, known.get(f"{key}_ci")),
                _mark(key, known),
            )
    return formatted


def _mark(column: str, row: Mapping[str, Any]) -> str:
    """Return the footnote mark that a cell needs, which is a key of MARKS or an empty string."""
    if column == "rank" and row.get("distinct_from_next") is False:
        return "~"
    return "*" if column == "bound" and row.get("bound_vacuous") else ""


def displayed(
    rows: Sequence[Mapping[str, Any]],
    hidden: Collection[str] = (),
    order: Sequence[str] | None = None,
    headings: Mapping[str, str] | None = None,
) -> DisplayTable:
    """Format rows as a table, dropping every empty column except the rank.

    `order` chooses and orders the columns, and `headings` overrides their usual headings.
    """
    cell_rows = [cells(row, hidden) for row in rows]
    keys = [
        key
        for key in order or (cell_rows[0] if cell_rows else ())
        if key == "rank" or any(key in row and row[key].text for row in cell_rows)
    ]
    return DisplayTable(
        keys,
        [(headings or {}).get(key, heading(key)) for key in keys],
        [[row.get(key, Cell("")) for key in keys] for row in cell_rows],
    )
