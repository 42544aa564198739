"""What the recent current has left in a cell's voltage: polarisation, which fades, and hysteresis."""

from typing import NamedTuple

from edgesoh.kernels import points
from edgesoh.phases import Kind, Phase

_FAST_S, _QUICK_S, _SLOW_S = 50.0, 400.0, 3000.0  # diffusion has no one time constant
_FAST_SHARE, _QUICK_SHARE, _SLOW_SHARE = 0.4, 0.4, 0.3  # of the ohmic resistance
_HYSTERESIS_DEPTH = 0.04  # the net charge that moves a cell from a branch to midway
_UNSEEN_C = 0.2  # what may have flowed in a gap


class Past(NamedTuple):
    lagged_a: float  # times the ohmic resistance, this is the polarisation
    unsettled_a: float  # how far the last minute's load lies from that before it
    unseen_a: float  # what a gap may have added to `lagged_a`
    side: float  # from -1, on the discharge branch, to 1


class Lags(NamedTuple):
    """The current through each lag, and what a gap may have left in the two longer ones."""

    fast_a: float = 0.0
    quick_a: float = 0.0
    slow_a: float = 0.0
    unseen_quick_a: float = 0.0
    unseen_slow_a: float = 0.0
    side: float = 0.0


class LoadHistory:
    def __init__(self, rated_ah: float) -> None:
        self._rated_ah = rated_ah
        self._start = self._end = Lags()  # of the latest phase

    def observe(self, phase: Phase) -> None:
        self._start = self._end
        if phase.after_gap:
            half_a, unseen_a = float(phase.current_a[0]) / 2, _UNSEEN_C * self._rated_ah
            if hole := phase.hole:  # the load may have been twice its mean as the hole ended
                unseen_a = max(unseen_a, 2 * abs(hole.net_ah) * 3600 / hole.duration_s)
            self._start = Lags(half_a, half_a, half_a, unseen_a, unseen_a)
        self._end = self._at(phase, len(phase.time_s) - 1)

    def past(self, phase: Phase, point: int) -> Past:
        """At a point of the latest phase."""
        lags = self._end if point == len(phase.time_s) - 1 else self._at(phase, point)
        return Past(
            _FAST_SHARE * lags.fast_a + _QUICK_SHARE * lags.quick_a + _SLOW_SHARE * lags.slow_a,
            lags.fast_a - lags.quick_a,
            (_FAST_SHARE + _QUICK_SHARE) * lags.unseen_quick_a + _SLOW_SHARE * lags.unseen_slow_a,
            lags.side,
        )

    def _at(self, phase: Phase, point: int) -> Lags:
        start, side = self._start, self._start.side
        time_s, current_a = phase.time_s, phase.current_a
        to_fast_a, fast_kept = points.lagged(time_s, current_a, point, _FAST_S)
        to_quick_a, quick_kept = points.lagged(time_s, current_a, point, _QUICK_S)
        to_slow_a, slow_kept = points.lagged(time_s, current_a, point, _SLOW_S)
        if phase.kind is not Kind.REST:
            # By net charge: a cell that brakes now and then on its way down stays on the discharge branch.
            side = points.side(phase.charge_ah, point, _HYSTERESIS_DEPTH * self._rated_ah, side)
        return Lags(
            start.fast_a * fast_kept + to_fast_a,
            start.quick_a * quick_kept + to_quick_a,
            start.slow_a * slow_kept + to_slow_a,
            start.unseen_quick_a * quick_kept,
            start.unseen_slow_a * slow_kept,
            side,
        )
