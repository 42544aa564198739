"""Current and voltage, evenly sampled and normalised. A *signal* has these two rows, and NaN marks a break."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from edgesoh.kernels.signals import LEAST_CORRELATION as LEAST_CORRELATION
from edgesoh.kernels.signals import Grid as Grid
from edgesoh.kernels.signals import normalise as normalise
from edgesoh.samples import Floats

Signal: TypeAlias = NDArray[np.floating[Any]]

WINDOW_S = 240.0
_LEAST_WINDOW = 32  # samples
_SHORTEST_INTERVAL_S = 0.1


def usual_interval_s(time_s: Floats) -> float | None:
    steps_s = np.diff(time_s)
    steps_s = steps_s[steps_s > 0]
    if not steps_s.size:
        return None
    # The mean of the ordinary steps: their median alone would keep some of the clock's jitter.
    middle_s = np.partition(steps_s, len(steps_s) // 2)[len(steps_s) // 2]
    return max(float(steps_s[np.abs(steps_s - middle_s) < middle_s / 2].mean()), _SHORTEST_INTERVAL_S)


def window_for(interval_s: float) -> int:
    return max(round(WINDOW_S / interval_s), _LEAST_WINDOW)


def overlapping(pieces: Iterable[Signal], size: int, overlap: int) -> Iterator[Signal]:
    """Blocks of `size`, each starting with the last `overlap` samples of the one before. The last is shorter."""
    held: list[Signal] = []
    count = 0
    for piece in pieces:
        while count + piece.shape[1] >= size:
            block = np.concatenate([*held, piece[:, : size - count]], axis=1)
            piece = piece[:, size - count :]
            held, count = [block[:, size - overlap :].copy()], overlap
            yield block
        held.append(piece)
        count += piece.shape[1]
    if count > overlap:
        yield np.concatenate(held, axis=1)
