"""Keeps a store's file near its cap, by dropping the oldest samples that no restart needs."""

import heapq
import sqlite3

from edgesoh.gateway.store import schema
from edgesoh.gateway.store.database import value

_SLACK = 0.01  # of the cap is dropped at a time, so that few commits pay for it
_MOST_STEP_BYTES = 2 << 20  # beyond what a commit adds; a lowered cap is reached over many commits
_RUN_BYTES = 32 << 10  # of one pack, before another's turn


def enforce(connection: sqlite3.Connection, cap_bytes: float, added_bytes: int) -> None:
    """Within a transaction."""
    used = _used_bytes(connection)
    if used > cap_bytes:
        _drop_oldest(connection, max(cap_bytes * (1 - _SLACK), used - 2 * added_bytes - _MOST_STEP_BYTES))
    # Free pages within the cap are soon used again, so only those beyond it go back to the file system.
    excess = value(connection, "PRAGMA page_count") - int(cap_bytes * (1 + _SLACK) / schema.PAGE_BYTES)
    for _ in range(min(excess, value(connection, "PRAGMA freelist_count"))):
        connection.execute("PRAGMA incremental_vacuum(1)").fetchall()


def _used_bytes(connection: sqlite3.Connection) -> int:
    pages: int = value(connection, "PRAGMA page_count") - value(connection, "PRAGMA freelist_count")
    return pages * schema.PAGE_BYTES


def _drop_oldest(connection: sqlite3.Connection, target_bytes: float) -> None:
    """Age is the order of commits, as packs need not share a clock."""
    oldest: list[
        tuple[int, int, int]
    ] = []  # for each pack: a batch, its chunk's key, the last key that may go

    def offer(after_key: int, last_key: int) -> None:
        query = "SELECT batch, key FROM chunks WHERE key > ? AND key <= ? ORDER BY key LIMIT 1"
        for batch, key in connection.execute(query, (after_key, last_key)).fetchall():
            heapq.heappush(oldest, (batch, key, last_key))

    latest = "SELECT pack, max(after_key) FROM checkpoints WHERE NOT refused GROUP BY pack"
    for pack_id, last_key in connection.execute(latest).fetchall():
        offer(schema.keys_of(pack_id)[0], last_key)
    while oldest and _used_bytes(connection) > target_bytes:
        _, first_key, last_key = heapq.heappop(oldest)
        query = "SELECT key, length(content) FROM chunks WHERE key BETWEEN ? AND ? ORDER BY key LIMIT 64"
        end_key, run_bytes = first_key, 0
        for key, size in connection.execute(query, (first_key, last_key)).fetchall():
            if run_bytes < _RUN_BYTES:
                end_key, run_bytes = key, run_bytes + size
        connection.execute("DELETE FROM chunks WHERE key BETWEEN ? AND ?", (first_key, end_key))
        offer(end_key, last_key)
