"""Timings, resistance and voltage statistics of one cycle, for segment fusion."""

import math
from dataclasses import dataclass, field

import numpy as np

from edgesoh.features.arrays import median
from edgesoh.kernels.points import central_moments
from edgesoh.phases import Kind, Phase
from edgesoh.samples import Floats

_STATISTICS = ("peak_v", "deviation_v", "skewness", "kurtosis")
_CURVES = ("discharge", "charged_rest", "discharged_rest")
NAMES = (
    "charge_s",
    "cc_s",
    "cv_s",
    "resistance_ohm",
    *(f"{curve}_{statistic}" for curve in _CURVES for statistic in _STATISTICS),
)

_CURVE_NAMES = {curve: [name for name in NAMES if name.startswith(f"{curve}_")] for curve in _CURVES}

_LEAST_DEPTH = 0.05  # of the rated capacity: less is a blip, and neither a charge nor a discharge
_AT_LIMIT_V = 0.01
_TAPERED = 0.8  # of the current before the limit
_LONGEST_REST_S = 1800.0  # so that rests of different lengths compare
_LEAST_DEVIATION_V = 1e-6


@dataclass(frozen=True, slots=True)
class Cycle:
    """All from the end of one discharge to the end of the next. What was not seen is NaN."""

    features: Floats  # in the order of NAMES
    end_s: float
    depth: float  # of the rated capacity
    end_v: float
    from_full: bool
    discharge_c: float
    charge_c: float  # before the voltage limit
    temperature_c: float


@dataclass(slots=True)
class CycleCollector:
    rated_ah: float
    _found: dict[str, float] = field(default_factory=dict)
    _charge_c: float = math.nan
    _charged: bool = False
    _step_weight: float = 0.0
    _step_sum: float = 0.0
    _next_rest: str | None = None  # the curve that a rest would be, if it came now

    def observe(self, phase: Phase) -> Cycle | None:
        """The cycle that `phase` ends, if it is a discharge."""
        curve, self._next_rest = self._next_rest, None
        if phase.steps is not None and phase.steps.pack_ohm > 0:
            self._step_weight += phase.steps.weight_a2
            self._step_sum += phase.steps.weight_a2 * phase.steps.pack_ohm
        if phase.kind is Kind.REST:
            if curve and not phase.after_gap:
                self._take_rest(curve, phase)
        elif phase.kind is Kind.CHARGE:
            self._take_charge(phase)
        elif -phase.net_ah >= _LEAST_DEPTH * self.rated_ah:
            return self._close(phase)
        return None

    def _take_rest(self, curve: str, phase: Phase) -> None:
        end = int(phase.time_s.searchsorted(phase.start_s + _LONGEST_REST_S, side="right"))
        cell_v = phase.mean_cell_v[:end]
        self._take_curve(curve, phase.time_s[:end], cell_v, float(cell_v.max() - cell_v.min()))

    def _take_curve(self, curve: str, time_s: Floats, cell_v: Floats, peak_v: float) -> None:
        values = (peak_v, *moments(time_s, cell_v)) if len(time_s) > 2 else (math.nan,) * len(_STATISTICS)
        self._found.update(zip(_CURVE_NAMES[curve], values, strict=True))

    def _take_charge(self, phase: Phase) -> None:
        begun = "charge_s" in self._found
        if self._charged or (not begun and phase.net_ah < _LEAST_DEPTH * self.rated_ah):
            return  # a top-up is no part of the charge
        limit = int((phase.mean_cell_v >= phase.mean_cell_v.max() - _AT_LIMIT_V).argmax())
        steady_a = median(phase.current_a[: limit + 1])
        held = phase.current_a[-1] < _TAPERED * steady_a
        cv_s = phase.end_s - float(phase.time_s[limit]) if held else 0.0
        for name, seconds in (
            ("charge_s", phase.duration_s),
            ("cc_s", phase.duration_s - cv_s),
            ("cv_s", cv_s),
        ):
            self._found[name] = self._found.get(name, 0.0) + seconds
        if not begun:
            self._charge_c = steady_a / self.rated_ah
        self._charged, self._next_rest = phase.reached_full, "charged_rest"

    def _close(self, phase: Phase) -> Cycle:
        self._take_curve("discharge", phase.time_s, phase.mean_cell_v, float(phase.mean_cell_v.max()))
        if self._step_weight:
            self._found["resistance_ohm"] = self._step_sum / self._step_weight
        depth = -phase.net_ah / self.rated_ah
        known_c = phase.temperature_c[np.isfinite(phase.temperature_c)]
        drawn_before_ah = math.inf if phase.full_at_ah is None else phase.full_at_ah - phase.charge_ah[0]
        cycle = Cycle(
            features=np.array([self._found.get(name, math.nan) for name in NAMES]),
            end_s=phase.end_s,
            depth=depth,
            end_v=float(phase.mean_cell_v[-1]),
            from_full=bool(drawn_before_ah < 0.2 * _LEAST_DEPTH * self.rated_ah),
            discharge_c=depth * 3600 / phase.duration_s,
            charge_c=self._charge_c,
            temperature_c=float(known_c[0]) if known_c.size else math.nan,
        )
        self._found, self._charge_c, self._charged = {}, math.nan, False
        self._step_weight = self._step_sum = 0.0
        self._next_rest = "discharged_rest"
        return cycle


def moments(time_s: Floats, values: Floats) -> tuple[float, float, float]:
    """Standard deviation, skewness and kurtosis over time, and so whatever the sampling."""
    second, third, fourth = central_moments(time_s, values)
    deviation = math.sqrt(second)
    if deviation < _LEAST_DEVIATION_V:
        return 0.0, math.nan, math.nan
    return deviation, third / deviation**3, fourth / deviation**4
