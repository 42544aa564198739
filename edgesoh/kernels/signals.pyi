"""An even clock and moving normalisation for current and voltage. See csrc/esoh_signals.h."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

LEAST_CORRELATION: float

def step_back_s(rows: NDArray[np.float64], latest_s: float) -> float:
    """The largest step back in time, or 0. NaN if a time, current or voltage is missing."""

class Grid:
    """Puts samples on an even clock. It repeats or drops whole samples, so every pair is one that was measured."""

    def __init__(self, start_s: float, interval_s: float) -> None: ...
    def push(self, rows: NDArray[np.float64]) -> NDArray[np.float64]:
        """Current and voltage, with NaN at a gap. `rows` have no missing time, current or voltage."""

def normalise(signal: NDArray[np.floating[Any]], window: int) -> NDArray[np.float32]:
    """Each whole window's middle sample, less the window's mean, over its standard deviation.

    It is NaN where the window holds a break, or where the voltage does not follow the current: at rest or
    under a steady load there is only noise to scale up.
    """

def correlate(values: NDArray[np.float32], lags: int) -> NDArray[np.float64]:
    """For each lag below `lags`, the sum of the products of values that far apart. NaN counts as zero."""
