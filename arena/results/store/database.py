"""Opening a results file safely. Whatever is refused is left as it was."""

import errno
import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from pathlib import Path

from arena.errors import ArenaError, InputError
from arena.platforms import IS_POSIX
from arena.platforms.files import locked


def no_locks(folder: Path) -> ArenaError:
    return ArenaError(
        f"{folder}: its file system has no working file locks, without which results could be "
        "damaged. Use a folder on a local disk, and copy it here when the run has ended."
    )


@contextmanager
def only_writer(folder: Path) -> Iterator[None]:
    """The system releases the lock however the process ends."""
    with ExitStack() as held:
        # `flock` also tells apart two runs in one process, but some file systems lack it. SQLite
        # cannot do without record locks. Each has a file, as on NFS one would block the other.
        for name, take in ((".lock", partial(locked, wait=False)), (".record-lock", _record_lock)):
            open(folder / name, "ab").close()  # so that no permission is not taken for a lock
            try:
                held.enter_context(take(folder / name))
            except OSError as error:
                if error.errno in (errno.EAGAIN, errno.EACCES):
                    raise ArenaError(
                        f"{folder}: another run is already writing here. "
                        "Wait for it to end, or use another --out."
                    ) from None
                if take is _record_lock:
                    raise no_locks(folder) from None
        yield


@contextmanager
def _record_lock(file: Path) -> Iterator[None]:
    if IS_POSIX:
        import fcntl

        with open(file, "ab") as lock:
            fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            yield
    else:
        with locked(file, wait=False):
            yield


FILE_NAME = "results.sqlite"
FORMAT = 3
_APPLICATION_ID = int.from_bytes(b"AREN")
_PATIENCE = 2.0  # seconds that a finished run waits for readers
_LOCK_FAILURES = tuple(
    f"SQLITE_IOERR_{call}"
    for call in ("LOCK", "RDLOCK", "UNLOCK", "CHECKRESERVEDLOCK", "SHMLOCK", "SHMMAP")
)
_KEY = "setting INTEGER, first INTEGER, second INTEGER, repetition INTEGER"
_PRIMARY = "PRIMARY KEY (setting, first, second, repetition)"
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = 1;
CREATE TABLE tournament (id INTEGER PRIMARY KEY, description TEXT NOT NULL);
CREATE TABLE digests (id INTEGER PRIMARY KEY, digest TEXT NOT NULL UNIQUE);
CREATE TABLE game_values (game TEXT PRIMARY KEY, value REAL NOT NULL);
CREATE TABLE matches (
    {_KEY}, score REAL, opponent_score REAL, regret REAL, opponent_regret REAL,
    guarantee REAL, opponent_guarantee REAL, bound REAL, opponent_bound REAL,
    seconds REAL, opponent_seconds REAL, offender INTEGER, slowest REAL, timed_out INTEGER,
    {_PRIMARY}
) WITHOUT ROWID;
CREATE TABLE remarks ({_KEY}, remarks TEXT NOT NULL, {_PRIMARY});
CREATE TABLE histories ({_KEY}, history BLOB NOT NULL, {_PRIMARY});
"""
_MIGRATIONS = {  # by the format that each leads to; a new store goes through them too
    2: """
    CREATE TABLE fields (setting INTEGER PRIMARY KEY, field BLOB NOT NULL);
    CREATE TABLE answers (setting INTEGER NOT NULL, first INTEGER NOT NULL, answers BLOB NOT NULL);
    CREATE INDEX answers_by_setting ON answers (setting);
    """,
    3: "",  # the description may have stages, points and tie-breaks, which earlier readers ignore
}


@contextmanager
def explained(file: Path) -> Iterator[None]:
    """Turn the block's database and disk errors into messages."""
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        name = getattr(error, "sqlite_errorname", "")
        if name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")):
            raise damaged(file, error) from None
        if name in _LOCK_FAILURES:
            raise no_locks(file.parent) from None
        if name in ("SQLITE_READONLY_ROLLBACK", "SQLITE_READONLY_RECOVERY"):
            raise ArenaError(
                f"{file}: was left in the middle of a write, and cannot be mended without "
                "permission to write here. Copy the whole folder, and use the copy."
            ) from None
        if name.startswith("SQLITE_BUSY"):
            raise ArenaError(
                f"{file}: another program has it locked. Close that and run again."
            ) from None
        raise ArenaError(
            f"{file}: cannot be used ({getattr(error, 'strerror', None) or error}). "
            "If the disk is full, free some space; otherwise check its permissions. "
            "Matches already stored are kept, and the same command goes on from them."
        ) from None


def damaged(file: Path, cause: object) -> InputError:
    return InputError(
        f"{file}: is damaged, or is not an Arena results file ({cause}). It was not changed. "
        "Restore it from a copy, or use another --out."
    )


def in_memory() -> sqlite3.Connection:
    connection = sqlite3.connect(":memory:", check_same_thread=False)
    connection.executescript(_SCHEMA)
    _migrate(connection)
    return connection


def format_of(connection: sqlite3.Connection) -> int:
    return connection.execute("PRAGMA user_version").fetchone()[0]


def _migrate(connection: sqlite3.Connection) -> None:
    for format in range(format_of(connection) + 1, FORMAT + 1):
        connection.executescript(
            f"BEGIN; {_MIGRATIONS[format]} PRAGMA user_version = {format}; COMMIT;"
        )


