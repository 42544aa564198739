"""One pack's record: what is stored, followed by what is staged for the next commit."""

import json
import sqlite3
from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import NamedTuple, TypeAlias

import numpy as np

from edgesoh.gateway.store import schema
from edgesoh.gateway.store.codec import encode_samples
from edgesoh.gateway.store.database import value
from edgesoh.pack import Pack
from edgesoh.samples import FIRST_CELL, Samples

Notes: TypeAlias = dict[str, float | str]

_CHUNK_BYTES = 160_000  # before encoding
_CHUNK_OVERHEAD_BYTES = 200  # of a staged chunk, in Python's objects
_CHECKPOINTS_KEPT = 2


class Chunk(NamedTuple):
    key: int
    notes: str | None  # JSON, if they have changed
    content: bytes


class Checkpoint(NamedTuple):
    id: int | None  # None while it is staged
    after_key: int  # the last chunk that `state` has taken in
    position: str  # JSON: the recorder's own state
    state: bytes


class Journal:
    def __init__(self, connection: sqlite3.Connection, pack_id: int, name: str, pack: Pack) -> None:
        self.name, self.pack_id = name, pack_id
        self.pack = pack  # as of the latest checkpoint
        self.notes: Notes = {}
        self.take_checkpoint: Callable[[], None] | None = None  # the recorder's
        self.engine_in_step = False  # with the record; not so after a feed that broke off
        self.checkpoint: Checkpoint | None = None
        self._connection = connection
        self._refused: list[int] = []
        self._chunks: list[Chunk] = []
        self._chunk_bytes = 0
        self._sealed_notes = "{}"
        self._rows, self._width, self._after_gap = bytearray(), FIRST_CELL, False
        self._bridged_ah: float | None = None  # before the open run
        floor, self._ceiling = schema.keys_of(pack_id)
        self.last_key: int = max(
            value(connection, "SELECT max(key) FROM chunks WHERE key BETWEEN ? AND ?", floor, self._ceiling)
            or floor,
            value(connection, "SELECT max(after_key) FROM checkpoints WHERE pack = ?", pack_id) or floor,
        )

    @property
    def staged_bytes(self) -> int:
        return len(self._rows) + self._chunk_bytes

    def resume(self, notes: Notes) -> None:
        self.notes, self._sealed_notes = notes, _compact(notes)

    def add_gap(self) -> None:
        self._seal_rows()
        self._after_gap = True

    def add_samples(self, samples: Samples) -> None:
        width = samples.table.shape[1]
        if width != self._width or samples.bridged_ah is not None:
            self._seal_rows()
            self._width, self._bridged_ah = width, samples.bridged_ah
        step = max(_CHUNK_BYTES // (8 * width), 1)
        for start in range(0, len(samples), step):
            self._rows += samples.table[start : start + step].tobytes()
            if len(self._rows) >= _CHUNK_BYTES // 2:
                self.seal()

    def add_checkpoint(self, pack: Pack, position: str, state: bytes) -> None:
        self.seal()
        self.pack = pack
        self.checkpoint = Checkpoint(None, self.last_key, position, state)

    def set_aside(self, checkpoint: Checkpoint) -> None:
        """Keep a checkpoint that could not be restored, but never try it again."""
        if checkpoint.id is not None:
            self._refused.append(checkpoint.id)

    def shed(self) -> None:
        """Give up the staged samples. Their keys stay unused, which marks the loss, and a checkpoint bridges it."""
        if self.take_checkpoint and self.engine_in_step and (self._chunks or self._rows):
            self.take_checkpoint()
            self._chunks, self._chunk_bytes = [], 0

    def seal(self) -> None:
        """Make a chunk of the open run of samples, and of any change in the notes."""
        notes = _compact(self.notes)
        changed = notes != self._sealed_notes
        if not (self._rows or self._after_gap or changed):
            return
        table = np.frombuffer(bytes(self._rows)).reshape(-1, self._width)
        content = encode_samples(
            Samples.from_table(table, after_gap=self._after_gap, bridged_ah=self._bridged_ah)
        )
        self.last_key += 1
        self._chunks.append(Chunk(self.last_key, notes if changed else None, content))
        self._chunk_bytes += len(content) + len(notes) + _CHUNK_OVERHEAD_BYTES
        self._rows, self._after_gap, self._sealed_notes = bytearray(), False, notes
        self._bridged_ah = None

    def _seal_rows(self) -> None:
        if self._rows:
            self.seal()

    def checkpoints(self) -> Iterator[Checkpoint]:
        """Newest first."""
        if self.checkpoint:
            yield self.checkpoint
        query = "SELECT id FROM checkpoints WHERE pack = ? AND NOT refused ORDER BY id DESC"
        for found in self._connection.execute(query, (self.pack_id,)).fetchall():
            query = "SELECT id, after_key, position, state FROM checkpoints WHERE id = ?"
            yield Checkpoint(*self._connection.execute(query, found).fetchall()[0])

    def chunks(self, after_key: int) -> Iterator[Chunk]:
        query = "SELECT key, notes, content FROM chunks WHERE key > ? AND key <= ? ORDER BY key"
        yield from map(Chunk._make, self._connection.execute(query, (after_key, self._ceiling)))
        yield from (chunk for chunk in self._chunks if chunk.key > after_key)

    def write(self, batch: int) -> None:
        """Within the store's transaction. All stays staged until `written`."""
        execute = self._connection.execute
        for key, notes, content in self._chunks:
            execute("INSERT INTO chunks VALUES (?, ?, ?, ?)", (key, batch, notes, content))
        for refused in self._refused:
            execute("UPDATE checkpoints SET refused = 1 WHERE id = ?", (refused,))
        if self.checkpoint:
            description = json.dumps(asdict(self.pack))
            execute("REPLACE INTO packs VALUES (?, ?, ?)", (self.pack_id, self.name, description))
            execute(
                "DELETE FROM checkpoints WHERE id IN (SELECT id FROM checkpoints "
                "WHERE pack = ? AND NOT refused ORDER BY id DESC LIMIT -1 OFFSET ?)",
                (self.pack_id, _CHECKPOINTS_KEPT - 1),
            )
            execute(
                "INSERT INTO checkpoints (pack, after_key, position, state) VALUES (?, ?, ?, ?)",
                (self.pack_id, *self.checkpoint[1:]),
            )

    def written(self) -> None:
        self._chunks, self._chunk_bytes, self._refused, self.checkpoint = [], 0, [], None


def _compact(notes: Notes) -> str:
    return json.dumps(notes, separators=(",", ":"))
