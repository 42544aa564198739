"""Current and voltage, evenly sampled and normalised. A *signal* has these two rows, and NaN marks a break."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from edgesoh.samples import CURRENT, TIME, VOLTAGE, Floats

Signal: TypeAlias = NDArray[np.floating[Any]]

WINDOW_S = 240.0
LONGEST_HOLD = 10  # intervals; a longer silence is a gap
_LEAST_WINDOW = 32  # samples
_SHORTEST_INTERVAL_S = 0.1
_SLOT_START = 0.47  # not a half, on which a regular clock could sit and flicker between two slots
LEAST_CORRELATION = 0.5
_ROUNDING = 1e-10  # a variance below this share of the largest square is no variance


def usual_interval_s(time_s: Floats) -> float | None:
    steps_s = np.diff(time_s)
    steps_s = steps_s[steps_s > 0]
    if not steps_s.size:
        return None
    # The mean of the ordinary steps: their median alone would keep some of the clock's jitter.
    middle_s = np.sort(steps_s)[len(steps_s) // 2]
    return max(float(steps_s[np.abs(steps_s - middle_s) < middle_s / 2].mean()), _SHORTEST_INTERVAL_S)


def window_for(interval_s: float) -> int:
    return max(round(WINDOW_S / interval_s), _LEAST_WINDOW)


class Grid:
    """Puts samples on an even clock. It repeats or drops whole samples, so every pair is one that was measured."""

    def __init__(self, start_s: float, interval_s: float) -> None:
        self._start_s, self._interval_s = start_s, interval_s
        self._slot = -1.0

    def push(self, rows: Floats) -> Signal:
        """`rows` are one or more samples with no missing time, current or voltage."""
        slots = np.floor((rows[:, TIME] - self._start_s) / self._interval_s + _SLOT_START)
        slots = np.maximum.accumulate(np.append(self._slot, slots))
        self._slot, repeats = slots[-1], np.diff(slots)
        signal = np.array([rows[:, CURRENT], rows[:, VOLTAGE]])
        if (repeats == 1).all():
            return signal
        gaps = repeats > LONGEST_HOLD
        repeats[gaps] = 2
        signal = np.repeat(signal, repeats.astype(np.intp), axis=1)
        signal[:, repeats.cumsum()[gaps].astype(np.intp) - 2] = np.nan
        return signal


def normalise(signal: Signal, window: int) -> NDArray[np.float32]:
    """Each whole window's middle sample, less the window's mean, over its standard deviation.

    It is NaN where the window holds a break, or where the voltage does not follow the current: at rest or
    under a steady load there is only noise to scale up.
    """
    count = max(signal.shape[1] - window + 1, 0)
    missing = np.isnan(signal[0])
    if not count or missing.all():
        return np.full((2, count), np.nan, np.float32)
    centred = signal - signal[:, missing.argmin(), None]  # small sums keep their digits
    centred[:, missing] = 0
    squares = centred**2
    mean = _moving_mean(centred, window)
    variance = _moving_mean(squares, window) - mean**2
    covariance = _moving_mean(centred[0] * centred[1], window) - mean[0] * mean[1]
    usable = (variance > _ROUNDING * squares.max(axis=1, keepdims=True)).all(axis=0)
    usable &= covariance**2 >= LEAST_CORRELATION**2 * variance[0] * variance[1]
    if missing.any():
        usable &= _moving_mean(missing, window) == 0
    variance[:, ~usable] = np.nan
    return np.asarray((centred[:, window // 2 : window // 2 + count] - mean) / np.sqrt(variance), np.float32)


def _moving_mean(values: NDArray[Any], window: int) -> Floats:
    sums = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
    np.cumsum(values, axis=-1, out=sums[..., 1:])
    return np.asarray((sums[..., window:] - sums[..., :-window]) / window)


def overlapping(pieces: Iterable[Signal], size: int, overlap: int) -> Iterator[Signal]:
    """Blocks of `size`, each starting with the last `overlap` samples of the one before. The last is shorter."""
    held: list[Signal] = []
    count = 0
    for piece in pieces:
        held.append(piece)
        count += piece.shape[1]
        if count >= size:
            signal = np.hstack(held)
            while signal.shape[1] >= size:
                yield signal[:, :size]
                signal = signal[:, size - overlap :]
            held, count = [signal], signal.shape[1]
    if count > overlap:
        yield np.hstack(held)
