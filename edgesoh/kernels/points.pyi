"""Sums and searches over the points of one phase. See csrc/esoh_points.h."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Column: TypeAlias = NDArray[np.float64]

def steady_run(current_a: _Column, ripple_a: _Column, moved: _Column, share: float) -> tuple[int, int]:
    """The start and stop of the run, within `share` of one current, that moves the most charge."""

def lagged(clock: _Column, target: _Column, lag: float) -> tuple[float, float]:
    """Where a first-order lag behind `target` ends if it starts at 0, and the share left of any other start."""

def side(charge: _Column, lag: float) -> tuple[float, float]:
    """Likewise for the side of a hysteresis loop, from -1 to 1."""

def central_moments(time_s: _Column, values: _Column) -> tuple[float, float, float]:
    """The second, third and fourth, over time."""

def rises(values: _Column, first: float) -> _Column:
    """`first` plus the sum of the rises up to each point."""

def incremental(rising_v: _Column, reach_v: float, points: int) -> tuple[_Column, _Column]:
    """Voltages, and the share of the charge a volt at each, from sorted voltages evenly spaced in charge."""
