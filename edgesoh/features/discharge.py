"""The eleven features of a whole discharge: DTV, SVD, IC and TVC. docs/lstm.md defines them."""

from collections.abc import Sequence

import numpy as np

from edgesoh.features.curve import GRID_POINTS, Curve
from edgesoh.features.smoothing import savitzky_golay
from edgesoh.samples import Floats

NAMES = (
    "dtv_low_peak",
    "dtv_low_peak_v",
    "dtv_valley",
    "dtv_valley_v",
    "dtv_high_peak",
    "dtv_high_peak_v",
    "svd_voltage",
    "svd_temperature",
    "ic_peak",
    "ic_peak_v",
    "tvc",
)
_SIGNED = np.isin(NAMES, ("dtv_low_peak", "dtv_valley", "dtv_high_peak"))

_WINDOW, _ORDER = 31, 3
_INNER = slice(GRID_POINTS // 40, -GRID_POINTS // 40)  # the ends hold the load step and the cut-off
# Per grid point. It keeps derivatives finite on a plateau that is flatter than the voltmeter's step.
_LEAST_FALL_V = 2e-5
_LEAST_SWING_C_PER_V = 0.05
_TVC_DEPTHS = (0.15, 0.75)
_ZERO_C_IN_K = 273.15


def tvc_range_v(curves: Sequence[Curve]) -> tuple[float, float]:
    """A high and a low voltage that span the smooth middle of these discharges, whatever the chemistry."""
    high_v, low_v = (np.median([c.cell_v[int(depth * GRID_POINTS)] for c in curves]) for depth in _TVC_DEPTHS)
    return float(high_v), float(low_v)


def features(curve: Curve, tvc_v: Sequence[float]) -> Floats:
    """The features in the order of `NAMES`, NaN where the curve lacks one. `tvc_v` is high, then low."""
    step = curve.drawn[1]
    smooth_v = savitzky_golay(curve.cell_v, _WINDOW, _ORDER)[_INNER]
    fall_v = np.maximum(-savitzky_golay(curve.cell_v, _WINDOW, _ORDER, 1), _LEAST_FALL_V)[_INNER]
    dtv = -savitzky_golay(curve.temperature_c, _WINDOW, _ORDER, 1)[_INNER] / fall_v
    flattest = np.argmin(fall_v)
    return np.array(
        [
            *_dtv_extremes(dtv, smooth_v),
            _singular_value(curve.cell_v, step),
            _singular_value(curve.temperature_c + _ZERO_C_IN_K, step),
            step / fall_v[flattest],
            smooth_v[flattest],
            _drawn_at(curve, tvc_v[1]) - _drawn_at(curve, tvc_v[0]),
        ]
    )


def logarithms(values: Floats) -> Floats:
    """Features as the network takes them. The DTV values, which have a sign, go through asinh instead."""
    return np.where(_SIGNED, np.arcsinh(values), np.log(np.where(values > 0, values, np.nan)))


def _dtv_extremes(dtv: Floats, cell_v: Floats) -> list[float]:
    """Value and voltage of the deepest valley and of the highest peak on each side, by rising voltage."""
    depth = np.minimum(np.maximum.accumulate(dtv), np.maximum.accumulate(dtv[::-1])[::-1]) - dtv
    valley = int(np.argmax(depth))
    if not depth[valley] > _LEAST_SWING_C_PER_V:
        return [np.nan] * 6
    peaks = np.flatnonzero((dtv[1:-1] > dtv[:-2]) & (dtv[1:-1] >= dtv[2:])) + 1

    def highest(places: Sequence[int]) -> list[float]:
        if not places:
            return [np.nan, np.nan]
        place = max(places, key=lambda k: dtv[k])
        return [dtv[place], cell_v[place]]

    later, earlier = peaks[peaks > valley].tolist(), peaks[peaks < valley].tolist()
    return [*highest(later), dtv[valley], cell_v[valley], *highest(earlier)]


def _singular_value(values: Floats, step: float) -> float:
    """A vector's one singular value is its norm. The step's weight frees it of the number of points."""
    return float(np.linalg.norm(values) * np.sqrt(step))


def _drawn_at(curve: Curve, cell_v: float) -> float:
    lowest_v = np.minimum.accumulate(curve.cell_v)
    return float(np.interp(-cell_v, -lowest_v, curve.drawn, left=np.nan, right=np.nan))
