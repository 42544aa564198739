"""Normalisation, and measures of how well a feature shows ageing. NaN is a missing value throughout."""

import math
from collections.abc import Sequence

import numpy as np

from edgesoh.samples import Floats

EARLY_POINTS = 5
_MOST_NORMALISED = 10.0  # beyond this a value is a glitch, such as a time of nearly zero


def normalise(values: Floats, rises: bool) -> Floats:
    """Against the early extreme, so that it falls from 1. `rises` is said of the feature's magnitude.

    A ratio means nothing at zero or across it, so such values become NaN.
    """
    known = values[np.isfinite(values) & (values != 0)]
    if not known.size:
        return np.full(len(values), np.nan)
    size = values * np.sign(np.sort(known[:EARLY_POINTS])[len(known[:EARLY_POINTS]) // 2])
    size = np.where(size > 0, size, np.nan)
    early = size[np.isfinite(size)][:EARLY_POINTS]
    with np.errstate(over="ignore"):
        ratio = early.min() / size if rises else size / early.max()
    return np.where(ratio <= _MOST_NORMALISED, ratio, np.nan)


def net_falls(values: Floats) -> tuple[int, int]:
    """How many more steps go down than up, and how many steps there are."""
    steps = np.diff(values[np.isfinite(values)])
    return -int(np.sign(steps).sum()), len(steps)


def monotonicity(values: Floats) -> float:
    """From 0 for as many steps up as down, to 1 for all one way."""
    falls, steps = net_falls(values)
    return abs(falls) / max(steps, 1)


def correlation(values: Floats, other: Floats) -> float:
    """Pearson's, or 0 where there is none to speak of."""
    known = np.isfinite(values) & np.isfinite(other)
    if known.sum() < 2 or not np.ptp(values[known]) or not np.ptp(other[known]):
        return 0.0
    one, two = (each[known] / np.abs(each[known]).max() for each in (values, other))
    return float(np.corrcoef(one, two)[0, 1])


def trendability(values: Floats, cycle: Floats) -> float:
    """The size of the correlation with age."""
    return abs(correlation(values, cycle))


def prognosability(lives: Sequence[Floats]) -> float | None:
    """1 if all cells end at one value, and less as their ends scatter against the way there. Needs two cells."""
    ends = np.array([known[[0, -1]] for life in lives if (known := life[np.isfinite(life)]).size])
    if len(ends) < 2:
        return None
    way = float(np.abs(ends[:, 1] - ends[:, 0]).mean())
    return math.exp(-ends[:, 1].std(ddof=1) / way) if way else 0.0
