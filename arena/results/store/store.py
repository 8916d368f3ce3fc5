"""Read and write matches in SQLite. A match is keyed by the digests of its setting and entries.

Nothing is deleted except a forfeit that is retried. A match is simply not read if its digests are
no longer in the tournament, or if its pair is not scheduled.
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
# A result is valid under any `move_timeout` that would have ended the match in the same way.
_IS_VALID = "(slowest > ?) = timed_out"
_MAKE_ACTIONS = (
    "CREATE TABLE IF NOT EXISTS actions (setting INTEGER, first INTEGER, second INTEGER, "
    "repetition INTEGER, actions BLOB NOT NULL, PRIMARY KEY (setting, first, second, repetition))"
)


class Store:
    """A results database, seen through one tournament. Call `adopt` or `load` before using it.

    Methods take settings and entries by position. The database uses their digests' ids.
    """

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
        """Make this the current tournament, and register its settings' and entries' digests."""
        parts: list[Any] = [*description["settings"], *description["entries"]]
        digests = [(part["digest"],) for part in parts]
        with self._transaction() as db:
            db.executemany("INSERT OR IGNORE INTO digests (digest) VALUES (?)", digests)
        self._set_description(description)

    def save_description(self) -> None:
        """Store the current tournament's description, so that readers see that tournament."""
        with self._transaction() as db:
            text = encoded(self.description)
            db.execute("REPLACE INTO tournament VALUES (1, ?)", (text,))

    def load(self) -> None:
        """Make the stored tournament the current one. Raise InputError if there is none."""
        with self._transaction() as db:
            row = db.execute("SELECT description FROM tournament").fetchone()
        if row is None:
            raise InputError(
                f"{self.file}: This file holds no results yet. Run the tournament first."
            )
        try:
            self._set_description(decoded(row[0]))
        except (ValueError, KeyError, TypeError) as error:
            raise damaged(self.file, f"its description cannot be read: {error}") from None

    def _set_description(self, description: Description) -> None:
        """Set the current description, and map its positions to database ids and back."""
        with self._transaction() as db:
            ids = dict(db.execute("SELECT digest, id FROM digests"))
        self.description = description
        self._setting_ids = [ids[part["digest"]] for part in description["settings"]]
        self._entry_ids = np.array([ids[part["digest"]] for part in description["entries"]])
        # The last element stands for any id that a run adds later.
        self._positions = np.full(max(ids.values()) + 2, -1)
        for listed in (self._setting_ids, self._entry_ids):
            self._positions[listed] = np.arange(len(listed))

    def known_value(self, game: str) -> float | None:
        """Return the cached value of the game with this key, or None if there is none."""
        with self._transaction() as db:
            row = db.execute("SELECT value FROM game_values WHERE game = ?", (game,)).fetchone()
        return row and row[0]

    def keep_value(self, game: str, value: float) -> None:
        """Cache the value of the game with this key, for later runs."""
        with self._transaction() as db:
            db.execute("REPLACE INTO game_values VALUES (?, ?)", (game, value))

    def _repetitions(self, setting: int) -> int:
        return stage_of(self.description, setting)["repetitions"]

    def _key(self, match: Match) -> tuple[int, ...]:
        """Convert a match's positions to its key in the database."""
        entries = self._entry_ids
        return (
            self._setting_ids[match.setting],
            entries.item(match.first),
            entries.item(match.second),
            match.repetition,
        )

    def _matches_at(self, keys: list[tuple[int, ...]]) -> list[Match | None]:
        """Convert database keys to matches, with None for any outside the current tournament."""
        ids = np.array(keys, int).reshape(-1, 4)
        settings, first_entries, second_entries = self._position(ids[:, :3]).T
        is_current = np.zeros(len(ids), bool)
        for setting in np.unique(settings[settings >= 0]).tolist():
            pairs, in_setting = named_pairs(self.description, setting), settings == setting
            is_current[in_setting] = _are_scheduled(
                pairs, first_entries[in_setting], second_entries[in_setting]
            )
            is_current[in_setting] &= ids[in_setting, 3] < self._repetitions(setting)
        matches = np.column_stack([settings, first_entries, second_entries, ids[:, 3]]).tolist()
        return [
            Match(*match) if is_in else None
            for match, is_in in zip(matches, is_current, strict=True)
        ]

    def _forget_forfeit(self, key: tuple[int, ...]) -> None:
        """Delete the match with this key if it was forfeited. Call this inside a transaction."""
        self.connection.execute(f"DELETE FROM matches WHERE {_KEY} AND offender IS NOT NULL", key)

    def add(self, results: Iterable[MatchResult]) -> None:
        """Store results in one transaction, replacing any earlier results of the same matches."""
        results = list(results)
        with self._transaction() as db:
            if any(result.actions is not None for result in results):
                db.execute(_MAKE_ACTIONS)
            keeps_actions = self.keeps_actions()
            for result in results:
                key, forfeits = self._key(result.match), result.forfeits
                values_by_side = (
                    *result.scores,
                    *result.regrets,
                    *result.guarantees,
                    *result.bounds,
                    *result.seconds,
                )
                timed_out = any(forfeit.kind == "timeout" for forfeit in forfeits)
                row = *key, *values_by_side, result.offender, result.slowest, timed_out
                db.execute(f"REPLACE INTO matches VALUES ({', '.join('?' * len(row))})", row)
                remarks = (
                    json.dumps([result.forfeit, result.measures, *forfeits[1:]])
                    if forfeits or any(result.measures)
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
        """Return whether any run has stored its rounds' actions here, with `keep_rounds`."""
        with explained(self.file):
            tables = self.connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'actions'")
            return bool(tables.fetchall())

    def result_with_actions(self, match: Match) -> MatchResult | None:
        """Return a match's scores, forfeit and actions, or None if its actions were not stored."""
        with self._transaction() as db:
            row = db.execute(
                "SELECT score, opponent_score, remarks, actions FROM actions NATURAL JOIN matches "
                f"NATURAL LEFT JOIN remarks WHERE {_KEY} AND {_IS_VALID}",
                (*self._key(match), self.description["move_timeout"]),
            ).fetchone()
        if row is None:
            return None
        score, opponent_score, remarks, actions = row
        # Decode every round now, so that damage is reported before the actions are used.
        self._unpack(lambda blob: deque(unpacked_actions(blob), maxlen=0), actions)
        forfeits = _decoded_remarks(remarks)[0] if remarks else ()
        return MatchResult(match, (score, opponent_score), forfeits=forfeits, actions=actions)

    def count_without_actions(self) -> int:
        """Count the current tournament's completed matches whose actions were not stored."""
        without_actions = (
            "NATURAL LEFT JOIN actions WHERE actions IS NULL AND"
            if self.keeps_actions()
            else "WHERE"
        )
        with self._transaction() as db:
            keys = db.execute(
                f"SELECT setting, first, second, repetition FROM matches "
                f"{without_actions} offender IS NULL"
            ).fetchall()
        return sum(match is not None for match in self._matches_at(keys))

    def keep_field(self, setting: int, field: Field) -> None:
        """Store a setting's fixed allocations and rules, from which its matches are recomputed.

        They replace any that were stored before, since those matches are cheap to compute again.
        """
        blob = field._replace(entries=self._entry_ids[field.entries]).packed()
        with self._transaction() as db:
            db.execute("REPLACE INTO fields VALUES (?, ?)", (self._setting_ids[setting], blob))

    def add_answers(self, setting: int, first: int, answers: Answers) -> None:
        """Store the outcomes of the entry `first`, on side 0, against other fixed entries."""
        blob = answers._replace(opponents=self._entry_ids[answers.opponents]).packed()
        with self._transaction() as db:
            row = self._setting_ids[setting], self._entry_ids.item(first), blob
            db.execute("INSERT INTO answers VALUES (?, ?, ?)", row)

    def settled(self, setting: int) -> SettledMatches | None:
        """Return a setting's matches that were settled in bulk, or None if it has none."""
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
        """Unpack the stored Answers of the current entries, converting their ids to positions."""
        for first, blob in rows:
            if (position := int(self._position(np.array(first)))) >= 0:
                answers = self._unpack(Answers.unpacked, blob)
                yield position, answers._replace(opponents=self._position(answers.opponents))

    def _unpack(self, unpack: Callable[[bytes], Unpacked], blob: bytes) -> Unpacked:
        """Return `unpack(blob)`, and report any failure to decode it as a damaged store."""
        try:
            return unpack(blob)
        except MemoryError:
            raise
        except Exception as error:
            raise damaged(self.file, error) from None

    def played(self, setting: int, first: int, *, or_forfeited: bool = True) -> NDArray[np.bool_]:
        """Return a boolean [opponent, repetition] mask of the matches that `first` has played.

        A cell is true if a valid match is stored in which the entry `first` sat on side 0. Matches
        settled in bulk are not included. If `or_forfeited` is false, neither are forfeited ones.
        """
        played = np.zeros((len(self._entry_ids), self._repetitions(setting)), bool)
        for block in self._select("second, repetition, offender", setting, first):
            opponent_ids, repetitions, offenders = block.T
            opponents = self._position(opponent_ids)
            counted = (opponents >= 0) & (np.isnan(offenders) | or_forfeited)
            played[opponents[counted], repetitions[counted].astype(int)] = True
        return played

    def matches(self, only: int | None = None) -> dict[str, NDArray[Any]]:
        """Return the stored matches as COLUMNS, sorted by key, without those settled in bulk.

        If `only` is given, return only the matches of the setting at that position.
        """
        blocks = [np.zeros((0, len(COLUMNS)))]
        for setting in range(len(self._setting_ids)) if only is None else [only]:
            pairs = named_pairs(self.description, setting)
            for block in self._select(", ".join(COLUMNS), setting):
                block[:, :3] = positions = self._position(block[:, :3])
                blocks.append(block[_are_scheduled(pairs, *positions.T[1:])])
        keys = np.concatenate([block[:, :4] for block in blocks])
        order = np.lexsort(keys.T[::-1])
        return {
            name: np.concatenate([block[:, index] for block in blocks])[order].astype(
                np.int32 if index < 4 else float
            )
            for index, name in enumerate(COLUMNS)
        }

    def _position(self, ids: NDArray[Any]) -> NDArray[Any]:
        """Convert database ids to positions, with -1 for any outside the current tournament."""
        return self._positions.take(ids.astype(int), mode="clip")

    def _select(
        self, columns: str, setting: int, first: int | None = None
    ) -> Iterator[NDArray[Any]]:
        """Yield these columns of a setting's valid matches, in blocks of rows.

        If `first` is given, yield only the matches that this entry played on side 0.
        """
        entry_filter = "" if first is None else f"AND first = {self._entry_ids[first]}"
        parameters = (
            self._setting_ids[setting],
            self._repetitions(setting),
            self.description["move_timeout"],
        )
        with self._transaction() as db:
            cursor = db.execute(
                (
                    f"SELECT {columns} FROM matches WHERE setting = ? {entry_filter} "
                    f"AND repetition < ? AND {_IS_VALID}"
                ),
                parameters,
            )
            while rows := cursor.fetchmany(20_000):
                yield np.array(rows, float)

    def remarks(self) -> Iterator[tuple[Match, tuple[Forfeit, ...], list[dict[str, float]]]]:
        """Yield (match, forfeits, measures by side) for each match with a forfeit or measures."""
        about = self.description
        for setting, setting_id in enumerate(self._setting_ids):
            pairs = named_pairs(about, setting)
            with self._transaction() as db:
                cursor = db.execute(
                    "SELECT first, second, repetition, remarks FROM remarks NATURAL JOIN matches "
                    f"WHERE setting = ? AND repetition < ? AND {_IS_VALID}",
                    (setting_id, self._repetitions(setting), about["move_timeout"]),
                )
                while rows := cursor.fetchmany(1_000):
                    positions = self._position(np.array([row[:2] for row in rows]))
                    for index in np.flatnonzero(_are_scheduled(pairs, *positions.T)).tolist():
                        first, second = positions[index].tolist()
                        *_, repetition, text = rows[index]
                        yield Match(setting, first, second, repetition), *_decoded_remarks(text)

    def history(self, match: Match) -> History | None:
        """Return how a match went, or None if it has no stored history."""
        with self._transaction() as db:
            row = db.execute(
                f"SELECT history FROM histories WHERE {_KEY}", self._key(match)
            ).fetchone()
        return row and self._unpack(History.unpacked, row[0])


def _decoded_remarks(text: str) -> tuple[tuple[Forfeit, ...], list[dict[str, float]]]:
    """Return a match's forfeits and measures. Format 4 added a second forfeit at the end."""
    first, measures, *second = json.loads(text)
    return tuple(Forfeit(*fields) for fields in (first, *second) if fields), measures


def _are_scheduled(pairs: Pairs, first_entries: Ints, second_entries: Ints) -> Bools:
    """Return whether each pair is scheduled. A position of -1 is an entry that has been removed."""
    return (first_entries >= 0) & (second_entries >= 0) & pairs.meet(first_entries, second_entries)


class StoreReader(Store):
    """A read-only store.

    While a run is writing the file, this closes it between reads, so that the run can merge its
    write-ahead log when it ends.
    """

    def __init__(self, file: Path) -> None:
        super().__init__(for_reading(file), file)
        self._path = file.absolute()  # The working directory may change later.
        self._is_open, self._depth, self._lock = True, 0, threading.RLock()

    @property
    def connection(self) -> sqlite3.Connection:
        if not self._is_open:
            self._connection, self._is_open = for_reading(self._path), True
        return self._connection

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._lock, explained(self.file):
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
        """Make all the reads inside the block see the same snapshot of the database."""
        with self._transaction() as db, db:
            db.execute("BEGIN")
            yield
