"""The `lstm` source of a `window` model: capacity from any steady stretch of a charge or discharge."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from edgesoh.features.window import LEAST_LENGTH, Stretch
from edgesoh.health.conditions import Load
from edgesoh.health.context import Context
from edgesoh.health.source import Evidence, Recent
from edgesoh.phases import Phase
from edgesoh.samples import Floats

STEPS = 8
SIGMA_CENTRE = 0.02  # the second output is a quarter of ln(variance / SIGMA_CENTRE squared)
BANDS = 12  # overlapping, along the usual curve
STEEPNESS_GAIN = 4.0
FLAT = 0.1  # the steepness that a level segment is given
RATE_MARGIN, RATE_MARGIN_C = 1.15, 0.03
TEMPERATURE_MARGIN_C = 8.0
VOLTAGE_MARGIN_V = 0.02
MOST_BEYOND = 0.3  # in ln SoH, outside the labels
BEYOND_DOUBT = 0.5
_MOST_SIGMA, _MOST_OF_SPAN = 0.04, 0.18  # in ln SoH, and as a share of the labels' span
LONG = 0.8  # of a usual whole stretch at the same health
INSIDE = 0.8  # the share of a window's voltages that the pack's long stretch must cover
SHARED = 0.3
SAME_RATE, SAME_C = 0.1, 5.0

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Known:
    """What training has shown of one direction. Errors are in ln SoH, so relative."""

    cell_v: list[float]  # ranges
    rate_c: list[float]
    temperature_c: list[float] | None
    usual_v: list[float]  # the usual curve: at each of these voltages,
    usual: list[float]  # the charge above its lowest point, as a share of the rated capacity
    whole: float  # a long stretch's length over the pack's SoH
    kept: float = 0.0  # the share of a window's error on the pack's own long stretch that lasts
    noise: float = 1.0  # a factor on the graph's standard deviation
    level: float = 0.0  # the biases of a new pack: everywhere,
    tilt: float = 0.0  # and at either end of the curve

    def unfamiliar(self, stretch: Stretch) -> str | None:
        """How the stretch's conditions differ from those of training, if they do."""
        rate_c, (slowest, fastest) = stretch.rate_c, self.rate_c
        if not slowest / RATE_MARGIN - RATE_MARGIN_C <= rate_c <= fastest * RATE_MARGIN + RATE_MARGIN_C:
            return f"it ran at {rate_c:.2f} C, and the model knows {slowest:.2f} to {fastest:.2f} C"
        if self.temperature_c:
            (coldest, warmest), mean_c = self.temperature_c, stretch.temperature_c
            if mean_c < coldest - TEMPERATURE_MARGIN_C or mean_c > warmest + TEMPERATURE_MARGIN_C:
                return f"it ran at {mean_c:.0f} degrees C, and the model knows {coldest:.0f} to {warmest:.0f}"
        if self.window(stretch)[1] < LEAST_LENGTH:
            return "it lay outside the {:.2f} to {:.2f} V that the model knows".format(*self.cell_v)
        return None

    def window(self, stretch: Stretch) -> tuple[float, float]:
        """The start and length of the part within the known voltages."""
        return stretch.between(self.cell_v[0] - VOLTAGE_MARGIN_V, self.cell_v[1] + VOLTAGE_MARGIN_V)

    def usual_charge(self, cell_v: Floats) -> Floats:
        return np.interp(cell_v, self.usual_v, self.usual)

    def place(self, ends_v: Floats) -> float:
        """Where a window lies on the usual curve, from -1 to 1."""
        return float(self.usual_charge(ends_v).sum()) / self.usual[-1] - 1

    def rows(
        self,
        stretch: Stretch,
        starts: Floats,
        lengths: Floats,
        size: Floats | float = 1.0,
        shift_v: Floats | float = 0.0,
    ) -> Floats:
        """The inputs of each window, as of a cell `size` times as large whose voltage is `shift_v` higher."""
        size, shift_v = np.reshape(size, (-1, 1)), np.reshape(shift_v, (-1, 1))
        mean_v, slope_v = stretch.segments(starts, lengths, STEPS)
        half = lengths[:, None] / (2 * STEPS)
        upper, lower = (self.usual_charge(mean_v + shift_v + side * slope_v * half / 2) for side in (1, -1))
        # How much steeper the curve is than the usual one at the same voltage.
        steepness = STEEPNESS_GAIN * np.log(np.maximum(upper - lower, 0) / (half * size) * (1 - FLAT) + FLAT)
        place = (upper + lower) / (2 * self.usual[-1])
        bands = np.maximum(1 - np.abs(place[..., None] * (BANDS - 1) - np.arange(BANDS)), 0)

        rows = np.zeros((len(starts), STEPS, 7 + 4 * BANDS))
        own = 7 if stretch.direction == "charge" else 7 + 2 * BANDS
        rows[..., own : own + BANDS] = bands
        rows[..., own + BANDS : own + 2 * BANDS] = bands * steepness[..., None]
        rows[..., 0] = 2 * np.log(lengths[:, None] * size / 0.35)
        rows[..., 1] = 4 * place - 2
        rows[..., 2] = steepness
        rows[..., 3] = STEEPNESS_GAIN * np.log(
            np.mean(np.exp(steepness / STEEPNESS_GAIN), axis=1, keepdims=True)
        )
        rows[..., 4] = stretch.sign
        rows[..., 5] = stretch.rate_c - sum(self.rate_c) / 2
        if self.temperature_c and math.isfinite(stretch.temperature_c):
            rows[..., 6] = (stretch.temperature_c - sum(self.temperature_c) / 2) / 40
        return rows


