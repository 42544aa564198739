"""The pack's resistance from its current steps, referred to 25 C."""

import math

import numpy as np

from edgesoh.kernels.mixture import update_one
from edgesoh.phases import Phase

REFERENCE_C = 25.0
_KELVIN = 273.15
# What is expected, and how surely, of the growth of ln R: for each degree colder, and with ln of a step's interval.
_EXPECTED, _EXPECTED_SIGMAS = (0.02, 0.05), (0.012, 0.08)
_PHASE_SIGMA = 0.08  # resistance also varies with the state of charge and the current
_VOLTAGE_NOISE_V = 0.001  # a cell
_WANDER_A_DAY = 0.004
_MOST_SIGMA = 0.2


class Resistance:
    """A Kalman filter on ln R and on how it depends on temperature and on the sampling interval.

    The voltage goes on moving after a step, so the figure is for the interval of the pack's first steps.
    """

    def __init__(self, series: int) -> None:
        self._noise_v = _VOLTAGE_NOISE_V * series
        self._state = np.array([0.0, *_EXPECTED])
        self._covariance = np.diag(np.square([10.0, *_EXPECTED_SIGMAS]))
        self._first_interval_s: float | None = None
        self._time_s = 0.0

    @property
    def ohm(self) -> float | None:
        """At 25 C, once it is known well enough to show."""
        return math.exp(self._state.item(0)) if self._covariance.item(0) < _MOST_SIGMA**2 else None

    def ohm_at(self, temperature_c: float) -> float | None:
        """At a temperature, which may be NaN, however roughly it is known."""
        if self._first_interval_s is None:
            return None
        return math.exp(self._state.item(0) + self._state.item(1) * coldness(temperature_c))

    def observe(self, phase: Phase) -> None:
        steps = phase.steps
        if steps is None or steps.pack_ohm <= 0:
            return
        if self._first_interval_s is None:
            self._first_interval_s, self._time_s = steps.interval_s, phase.end_s
        self._covariance[0, 0] += _WANDER_A_DAY**2 * (phase.end_s - self._time_s) / 86400
        self._time_s = phase.end_s

        reads = np.array(
            [1.0, coldness(steps.temperature_c), math.log(steps.interval_s / self._first_interval_s)]
        )
        expected_ohm = self.ohm or steps.pack_ohm
        variance = _PHASE_SIGMA**2 + self._noise_v**2 / (steps.weight_a2 * expected_ohm**2)
        # Far from what is expected, a reading counts for less: current and voltage are not always read together.
        update_one(self._state, self._covariance, reads, math.log(steps.pack_ohm), variance, 2.0)


def coldness(temperature_c: float) -> float:
    """Degrees below the reference, on Arrhenius's scale."""
    if math.isnan(temperature_c):
        return 0.0
    return (REFERENCE_C - temperature_c) * (_KELVIN + REFERENCE_C) / (_KELVIN + temperature_c)
