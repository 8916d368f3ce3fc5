"""Open, create, lock and migrate the results file. A file that is refused is never changed."""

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
from arena.platforms.paths import sqlite_uri


def no_locks(folder: Path) -> ArenaError:
    """Return the error for a folder whose file system cannot lock files."""
    return ArenaError(
        f"{folder}: This file system has no working file locks, without which results could be "
        "damaged. Use a folder on a local disk, and copy it here when the run has ended."
    )


@contextmanager
def only_writer(folder: Path) -> Iterator[None]:
    """Lock a folder against other runs, or raise ArenaError if another run has locked it.

    The operating system releases the lock however this process ends.
    """
    with ExitStack() as held:
        # `flock` also separates two runs in one process, but some file systems lack it. SQLite
        # needs record locks. Each kind of lock has its own file, as on NFS they block each other.
        for name, take in ((".lock", partial(locked, wait=False)), (".record-lock", _record_lock)):
            # Open it first, so that a permission error is not mistaken for another run's lock.
            open(folder / name, "ab").close()
            try:
                held.enter_context(take(folder / name))
            except OSError as error:
                if error.errno in (errno.EAGAIN, errno.EACCES):
                    raise ArenaError(
                        f"{folder}: Another run is already writing here. "
                        "Wait for it to end, or use another --out."
                    ) from None
                if take is _record_lock:
                    raise no_locks(folder) from None
        yield


@contextmanager
def _record_lock(file: Path) -> Iterator[None]:
    """Hold the kind of lock that SQLite uses on a file. Raise OSError if it is not available."""
    if IS_POSIX:
        import fcntl

        with open(file, "ab") as lock:
            fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            yield
    else:
        with locked(file, wait=False):
            yield


FILE_NAME = "results.sqlite"
FORMAT = 4
_APPLICATION_ID = int.from_bytes(b"AREN")
_PATIENCE = 2.0  # A finished run waits this long for readers to close the file.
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
_MIGRATIONS = {  # Each is keyed by the format that it produces. A new store runs them too.
    2: """
    CREATE TABLE fields (setting INTEGER PRIMARY KEY, field BLOB NOT NULL);
    CREATE TABLE answers (setting INTEGER NOT NULL, first INTEGER NOT NULL, answers BLOB NOT NULL);
    CREATE INDEX answers_by_setting ON answers (setting);
    """,
    3: "",  # The description may have stages, points and tie-breaks, which older readers ignore.
    4: "",  # Older readers would misread a double forfeit, or a match for third place.
}


@contextmanager
def explained(file: Path) -> Iterator[None]:
    """Turn database and disk errors inside the block into errors that say what to do."""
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
                f"{file}: A write to this file was interrupted, and it cannot be repaired without "
                "permission to write here. Copy the whole folder, and use the copy."
            ) from None
        if name.startswith("SQLITE_BUSY"):
            raise ArenaError(
                f"{file}: Another program has locked this file. Close that program and run again."
            ) from None
        raise ArenaError(
            f"{file}: This file cannot be used ({getattr(error, 'strerror', None) or error}). "
            "If the disk is full, free some space. Otherwise, check the file's permissions. "
            "The matches already stored are safe, and the same command resumes from them."
        ) from None


def damaged(file: Path, cause: object) -> InputError:
    """Return the error for a results file that cannot be read because of `cause`."""
    return InputError(
        f"{file}: This file is damaged, or is not an Arena results file ({cause}). "
        "It was not changed. Restore it from a copy, or use another --out."
    )


def in_memory() -> sqlite3.Connection:
    """Create an empty store in memory, for a run that has no output folder."""
    connection = sqlite3.connect(":memory:", check_same_thread=False)
    connection.executescript(_SCHEMA)
    _migrate(connection)
    return connection


def format_of(connection: sqlite3.Connection) -> int:
    return connection.execute("PRAGMA user_version").fetchone()[0]


def _migrate(connection: sqlite3.Connection) -> None:
    """Upgrade a store to the current format, with one transaction for each step."""
    for format in range(format_of(connection) + 1, FORMAT + 1):
        connection.executescript(
            f"BEGIN; {_MIGRATIONS[format]} PRAGMA user_version = {format}; COMMIT;"
        )