@dataclass(frozen=True)
class WindowInputs:
    log_soh_centre: float  # the first output is ln SoH less this
    log_soh_range: list[float]  # of the labels
    directions: dict[str, Known]

    @property
    def most_sigma(self) -> float:
        """A vaguer reading is mostly the mean of the labels: an error that would never average away."""
        return min(_MOST_SIGMA, _MOST_OF_SPAN * (self.log_soh_range[1] - self.log_soh_range[0]))


def sigma_of(spread: Floats) -> Floats:
    """The standard deviation in ln SoH that the graph's second output stands for."""
    return np.asarray(SIGMA_CENTRE * np.exp(2 * spread), dtype=np.float64)


def own_error(known: Known, long: Stretch, ends_v: Floats, run: Callable[[Floats], Floats]) -> float:
    """How much higher the network reads `long` between two voltages than as a whole; 0 if it cannot tell."""
    start, length = long.between(*ends_v)
    covered_v = np.ptp(long.voltage_at(np.array([start, start + length])))
    if length < LEAST_LENGTH or covered_v < INSIDE * np.ptp(ends_v):
        return 0.0
    part, whole = known.rows(long, *np.array([(start, length), known.window(long)]).T)
    return float(np.nan_to_num(run(part)[0] - run(whole)[0]))


def is_long(known: Known, stretch: Stretch, log_soh: float) -> bool:
    return stretch.length >= LONG * known.whole * math.exp(log_soh)


def alike(one: Stretch, other: Stretch) -> bool:
    """Whether two stretches ran under the same conditions."""
    apart_c = abs(one.temperature_c - other.temperature_c)
    return abs(math.log(one.rate_c / other.rate_c)) <= SAME_RATE and not apart_c > SAME_C


class WindowSource:
    """The network reads a long stretch better than a short one. So the pack's latest long stretch shows how
    the network errs on this pack between any two voltages, and later windows are corrected by that.
    """

    name = "lstm"

    def __init__(
        self, inputs: WindowInputs, run: Callable[[Floats], Floats], context: Context, labels_c: float | None
    ) -> None:
        self._inputs, self._run, self._context, self._labels_c = inputs, run, context, labels_c
        self._long: dict[str, Stretch] = {}
        self._recent = Recent()  # in ln SoH
        self._warned = False

    def observe(self, phase: Phase) -> Evidence | None:
        stretch = self._context.stretch(phase)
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
        beyond = abs(self._outside(plain))
        if math.isnan(plain + spread) or beyond > MOST_BEYOND:
            self._explain(stretch, "its curve is too unlike those that the model was trained on")
            return None
        stated = float(sigma_of(spread))
        if stated > self._inputs.most_sigma:
            return None

        ends_v = stretch.voltage_at(np.array([start, start + length]))
        long = self._long.get(stretch.direction)
        name = f"lstm {stretch.direction}"
        if is_long(known, stretch, plain):
            self._long[stretch.direction] = stretch
            # Most of its bias is its own, so a count beside it corrects the windows only a little.
            biases = {name: SHARED * known.level, f"{name} long": known.level}
        else:
            if long and alike(long, stretch):
                log_soh -= known.kept * own_error(known, long, ends_v, self._run)
            biases = {name: known.level, f"{name} tilt": known.tilt * known.place(ends_v)}
        outside = self._outside(self._recent.before(plain))
        biases["lstm above" if outside > 0 else "lstm below"] = BEYOND_DOUBT * abs(outside)
        sigma = math.hypot(known.noise * stated, BEYOND_DOUBT * beyond)
        return self._evidence(log_soh, plain, sigma, biases)

    def _outside(self, log_soh: float) -> float:
        """How far above the labels it is; negative below them."""
        lowest, highest = self._inputs.log_soh_range
        return max(log_soh - highest, 0.0) + min(log_soh - lowest, 0.0)

    def _evidence(self, log_soh: float, plain: float, sigma: float, biases: dict[str, float]) -> Evidence:
        pack, conditions = self._context.pack, self._context.conditions
        capacity_ah = pack.rated_ah * math.exp(log_soh)
        offer = Evidence(capacity_ah, capacity_ah * sigma)
        if conditions.reference_c and self._labels_c:
            load = Load(self._labels_c, math.nan, 0.0)
            offer = conditions.refer(capacity_ah, offer.sigma_ah, load)
        typical_ah = pack.rated_ah * math.exp(self._inputs.log_soh_centre)
        biases_ah = {name: typical_ah * size for name, size in biases.items() if size}
        plain_ah = pack.rated_ah * math.exp(plain)
        return Evidence(offer.capacity_ah, offer.sigma_ah, {**offer.biases_ah, **biases_ah}, plain_ah)

    def _explain(self, stretch: Stretch, reason: str | None) -> None:
        if not self._warned:
            log.warning("the LSTM passes over a %s: %s (said once)", stretch.direction, reason)
        self._warned = True
