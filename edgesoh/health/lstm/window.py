"""The `lstm` source of a `window` model: capacity from any steady stretch of a charge or discharge."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from edgesoh.features.window import LEAST_LENGTH, Stretch, steady_stretch
from edgesoh.health.conditions import Conditions, Load
from edgesoh.health.source import Evidence
from edgesoh.pack import Pack
from edgesoh.phases import Phase
from edgesoh.samples import Floats

STEPS = 8
SIGMA_CENTRE = 0.02  # the second output is a quarter of ln(variance / SIGMA_CENTRE squared)
_LEAST_SLOPE_V = 0.03  # for the whole rated capacity
_RATE_MARGIN, _RATE_MARGIN_C = 1.15, 0.03
_TEMPERATURE_MARGIN_C = 8.0
_VOLTAGE_MARGIN_V = 0.02
_MOST_BEYOND = 0.3  # in ln SoH, outside the labels
_BEYOND_DOUBT = 0.5
_LONG = 0.8  # of a usual whole stretch at the same health
_INSIDE = 0.8  # the share of a window's voltages that the pack's long stretch must cover
_SAME_RATE, _SAME_C = 0.1, 5.0

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Known:
    """What training has shown of one direction. Errors are in ln SoH, so relative."""

    cell_v: list[float]  # ranges
    rate_c: list[float]
    temperature_c: list[float] | None
    centre_v: float
    spread_v: float
    whole: float  # a long stretch's length over the pack's SoH
    kept: float = (
        0.0  # the share of a window's error on the pack's own long stretch that it shows again later
    )
    noise: float = 1.0  # a factor on the graph's standard deviation
    level: float = 0.0  # the biases of a new pack: everywhere,
    tilt: float = 0.0  # for each `spread_v` from the centre,
    ageing: float = 0.0  # and for each unit of ln SoH lost

    def unfamiliar(self, stretch: Stretch) -> str | None:
        """How the stretch's conditions differ from those of training, if they do."""
        rate_c, (slowest, fastest) = stretch.rate_c, self.rate_c
        if not slowest / _RATE_MARGIN - _RATE_MARGIN_C <= rate_c <= fastest * _RATE_MARGIN + _RATE_MARGIN_C:
            return f"it ran at {rate_c:.2f} C, and the model knows {slowest:.2f} to {fastest:.2f} C"
        if self.temperature_c:
            (coldest, warmest), mean_c = self.temperature_c, stretch.temperature_c
            if mean_c < coldest - _TEMPERATURE_MARGIN_C or mean_c > warmest + _TEMPERATURE_MARGIN_C:
                return f"it ran at {mean_c:.0f} degrees C, and the model knows {coldest:.0f} to {warmest:.0f}"
        if self.window(stretch)[1] < LEAST_LENGTH:
            return "it lay outside the {:.2f} to {:.2f} V that the model knows".format(*self.cell_v)
        return None

    def window(self, stretch: Stretch) -> tuple[float, float]:
        """The start and length of the part within the known voltages."""
        return stretch.between(self.cell_v[0] - _VOLTAGE_MARGIN_V, self.cell_v[1] + _VOLTAGE_MARGIN_V)

    def rows(
        self,
        stretch: Stretch,
        starts: Floats,
        lengths: Floats,
        size: Floats | float = 1.0,
        shift_v: Floats | float = 0.0,
    ) -> Floats:
        """The inputs of each window, as of a cell `size` times as large whose voltage is `shift_v` higher."""
        mean_v, slope_v = stretch.segments(starts, lengths, STEPS)
        size = np.reshape(size, (-1, 1))
        rows = np.zeros((len(starts), STEPS, 8))
        own = 0 if stretch.direction == "charge" else 2
        rows[..., own] = (mean_v + np.reshape(shift_v, (-1, 1)) - self.centre_v) / self.spread_v
        rows[..., own + 1] = 2 * np.log(
            (np.maximum(slope_v, 0) / size + _LEAST_SLOPE_V) / (4 * self.spread_v)
        )
        rows[..., 4] = 2 * np.log(lengths[:, None] * size / 0.35)
        rows[..., 5] = stretch.sign
        rows[..., 6] = stretch.rate_c - np.mean(self.rate_c)
        if self.temperature_c and math.isfinite(stretch.temperature_c):
            rows[..., 7] = (stretch.temperature_c - np.mean(self.temperature_c)) / 40
        return rows


@dataclass(frozen=True)
class WindowInputs:
    log_soh_centre: float  # the first output is ln SoH less this
    log_soh_range: list[float]  # of the labels
    directions: dict[str, Known]


