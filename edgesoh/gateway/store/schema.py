"""The store's tables, and the steps from each format to the next."""

import sqlite3

APPLICATION_ID = 0x45534F48  # "ESOH"
PAGE_BYTES = 4096

# A chunk's key is its pack's id times this, plus its number in that pack. With no index to keep up, and the
# notes in the same row, most commits of one pack change a single page.
KEYS_A_PACK = 1 << 40

# Entry N takes a store from format N to N + 1. A released entry never changes.
MIGRATIONS: list[tuple[str, ...]] = [
    (
        "CREATE TABLE packs (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, description TEXT NOT NULL)",
        "CREATE TABLE estimates (number INTEGER PRIMARY KEY, pack INTEGER NOT NULL, content BLOB NOT NULL)",
        "CREATE INDEX estimates_by_pack ON estimates (pack)",
        "CREATE TABLE chunks (key INTEGER PRIMARY KEY, batch INTEGER NOT NULL, notes TEXT, content BLOB NOT NULL)",
        "CREATE TABLE checkpoints (id INTEGER PRIMARY KEY, pack INTEGER NOT NULL, after_key INTEGER NOT NULL, "
        "refused INTEGER NOT NULL DEFAULT 0, position TEXT NOT NULL, state BLOB NOT NULL)",
        "CREATE TABLE delivery (number INTEGER NOT NULL)",
        "INSERT INTO delivery VALUES (0)",
    ),
]


def migrate(connection: sqlite3.Connection) -> None:
    """Bring the store to the latest format, wholly or not at all."""
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    if version == len(MIGRATIONS):
        return
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        for statements in MIGRATIONS[version:]:
            for statement in statements:
                connection.execute(statement)
        connection.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")


def keys_of(pack_id: int) -> tuple[int, int]:
    """A pack's chunks have keys above the first of these, up to the second."""
    return pack_id * KEYS_A_PACK, (pack_id + 1) * KEYS_A_PACK - 1
