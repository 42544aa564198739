"""The Savitzky-Golay filter."""

from functools import cache

import numpy as np

from edgesoh.samples import Floats


def savitzky_golay(values: Floats, window: int, order: int, derivative: int = 0) -> Floats:
    """Evenly spaced `values` smoothed by local polynomials, or their derivative per sample.

    The ends are read off the polynomials of the first and last whole window.
    """
    if window % 2 == 0 or not order < window <= len(values):
        raise ValueError(
            f"the window must be odd, above the order {order} and at most {len(values)}: {window}"
        )
    weights, half = _weights(window, order, derivative), window // 2
    head = weights[:half] @ values[:window]
    tail = weights[half + 1 :] @ values[-window:]
    return np.concatenate([head, np.correlate(values, weights[half], "valid"), tail])


@cache
def _weights(window: int, order: int, derivative: int) -> Floats:
    """Row k takes a window of values to the result at its k-th point."""
    offsets = np.arange(window, dtype=np.float64) - window // 2
    powers = np.vander(offsets, order + 1, increasing=True)
    differentiate = np.linalg.matrix_power(np.diag(np.arange(1.0, order + 1), k=1), derivative)
    return np.asarray(powers @ differentiate @ np.linalg.pinv(powers), dtype=np.float64)
