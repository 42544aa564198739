"""ProgPy's particle filter, on a vectorised model."""

from typing import Any

import numpy as np
from progpy import PrognosticsModel
from progpy.state_estimators import ParticleFilter
from progpy.uncertain_data import MultivariateNormalDist

from bench.peers.particles import Growth


class _Model(PrognosticsModel):  # type: ignore[misc]
    is_vectorized = True
    inputs, states, outputs = list[str](), ["level", "rate"], ["measured"]

    def next_state(self, x: Any, u: Any, dt: float) -> Any:
        x.matrix[0] *= np.exp(x.matrix[1] * dt)
        return x

    def output(self, x: Any) -> Any:
        return self.OutputContainer(x.matrix[:1])


def _systematic(weights: Any) -> Any:
    """ProgPy's default resampler loops in Python, and would be most of its time."""
    count = len(weights)
    return np.searchsorted(np.cumsum(weights[:-1]), (np.arange(count) + np.random.random()) / count)  # noqa: NPY002


class ProgPyFilter:
    def __init__(self, model: Growth, count: int) -> None:
        np.random.seed(1)  # noqa: NPY002  (ProgPy draws from the global generator)
        theirs = _Model(process_noise={"level": model.level_noise, "rate": model.rate_noise})
        spreads = np.diag([model.level_spread**2, model.rate_spread**2])
        self._filter = ParticleFilter(
            theirs,
            MultivariateNormalDist(theirs.states, [model.level, 0], spreads),
            t0=0,
            num_particles=count,
            measurement_noise={"measured": model.noise},
            resample_fcn=_systematic,
        )
        self._no_input = theirs.InputContainer({})

    def step(self, measured: float) -> float:
        self._filter.estimate(self._filter.t + 1, self._no_input, {"measured": measured})
        # Its own `x.mean` builds an object for each particle.
        return float(self._filter.particles["level"].mean())
