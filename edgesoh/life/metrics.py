"""Measures of remaining-life forecasts (Saxena et al., 2010).

Each takes one pack's forecasts: the rising cycles at which they were made, all before `end`, the true end of
life, and the remaining life that each gave, which may be infinite.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgesoh.errors import EdgesohError
from edgesoh.samples import Floats

ROUNDING = 1e-12  # a forecast on the edge of a bound is inside it


def relative_accuracy(cycle: ArrayLike, rul: ArrayLike, end: float) -> Floats:
    """For each forecast, 1 less its error as a part of the true remaining life."""
    true, given = _paired(cycle, rul, end)
    return np.asarray(1 - np.abs(given - true) / true)


def within_alpha(cycle: ArrayLike, rul: ArrayLike, end: float, alpha: float = 0.1) -> NDArray[np.bool_]:
    """For each forecast, whether it is within `alpha` of the true remaining life."""
    return relative_accuracy(cycle, rul, end) >= 1 - alpha - ROUNDING


def alpha_lambda(cycle: ArrayLike, rul: ArrayLike, end: float, alpha: float = 0.1, lam: float = 0.5) -> bool:
    """Whether the forecast nearest to `lam` of the way from the first one to `end` is within `alpha`."""
    true, _ = _paired(cycle, rul, end)
    nearest = np.argmin(np.abs(true - (1 - lam) * true[0]))
    return bool(within_alpha(cycle, rul, end, alpha)[nearest])


def prognostic_horizon(cycle: ArrayLike, rul: ArrayLike, end: float, alpha: float = 0.1) -> float:
    """Cycles before `end` from which every forecast is right to `alpha` of the whole life; 0 if none."""
    true, given = _paired(cycle, rul, end)
    outside = np.abs(given - true) > (alpha + ROUNDING) * end
    settled = np.flatnonzero(outside)[-1] + 1 if outside.any() else 0
    return float(true[settled]) if settled < len(true) else 0.0


def coverage(cycle: ArrayLike, rul_low: ArrayLike, rul_high: ArrayLike, end: float) -> float:
    """The part of the intervals that hold the true remaining life."""
    true, low = _paired(cycle, rul_low, end)
    _, high = _paired(cycle, rul_high, end)
    return float(np.mean((low <= true) & (true <= high)))


def _paired(cycle: ArrayLike, rul: ArrayLike, end: float) -> tuple[Floats, Floats]:
    true, given = end - np.asarray(cycle, dtype=float), np.asarray(rul, dtype=float)
    if true.ndim != 1 or not len(true) or true.shape != given.shape or np.isnan(given).any():
        raise EdgesohError("metrics: give one remaining life for each cycle, with inf for 'no end in sight'")
    if not (np.all(np.isfinite(true) & (true > 0)) and np.all(np.diff(true) < 0)):
        raise EdgesohError(f"metrics: the cycles must rise, and lie before the end of life at {end:g}")
    return true, given
