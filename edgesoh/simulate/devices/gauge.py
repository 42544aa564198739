"""What a simulated BMS measures and claims. Samples hold no capacity, so every pack claims the same one."""

import math

import numpy as np

from edgesoh.samples import CURRENT, FIRST_CELL, TEMPERATURE, TIME, Floats


class Gauge:
    """Counts charge as a BMS does, from an arbitrary start."""

    design_ah = 100.0
    full_ah = 96.0
    soh_pct = 100 * full_ah / design_ah
    cycles = 42

    remaining_ah = 60.0
    _time_s = math.inf

    @property
    def soc_pct(self) -> float:
        return 100 * self.remaining_ah / self.full_ah

    def count(self, row: Floats) -> None:
        hours = max(row[TIME] - self._time_s, 0.0) / 3600
        self.remaining_ah = min(max(self.remaining_ah + row[CURRENT] * hours, 0.0), self.full_ah)
        self._time_s = row[TIME]


def cells_mv(row: Floats) -> list[int]:
    return [round(1000 * volts) for volts in np.nan_to_num(row[FIRST_CELL:]).clip(0, 65.535)]


def probes_c(row: Floats) -> list[float]:
    """The row's temperature, if it has one that every BMS can send."""
    return [row[TEMPERATURE]] if -40 <= row[TEMPERATURE] <= 99 else []
