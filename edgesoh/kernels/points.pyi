"""Sums and searches over the points of one phase. See csrc/esoh_points.h."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Column: TypeAlias = NDArray[np.float64]

def steady_run(current_a: _Column, ripple_a: _Column, moved: _Column, share: float) -> tuple[int, int]:
    """The start and stop of the run, within `share` of one current, that moves the most charge."""

def lags(
    time_s: _Column,
    current_a: _Column,
    charge_ah: _Column,
    point: int,
    quick_s: float,
    slow_s: float,
    lag_ah: float,
) -> tuple[float, float, float, float, float, float]:
    """At `point`, from 0 at the first: two first-order lags behind the current, and the side of a hysteresis loop.

    Then, for each of the three, the share that is left of any other start.
    """

def central_moments(time_s: _Column, values: _Column) -> tuple[float, float, float]:
    """The second, third and fourth, over time."""

def rises(values: _Column, first: float) -> _Column:
    """`first` plus the sum of the rises up to each point."""

def incremental(rising_v: _Column, reach_v: float, points: int) -> tuple[_Column, _Column]:
    """Voltages, and the share of the charge a volt at each, from sorted voltages evenly spaced in charge."""
