"""Lines from a pack's own features to its counted capacity, and their fusion. All causal, in fixed memory."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from edgesoh.features.arrays import mean, median
from edgesoh.features.cycle import NAMES
from edgesoh.kernels.window_fit import WindowFit
from edgesoh.samples import Floats

_LEAST_COUNTS = 4.5  # after forgetting
_LEAST_SPREAD = 0.006  # standard deviation of the counted SoH: without fade there is nothing to learn
_LEAST_DETERMINATION = 0.8
_LEAST_ERROR = 0.004
_KEPT_A_COUNT, _KEPT_A_CUT = 0.99, 0.7
_CUT_ERROR = 0.01  # for each cut since the last count
_FEWEST_FEATURES, _MOST_FEATURES = 3, 5
_LEAST_POINTS, _LEAST_TREND = 8, 4.0  # of a segment; the second in standard errors of its slope
_SIMILAR = 0.02  # in SoH


class Reading(NamedTuple):
    soh: float
    sigma: float
    beyond: float  # how far outside the counted range it lies, in widths of that range


@dataclass(slots=True)
class Calibration:
    """A new segment in a feature makes its earlier counts weigh less, and the feature less sure until the next."""

    _reference: Floats = field(default_factory=lambda: np.full(len(NAMES), np.nan))
    _latest: Floats = field(default_factory=lambda: np.full(len(NAMES), np.nan))
    _fits: list[WindowFit] = field(default_factory=lambda: [WindowFit() for _ in NAMES])
    _cuts: Floats = field(default_factory=lambda: np.zeros(len(NAMES)))
    # The sign of each feature's slope in its latest segment that is long enough to tell; 0 if it has stalled.
    _trends: Floats = field(default_factory=lambda: np.zeros(len(NAMES)))
    # Of 1, x, y, xx, xy and yy, where x is the feature's change and y the SoH.
    _sums: Floats = field(default_factory=lambda: np.zeros((6, len(NAMES))))
    _lowest: float = math.inf
    _highest: float = -math.inf

    def take(self, features: Floats) -> None:
        self._reference = np.where(np.isnan(self._reference), features, self._reference)
        self._latest = features - self._reference
        cut = [fit.push(x) is not None for fit, x in zip(self._fits, self._latest.tolist(), strict=True)]
        for index, fit in enumerate(self._fits):
            if (line := fit.open) and line["points"] >= _LEAST_POINTS:
                moves = line["slope"] ** 2 * line["points"] ** 3 / 12 > _LEAST_TREND**2 * line["error"]
                self._trends[index] = math.copysign(moves, line["slope"])
        if any(cut):
            self._cuts += cut
            self._sums[:, cut] *= np.where(self._sums[0, cut] > 2 * _LEAST_COUNTS, _KEPT_A_CUT, 1.0)

    def learn(self, soh: float) -> None:
        """Pair the latest features with a count."""
        known = np.isfinite(self._latest)
        x, terms = self._latest, np.empty_like(self._sums)
        terms[0], terms[1], terms[2], terms[3], terms[4], terms[5] = 1.0, x, soh, x * x, x * soh, soh * soh
        self._sums = np.where(known, _KEPT_A_COUNT * self._sums + terms, self._sums)
        self._cuts[known] = 0
        self._lowest, self._highest = min(self._lowest, soh), max(self._highest, soh)

    def read(self) -> Reading | None:
        """Fuse the few features that have been the most accurate, by accuracy and similarity."""
        soh, variance = self._each()
        if len(soh) < _FEWEST_FEATURES:
            return None
        best = variance.argsort()[:_MOST_FEATURES]
        soh, variance = soh[best], variance[best]
        apart = np.abs(soh - median(soh))
        weights = np.exp((apart.min() - apart) / _SIMILAR) / variance
        weights /= weights.sum()
        fused = float(weights @ soh)
        # The features share their samples and their counts, so their errors do not average away.
        sigma = math.sqrt(weights @ variance + mean((soh - fused) ** 2))
        outside = max(self._lowest - fused, fused - self._highest, 0.0)
        return Reading(fused, sigma, outside / (self._highest - self._lowest))

    def _each(self) -> tuple[Floats, Floats]:
        """The SoH by each feature that has followed the counts, and its variance."""
        found = []
        for latest, trend, cuts, (n, *sums) in zip(
            self._latest.tolist(),
            self._trends.tolist(),
            self._cuts.tolist(),
            self._sums.T.tolist(),
            strict=True,
        ):
            # A stalled feature would say that ageing had stopped.
            if not (trend and math.isfinite(latest) and n >= _LEAST_COUNTS):
                continue
            x, y, xx, xy, yy = [each / n for each in sums]
            xx, xy, yy = xx - x * x, xy - x * y, yy - y * y
            fits = yy >= _LEAST_SPREAD**2 and xx > 1e-9 * x * x and xy * xy > _LEAST_DETERMINATION * xx * yy
            if fits and trend * xy < 0:
                away, error = latest - x, max((yy - xy * xy / xx) * n / (n - 2), _LEAST_ERROR**2)
                found.append(
                    (y + away * xy / xx, error * (1 + (1 + away * away / xx) / n) + cuts * _CUT_ERROR**2)
                )
        soh, variance = np.array(found).reshape(-1, 2).T
        return soh, variance
