"""A whole discharge at steady current, on a grid that does not depend on the sampling or the pack's size."""

from dataclasses import dataclass

import numpy as np

from edgesoh.phases import Kind, Phase
from edgesoh.samples import Floats

GRID_POINTS = 200
_LEAST_POINTS = 12
_MOST_MISSED = 0.03  # share of the discharge that may lie between full and the first sample
_MOST_VARIATION = 0.1  # root mean square deviation of the current, over its mean
_LEAST_TEMPERATURES = 0.9  # share of the points


@dataclass(frozen=True, slots=True)
class Curve:
    """`GRID_POINTS` evenly spaced in charge from full to empty. At steady current, so in time too."""

    drawn: Floats  # charge drawn since full, over the rated capacity
    cell_v: Floats
    temperature_c: Floats  # all NaN if unknown
    rate_c: float


def whole_discharge(phase: Phase, rated_ah: float) -> Curve | None:
    """The curve of `phase`, or None unless it runs from full to empty at a steady current."""
    if phase.kind is not Kind.DISCHARGE or phase.full_at_ah is None or phase.empty_at_ah is None:
        return None
    drawn = (phase.full_at_ah - phase.charge_ah) / rated_ah
    depth = (phase.full_at_ah - phase.empty_at_ah) / rated_ah
    count = int(np.searchsorted(np.maximum.accumulate(drawn), depth))
    if count < _LEAST_POINTS or abs(drawn[0]) > _MOST_MISSED * depth:
        return None
    loaded = slice(1, count)  # the first sample may catch the current rising
    mean_a = -float(np.mean(phase.current_a[loaded]))
    variance = np.var(phase.current_a[loaded]) + np.mean(phase.ripple_a[loaded] ** 2)
    if np.sqrt(variance) >= _MOST_VARIATION * mean_a:
        return None

    drawn = np.maximum.accumulate(drawn[: count + 1])
    grid = np.linspace(0.0, depth, GRID_POINTS)
    measured_c = phase.temperature_c[: count + 1]
    known = np.isfinite(measured_c)
    temperature_c = np.full(GRID_POINTS, np.nan)
    if np.mean(known) >= _LEAST_TEMPERATURES:
        temperature_c = np.interp(grid, drawn[known], measured_c[known])
    return Curve(
        grid, np.interp(grid, drawn, phase.mean_cell_v[: count + 1]), temperature_c, mean_a / rated_ah
    )
