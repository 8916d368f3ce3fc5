"""Matches in SQLite, each under the digests of all that decided it.

Only a retried forfeit is ever deleted: a match whose digests are no longer in the tournament
is just not read, and neither is one between a pair that the tournament has not named.
"""

import json
import sqlite3
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from arena.errors import InputError
from arena.results.pairs import Pairs
from arena.results.store.actions import unpacked_actions
from arena.results.store.database import damaged, explained, for_reading, format_of, is_logging
from arena.results.store.description import decoded, encoded, named_pairs
from arena.results.store.records import (
    Description,
    Forfeit,
    History,
    Match,
    MatchResult,
    stage_of,
)
from arena.results.store.settled import Answers, Field, Recomputed, Remembered, SettledMatches
from arena.spaces.base import Bools, Ints

SIDED = ("score", "regret", "guarantee", "bound", "seconds")
COLUMNS = (
    *Match._fields,
    *(f"{who}{name}" for name in SIDED for who in ("", "opponent_")),
    "offender",
)
Unpacked = TypeVar("Unpacked")
_KEY = "setting = ? AND first = ? AND second = ? AND repetition = ?"
# A result stands under any limit that would have ended the match the same way.
_STANDS = "(slowest > ?) = timed_out"
_MAKE_ACTIONS = (
    "CREATE TABLE IF NOT EXISTS actions (setting INTEGER, first INTEGER, second INTEGER, "
    "repetition INTEGER, actions BLOB NOT NULL, PRIMARY KEY (setting, first, second, repetition))"
)