def for_reading(file: Path) -> sqlite3.Connection:
    with explained(file):
        try:
            return _checked(file, "mode=ro")
        except sqlite3.OperationalError as error:
            name = error.sqlite_errorname
            if name == "SQLITE_READONLY_ROLLBACK":
                # A killed writer left a journal. Only a connection that may write rolls it back.
                _checked(file, "immutable=1").close()
                _checked(file, "mode=rw").close()
                return _checked(file, "mode=ro")
            unlockable = name in (*_LOCK_FAILURES, "SQLITE_CANTOPEN", "SQLITE_READONLY_DIRECTORY")
            if unlockable and not any(f.exists() and f.stat().st_size for f in _logs(file)[:2]):
                return _checked(file, "immutable=1")  # the file is whole, and nobody writes to it
            raise


def _checked(file: Path, access: str) -> sqlite3.Connection:
    # Only SQLite may open the file: closing any other handle drops this process's locks on it.
    address = f"{file.absolute().as_uri()}?{access}"
    with ExitStack() as on_failure:
        connection = sqlite3.connect(address, timeout=30, uri=True, check_same_thread=False)
        on_failure.callback(connection.close)
        if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise InputError(
                f"{file}: is not an Arena results file. It was not changed. "
                "Move it away, or use another --out."
            )
        if (found := format_of(connection)) > FORMAT:
            raise InputError(
                f"{file}: was written by a newer Arena (format {found}; this one reads up to "
                f"{FORMAT}). It was not changed. Upgrade Arena, or use another --out."
            )
        on_failure.pop_all()
    return connection


def is_logging(connection: sqlite3.Connection) -> bool:
    """Whether commits go to the write-ahead log, as they do while a run is under way."""
    return connection.execute("PRAGMA journal_mode").fetchone()[0] == "wal"


def _logs(file: Path) -> list[Path]:
    return [file.with_name(f"{file.name}-{kind}") for kind in ("wal", "journal", "shm")]


@contextmanager
def for_writing(file: Path) -> Iterator[sqlite3.Connection]:
    """The only writer's connection. Each commit survives the process being killed."""
    if file.parent.exists() and not file.parent.is_dir():
        raise InputError(f"{file.parent}: is a file, and --out names a folder.")
    with ExitStack() as stack:
        with explained(file):
            file.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(only_writer(file.parent))
            if not file.exists():
                _create(file)
            with closing(for_reading(file)) as reader:
                if (verdict := reader.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                    raise damaged(file, " ".join(verdict.split()))
            connection = stack.enter_context(closing(sqlite3.connect(file, timeout=30)))
            _start_logging(connection, file)
            _migrate(connection)
        try:
            yield connection
        except BaseException:
            with suppress(sqlite3.Error, OSError):
                _bring_to_rest(connection, file)
            raise
        with explained(file):
            _bring_to_rest(connection, file)


def _start_logging(connection: sqlite3.Connection, file: Path) -> None:
    if not is_logging(connection):
        # A change of mode rewrites the header alone, so it can do without a journal, which a kill
        # would leave for readers that cannot roll it back.
        connection.executescript("PRAGMA journal_mode = MEMORY; PRAGMA journal_mode = WAL;")
    if not is_logging(connection):
        raise no_locks(file.parent)
    connection.execute("PRAGMA synchronous = NORMAL")


def _bring_to_rest(connection: sqlite3.Connection, file: Path) -> None:
    """Leave one file that holds everything, and opens from a read-only folder too."""
    connection.rollback()
    connection.execute("PRAGMA busy_timeout = 0")
    deadline = time.monotonic() + _PATIENCE
    while time.monotonic() < deadline:
        try:
            connection.execute("PRAGMA journal_mode = MEMORY")
            return
        except sqlite3.OperationalError as error:
            if not error.sqlite_errorname.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
                raise
        time.sleep(0.02)
    # Another program keeps it open. That leaves the log in place, but it can be emptied...
    _, frames, written = connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
    if IS_POSIX and (written != frames or frames < 0):
        # ...unless it is in the middle of a read. It then keeps the old file. The copy has the
        # same pages, so the log does it no harm if a kill leaves that behind. Windows replaces no
        # open file, so there the log stays, and is read with the file.
        with _replacement(file) as draft:
            connection.backup(draft)
            draft.execute("PRAGMA journal_mode = MEMORY")
        for log in _logs(file):
            log.unlink(missing_ok=True)


def _create(file: Path) -> None:
    for log in _logs(file):  # of a file that was deleted, and would be taken for this one's
        log.unlink(missing_ok=True)
    with _replacement(file) as draft:
        draft.executescript(f"BEGIN; {_SCHEMA} COMMIT;")
        _migrate(draft)


@contextmanager
def _replacement(file: Path) -> Iterator[sqlite3.Connection]:
    """A database under another name until it is whole, so that a kill cannot leave half of it."""
    draft = file.with_name(f".{file.name}.new")
    for stale in (draft, *_logs(draft)):
        stale.unlink(missing_ok=True)
    with closing(sqlite3.connect(draft)) as connection:
        connection.execute("PRAGMA journal_mode = OFF")
        yield connection
    os.replace(draft, file)
