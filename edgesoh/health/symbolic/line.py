"""The straight line from divergence to state of health."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from edgesoh.errors import EdgesohError


@dataclass(frozen=True)
class SohLine:
    """SoH = `intercept` + `slope` x divergence. `r_squared` is the fit's coefficient of determination."""

    intercept: float
    slope: float
    r_squared: float

    @classmethod
    def fit(cls, divergences: ArrayLike, soh: ArrayLike) -> Self:
        """The least-squares line through logs of known SoH."""
        x, y = np.asarray(divergences, dtype=np.float64), np.asarray(soh, dtype=np.float64)
        if x.ndim != 1 or x.shape != y.shape or not np.isfinite([x, y]).all():
            raise EdgesohError("a line needs one finite SoH for each finite divergence")
        if len(x) < 2 or not np.ptp(x) or not np.ptp(y):
            raise EdgesohError(
                "a line needs two or more logs that differ both in known SoH and in divergence"
            )
        (spread, shared), (_, total) = np.cov(x, y).tolist()
        slope = shared / spread
        return cls(float(y.mean() - slope * x.mean()), slope, min(slope * shared / total, 1.0))

    def soh(self, divergence: float) -> float:
        return self.intercept + self.slope * divergence
