"""Each cell's resistance over the typical cell's, from current steps. Temperature cancels in the ratio."""

import math

import numpy as np

from edgesoh.health.cells.sweep import typical
from edgesoh.pack import CHEMISTRIES, Pack, series_of
from edgesoh.phases import Phase

_NOISE_V = 0.001
_KEPT = 0.97  # at each phase with steps
_MOST_SIGMA = 0.05


class CellResistances:
    def __init__(self, pack: Pack) -> None:
        chemistry = CHEMISTRIES[pack.chemistry]
        self._knees_v = (chemistry.usual_v[0] + 0.1, chemistry.saturated_v)
        self._sums = np.zeros(series_of(pack))  # resistances times their weights
        self._weight_a2 = 0.0
        self._lone_cell_in_knee = False  # at the end of the last phase
        self.ratios = np.full(series_of(pack), math.nan)  # until the steps stand clear of the noise

    def observe(self, phase: Phase) -> bool:
        """Return whether `ratios` are new."""
        spoilt = self._lone_cell_in_knee and not phase.after_gap
        # Steps in a knee are left out by the pack's voltage, but a cell that leads the pack gets there sooner.
        (low_v, high_v), last_v = self._knees_v, phase.cell_voltages_v[-1]
        in_knee = bool(np.any((last_v < low_v) | (last_v > high_v)))
        self._lone_cell_in_knee = in_knee and bool(low_v <= phase.mean_cell_v[-1] <= high_v)

        steps = phase.steps
        if spoilt or steps is None or not steps.cell_ohm.size or typical(steps.cell_ohm) <= 0:
            return False
        self._sums = _KEPT * self._sums + steps.weight_a2 * steps.cell_ohm
        self._weight_a2 = _KEPT * self._weight_a2 + steps.weight_a2
        usual = float(typical(self._sums))
        if _NOISE_V * math.sqrt(self._weight_a2) >= _MOST_SIGMA * usual:
            return False
        self.ratios = self._sums / usual
        return True
