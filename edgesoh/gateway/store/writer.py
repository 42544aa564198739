"""The one writer of a store. It gathers what is staged, and commits it seldom to spare an SD card."""

import fcntl
import json
import logging
import math
import os
import sqlite3
from collections import deque
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from time import monotonic
from typing import Self

from edgesoh.errors import StoreError
from edgesoh.estimate import Estimate
from edgesoh.gateway.board import Reported
from edgesoh.gateway.store import cap, database, schema
from edgesoh.gateway.store.codec import decode_estimate, encode_estimate
from edgesoh.gateway.store.database import DamageError, explained, value
from edgesoh.gateway.store.journal import Journal
from edgesoh.pack import Pack

log = logging.getLogger(__name__)

COMMIT_AFTER_S = 45.0
RETRY_AFTER_S = 15.0
COMMIT_BYTES = 1 << 20
# What may wait in memory while commits fail.
MOST_STAGED_BYTES = 4 << 20
MOST_STAGED_ESTIMATES = 5000


class Store:
    """For one thread, apart from `delivered`. A `Recorder` stages each pack's part."""

    def __init__(self, directory: str | os.PathLike[str], *, sample_cap_mb: float = 500) -> None:
        if not sample_cap_mb > 0:
            raise StoreError(f"the store's cap must be above 0 MB, not {sample_cap_mb:g}")
        self.directory = Path(directory)
        self._cap_bytes = min(sample_cap_mb * 1e6, 2.0**62)
        self._journals: dict[str, Journal] = {}
        self._estimates: deque[tuple[Journal, bytes]] = deque(maxlen=MOST_STAGED_ESTIMATES)
        self._staged_bytes = 0
        self._staged_since_s = math.inf
        self._retry_s: float | None = None  # set while commits fail
        self._damage: DamageError | None = None
        with ExitStack() as opened, explained(self.directory, "open"):
            self._open(opened)
            self._ids: dict[str, int] = dict(self._connection.execute("SELECT name, id FROM packs"))
            self._delivered: int = value(self._connection, "SELECT number FROM delivery")
            self._delivered_stored = self._delivered
            newest = "SELECT batch FROM chunks WHERE key BETWEEN ? AND ? ORDER BY key DESC LIMIT 1"
            batches = [value(self._connection, newest, *schema.keys_of(each)) for each in self._ids.values()]
            self._batch: int = max(filter(None, batches), default=0)
            self._opened = opened.pop_all()

    def _open(self, opened: ExitStack) -> None:
        self.directory.mkdir(parents=True, exist_ok=True)
        lock = os.open(self.directory, os.O_RDONLY)
        opened.callback(os.close, lock)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise StoreError(
                f"{self.directory}: another edgesoh is writing to this store; stop it, or choose another folder"
            ) from None
        database.create_if_absent(self.directory, lock)
        # The last connection to close, if it may write, folds the log into the file and removes the side files.
        # This one outlasts the writer, so a damaged file stays as it is, and a user who may only read still can.
        witness = opened.enter_context(closing(database.open_to_read(self.directory)))
        database.check(witness, self.directory)
        witness.execute("PRAGMA shrink_memory")
        self._connection = opened.enter_context(closing(database.open_to_write(self.directory)))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Whatever is still staged is lost."""
        if self._damage is None:
            with suppress(sqlite3.Error):  # the log is as safe a place, so this is only tidiness
                self._connection.execute("PRAGMA busy_timeout = 200")
                self._connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        self._opened.close()

    @property
    def due(self) -> bool:
        """Whether it is time to commit."""
        if self._retry_s is not None:
            return monotonic() >= self._retry_s
        if self._delivered != self._delivered_stored:
            self.note_staged(0)
        return (
            bool(self._estimates)
            or self._staged_bytes >= COMMIT_BYTES
            or monotonic() >= self._staged_since_s + COMMIT_AFTER_S
        )

    def delivered(self, number: int) -> None:
        """The broker has every estimate up to `number`. This is written with the next commit."""
        self._delivered = max(self._delivered, number)

    def commit(self) -> list[Reported]:
        """Write and sync all that is staged, and return the estimates that are now safe to report.

        After a `StoreError` it is still staged, for the next try.
        """
        try:
            if self._damage:
                raise self._damage.with_traceback(None)
            with explained(self.directory, "write to"):
                numbers = self._write()
        except StoreError as error:
            self._retry_s = monotonic() + RETRY_AFTER_S
            if isinstance(error, DamageError):
                self._damage = error
            raise
        reported = [
            Reported(number, journal.name, decode_estimate(content))
            for number, (journal, content) in zip(numbers, self._estimates, strict=True)
        ]
        for journal in self._journals.values():
            journal.written()
        self._estimates.clear()
        self._staged_bytes, self._staged_since_s, self._retry_s = 0, math.inf, None
        return reported

    def _write(self) -> list[int]:
        connection, delivered = self._connection, self._delivered
        journals = [journal for journal in self._journals.values() if journal.take_checkpoint]
        for journal in journals:
            journal.seal()
        self._batch += 1
        with connection:
            connection.execute("BEGIN IMMEDIATE")
            for journal in journals:
                journal.write(self._batch)
            first = (value(connection, "SELECT max(number) FROM estimates") or 0) + 1
            rows = [
                (n, journal.pack_id, content) for n, (journal, content) in enumerate(self._estimates, first)
            ]
            connection.executemany("INSERT INTO estimates VALUES (?, ?, ?)", rows)
            if delivered != self._delivered_stored:
                connection.execute("UPDATE delivery SET number = ?", (delivered,))
            cap.enforce(connection, self._cap_bytes, sum(journal.staged_bytes for journal in journals))
        self._delivered_stored = delivered
        return [number for number, _, _ in rows]

    # The rest is for recorders.

    def journal(self, name: str, pack: Pack) -> Journal:
        if name not in self._journals:
            pack_id = self._ids.setdefault(name, max(self._ids.values(), default=0) + 1)
            if description := value(self._connection, "SELECT description FROM packs WHERE id = ?", pack_id):
                with database.decoding(self.directory, "a pack's description"):
                    pack = Pack(**json.loads(description))
            self._journals[name] = Journal(self._connection, pack_id, name, pack)
        return self._journals[name]

    @property
    def staged_checkpoints(self) -> int:
        return sum(journal.checkpoint is not None for journal in self._journals.values())

    def stage_estimate(self, journal: Journal, estimate: Estimate) -> None:
        self._estimates.append((journal, encode_estimate(estimate)))

    def note_staged(self, size: int) -> None:
        """A journal has taken about `size` more bytes."""
        self._staged_since_s = min(self._staged_since_s, monotonic())
        self._staged_bytes += size
        if self._retry_s is None or self._staged_bytes <= MOST_STAGED_BYTES:
            return
        self._staged_bytes = sum(journal.staged_bytes for journal in self._journals.values())
        if self._staged_bytes > 0.9 * MOST_STAGED_BYTES:
            log.warning(
                "%s: the store still cannot be written, so waiting samples are dropped", self.directory
            )
            self._staged_bytes = 0
            for journal in self._journals.values():
                journal.shed()
