"""Reads a store, whether or not the service is writing to it."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from threading import Lock
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from edgesoh.errors import StoreError
from edgesoh.estimate import Estimate
from edgesoh.gateway.board import Reported
from edgesoh.gateway.store import database, schema
from edgesoh.gateway.store.codec import decode_estimate, decode_samples
from edgesoh.pack import Pack
from edgesoh.samples import Samples

if TYPE_CHECKING:
    from edgesoh.gateway.store.learning import Learnt
    from edgesoh.health.lstm import Model
    from edgesoh.training import Progress

_PAGE_ROWS = 64  # each query is short, as an open one would keep the writer's log growing
_BATCH_ROWS = 4096
_NAMES_SHOWN = 8


class StoredPacks:
    """What a store holds. It changes nothing, and any thread may use it while the service runs.

    A `name` may be left out if the store has one pack.
    """

    def __init__(self, directory: str | os.PathLike[str]) -> None:
        self._directory = Path(directory)
        self._lock = Lock()
        with database.explained(self._directory, "read"):
            self._connection = database.open_to_read(self._directory)
        if self._rows("PRAGMA user_version")[0][0] < len(schema.MIGRATIONS):
            self.close()
            raise StoreError(f"{directory}: the store has an older format; run 'edgesoh monitor' on it once")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with self._lock:
            self._connection.close()

    def names(self) -> list[str]:
        """The packs, in the order in which they were first stored."""
        return [name for (name,) in self._rows("SELECT name FROM packs ORDER BY id")]

    def pack(self, name: str | None = None) -> Pack:
        ((description,),) = self._rows("SELECT description FROM packs WHERE id = ?", self._id(name))
        with database.decoding(self._directory, "a pack's description"):
            return Pack(**json.loads(description))

    def estimates(self, name: str | None = None) -> Iterator[Estimate]:
        """All of a pack's estimates, oldest first."""
        query = "SELECT number, content FROM estimates WHERE pack = ? AND number > ? ORDER BY number"
        return (self._estimate(content) for _, content in self._paged(query, self._id(name), 0))

    def samples(self, name: str | None = None) -> Iterator[Samples]:
        """The samples that the cap has left, as they were fed. `after_gap` also marks where any were lost."""
        return joined(self._chunks(self._id(name)))

    def train(self, name: str | None = None, *, seed: int = 0, progress: "Progress | None" = None) -> "Model":
        """A window model of a pack's own history. Labels come from counts and anchors, never from estimates.

        `ModelError` says why, if they are too few or too vague. The errors in its report include theirs.
        """
        return self._learn(name, seed, progress).model

    def _learn(self, name: str | None, seed: int, progress: "Progress | None") -> "Learnt":
        from edgesoh.gateway.store.learning import learn

        name = self._chosen(name)
        return learn(self.samples(name), self.pack(name), f"pack {name!r}", seed, progress)

    def _chunks(self, pack_id: int) -> Iterator[Samples]:
        floor, ceiling = schema.keys_of(pack_id)
        query, previous = "SELECT key, content FROM chunks WHERE key <= ? AND key > ? ORDER BY key", None
        for key, content in self._paged(query, ceiling, floor):
            with database.decoding(self._directory, "a run of samples"):
                samples = decode_samples(content)
            samples.after_gap |= previous not in (None, key - 1)
            previous = key
            yield samples

    def _paged(self, query: str, fixed: int, after: int) -> Iterator[tuple[int, bytes]]:
        while rows := self._rows(f"{query} LIMIT {_PAGE_ROWS}", fixed, after):
            yield from rows
            after = rows[-1][0]

    def _id(self, name: str | None) -> int:
        return int(self._rows("SELECT id FROM packs WHERE name = ?", self._chosen(name))[0][0])

    def _chosen(self, name: str | None) -> str:
        names = self.names()
        if not names:
            raise StoreError(f"{self._directory}: the store has no pack yet; let 'edgesoh monitor' run first")
        if name is None and len(names) == 1:
            return names[0]
        if name is None or name not in names:
            cause = f"has {len(names)} packs" if name is None else f"has no pack named {name!r}"
            shown = ", ".join(map(repr, names[:_NAMES_SHOWN])) + ", ..." * (len(names) > _NAMES_SHOWN)
            raise StoreError(f"{self._directory}: the store {cause}; choose one (--pack) from {shown}")
        return name

    def _estimate(self, content: bytes) -> Estimate:
        with database.decoding(self._directory, "an estimate"):
            return decode_estimate(content)

    def _rows(self, query: str, *parameters: object) -> list[Any]:
        with self._lock, database.explained(self._directory, "read"):
            return self._connection.execute(query, parameters).fetchall()


class StoreReader(StoredPacks):
    """Adds what the service's outputs ask. To these, a pack that is not yet stored has no estimates."""

    def latest(self, name: str) -> Estimate | None:
        rows = self._rows(f"SELECT content {_OF_PACK} ORDER BY number DESC LIMIT 1", name)
        return self._estimate(rows[0][0]) if rows else None

    def history(self, name: str, most: int) -> list[Estimate]:
        """At most `most` estimates in order, evenly picked, with the latest."""
        numbers = self._rows(f"SELECT number {_OF_PACK} ORDER BY number", name)
        picks = np.linspace(len(numbers) - 1, 0, min(most, len(numbers))).round().astype(int)[::-1]
        query = "SELECT content FROM estimates WHERE number = ?"
        return [self._estimate(self._rows(query, *numbers[pick])[0][0]) for pick in picks]

    def undelivered(self, after: int | None, most: int) -> list[Reported]:
        """The estimates that follow number `after`, or with None those that follow the last one delivered."""
        rows = self._rows(
            "SELECT number, name, content FROM estimates CROSS JOIN packs ON packs.id = pack "
            "WHERE number > coalesce(?, (SELECT number FROM delivery)) ORDER BY number LIMIT ?",
            after,
            most,
        )
        return [Reported(number, name, self._estimate(content)) for number, name, content in rows]


_OF_PACK = "FROM estimates WHERE pack = (SELECT id FROM packs WHERE name = ?)"


def joined(chunks: Iterator[Samples]) -> Iterator[Samples]:
    """Short chunks as long batches. A gap after the last sample is an empty batch."""
    run: list[Samples] = []
    rows, after_gap = 0, False
    for chunk in chunks:
        after_gap |= chunk.after_gap
        if not len(chunk):
            continue
        marked = after_gap or chunk.bridged_ah is not None
        if run and (marked or rows >= _BATCH_ROWS or chunk.table.shape[1] != run[0].table.shape[1]):
            yield Samples.join(run)
            run, rows = [], 0
        run.append(Samples.from_table(chunk.table, after_gap=after_gap, bridged_ah=chunk.bridged_ah))
        rows, after_gap = rows + len(chunk), False
    if run:
        yield Samples.join(run)
    if after_gap:
        yield Samples((), (), (), after_gap=True)
