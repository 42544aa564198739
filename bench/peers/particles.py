"""The model that every filter in the race runs, and the filter in numpy."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Growth:
    """level = level exp(rate) + w; rate += u; the level is measured. Noises are standard deviations."""

    level: float = 1.0
    level_spread: float = 0.02
    rate_spread: float = 0.002
    level_noise: float = 0.004
    rate_noise: float = 0.0004
    noise: float = 0.01


class NumpyFilter:
    """In float32 and in place, on numpy's fastest generator. It resamples by counting, and not by searching."""

    def __init__(self, model: Growth, count: int) -> None:
        self._random = np.random.Generator(np.random.SFC64(1))
        self._states, self._spare, self._noise = np.empty((3, 2, count), np.float32)
        self._states[0] = self._random.normal(model.level, model.level_spread, count)
        self._states[1] = self._random.normal(0, model.rate_spread, count)
        scales = np.array([[model.level_noise], [model.rate_noise]], np.float32)
        self._scale = np.repeat(scales, count, axis=1)
        self._sharpness = np.float32(-0.5 / model.noise**2)
        self._work, self._ends = np.empty(count, np.float32), np.empty(count, np.intp)
        self._count = count

    def step(self, measured: float) -> float:
        states, noise, work, count = self._states, self._noise, self._work, self._count
        level = states[0]
        self._random.standard_normal(dtype=np.float32, out=noise)
        noise *= self._scale
        level *= np.exp(states[1], out=work)
        states += noise

        np.subtract(level, measured, out=work)
        work *= work
        work -= work[work.argmin()]
        work *= self._sharpness
        np.add.accumulate(np.exp(work, out=work), out=work)

        work *= count / float(work[-1])
        work += self._random.random()
        self._ends[:] = work
        self._ends[-1] = count
        parents = np.bincount(self._ends)[:count]
        np.add.accumulate(parents, out=parents)
        self._states, self._spare = states.take(parents, axis=1, out=self._spare, mode="clip"), states
        return float(np.add.reduce(self._states[0])) / count
