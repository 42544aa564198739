"""A cell's rested voltage against its depth of discharge. docs/anchors.md credits the built-in curves."""

from dataclasses import dataclass

import numpy as np

from edgesoh.pack import Pack
from edgesoh.samples import Floats

CURVE_RATE_C = 0.05  # the curves span what a slow discharge delivers
_RELAXATION_V = 0.015  # from the end of a full charge
_BEYOND_V = 0.3
_OWN_CURVE_DOUBT = 0.5


@dataclass(frozen=True)
class _Typical:
    millivolts: dict[float, int]  # by state of charge in per cent; midway between charging and discharging
    hysteresis_v: float  # each way
    ohmic_v: float  # at 1 C
    doubt_v: float  # how far cells of one chemistry lie apart in voltage,
    doubt_depth: float  # and in the place of a feature at mid-curve
    beyond_a_v: float = (
        0.0  # the charge that goes in above the curve's top, for packs that are charged higher
    )
    plateau: tuple[float, float] = (0.0, 0.0)  # states of charge between which hysteresis outweighs the slope


# fmt: off
_TYPICAL = {
    "lfp": _Typical(
        {0: 2160, 1: 2725, 2: 2854, 4: 2991, 6: 3076, 8: 3137, 10: 3183, 11.5: 3207, 16: 3223, 20: 3245, 25: 3264,
         30: 3280, 40: 3302, 55: 3312, 70: 3330, 78: 3344, 92: 3355, 96: 3375, 98: 3418, 100: 3600},
        hysteresis_v=0.015, ohmic_v=0.08, doubt_v=0.006, doubt_depth=0.015, plateau=(0.4, 0.96),
    ),
    "nmc": _Typical(
        {0: 2872, 2: 3028, 4: 3163, 10: 3324, 20: 3465, 30: 3569, 40: 3631, 50: 3694, 60: 3806, 70: 3907, 80: 4001,
         90: 4085, 95: 4108, 100: 4185},
        hysteresis_v=0.007, ohmic_v=0.1, doubt_v=0.025, doubt_depth=0.05, beyond_a_v=0.7,
    ),
    "nca": _Typical(
        {0: 2705, 1: 3015, 2: 3139, 4: 3275, 10: 3348, 20: 3477, 30: 3556, 40: 3610, 50: 3674, 60: 3783, 70: 3870,
         80: 3955, 90: 4066, 100: 4186},
        hysteresis_v=0.008, ohmic_v=0.1, doubt_v=0.025, doubt_depth=0.05, beyond_a_v=0.7,
    ),
    "lco": _Typical(
        {0: 3000, 1: 3369, 2: 3467, 4: 3588, 7: 3689, 10: 3702, 20: 3743, 30: 3787, 40: 3814, 50: 3842, 60: 3881,
         70: 3938, 80: 4025, 90: 4104, 100: 4190},
        hysteresis_v=0.005, ohmic_v=0.1, doubt_v=0.015, doubt_depth=0.04, beyond_a_v=0.9,
    ),
    "lead-acid": _Typical(
        {0: 1890, 10: 1925, 25: 1970, 50: 2030, 75: 2090, 100: 2150},
        hysteresis_v=0.004, ohmic_v=0.15, doubt_v=0.014, doubt_depth=0.03,
    ),
}
# fmt: on


class OpenCircuit:
    """The user's curve, or the chemistry's. Depth runs from 0 to 1 between the pack's own voltage limits."""

    def __init__(self, pack: Pack) -> None:
        typical = _TYPICAL[pack.chemistry]
        knots = pack.ocv or [(percent / 100, mv / 1000) for percent, mv in typical.millivolts.items()]
        soc, volts = np.array(knots).T
        if not pack.ocv and typical.beyond_a_v:
            soc, volts = (
                np.append(soc, 1 + _BEYOND_V * typical.beyond_a_v),
                np.append(volts, volts[-1] + _BEYOND_V),
            )
        self._volts = np.maximum.accumulate(volts)
        empty, full = np.interp([pack.empty_v, pack.full_v - _RELAXATION_V], self._volts, soc)
        self._depth = (full - soc) / max(full - empty, 0.05)
        trust = _OWN_CURVE_DOUBT if pack.ocv else 1.0
        self.doubt_v, self.doubt_depth = trust * typical.doubt_v, trust * typical.doubt_depth
        self.hysteresis_v, self.ohmic_v = typical.hysteresis_v, typical.ohmic_v
        self._flat_v: list[float] = np.interp(typical.plateau, soc, self._volts).tolist()

    def is_flat(self, volts: float) -> bool:
        return self._flat_v[0] < volts < self._flat_v[1]

    def covers(self, volts: float) -> bool:
        return bool(self._volts[0] <= volts <= self._volts[-1])

    def depth(self, volts: Floats) -> Floats:
        return np.interp(volts, self._volts, self._depth)
