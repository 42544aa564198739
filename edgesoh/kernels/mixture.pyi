"""The tracker's arithmetic. See csrc/esoh_mixture.h."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]

def update_one(
    mean: _Floats, covariance: _Floats, reads: _Floats, value: float, variance: float, most_sigmas: float
) -> None:
    """A Kalman update of a lone belief, in place. No surprise counts as more than `most_sigmas`."""

class Ageing:
    def __init__(
        self,
        paces: _Floats,
        trend_sigmas: _Floats,
        next_pace: _Floats,
        *,
        trend_memory: float,
        pace_memory: float,
        bias_memory: float,
    ) -> None: ...

class Beliefs:
    """A working copy of a leader and a rival for each pace."""

    def __init__(self, weight: _Floats, mean: _Floats, covariance: _Floats) -> None: ...
    def arrays(self) -> tuple[_Floats, _Floats, _Floats]: ...
    def age(self, ageing: Ageing, wear: float, trend_wear: float) -> None: ...
    def branch(self, health: float, least_jump: float, chance: float) -> None:
        """Add the leaders as they would be after a jump, until `settle` merges those into the rivals."""

    def hear(
        self, reads: list[float], value: float, variance: float, usual: float, outlier_density: float
    ) -> float:
        """Take a measurement, and return the share of the health that now rests on it."""

    def settle(self) -> None: ...
    def quantiles(
        self, levels: tuple[float, float, float], added_variance: float
    ) -> tuple[float, float, float]: ...
