"""Refers the charge that a discharge delivered to 25 C and the reference rate: cold and haste are not ageing."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from edgesoh.features.arrays import mean
from edgesoh.health.source import Evidence
from edgesoh.pack import Pack
from edgesoh.phases import Phase

_MILD_C = (22.0, 32.0)  # a cell under load in a room at 25 C
_LAST_SHARE = 0.05  # of a discharge: the load here decides when it ends
_SAME_RATE = 0.05
_MOST_RATE_C = 100.0  # of a sample; a ripple about no mean current would pass for any rate
_LEAST_WHOLE = 0.7  # of the rated capacity
_DOUBT = 0.6  # of a correction, until counts under both conditions have shown its size on this pack
_SCATTER = 0.25  # of a correction, from one discharge to the next


@dataclass(frozen=True, slots=True)
class _Losses:
    """Typical losses of ln capacity."""

    a_degree: float  # just below the mild range; it doubles 25 degrees lower
    a_c: float  # for each C of rate
    a_log_rate: float  # Peukert's exponent less one


_LITHIUM = _Losses(a_degree=0.005, a_c=0.03, a_log_rate=0.01)
_LEAD_ACID = _Losses(a_degree=0.007, a_c=0.0, a_log_rate=0.1)


@dataclass(frozen=True, slots=True)
class Load:
    """The conditions under which a discharge reached empty."""

    rate_c: float
    temperature_c: float  # NaN if unknown
    unsteadiness: float  # standard deviation of the current over its root mean square

    @classmethod
    def of(cls, phase: Phase, rated_ah: float) -> Self:
        end = max(int(phase.time_s.searchsorted(phase.empty_at_s or phase.end_s, side="right")), 1)
        charge_ah = phase.charge_ah[:end]
        last = (charge_ah <= charge_ah[-1] + _LAST_SHARE * rated_ah).nonzero()
        current_a, ripple_a = phase.current_a[last], phase.ripple_a[last]
        # A cut-off comes on a peak, so heavy currents weigh most.
        square = mean(current_a * current_a + ripple_a * ripple_a)
        mean_a = max(mean(np.abs(current_a)), 1e-6 * rated_ah)
        known_c = phase.temperature_c[:end][np.isfinite(phase.temperature_c[:end])]
        return cls(
            rate_c=min(max(square / mean_a, mean_a) / rated_ah, _MOST_RATE_C),
            # Self-heating helps, but less than a warm room does.
            temperature_c=(known_c.item(0) + mean(known_c)) / 2 if known_c.size else math.nan,
            unsteadiness=math.sqrt(max(1 - mean(current_a) ** 2 / max(square, mean_a**2), 0.0)),
        )


class Conditions:
    def __init__(self, pack: Pack, reference_c: float | None) -> None:
        self.reference_c = reference_c  # None until the first count
        self._rated_ah = pack.rated_ah
        self._losses = _LEAD_ACID if pack.chemistry == "lead-acid" else _LITHIUM

    def refer(self, capacity_ah: float, sigma_ah: float, load: Load) -> Evidence:
        """What a pack that delivered `capacity_ah` under `load` would deliver under the reference conditions."""
        reference_c, losses = self.reference_c or load.rate_c, self._losses
        mild_c = load.temperature_c if math.isfinite(load.temperature_c) else _MILD_C[0]
        colder, warmer = max(_MILD_C[0] - mild_c, 0.0), max(mild_c - _MILD_C[1], 0.0)
        log_rate = math.log(load.rate_c / reference_c)
        haste = losses.a_c * (load.rate_c - reference_c) + losses.a_log_rate * log_rate
        cold = losses.a_degree * colder * (1 + colder / 50)
        lost = {
            "cold": cold,
            "warmth": -0.2 * losses.a_degree * warmer,
            "rate": haste if abs(log_rate) > _SAME_RATE else 0.0,
            "cold haste": cold * max(load.rate_c - 0.5, 0.0),
        }
        # What a discharge leaves behind is a share of the whole pack, however little came out.
        whole_ah = max(capacity_ah, _LEAST_WHOLE * self._rated_ah)
        # Under a varying load it is luck when the first peak reaches the cut-off.
        luck = load.unsteadiness * (0.005 + 0.01 * load.rate_c)
        scatter = math.hypot(luck, *(_SCATTER * each for each in lost.values()))
        return Evidence(
            capacity_ah + whole_ah * math.expm1(sum(lost.values())),
            math.hypot(sigma_ah, scatter * whole_ah),
            {name: _DOUBT * each * self._rated_ah for name, each in lost.items() if each},
        )