def for_reading(file: Path) -> sqlite3.Connection:
    """Open a results file read-only, first rolling back any write that was interrupted."""
    with explained(file):
        try:
            return _connect(file, "mode=ro")
        except sqlite3.OperationalError as error:
            name = error.sqlite_errorname
            if name == "SQLITE_READONLY_ROLLBACK":
                # A killed writer left a journal. Only a connection that may write rolls it back.
                _connect(file, "immutable=1").close()
                _connect(file, "mode=rw").close()
                return _connect(file, "mode=ro")
            unlockable = name in (*_LOCK_FAILURES, "SQLITE_CANTOPEN", "SQLITE_READONLY_DIRECTORY")
            if unlockable and not any(
                f.exists() and f.stat().st_size for f in _journal_files(file)[:2]
            ):
                return _connect(file, "immutable=1")  # The file is complete, and has no writer.
            raise


def _connect(file: Path, access: str) -> sqlite3.Connection:
    """Connect with these URI parameters, and raise unless this version can read the file."""
    # Only SQLite may open the file: closing any other handle drops this process's locks on it.
    address = f"{sqlite_uri(file.absolute())}?{access}"
    with ExitStack() as on_failure:
        connection = sqlite3.connect(address, timeout=30, uri=True, check_same_thread=False)
        on_failure.callback(connection.close)
        if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise InputError(
                f"{file}: This is not an Arena results file. It was not changed. "
                "Move it away, or use another --out."
            )
        if (file_format := format_of(connection)) > FORMAT:
            raise InputError(
                f"{file}: A newer Arena wrote this file in format {file_format}, and this version "
                f"reads formats up to {FORMAT}. The file was not changed. Upgrade Arena, or use "
                "another --out."
            )
        on_failure.pop_all()
    return connection


def is_logging(connection: sqlite3.Connection) -> bool:
    """Return whether commits go to the write-ahead log, as they do during a run."""
    return connection.execute("PRAGMA journal_mode").fetchone()[0] == "wal"


def _journal_files(file: Path) -> list[Path]:
    """Return the paths of SQLite's write-ahead log, journal and shared memory for a database."""
    return [file.with_name(f"{file.name}-{kind}") for kind in ("wal", "journal", "shm")]


@contextmanager
def for_writing(file: Path) -> Iterator[sqlite3.Connection]:
    """Lock a results file and open it for writing, creating or migrating it if necessary.

    Each commit survives the process being killed.
    """
    if file.parent.exists() and not file.parent.is_dir():
        raise InputError(
            f"{file.parent}: This is a file, but --out needs a folder. Use another --out."
        )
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
                _merge_log(connection, file)
            raise
        with explained(file):
            _merge_log(connection, file)


def _start_logging(connection: sqlite3.Connection, file: Path) -> None:
    """Switch to the write-ahead log, so that other processes can read during the run."""
    if not is_logging(connection):
        # Changing the mode rewrites only the header, so it needs no journal on disk. A kill would
        # leave such a journal behind, and read-only connections could not roll it back.
        connection.executescript("PRAGMA journal_mode = MEMORY; PRAGMA journal_mode = WAL;")
    if not is_logging(connection):
        raise no_locks(file.parent)
    connection.execute("PRAGMA synchronous = NORMAL")


def _merge_log(connection: sqlite3.Connection, file: Path) -> None:
    """Merge the write-ahead log into the file, which then opens alone, even if read-only."""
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
    # Another program has the file open. The log must then stay, but it can usually be emptied.
    _, frames, written = connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
    if IS_POSIX and (written != frames or frames < 0):
        # That program is in the middle of a read, so leave it the old file and put a copy in its
        # place. The copy has the same pages, so a log that a kill leaves behind does no harm.
        # Windows cannot replace an open file, so there the log stays and is read with the file.
        with _replacement(file) as draft:
            connection.backup(draft)
            draft.execute("PRAGMA journal_mode = MEMORY")
        for log in _journal_files(file):
            log.unlink(missing_ok=True)


def _create(file: Path) -> None:
    """Create an empty results file atomically."""
    for log in _journal_files(file):  # The logs of a deleted file would be applied to the new one.
        log.unlink(missing_ok=True)
    with _replacement(file) as draft:
        draft.executescript(f"BEGIN; {_SCHEMA} COMMIT;")
        _migrate(draft)


@contextmanager
def _replacement(file: Path) -> Iterator[sqlite3.Connection]:
    """Open a temporary database that replaces `file` atomically when the block succeeds."""
    draft = file.with_name(f".{file.name}.new")
    for stale in (draft, *_journal_files(draft)):
        stale.unlink(missing_ok=True)
    with closing(sqlite3.connect(draft)) as connection:
        connection.execute("PRAGMA journal_mode = OFF")
        yield connection
    os.replace(draft, file)
