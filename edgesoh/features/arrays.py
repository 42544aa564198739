"""numpy's results for one phase's short arrays, without the wrappers that cost more than the arithmetic."""

import math

import numpy as np

from edgesoh.samples import Floats


def spaced(stop: float, count: int) -> Floats:
    """`np.linspace(0, stop, count)`, for a `count` of two or more."""
    values = np.arange(float(count)) * (stop / (count - 1))
    values[-1] = stop
    return values


def mean(values: Floats) -> float:
    return float(np.add.reduce(values)) / len(values)


def known_mean(values: Floats) -> float:
    """Of the finite values; NaN if there is none."""
    if math.isfinite(result := mean(values)):
        return result
    known = values[np.isfinite(values)]
    return mean(known) if known.size else math.nan


def deviation(values: Floats) -> float:
    apart = values - mean(values)
    return math.sqrt(apart.dot(apart) / len(values))


def median(values: Floats) -> float:
    """Of values that are all known."""
    rising, count = np.sort(values), len(values)
    return float(rising[count // 2] + rising[(count - 1) // 2]) / 2
