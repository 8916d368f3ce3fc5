"""Store what each entry printed, and write it out as one log file for each entry."""

import hashlib
import re
from pathlib import Path

from arena.loading.downloads.copies import with_own_names
from arena.results.store.database import explained
from arena.results.store.entry_files import has_table
from arena.results.store.store import Store
from arena.text import printable

MOST_CHARACTERS = 200_000
_FULL = "[the log is full]\n"
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", re.IGNORECASE)


class Logs:
    """The logs of the store's current entries. Each lasts as long as its entry's matches."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._entries = store.description["entries"]
        self._sizes: dict[int, int] = {}

    def read(self, index: int) -> str:
        """Return the whole log of the entry at this position."""
        with self._store._transaction() as db:
            if not has_table(db, "logs"):
                return ""
            parts = db.execute(
                "SELECT text FROM logs WHERE entry = ? ORDER BY part",
                (self._entries[index]["digest"],),
            )
            return "".join(text for (text,) in parts)

    def any(self) -> bool:
        """Return whether any entry of the current tournament has a log."""
        with self._store._transaction() as db:
            logged = db.execute("SELECT DISTINCT entry FROM logs") if has_table(db, "logs") else ()
            return not {entry["digest"] for entry in self._entries}.isdisjoint(d for (d,) in logged)

    def add(self, index: int, heading: str, printed: str) -> None:
        """Append printed text under a heading to an entry's log, up to the limit on its size."""
        if index not in self._sizes:
            self._sizes[index] = len(self.read(index))
        if (room := MOST_CHARACTERS - (size := self._sizes[index])) < 0:
            return
        printed = with_own_names(printed).expandtabs().removesuffix("\n")
        text = printable(f"--- {heading}\n{printed}\n", lines=True)
        text = text if len(text) <= room else f"{text[:room]}\n{_FULL}"
        self._sizes[index] += len(text)
        with self._store._transaction() as db:
            db.execute(
                "CREATE TABLE IF NOT EXISTS logs "
                "(entry TEXT, part INTEGER, text TEXT, PRIMARY KEY (entry, part))"
            )
            row = self._entries[index]["digest"], size, text
            db.execute("INSERT INTO logs VALUES (?, ?, ?)", row)

    def write_files(self, folder: Path, entries: list[int]) -> None:
        """Write a file into `folder` for each of these entries that has a log.

        Older log files are deleted first, so that none is left for a bot that no longer plays.
        """
        with explained(folder):
            for file in folder.glob("*.log"):
                with file.open("rb") as old:
                    is_ours = old.read(4) == b"--- "
                if is_ours:  # Windows can delete a file only after it is closed.
                    file.unlink()
            written = set()
            for index in entries:
                if text := self.read(index):
                    folder.mkdir(exist_ok=True)
                    name = self._entries[index]["name"]
                    file = folder / file_name(name)
                    # Some file systems treat "Ann" and "ann" as the same name.
                    if file.exists() and file_name(name).casefold() in written:
                        file = folder / file_name(name, marked=True)
                    written.add(file.name.casefold())
                    file.write_text(text, encoding="utf-8")


def file_name(name: str, *, marked: bool = False) -> str:
    """Return the name of an entry's log file, which is safe on every platform.

    If the name had to be altered, or if `marked` is true, a short hash is added to keep it unique.
    """
    safe = re.sub(r"[^\w ().,=+-]|^[.-]", "_", name)[:50]
    if _WINDOWS_DEVICE.match(safe):
        safe = f"_{safe}"
    digest = hashlib.sha256(ascii(name).encode()).hexdigest()[:6]
    mark = "" if safe == name and not marked else f"-{digest}"
    return f"{safe}{mark}.log"
