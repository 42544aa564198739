"""Opens a saved state: checks it, brings it up to date, and decides whether it may serve a pack."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from edgesoh.errors import StateError
from edgesoh.pack import Pack
from edgesoh.state import document, layout
from edgesoh.state.objects import flatten

# These say what a capacity means, or scale all that has been learnt.
_FIXED = ("rated_ah", "chemistry", "series", "empty_v", "full_v")


def dump(entries: dict[str, Any]) -> bytes:
    return document.write(flatten(entries), layout.VERSION)


@contextmanager
def opened(state: bytes) -> Iterator[dict[str, Any]]:
    """The plain data in `state`. A failure to make sense of it, here or in the block, is a StateError."""
    try:
        data, version = document.read(bytes(memoryview(state)), layout.VERSION)
        for older in range(version, layout.VERSION):
            layout.MIGRATIONS[older](data)
        yield data
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        RecursionError,
        TypeError,
        ValueError,
        zlib.error,
    ) as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
        raise StateError(f"the saved state cannot be read ({cause}); {document.WAY_OUT}") from error


def continued(old: Pack, new: Pack) -> Pack:
    """`new` with its series count settled, if what was learnt of `old` holds for it."""
    new = replace(new, series=new.series or old.series)
    changes = [(name, getattr(old, name), getattr(new, name)) for name in _FIXED]
    if changes := [change for change in changes if change[1] != change[2]]:
        raise refusal(*changes)
    return new


def refusal(*changes: tuple[str, object, object]) -> StateError:
    listed = ", and ".join(f"{name} was {old} and is now {new}" for name, old, new in changes)
    return StateError(
        f"the saved state is of another pack: {listed}; put that back, or start this pack afresh"
    )
