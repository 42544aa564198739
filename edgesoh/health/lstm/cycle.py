"""The `lstm` source of a `cycle` model: capacity from the features of the last few whole discharges."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from edgesoh.features.curve import Curve, whole_discharge
from edgesoh.features.discharge import NAMES, features, logarithms
from edgesoh.health.lstm.regression import fill
from edgesoh.health.source import Evidence
from edgesoh.phases import Phase
from edgesoh.samples import Floats

RATE_MARGIN = 1.15  # a factor on the training range
TEMPERATURE_MARGIN_C = 8.0
MOST_BEYOND = math.log(2)  # down to half the lowest label, up to twice the highest

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class CycleInputs:
    """How discharges become inputs and the output an estimate. Errors are in ln SoH, so relative."""

    steps: int
    features: list[str]
    tvc_v: list[float]
    centre: list[float]  # an input is (logarithm of the feature - centre) / spread
    spread: list[float]
    covariance: list[list[float]]  # of the inputs
    weights: list[float]  # of the linear path, to carry a masked input's doubt into the sigma
    log_soh_centre: float  # the output is ln SoH less this
    log_soh_range: list[float]  # of the labels
    rate_c: list[float]
    temperature_c: list[float] | None  # range of the discharges' means
    sigma: float
    drift: float  # further error for each unit of ln SoH beyond the range

    def row(self, curve: Curve) -> tuple[Floats, float]:
        """One step's inputs, with missing ones filled in, and the variance that this adds to the output."""
        values = logarithms(features(curve, self.tvc_v))[[NAMES.index(name) for name in self.features]]
        row, doubt = fill((values - self.centre) / self.spread, np.array(self.covariance))
        variance = max(float(self.weights @ doubt @ self.weights), 0.0)
        return row, variance if np.isfinite(values).any() else math.inf

    def unfamiliar(self, curve: Curve) -> str | None:
        """How the discharge's conditions differ from those of training, if they do."""
        slowest, fastest = self.rate_c
        if not slowest / RATE_MARGIN <= curve.rate_c <= fastest * RATE_MARGIN:
            return f"it ran at {curve.rate_c:.2f} C, and the model knows {slowest:.2f} to {fastest:.2f} C"
        if self.temperature_c:
            (coldest, warmest), mean_c = self.temperature_c, np.mean(curve.temperature_c)
            if mean_c < coldest - TEMPERATURE_MARGIN_C or mean_c > warmest + TEMPERATURE_MARGIN_C:
                return f"it ran at {mean_c:.0f} degrees C, and the model knows {coldest:.0f} to {warmest:.0f}"
        return None


def sequence(rows: Sequence[Floats], steps: int) -> Floats:
    """The last `steps` rows. The first stands in for any that came before it."""
    return np.array([rows[max(k, 0)] for k in range(len(rows) - steps, len(rows))])


class CycleSource:
    name = "lstm"

    def __init__(self, inputs: CycleInputs, run: Callable[[Floats], Floats], rated_ah: float) -> None:
        self._inputs, self._run, self._rated_ah = inputs, run, rated_ah
        self._earlier_rows: list[Floats] = []
        self._warned = False

    def observe(self, phase: Phase) -> Evidence | None:
        inputs = self._inputs
        curve = whole_discharge(phase, self._rated_ah)
        if curve is None:
            if phase.full_at_ah is not None and phase.empty_at_ah is not None:
                self._explain("it was not one steady, closely sampled run from full to empty")
            return None
        if reason := inputs.unfamiliar(curve):
            self._explain(reason)
            return None
        row, masked_variance = inputs.row(curve)
        rows = sequence([*self._earlier_rows, row], inputs.steps)
        log_soh = float(self._run(rows)[0]) + inputs.log_soh_centre
        lowest, highest = inputs.log_soh_range
        beyond = max(lowest - log_soh, log_soh - highest, 0.0)
        if math.isinf(masked_variance) or math.isnan(log_soh) or beyond > MOST_BEYOND:
            self._explain("its curve is too unlike those that the model was trained on")
            return None
        self._earlier_rows = list(rows[1:])
        label_spread = (highest - lowest) / 4  # about one standard deviation
        # A filled input is a linear guess too, so its error grows with the distance from the labels.
        masked_sigma = math.sqrt(masked_variance) * (1 + beyond / label_spread)
        capacity_ah = self._rated_ah * math.exp(log_soh)
        return Evidence(
            capacity_ah, capacity_ah * math.hypot(inputs.sigma, inputs.drift * beyond, masked_sigma)
        )

    def _explain(self, reason: str) -> None:
        if not self._warned:
            log.warning("the LSTM passes over a discharge: %s (said once)", reason)
        self._warned = True
