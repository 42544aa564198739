"""A model, and a pack's partition, as a C header. docs/embed.md describes it."""

from edgesoh.header.api import embed

__all__ = ["embed"]
