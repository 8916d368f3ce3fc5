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
    return dict(zip(("", "opponent_"), pairing.sides, strict=True))


class RowBuilder:
    """The export's: what was played, then the players' measures, then how it came out."""

    def __init__(self, shadow: ShadowReferee, on_row: Callable[[Row], None]) -> None:
        self._shadow, self._on_row = shadow, on_row
        self._renamed: dict[str, str] = {}
        self._measures: dict[tuple[str, str], str] = {}

    def watch(self, number: int, _: object, measures: list[dict[str, float]]) -> None:
        round = self._shadow.latest
        assert round is not None
        pairing, sides = round.pairing, sides_by_prefix(round.pairing)
        row: Row = {"round": number}
        for who, side in sides.items():
            row[f"{who}loss"] = round.losses[side]
            row |= _numbered(f"{who}action", round.actions[side], pairing.spaces[side])
        stepping = pairing.side if pairing.walker is None else pairing.walker
        results = _numbered("outcome", round.outcomes, pairing.spaces[stepping])
        results |= {f"{who}score": round.scores[side] for who, side in sides.items()}
        results |= {f"{who}regret": round.regret(side) for who, side in sides.items()}
        for who, side in sides.items():
            for key, value in measures[side].items():
                row[self._column_of(who, key, row)] = value
        for key, value in results.items():
            if key not in self._renamed:  # a player's measure keeps its name
                name = key
                while name in row:
                    name = f"match_{name}"
                if name != key:
                    note_column(key, f"is a player's measure; the referee's is \"{name}\".")
                self._renamed[key] = name
            row[self._renamed[key]] = value
        self._on_row(row)

    def _column_of(self, who: str, measure: str, row: Row) -> str:
        """A measure gives way only to a column that came before it."""
        if (who, measure) not in self._measures:
            name = wanted = who + measure
            while name in {*row, *self._renamed.values(), *self._measures.values()}:
                name += "_measure"
            if name != wanted:
                note_column(wanted, f'is taken; the player\'s measure is "{name}".')
            self._measures[who, measure] = name
        return self._measures[who, measure]


def _numbered(name: str, numbers: Any, space: Space) -> Row:
    """A column for each step, even if this action is shorter than others."""
    steps = np.atleast_1d(numbers).tolist()
    steps += [None] * (getattr(space, "length", 0) - len(steps))
    return {f"{name}_{at}": step for at, step in enumerate(steps)}


def note_column(column: str, remark: str) -> None:
    note(NoteRecord(f'the column "{column}" {remark}', NoteKind.COLUMN, column, remark))
