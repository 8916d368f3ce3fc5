"""The table of a replay, which has a row for each round."""

from collections.abc import Callable
from typing import Any

import numpy as np

from arena.engine.matches.shadow_referee import ShadowReferee
from arena.errors import NoteKind, NoteRecord, note
from arena.results.replayed import Pairing
from arena.results.table import Row
from arena.spaces.base import Space


def sides_by_prefix(pairing: Pairing) -> dict[str, int]:
    """Map each column prefix to its side: "" for the player, "opponent_" for the other."""
    return dict(zip(("", "opponent_"), pairing.sides, strict=True))


class RowBuilder:
    """Builds each round's row: the actions, the players' measures, and then the results."""

    def __init__(self, shadow: ShadowReferee, on_row: Callable[[Row], None]) -> None:
        self._shadow, self._on_row = shadow, on_row
        self._renamed: dict[str, str] = {}
        self._measures: dict[tuple[str, str], str] = {}

    def watch(self, number: int, _: object, measures: list[dict[str, float]]) -> None:
        """Build the row of the round that has just ended, and pass it to `on_row`."""
        round = self._shadow.latest
        assert round is not None
        pairing, sides = round.pairing, sides_by_prefix(round.pairing)
        row: Row = {"round": number}
        for prefix, side in sides.items():
            row[f"{prefix}loss"] = round.losses[side]
            row |= _numbered(f"{prefix}action", round.actions[side], pairing.spaces[side])
        stepping = pairing.side if pairing.walker is None else pairing.walker
        results = _numbered("outcome", round.outcomes, pairing.spaces[stepping])
        results |= {f"{prefix}score": round.scores[side] for prefix, side in sides.items()}
        results |= {f"{prefix}regret": round.regret(side) for prefix, side in sides.items()}
        for prefix, side in sides.items():
            for key, value in measures[side].items():
                row[self._column_of(prefix, key, row)] = value
        for key, value in results.items():
            if key not in self._renamed:
                # If a player's measure has this name, the measure keeps it.
                name = key
                while name in row:
                    name = f"match_{name}"
                if name != key:
                    note_column(key, f"holds a player's measure. Arena's own is \"{name}\".")
                self._renamed[key] = name
            row[self._renamed[key]] = value
        self._on_row(row)

    def _column_of(self, prefix: str, measure: str, row: Row) -> str:
        """Return the column for a player's measure, adding "_measure" if its name is in use."""
        if (prefix, measure) not in self._measures:
            name = wanted = prefix + measure
            while name in {*row, *self._renamed.values(), *self._measures.values()}:
                name += "_measure"
            if name != wanted:
                note_column(wanted, f'is taken, so the player\'s measure is "{name}".')
            self._measures[prefix, measure] = name
        return self._measures[prefix, measure]


def _numbered(name: str, numbers: Any, space: Space) -> Row:
    """Return a column for each step, such as action_0, padding a short action with None."""
    steps = np.atleast_1d(numbers).tolist()
    steps += [None] * (getattr(space, "length", 0) - len(steps))
    return {f"{name}_{at}": step for at, step in enumerate(steps)}


def note_column(column: str, remark: str) -> None:
    """Issue a note about a column. `remark` continues the words 'The column "name"'."""
    note(NoteRecord(f'The column "{column}" {remark}', NoteKind.COLUMN, column, remark))
