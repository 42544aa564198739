"""One step of the particle filter, called from Python: predict, weigh, resample and take the mean."""

from collections.abc import Callable
from itertools import cycle

import numpy as np
import pytest

from bench.conftest import Race
from bench.peers.particles import Growth, NumpyFilter
from bench.scoreboard import OURS
from edgesoh.kernels.particles import GROWTH, LEVEL, RATE, Motion, Particles

Step = Callable[[float], float]
MODEL = Growth()
USUAL = 1000
# A level that rises and falls, so that the series can be repeated for as long as the timing takes.
MEASURED: list[float] = (
    MODEL.level
    + 0.1 * np.sin(np.linspace(0, 2 * np.pi, 300, endpoint=False))
    + np.random.default_rng(0).normal(0, MODEL.noise, 300)
).tolist()


def ours(count: int) -> Step:
    particles, motion, noise = (
        Particles(count, 1),
        Motion(GROWTH, MODEL.level_noise, MODEL.rate_noise),
        MODEL.noise,
    )
    particles.scatter(LEVEL, MODEL.level, MODEL.level_spread)
    particles.scatter(RATE, 0, MODEL.rate_spread)

    def step(measured: float) -> float:
        particles.advance(motion)
        particles.observe(measured, noise)
        return particles.mean(LEVEL)

    return step


def in_numpy(count: int) -> Step:
    return NumpyFilter(MODEL, count).step


def in_numba(count: int) -> Step:
    pytest.importorskip("numba")
    from bench.peers.particles_numba import NumbaFilter

    return NumbaFilter(MODEL, count).step


def in_progpy(count: int) -> Step:
    pytest.importorskip("progpy")
    from bench.peers.particles_progpy import ProgPyFilter

    return ProgPyFilter(MODEL, count).step


FILTERS = {OURS: ours, "numpy": in_numpy, "numba": in_numba, "ProgPy": in_progpy}
TARGETS = {"numpy": 8, "numba": 4, "ProgPy": 100}


@pytest.mark.parametrize("who", FILTERS)
@pytest.mark.parametrize("count", [USUAL, 10 * USUAL])
def test_particle_step(race: Race, count: int, who: str) -> None:
    step, reference = FILTERS[who](count), in_numpy(20 * USUAL)
    misses = [step(measured) - reference(measured) for measured in MEASURED]
    # Filters differ by their random numbers alone: a small part of the noise, and less with more particles.
    assert np.std(misses) + abs(np.mean(misses)) < 2 * MODEL.noise / count**0.5

    series = cycle(MEASURED)
    target = TARGETS.get(who) if count == USUAL else None
    level = race("Particle step", count, who, lambda: step(next(series)), target=target)
    assert min(MEASURED) < level < max(MEASURED)
