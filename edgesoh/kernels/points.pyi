"""Sums and searches over the points of one phase. See csrc/esoh_points.h."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Column: TypeAlias = NDArray[np.float64]

def steady_run(current_a: _Column, ripple_a: _Column, moved: _Column, share: float) -> tuple[int, int]:
    """The start and stop of the run, within `share` of one current, that moves the most charge."""

def lagged(time_s: _Column, current_a: _Column, point: int, lag_s: float) -> tuple[float, float]:
    """At `point`, a first-order lag behind the current, from 0; and the share that is left of any other start."""

def side(charge_ah: _Column, point: int, width_ah: float, first: float) -> float:
    """At `point`, the side of a hysteresis loop, from `first`. It moves by 1 a `width_ah`, within -1 to 1."""

def central_moments(time_s: _Column, values: _Column) -> tuple[float, float, float]:
    """The second, third and fourth, over time."""

def rises(values: _Column, first: float) -> _Column:
    """`first` plus the sum of the rises up to each point."""

def incremental(rising_v: _Column, reach_v: float, points: int) -> tuple[_Column, _Column]:
    """Voltages, and the share of the charge a volt at each, from sorted voltages evenly spaced in charge."""
