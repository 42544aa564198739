"""What the recent current has left in a cell's voltage: polarisation, which fades, and hysteresis."""

import math
from typing import NamedTuple

import numpy as np

from edgesoh.kernels.points import lags
from edgesoh.phases import Kind, Phase

_LAGS_S = (400.0, 3000.0)
_LAG_SHARES = (0.8, 0.3)  # of the ohmic resistance
_HYSTERESIS_DEPTH = 0.04  # the charge that moves a cell most of the way to the other branch
_UNSEEN_C = 0.2  # what may have flowed in a gap


class Past(NamedTuple):
    lagged_a: float  # times the ohmic resistance, this is the polarisation
    unseen_a: float  # what a gap may have added to that
    side: float  # from -1, on the discharge branch, to 1


class LoadHistory:
    def __init__(self, rated_ah: float) -> None:
        self._rated_ah = rated_ah
        # As at the start of the latest phase, and at its end: two lagged currents and the side, then what is unseen.
        self._start = self._end = np.zeros((2, 3))

    def observe(self, phase: Phase) -> None:
        self._start = self._end
        if phase.after_gap:
            first_a, unseen_a = float(phase.current_a[0]), _UNSEEN_C * self._rated_ah
            if hole := phase.hole:  # the load may have been twice its mean as the hole ended
                unseen_a = max(unseen_a, 2 * abs(hole.net_ah) * 3600 / hole.duration_s)
            self._start = np.array([[first_a / 2, first_a / 2, 0.0], [unseen_a, unseen_a, 0.0]])
        self._end = np.array(self._at(phase, len(phase.time_s) - 1))

    def past(self, phase: Phase, point: int) -> Past:
        """At a point of the latest phase."""
        state = self._end.tolist() if point == len(phase.time_s) - 1 else self._at(phase, point)
        (quick_a, slow_a, branch), (unseen_quick_a, unseen_slow_a, _) = state
        quick, slow = _LAG_SHARES
        return Past(quick * quick_a + slow * slow_a, quick * unseen_quick_a + slow * unseen_slow_a, branch)

    def _at(self, phase: Phase, point: int) -> list[list[float]]:
        lag_ah = math.inf if phase.kind is Kind.REST else _HYSTERESIS_DEPTH * self._rated_ah
        quick_a, slow_a, side, quick_kept, slow_kept, side_kept = lags(
            phase.time_s, phase.current_a, phase.charge_ah, point, *_LAGS_S, lag_ah
        )
        known, unseen = [[a * quick_kept, b * slow_kept, c * side_kept] for a, b, c in self._start.tolist()]
        return [[known[0] + quick_a, known[1] + slow_a, known[2] + side], unseen]
