"""Opens a store's file, and says in plain words what is wrong with it."""

import errno
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from edgesoh.errors import StoreError
from edgesoh.gateway.store import schema
from edgesoh.gateway.store.codec import UNREADABLE

FILE_NAME = "store.sqlite"

_CACHE_KB = 256
_BUSY_S = 5.0
_MOST_CHECKED_BYTES = 32 << 20  # to read all of a larger file would hold up a Pi's start
_FULL = "the disk is full; free some space, or lower the store's cap"
_DENIED = "permission is denied, or the disk is read-only; check the folder's owner and its mount"
_FAULTS = {
    sqlite3.SQLITE_FULL: _FULL,
    sqlite3.SQLITE_READONLY: _DENIED,
    sqlite3.SQLITE_CANTOPEN: _DENIED,
    sqlite3.SQLITE_PERM: _DENIED,
    sqlite3.SQLITE_IOERR: "the disk is full or failing; check its free space, and the kernel's log",
    sqlite3.SQLITE_BUSY: "another program has it locked; close that program",
}
_OS_FAULTS = {
    errno.ENOSPC: _FULL,
    errno.EDQUOT: _FULL,
    errno.EACCES: _DENIED,
    errno.EROFS: _DENIED,
    errno.EEXIST: "this is a file; name a folder",
}


class DamageError(StoreError):
    def __init__(self, directory: Path, detail: object) -> None:
        super().__init__(
            f"{directory}: the store is damaged ({' '.join(str(detail).split())}) and is left as it is; "
            "restore a backup, or move the folder aside to start afresh"
        )


@contextmanager
def explained(directory: Path, action: str) -> Iterator[None]:
    """Turns the faults of SQLite and of the system into `StoreError`."""
    try:
        yield
    except sqlite3.ProgrammingError:
        raise
    except sqlite3.Error as error:
        cause = _FAULTS.get(getattr(error, "sqlite_errorcode", 0) & 0xFF)
        if cause is None:
            raise DamageError(directory, error) from None
        raise StoreError(f"{directory}: cannot {action} the store: {cause}") from None
    except OSError as error:
        cause = _OS_FAULTS.get(error.errno or 0, f"{error.strerror}; check the path and the disk")
        raise StoreError(f"{directory}: cannot {action} the store: {cause}") from None


@contextmanager
def decoding(directory: Path, what: str) -> Iterator[None]:
    try:
        yield
    except UNREADABLE:
        raise DamageError(directory, f"{what} cannot be read") from None


def value(connection: sqlite3.Connection, query: str, *parameters: object) -> Any:
    """The first column of the first row, or None."""
    rows = connection.execute(query, parameters).fetchall()
    return rows[0][0] if rows else None


def open_to_read(directory: Path) -> sqlite3.Connection:
    """A connection that cannot change the store, which is ours and of no later format."""
    path = directory / FILE_NAME
    if not path.is_file():
        raise StoreError(f"{directory}: no store is here; name the folder given to 'edgesoh monitor --store'")
    if not path.stat().st_size:
        raise DamageError(directory, f"{FILE_NAME} is empty")
    # SQLite cannot make its side files in a read-only folder. Without a log, no writer has the file open.
    frozen = not _log_of(path).exists() and not os.access(directory, os.W_OK)
    connection = _connect(path, "immutable=1" if frozen else "mode=ro")
    try:
        if value(connection, "PRAGMA application_id") != schema.APPLICATION_ID:
            raise StoreError(f"{path}: this is another program's database; choose another folder")
        if (version := value(connection, "PRAGMA user_version")) > len(schema.MIGRATIONS):
            raise StoreError(
                f"{directory}: the store has format {version}, and this edgesoh knows formats up to "
                f"{len(schema.MIGRATIONS)}; upgrade edgesoh"
            )
    except BaseException:
        connection.close()
        raise
    return connection


def check(connection: sqlite3.Connection, directory: Path) -> None:
    small = value(connection, "PRAGMA page_count") * schema.PAGE_BYTES <= _MOST_CHECKED_BYTES
    for scope in ["1"] if small else ["packs", "checkpoints", "delivery"]:
        if (verdict := value(connection, f"PRAGMA quick_check({scope})")) != "ok":
            raise DamageError(directory, verdict.removeprefix("*** in database main ***")[:80])


def open_to_write(directory: Path) -> sqlite3.Connection:
    path = directory / FILE_NAME
    if not all(os.access(each, os.W_OK) for each in (directory, path)):
        raise PermissionError(errno.EACCES, "")
    connection = _connect(path, "mode=rw")
    try:
        for pragma in (
            "journal_mode = WAL",
            "synchronous = FULL",  # in WAL mode, less than this may lose a commit to a power cut
            "secure_delete = OFF",  # Debian's default would write zeros over all that the cap drops
            "wal_autocheckpoint = 256",
            f"journal_size_limit = {2 << 20}",
        ):
            connection.execute(f"PRAGMA {pragma}").fetchall()
        schema.migrate(connection)
    except BaseException:
        connection.close()
        raise
    return connection


def create_if_absent(directory: Path, directory_fd: int) -> None:
    """The file gets its name only once it is whole, so a store that is not whole is a damaged one."""
    path = directory / FILE_NAME
    if path.exists():
        return
    if _log_of(path).exists() and _log_of(path).stat().st_size:
        raise DamageError(directory, f"{FILE_NAME} is missing, though its log is here")
    draft = path.with_suffix(".part")
    for leftover in directory.glob(f"{draft.name}*"):
        leftover.unlink()
    with closing(_connect(draft, "mode=rwc")) as connection:
        connection.execute(f"PRAGMA page_size = {schema.PAGE_BYTES}")
        connection.execute("PRAGMA auto_vacuum = INCREMENTAL")
        connection.execute("PRAGMA journal_mode = MEMORY")
        connection.execute(f"PRAGMA application_id = {schema.APPLICATION_ID}")
        schema.migrate(connection)
        connection.execute("PRAGMA journal_mode = WAL")
    _sync(draft)
    draft.replace(path)
    os.fsync(directory_fd)
    if os.access(directory.parent, os.R_OK):
        _sync(directory.parent)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _log_of(path: Path) -> Path:
    return path.with_name(f"{path.name}-wal")


def _connect(path: Path, how: str) -> sqlite3.Connection:
    connection = sqlite3.connect(
        f"{path.absolute().as_uri()}?{how}", _BUSY_S, isolation_level=None, check_same_thread=False, uri=True
    )
    try:
        connection.execute(f"PRAGMA cache_size = -{_CACHE_KB}")
    except BaseException:
        connection.close()
        raise
    return connection
