"""Combines the sources' evidence into one capacity with an interval."""

import math
from collections.abc import Mapping

from edgesoh.health.source import Evidence

# Standard deviations of the change in SoH over one equivalent full cycle, and over one day.
CYCLE_WANDER = 0.005
DAY_WANDER = 0.001


class Tracker:
    """A Kalman filter on SoH as a random walk."""

    def __init__(self, rated_ah: float) -> None:
        self._rated_ah = rated_ah
        self.soh: float | None = None
        self._variance = 0.0

    def sigma(self, days_later: float = 0.0) -> float:
        return math.sqrt(self._variance + DAY_WANDER**2 * days_later)

    def age(self, days: float, cycles: float) -> None:
        self._variance += DAY_WANDER**2 * days + CYCLE_WANDER**2 * cycles

    def update(self, evidence: Mapping[str, Evidence]) -> None:
        # Sources that read the same phase are not independent, so only the surest is heard.
        best = min(evidence.values(), key=lambda offered: offered.sigma_ah)
        soh, variance = best.capacity_ah / self._rated_ah, (best.sigma_ah / self._rated_ah) ** 2
        if self.soh is None:
            self.soh, self._variance = soh, variance
            return
        # A surprise shows that the prior was too narrow.
        prior = max(self._variance, (soh - self.soh) ** 2 / 4 - variance)
        gain = prior / (prior + variance)
        self.soh += gain * (soh - self.soh)
        self._variance = (1 - gain) * prior
