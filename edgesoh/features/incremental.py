"""Incremental capacity curves, for a person to look at."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgesoh.features.window import Stretch
from edgesoh.kernels.points import incremental
from edgesoh.pack import Pack

_POINTS = 80
# Half the width of the smoothing. It is fixed in volts, so that a part of a charge agrees with the whole.
_REACH_V = {"lfp": 0.008, "lead-acid": 0.015}
_USUAL_REACH_V = 0.025


@dataclass(frozen=True, slots=True)
class IcCurve:
    time_s: float
    cycles: float  # equivalent full cycles by then
    cell_v: NDArray[np.float32]  # rising. Single precision, as every pack keeps up to 32 curves.
    ah_per_v: NDArray[np.float32]  # positive in either direction
    direction: str = "charge"
    rate_c: float | None = None


def incremental_capacity(stretch: Stretch, pack: Pack, cycles: float) -> IcCurve | None:
    """The curve of `stretch`, or None if its voltage moves too little, or the wrong way."""
    reach_v = _REACH_V.get(pack.chemistry, _USUAL_REACH_V)
    if stretch.sign * (stretch.cell_v[-1] - stretch.cell_v[0]) < 2 * reach_v:
        return None
    # Sorted, the voltages give the charge moved below each, however noisy or coarse the readings are.
    cell_v, share_a_v = incremental(np.sort(stretch.cell_v), reach_v, _POINTS)
    slope = (share_a_v * (stretch.length * pack.rated_ah)).astype(np.float32)
    return IcCurve(stretch.end_s, cycles, cell_v.astype(np.float32), slope, stretch.direction, stretch.rate_c)
