"""Reads the depth of discharge from a voltage, and refines the curve wherever the depth becomes known."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from edgesoh.health.conditions import Conditions, Load
from edgesoh.health.context import Context
from edgesoh.health.history import LoadHistory
from edgesoh.health.ocv import CURVE_RATE_C, OpenCircuit
from edgesoh.health.resistance import REFERENCE_C, coldness
from edgesoh.kernels.mixture import update_one
from edgesoh.pack import Pack, series_of
from edgesoh.phases import Kind, Phase
from edgesoh.samples import Floats

# The lasting unknowns, each of unit variance at first. The last few bend the curve, each around one depth.
_BEND_DEPTHS = (0.2, 0.45, 0.7, 0.9)
UNKNOWNS = (
    "voltage",
    "hysteresis",
    "polarisation",
    "diffusion",
    "span",
    *(f"bend {depth}" for depth in _BEND_DEPTHS),
)
_UNLEARNT = np.eye(len(UNKNOWNS))
_BEND_WIDTH = 0.25
_HYSTERESIS_DOUBT, _POLARISATION_DOUBT, _LEAST_SPAN_DOUBT = 0.4, 0.6, 0.004
_NOISE_V, _NOISE_V_A_DEGREE, _NOISE_DEPTH = 0.002, 0.0002, 0.004
_OHMIC_NOISE, _POLARISATION_NOISE = 0.15, 0.4
_ROUGHNESS = 0.3  # a real curve also errs in ways that the unknowns cannot describe
_DIFFUSION_A_C = (
    0.06  # under load the voltage is that of the particles' surface, which runs ahead by this depth
)
_DIFFUSION_A_DEGREE = 0.047  # and further in the cold: an activation energy of 35 kJ/mol
_HYSTERESIS_A_DEGREE = 0.03  # it grows in the cold
_REACH = 3.0  # standard deviations
_MOST_DOUBT_V = 0.08
_MOST_DOUBT = 0.08  # of the depth
_MEMORY_CYCLES = 1500.0  # the curve changes as a cell wears


@dataclass(frozen=True, slots=True)
class Depth:
    """The share of the capacity that has been drawn: `value`, plus `loadings` @ the unknowns, plus noise."""

    value: float
    sigma: float
    loadings: Floats

    @classmethod
    def known(cls, value: float, sigma: float) -> "Depth":
        return cls(value, sigma, np.zeros(len(UNKNOWNS)))


class Gauge:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._curve = OpenCircuit(context.pack)
        self._history = LoadHistory(context.pack.rated_ah)
        self._unknowns = np.zeros(len(UNKNOWNS))
        self._covariance = np.eye(len(UNKNOWNS))

    def observe(self, phase: Phase) -> None:
        self._history.observe(phase)
        faded = -math.expm1(-abs(phase.net_ah) / (self._context.pack.rated_ah * _MEMORY_CYCLES))
        self._covariance += faded * (_UNLEARNT - self._covariance)

    def read(self, phase: Phase, point: int) -> Depth | None:
        """At a point of the latest phase, unless the voltage there says too little."""
        pack, curve, past = self._context.pack, self._curve, self._history.past(phase, point)
        if pack.chemistry == "lead-acid" and past.side > -0.7:
            return None  # a charge leaves the voltage high for many hours
        temperature_c = phase.temperature_c.item(point)
        pack_ohm = self._context.resistance.ohm_at(temperature_c)
        typical_ohm = curve.ohmic_v / pack.rated_ah
        ohm = pack_ohm / series_of(pack) if pack_ohm else typical_ohm
        # Steps between close samples show little of a resistance that takes minutes to build up.
        slow_ohm = math.sqrt(ohm * max(ohm, typical_ohm))
        ohmic_v, polarisation_v = ohm * phase.current_a.item(point), slow_ohm * past.lagged_a
        colder = REFERENCE_C - temperature_c if math.isfinite(temperature_c) else 0.0
        branch_v = curve.hysteresis_v * math.exp(_HYSTERESIS_A_DEGREE * max(colder, 0.0))
        hysteresis_v = branch_v * past.side
        # The lowest cell is the one that will end a discharge. A missing one is never less.
        cell_v = min([phase.mean_cell_v.item(point), *phase.cell_voltages_v[point].tolist()])
        open_v = cell_v - ohmic_v - polarisation_v - hysteresis_v

        noise_v = math.hypot(
            _NOISE_V,
            _NOISE_V_A_DEGREE * colder,
            (_OHMIC_NOISE if pack_ohm else 1.0) * ohmic_v,
            _POLARISATION_NOISE * polarisation_v,
            _POLARISATION_NOISE * slow_ohm * past.unsettled_a,
            slow_ohm * past.unseen_a,
            branch_v * (1 - abs(past.side)),
            _drift_v(phase),
        )
        lasting_v = [curve.doubt_v, _HYSTERESIS_DOUBT * hysteresis_v, _POLARISATION_DOUBT * polarisation_v]
        doubt_v = math.hypot(noise_v, *lasting_v)
        if doubt_v > _MOST_DOUBT_V or not curve.covers(open_v):
            return None
        # A slope over the whole doubt, so that a step between two plateaus does not pass for a slope.
        reach_v = _REACH * doubt_v
        deeper, depth, shallower = curve.depth(
            np.array([open_v - reach_v, open_v, open_v + reach_v])
        ).tolist()
        per_v = max(deeper - depth, depth - shallower) / reach_v
        if per_v * doubt_v > _MOST_DOUBT or curve.is_flat(open_v):
            return None

        bends = [math.exp(-0.5 * ((depth - each) / _BEND_WIDTH) ** 2) for each in _BEND_DEPTHS]
        bent = curve.doubt_depth * math.sqrt(max(4 * depth * (1 - depth), 0.1)) / (math.hypot(*bends) or 1.0)
        span, span_doubt = _span(pack, self._context.conditions.reference_c)
        slowness = math.exp(_DIFFUSION_A_DEGREE * max(coldness(temperature_c), 0.0))
        ahead_an_amp = _DIFFUSION_A_C * slowness / pack.rated_ah
        ahead = -ahead_an_amp * past.lagged_a
        noise = math.hypot(per_v * noise_v, _NOISE_DEPTH, ahead, ahead_an_amp * past.unseen_a)
        loadings = np.array(
            [
                *[per_v * each for each in lasting_v],
                ahead,
                span_doubt * depth,
                *[bent * each for each in bends],
            ]
        )
        rough = _ROUGHNESS * math.sqrt(loadings.dot(self._covariance).dot(loadings))
        return Depth((depth - ahead) / span, math.hypot(noise, rough), loadings)

    def learn(self, reading: Depth, true_depth: float, sigma: float) -> None:
        error, variance = true_depth - reading.value, reading.sigma**2 + sigma**2
        update_one(self._unknowns, self._covariance, reading.loadings, error, variance, _REACH)

    def corrections(self, loadings: Floats) -> tuple[list[float], list[float]]:
        """For each row of `loadings`, what the unknowns add to a depth; and the variances of those."""
        variances = np.add.reduce(loadings.dot(self._covariance) * loadings, axis=1)
        return loadings.dot(self._unknowns).tolist(), variances.tolist()

    def biases(self, loadings: Floats) -> Floats:
        """The loadings on unknowns of unit variance that stand for what is still not known."""
        values, vectors = np.linalg.eigh(self._covariance)
        return np.asarray(vectors.dot(loadings.dot(vectors) * np.sqrt(np.maximum(values, 0.0))))


@lru_cache(maxsize=64)
def _span(pack: Pack, reference_c: float | None) -> tuple[float, float]:
    """The share of the curve that a discharge at the reference rate covers, and the doubt about it."""
    referred = Conditions(pack, reference_c).refer(pack.rated_ah, 0.0, Load(CURVE_RATE_C, math.nan, 0.0))
    doubt = math.hypot(*referred.biases_ah.values()) / pack.rated_ah
    return referred.capacity_ah / pack.rated_ah, max(doubt, _LEAST_SPAN_DOUBT)


def _drift_v(phase: Phase) -> float:
    """A voltage that moved in the second half of a rest has about as far to go again."""
    if phase.kind is not Kind.REST:
        return 0.0
    halfway_v = np.interp(phase.start_s + phase.duration_s / 2, phase.time_s, phase.mean_cell_v)
    return float(phase.mean_cell_v[-1] - halfway_v)
