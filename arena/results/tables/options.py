"""Add a column to the tables for each player option that an entry sweeps."""

from collections.abc import Iterable
from typing import Any

from arena.results.display import Given
from arena.results.store.records import EntryRecord
from arena.results.table import Columns, objects

# An option avoids the column names of every table, so that it has the same name in all of them.
TABLE_COLUMNS = {
    *("rank", "player", "role", "feedback", "opponent", "opponent_feedback", "repetition", "round"),
    *("score", "score_ci", "opponent_score", "wins", "draws", "losses", "distinct_from_next"),
    *("regret", "regret_ci", "opponent_regret", "bound", "bound_vacuous", "exploitability"),
    *("forfeit", "forfeits", "microseconds", "exponent", "elo", "nash", "nash_weight"),
    *("alpha_rank", "replicator_share", "opponent_rank", "allocation"),
}


def swept(entry: EntryRecord) -> dict[str, Any]:
    """Return an entry's values for the keys that its [[players]] table sweeps."""
    return entry.get("swept", {})


def family(entry: EntryRecord) -> str:
    """Return the name that an entry shares with the other entries of its sweep."""
    return entry.get("family", entry["name"])


def swept_options(entries: list[EntryRecord]) -> list[str]:
    """List the options that any entry sweeps, except `feedback`, which always has a column."""
    return list(dict.fromkeys(key for e in entries for key in swept(e) if key != "feedback"))


class Options:
    """The columns for swept options. One whose name is already in use gets the suffix "_option".

    `taken` lists the further columns of this tournament: its swept keys and its players' measures.
    """

    def __init__(self, entries: list[EntryRecord], taken: Iterable[str]) -> None:
        keys, used = swept_options(entries), TABLE_COLUMNS | set(taken)
        self._values: dict[str, dict[str, Any]] = {}
        for key in keys:
            column = key
            while {column, f"opponent_{column}"} & used or (column != key and column in keys):
                column += "_option"
            used |= {column, f"opponent_{column}"}
            self._values[column] = {entry["name"]: _value(entry, key) for entry in entries}

    @property
    def column_names(self) -> list[str]:
        return [f"{who}{column}" for who in ("", "opponent_") for column in self._values]

    def added_to(self, columns: Columns) -> Columns:
        """Append the options' columns to `columns`. The matches table gets the opponent's too."""
        whose = {"": "player"}
        if "repetition" in columns:
            whose["opponent_"] = "opponent"
        added = {
            f"{who}{column}": objects([values[name] for name in columns[key]])
            for who, key in whose.items()
            for column, values in self._values.items()
        }
        # Columns such as "gap" are newer than TABLE_COLUMNS. An option of that name is renamed
        # only in the table that has such a column, so that it keeps its name in the others.
        return columns | {f"{k}_option" if k in columns else k: v for k, v in added.items()}


def _value(entry: EntryRecord, key: str) -> Any:
    """Return an entry's value for an option, even if the entry sets it without sweeping it."""
    value = swept(entry).get(key, entry["troops"] if key == "troops" else entry["options"].get(key))
    if key not in swept(entry) and not isinstance(value, str | int | float):
        return None
    return Given(value) if isinstance(value, float) else value
