"""A stored pack's engine, rebuilt by a reader."""

from collections.abc import Iterator

from edgesoh.engine import Engine
from edgesoh.errors import StateError, StoreError
from edgesoh.gateway.store import database, schema
from edgesoh.gateway.store.codec import decode_samples
from edgesoh.gateway.store.reader import StoredPacks, joined
from edgesoh.samples import Samples


def latest_engine(stored: StoredPacks, name: str) -> Engine | None:
    """The engine after the last committed sample, without its model. None if the pack has no checkpoint."""
    pack_id = stored._id(name)
    query = "SELECT after_key, state FROM checkpoints WHERE pack = ? AND NOT refused ORDER BY id DESC LIMIT 1"
    if not (rows := stored._rows(query, pack_id)):
        return None
    after_key, state = rows[0]
    try:
        engine = Engine.restore(state, stored.pack(name))
    except StateError as error:
        cause = str(error).rsplit("; ", 1)[0]
        raise StoreError(
            f"{stored._directory}: pack {name!r}: {cause}; run 'edgesoh monitor' on the store, which can rebuild it"
        ) from None
    for samples in joined(_chunks_since(stored, pack_id, after_key)):
        engine.feed(samples)
    return engine


def _chunks_since(stored: StoredPacks, pack_id: int, after_key: int) -> Iterator[Samples]:
    query = "SELECT key, content FROM chunks WHERE key <= ? AND key > ? ORDER BY key"
    for key, content in stored._paged(query, schema.keys_of(pack_id)[1], after_key):
        if key != after_key + 1:  # a running service has moved on, and its cap has taken the rest
            return
        after_key = key
        with database.decoding(stored._directory, "a run of samples"):
            samples = decode_samples(content)
        yield samples