class Store:
    def __init__(self, connection: sqlite3.Connection, file: Path) -> None:
        self._connection, self.file = connection, file

    @property
    def connection(self) -> sqlite3.Connection:
        return self._connection

    def close(self) -> None:
        self._connection.close()

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with explained(self.file), self.connection:
            yield self.connection

    def adopt(self, description: Description) -> None:
        """Work on this tournament. Most methods need this or `load` first."""
        parts: list[Any] = [*description["settings"], *description["entries"]]
        digests = [(part["digest"],) for part in parts]
        with self._transaction() as db:
            db.executemany("INSERT OR IGNORE INTO digests (digest) VALUES (?)", digests)
        self._take_up(description)

    def save_description(self) -> None:
        """Make the adopted tournament the one that readers see."""
        with self._transaction() as db:
            text = encoded(self.description)
            db.execute("REPLACE INTO tournament VALUES (1, ?)", (text,))

    def load(self) -> None:
        """Work on the stored tournament."""
        with self._transaction() as db:
            row = db.execute("SELECT description FROM tournament").fetchone()
        if row is None:
            raise InputError(f"{self.file}: holds no results yet. Run the tournament first.")
        try:
            self._take_up(decoded(row[0]))
        except (ValueError, KeyError, TypeError) as error:
            raise damaged(self.file, f"its description cannot be read: {error}") from None

    def _take_up(self, description: Description) -> None:
        with self._transaction() as db:
            ids = dict(db.execute("SELECT digest, id FROM digests"))
        self.description = description
        self._setting_ids = [ids[part["digest"]] for part in description["settings"]]
        self._entry_ids = np.array([ids[part["digest"]] for part in description["entries"]])
        self._positions = np.full(max(ids.values()) + 2, -1)  # the last stands for any later id
        for listed in (self._setting_ids, self._entry_ids):
            self._positions[listed] = np.arange(len(listed))

    def known_value(self, game: str) -> float | None:
        with self._transaction() as db:
            row = db.execute("SELECT value FROM game_values WHERE game = ?", (game,)).fetchone()
        return row and row[0]

    def keep_value(self, game: str, value: float) -> None:
        with self._transaction() as db:
            db.execute("REPLACE INTO game_values VALUES (?, ?)", (game, value))

    def _repetitions(self, setting: int) -> int:
        return stage_of(self.description, setting)["repetitions"]

    def _key(self, match: Match) -> tuple[int, ...]:
        entries = self._entry_ids
        return (
            self._setting_ids[match.setting],
            entries.item(match.first),
            entries.item(match.second),
            match.repetition,
        )

    def _matches_at(self, keys: list[tuple[int, ...]]) -> list[Match | None]:
        """For each key its match, or None if that is not in the present tournament."""
        ids = np.array(keys, int).reshape(-1, 4)
        settings, firsts, seconds = self._position(ids[:, :3]).T
        present = np.zeros(len(ids), bool)
        for setting in np.unique(settings[settings >= 0]).tolist():
            pairs, here = named_pairs(self.description, setting), settings == setting
            present[here] = _are_named(pairs, firsts[here], seconds[here])
            present[here] &= ids[here, 3] < self._repetitions(setting)
        matches = np.column_stack([settings, firsts, seconds, ids[:, 3]]).tolist()
        return [
            Match(*match) if is_in else None for match, is_in in zip(matches, present, strict=True)
        ]

    def _forget_forfeit(self, key: tuple[int, ...]) -> None:
        """Within a transaction."""
        self.connection.execute(f"DELETE FROM matches WHERE {_KEY} AND offender IS NOT NULL", key)

    def add(self, results: Iterable[MatchResult]) -> None:
        results = list(results)
        with self._transaction() as db:
            if any(result.actions is not None for result in results):
                db.execute(_MAKE_ACTIONS)
            keeps_actions = self.keeps_actions()
            for result in results:
                key, forfeit = self._key(result.match), result.forfeit
                sided = (
                    *result.scores,
                    *result.regrets,
                    *result.guarantees,
                    *result.bounds,
                    *result.seconds,
                )
                timed_out = forfeit is not None and forfeit.kind == "timeout"
                row = *key, *sided, forfeit and forfeit.side, result.slowest, timed_out
                db.execute(f"REPLACE INTO matches VALUES ({', '.join('?' * len(row))})", row)
                remarks = (
                    json.dumps([forfeit, result.measures])
                    if forfeit or any(result.measures)
                    else None
                )
                contents = {"remarks": remarks, "histories": result.history}
                if keeps_actions:
                    contents["actions"] = result.actions
                for table, content in contents.items():
                    if content is None:
                        db.execute(f"DELETE FROM {table} WHERE {_KEY}", key)
                    else:
                        db.execute(f"REPLACE INTO {table} VALUES (?, ?, ?, ?, ?)", (*key, content))

    def keeps_actions(self) -> bool:
        """Whether any match's rounds were ever kept."""
        with explained(self.file):
            found = self.connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'actions'")
            return bool(found.fetchall())

    def kept(self, match: Match) -> MatchResult | None:
        """The scores, the forfeit and the actions of a match, if its rounds were kept."""
        with self._transaction() as db:
            row = db.execute(
                "SELECT score, opponent_score, remarks, actions FROM actions NATURAL JOIN matches "
                f"NATURAL LEFT JOIN remarks WHERE {_KEY} AND {_STANDS}",
                (*self._key(match), self.description["move_timeout"]),
            ).fetchone()
        if row is None:
            return None
        self._unpack(lambda blob: deque(unpacked_actions(blob), 0), row[3])  # is it damaged?
        forfeit = row[2] and json.loads(row[2])[0]
        return MatchResult(match, row[:2], forfeit=forfeit and Forfeit(*forfeit), actions=row[3])

    def count_without_actions(self) -> int:
        """The tournament's matches that were played to the end, and whose rounds were not kept."""
        lacking = (
            "NATURAL LEFT JOIN actions WHERE actions IS NULL AND"
            if self.keeps_actions()
            else "WHERE"
        )
        with self._transaction() as db:
            keys = db.execute(
                f"SELECT setting, first, second, repetition FROM matches {lacking} offender IS NULL"
            ).fetchall()
        return sum(match is not None for match in self._matches_at(keys))

    def keep_field(self, setting: int, field: Field) -> None:
        """In place of the setting's last one, whose matches cost nothing to settle again."""
        blob = field._replace(entries=self._entry_ids[field.entries]).packed()
        with self._transaction() as db:
            db.execute("REPLACE INTO fields VALUES (?, ?)", (self._setting_ids[setting], blob))

    def add_answers(self, setting: int, first: int, answers: Answers) -> None:
        blob = answers._replace(seconds=self._entry_ids[answers.seconds]).packed()
        with self._transaction() as db:
            row = self._setting_ids[setting], self._entry_ids.item(first), blob
            db.execute("INSERT INTO answers VALUES (?, ?, ?)", row)

    def settled(self, setting: int) -> SettledMatches | None:
        """The setting's matches that have no row each."""
        key, pairs = (self._setting_ids[setting],), named_pairs(self.description, setting)
        with self._transaction() as db:
            if format_of(db) < 2:
                return None
            row = db.execute("SELECT field FROM fields WHERE setting = ?", key).fetchone()
            rows = db.execute(
                "SELECT first, answers FROM answers WHERE setting = ?", key
            ).fetchall()
        if row:
            field = self._unpack(Field.unpacked, row[0])
            return Recomputed(field, self._position(field.entries), pairs)
        repetitions = self._repetitions(setting)
        return Remembered(self._answers(rows), pairs, repetitions) if rows else None

    def _answers(self, rows: list[tuple[int, bytes]]) -> Iterator[tuple[int, Answers]]:
        for first, blob in rows:
            if (position := int(self._position(np.array(first)))) >= 0:
                answers = self._unpack(Answers.unpacked, blob)
                yield position, answers._replace(seconds=self._position(answers.seconds))

    def _unpack(self, unpack: Callable[[bytes], Unpacked], blob: bytes) -> Unpacked:
        try:
            return unpack(blob)
        except MemoryError:
            raise
        except Exception as error:
            raise damaged(self.file, error) from None

    def played(self, setting: int, first: int, *, or_forfeited: bool = True) -> NDArray[np.bool_]:
        """[opponent, repetition]: which of an entry's matches from side 0 are stored."""
        played = np.zeros((len(self._entry_ids), self._repetitions(setting)), bool)
        for block in self._select("second, repetition, offender", setting, first):
            if not or_forfeited:
                block = block[np.isnan(block[:, 2])]
            seconds, repetitions = self._position(block[:, 0]), block[:, 1].astype(int)
            played[seconds[seconds >= 0], repetitions[seconds >= 0]] = True
        return played

    def matches(self, only: int | None = None) -> dict[str, NDArray[Any]]:
        """The matches that have a row, in all settings or `only` one, by column and in order."""
        blocks = [np.zeros((0, len(COLUMNS)))]
        for setting in range(len(self._setting_ids)) if only is None else [only]:
            pairs = named_pairs(self.description, setting)
            for block in self._select(", ".join(COLUMNS), setting):
                block[:, :3] = positions = self._position(block[:, :3])
                blocks.append(block[_are_named(pairs, *positions.T[1:])])
        keys = np.concatenate([block[:, :4] for block in blocks])
        order = np.lexsort(keys.T[::-1])
        return {
            name: np.concatenate([block[:, at] for block in blocks])[order].astype(
                np.int32 if at < 4 else float
            )
            for at, name in enumerate(COLUMNS)
        }

    def _position(self, ids: NDArray[Any]) -> NDArray[Any]:
        return self._positions.take(ids.astype(int), mode="clip")

    def _select(
        self, columns: str, setting: int, first: int | None = None
    ) -> Iterator[NDArray[Any]]:
        whose = "" if first is None else f"AND first = {self._entry_ids[first]}"
        limits = (
            self._setting_ids[setting],
            self._repetitions(setting),
            self.description["move_timeout"],
        )
        with self._transaction() as db:
            cursor = db.execute(
                (
                    f"SELECT {columns} FROM matches WHERE setting = ? {whose} AND repetition < ? "
                    f"AND {_STANDS}"
                ),
                limits,
            )
            while rows := cursor.fetchmany(20_000):
                yield np.array(rows, float)

    def remarks(self) -> Iterator[tuple[Match, Forfeit | None, list[dict[str, float]]]]:
        """The forfeit and the players' measures of each match that has either."""
        about = self.description
        for setting, setting_id in enumerate(self._setting_ids):
            pairs = named_pairs(about, setting)
            with self._transaction() as db:
                cursor = db.execute(
                    "SELECT first, second, repetition, remarks FROM remarks NATURAL JOIN matches "
                    f"WHERE setting = ? AND repetition < ? AND {_STANDS}",
                    (setting_id, self._repetitions(setting), about["move_timeout"]),
                )
                while rows := cursor.fetchmany(1_000):
                    positions = self._position(np.array([row[:2] for row in rows]))
                    for at in np.flatnonzero(_are_named(pairs, *positions.T)).tolist():
                        (first, second), (*_, repetition, text) = positions[at].tolist(), rows[at]
                        forfeit, measures = json.loads(text)
                        match = Match(setting, first, second, repetition)
                        yield match, forfeit and Forfeit(*forfeit), measures

    def history(self, match: Match) -> History | None:
        with self._transaction() as db:
            row = db.execute(
                f"SELECT history FROM histories WHERE {_KEY}", self._key(match)
            ).fetchone()
        return row and self._unpack(History.unpacked, row[0])


def _are_named(pairs: Pairs, firsts: Ints, seconds: Ints) -> Bools:
    """A position of -1 is an entry that has left the tournament."""
    return (firsts >= 0) & (seconds >= 0) & pairs.meet(firsts, seconds)


class StoreReader(Store):
    """Lets go of a file that a run is writing, which could otherwise not be brought to rest."""

    def __init__(self, file: Path) -> None:
        super().__init__(for_reading(file), file)
        self._address = file.absolute()  # which outlasts a change of folder
        self._is_open, self._depth, self._turn = True, 0, threading.RLock()

    @property
    def connection(self) -> sqlite3.Connection:
        if not self._is_open:
            self._connection, self._is_open = for_reading(self._address), True
        return self._connection

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._turn, explained(self.file):
            self._depth += 1
            try:
                yield self.connection
            finally:
                self._depth -= 1
                if self._is_open and not self._depth and is_logging(self._connection):
                    self._connection.close()
                    self._is_open = False

    @contextmanager
    def one_moment(self) -> Iterator[None]:
        """The block's reads all see the same commits."""
        with self._transaction() as db, db:
            db.execute("BEGIN")
            yield
