"""Weighted sets of Gaussian beliefs about one state vector, whose first entry is the quantity sought."""

from dataclasses import dataclass

import numpy as np

from edgesoh.kernels.mixture import Beliefs
from edgesoh.samples import Floats


@dataclass(frozen=True, slots=True)
class Mixture:
    weight: Floats  # (leader or rival, pace)
    mean: Floats  # that shape, then the state
    covariance: Floats

    def working_copy(self) -> Beliefs:
        return Beliefs(*map(np.ascontiguousarray, (self.weight, self.mean, self.covariance)))
