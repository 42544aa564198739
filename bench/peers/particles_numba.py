"""The particle filter in numba: float32, fast math, and one compiled call for a step."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from bench.peers.particles import Growth

Singles = NDArray[np.float32]


def _step(
    rows: Singles, parents: NDArray[np.uint32], scales: Singles, measured: float, start: float
) -> float:
    level, rate, moved_level, moved_rate, weight = rows[0], rows[1], rows[2], rows[3], rows[4]
    count, seen, least, total = len(level), np.float32(measured), np.float32(1e30), np.float32(0)
    for i in range(count):
        moved_level[i] = level[i] * np.exp(rate[i]) + scales[0] * moved_level[i]
        moved_rate[i] = rate[i] + scales[1] * moved_rate[i]
        weight[i] = (moved_level[i] - seen) ** 2
        least = min(least, weight[i])
    for i in range(count):
        total += np.exp(scales[2] * (weight[i] - least))
        weight[i] = total
    # Each particle marks its first copy: the textbook's inner `while` is mispredicted, and slower.
    parents[:] = 0
    copies = count / total
    for i in range(count - 1):
        parents[min(int(weight[i] * copies + start), count)] = i + 1
    parent, total = np.uint32(0), np.float32(0)
    for i in range(count):
        parent = max(parent, parents[i])
        level[i], rate[i] = moved_level[parent], moved_rate[parent]
        total += level[i]
    return float(total / count)


_compiled_step = njit(fastmath=True, error_model="numpy")(_step)


class NumbaFilter:
    """Noise comes from numpy, which draws it two to four times as fast as numba does."""

    def __init__(self, model: Growth, count: int) -> None:
        self._random = np.random.Generator(np.random.SFC64(1))
        self._rows, self._parents = np.empty((5, count), np.float32), np.empty(count + 1, np.uint32)
        self._rows[0] = self._random.normal(model.level, model.level_spread, count)
        self._rows[1] = self._random.normal(0, model.rate_spread, count)
        self._noise = self._rows[2:4]
        self._scales = np.array([model.level_noise, model.rate_noise, -0.5 / model.noise**2], np.float32)

    def step(self, measured: float) -> float:
        self._random.standard_normal(dtype=np.float32, out=self._noise)
        return float(_compiled_step(self._rows, self._parents, self._scales, measured, self._random.random()))
