"""What the recent current has left in a cell's voltage: polarisation, which fades, and hysteresis."""

from typing import NamedTuple

import numpy as np

from edgesoh.kernels.points import lagged, side
from edgesoh.phases import Kind, Phase
from edgesoh.samples import Floats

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
        self._end = self._at(phase, len(phase.time_s) - 1)

    def past(self, phase: Phase, point: int) -> Past:
        """At a point of the latest phase."""
        state = self._end if point == len(phase.time_s) - 1 else self._at(phase, point)
        (quick_a, slow_a, branch), (unseen_quick_a, unseen_slow_a, _) = state.tolist()
        quick, slow = _LAG_SHARES
        return Past(quick * quick_a + slow * slow_a, quick * unseen_quick_a + slow * unseen_slow_a, branch)

    def _at(self, phase: Phase, point: int) -> Floats:
        time_s, current_a = phase.time_s[: point + 1], phase.current_a[: point + 1]
        moves = [lagged(time_s, current_a, lag_s) for lag_s in _LAGS_S]
        if phase.kind is Kind.REST:
            moves.append((0.0, 1.0))
        else:
            moves.append(side(phase.charge_ah[: point + 1], _HYSTERESIS_DEPTH * self._rated_ah))
        reached, kept = zip(*moves, strict=True)
        state: Floats = self._start * kept
        state[0] += reached
        return state
