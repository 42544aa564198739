"""Long filters by FFT, and the choice of the samples at which they answer. See csrc/esoh_wavelets.h."""

import numpy as np
from numpy.typing import NDArray

class Bank:
    """Filters of one length, given as a row of taps each. Threads may share it."""

    def __init__(self, responses: NDArray[np.float64]) -> None: ...
    @property
    def step(self) -> int:
        """How many coefficients one pass makes. A multiple of it wastes no work."""
    def apply(self, values: NDArray[np.float32]) -> NDArray[np.float64]:
        """A row a filter, as `np.convolve(values, taps, "valid")`. NaN counts as zero."""

def select(
    coefficients: NDArray[np.float64],
    thresholds: NDArray[np.float64],
    x: NDArray[np.float32],
    y: NDArray[np.float32],
) -> NDArray[np.float32]:
    """The points at which y is NaN, or a coefficient's size reaches its threshold, as two rows.

    Each threshold has a row of coefficients, or a real and an imaginary row.
    """
