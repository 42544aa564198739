"""Estimates, samples and engine state of many packs, in one SQLite file. docs/store.md describes it."""

from edgesoh.gateway.store.reader import StoredPacks, StoreReader
from edgesoh.gateway.store.writer import Store

__all__ = ["Store", "StoreReader", "StoredPacks"]