def own_error(known: Known, long: Stretch, ends_v: Floats, run: Callable[[Floats], Floats]) -> float:
    """How much higher the network reads `long` between two voltages than as a whole; 0 if it cannot tell."""
    start, length = long.between(*ends_v)
    covered_v = np.ptp(long.voltage_at(np.array([start, start + length])))
    if length < LEAST_LENGTH or covered_v < _INSIDE * np.ptp(ends_v):
        return 0.0
    part, whole = known.rows(long, *np.array([(start, length), known.window(long)]).T)
    return float(np.nan_to_num(run(part)[0] - run(whole)[0]))


def is_long(known: Known, stretch: Stretch, log_soh: float) -> bool:
    return stretch.length >= _LONG * known.whole * math.exp(log_soh)


def alike(one: Stretch, other: Stretch) -> bool:
    """Whether two stretches ran under the same conditions."""
    apart_c = abs(one.temperature_c - other.temperature_c)
    return abs(math.log(one.rate_c / other.rate_c)) <= _SAME_RATE and not apart_c > _SAME_C


class WindowSource:
    """The network reads a long stretch better than a short one. So the pack's latest long stretch shows how
    the network errs on this pack between any two voltages, and later windows are corrected by that.
    """

    name = "lstm"

    def __init__(
        self, inputs: WindowInputs, run: Callable[[Floats], Floats], pack: Pack, labels_c: float | None
    ) -> None:
        self._inputs, self._run, self._pack, self._labels_c = inputs, run, pack, labels_c
        self._long: dict[str, Stretch] = {}
        self._first_log_soh: float | None = None
        self._warned = False

    def observe(self, phase: Phase) -> Evidence | None:
        stretch = steady_stretch(phase, self._pack)
        if stretch is None:
            return None
        known = self._inputs.directions.get(stretch.direction)
        reason = known.unfamiliar(stretch) if known else "the model was trained on none"
        if known is None or reason:
            self._explain(stretch, reason)
            return None
        start, length = known.window(stretch)
        output, spread = self._run(known.rows(stretch, np.array([start]), np.array([length]))[0])
        plain = log_soh = float(output) + self._inputs.log_soh_centre
        lowest, highest = self._inputs.log_soh_range
        beyond = max(lowest - plain, plain - highest, 0.0)
        if math.isnan(plain + spread) or beyond > _MOST_BEYOND:
            self._explain(stretch, "its curve is too unlike those that the model was trained on")
            return None

        ends_v, long = (
            stretch.voltage_at(np.array([start, start + length])),
            self._long.get(stretch.direction),
        )
        place = (float(ends_v.mean()) - known.centre_v) / known.spread_v
        if is_long(known, stretch, plain):
            self._long[stretch.direction], place = stretch, 0.0
        elif long and alike(long, stretch):
            log_soh -= known.kept * own_error(known, long, ends_v, self._run)
        if self._first_log_soh is None:
            self._first_log_soh = log_soh
        biases = {
            f"lstm {stretch.direction}": math.hypot(known.level, _BEYOND_DOUBT * beyond),
            f"lstm {stretch.direction} tilt": known.tilt * place,
            f"lstm {stretch.direction} ageing": known.ageing * (self._first_log_soh - log_soh),
        }
        sigma = math.hypot(known.noise * SIGMA_CENTRE * math.exp(2 * spread), _BEYOND_DOUBT * beyond)
        return self._evidence(log_soh, plain, sigma, biases)

    def _evidence(self, log_soh: float, plain: float, sigma: float, biases: dict[str, float]) -> Evidence:
        pack = self._pack
        capacity_ah = pack.rated_ah * math.exp(log_soh)
        offer = Evidence(capacity_ah, capacity_ah * sigma)
        if pack.reference_c and self._labels_c:
            load = Load(self._labels_c, math.nan, 0.0)
            offer = Conditions(pack, pack.reference_c).refer(capacity_ah, offer.sigma_ah, load)
        biases_ah = {name: capacity_ah * size for name, size in biases.items()}
        plain_ah = pack.rated_ah * math.exp(plain)
        return Evidence(offer.capacity_ah, offer.sigma_ah, {**offer.biases_ah, **biases_ah}, plain_ah)

    def _explain(self, stretch: Stretch, reason: str | None) -> None:
        if not self._warned:
            log.warning("the LSTM passes over a %s: %s (said once)", stretch.direction, reason)
        self._warned = True
