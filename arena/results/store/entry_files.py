"""Store the files that each revision of an entry was seen to use, with their contents' digests."""

import os
import sqlite3
from collections import defaultdict

from arena.results.store.store import Store

READ, WRITTEN, PRESENT, REFUSED = "read", "written", "present", "refused"
VARIABLE, WITHHELD, LISTED, STARTED = "variable", "withheld", "listed", "started"
"""Uses of environment variables and of other programs, which are stored like uses of files."""
GENERATOR, STATE = "generator", "state"
"""Uses of a generator that was made on import, and of other state that outlasts a match."""
Files = dict[str, dict[str, str]]
"""The state of each file, keyed by the kind of use and then by the file's name."""


class EntryFiles:
    """The stored record of the files that entries used. A `key` is an entry and its revision."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def revisions(self, entry: str) -> dict[int, Files]:
        """Return the files that each stored revision of an entry used, keyed by revision."""
        by_revision: dict[int, Files] = defaultdict(lambda: defaultdict(dict))
        with self._store._transaction() as db:
            if not has_table(db, "entry_files"):
                return {}
            for revision, use, name, state in db.execute(
                "SELECT revision, use, name, state FROM entry_files WHERE entry = ?", (entry,)
            ):
                by_revision[revision][use][os.fsdecode(name)] = state
        return dict(by_revision)

    def add(self, key: tuple[str, int], use: str, states: dict[str, str]) -> None:
        """Record the states of files, except for those whose state is already recorded."""
        self._write("INSERT OR IGNORE", key, use, states)

    def replace(self, key: tuple[str, int], use: str, states: dict[str, str]) -> None:
        """Record the states of files, overwriting any that were recorded before."""
        self._write("REPLACE", key, use, states)

    def _write(self, verb: str, key: tuple[str, int], use: str, states: dict[str, str]) -> None:
        """Write a row for each file's state. `verb` is the SQL command, such as "REPLACE"."""
        rows = [(*key, use, os.fsencode(name), state) for name, state in states.items()]
        with self._store._transaction() as db:
            db.execute(
                "CREATE TABLE IF NOT EXISTS entry_files (entry TEXT, revision INTEGER, use TEXT, "
                "name BLOB, state TEXT, PRIMARY KEY (entry, revision, use, name)) WITHOUT ROWID"
            )
            db.executemany(f"{verb} INTO entry_files VALUES (?, ?, ?, ?, ?)", rows)


def has_table(db: sqlite3.Connection, name: str) -> bool:
    """Return whether the database has this table. Some are created only when first needed."""
    return bool(db.execute("SELECT 1 FROM sqlite_master WHERE name = ?", (name,)).fetchone())
