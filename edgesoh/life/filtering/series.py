"""A history made ready for the filter, and the filter run along it."""

import numpy as np

from edgesoh.kernels.particles import Motion, Particles
from edgesoh.life.history import History
from edgesoh.samples import Floats

MOST_POINTS = 64
GATE = 4.0  # standard deviations


def age_of(history: History) -> float:
    """The models' unit of time, so that they suit a life of 100 cycles or of 10,000."""
    return float(max(history.cycle[-1], np.ptp(history.cycle), 1.0))


def thinned(cycle: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Medians of runs of points. Neighbours share their errors, and every resampling costs diversity."""
    run = -(-len(cycle) // MOST_POINTS)
    cycles, medians = (
        np.median(each[len(each) % run :].reshape(-1, run), axis=1) for each in (cycle, values)
    )
    return cycles, medians


def follow(
    particles: Particles, motion: Motion, time: Floats, values: Floats, noise: float, until: float
) -> None:
    for dt, measured in zip(np.diff(time, prepend=time[0]), values, strict=True):
        particles.advance(motion, dt)
        particles.observe(measured, noise, GATE)
    particles.advance(motion, until - time[-1])


def noise_of(time: Floats, values: Floats) -> float:
    """The standard deviation of the noise, from each point's distance to the line through its neighbours."""
    if len(values) < 3:
        return 0.0
    share = (time[1:-1] - time[:-2]) / (time[2:] - time[:-2])
    misses = values[1:-1] - (1 - share) * values[:-2] - share * values[2:]
    return float(1.48 * np.median(np.abs(misses) / np.sqrt(1 + share**2 + (1 - share) ** 2)))


def slope(x: Floats, y: Floats) -> float:
    """The median of the slopes between all pairs (Theil and Sen), which outliers do not move."""
    first, second = np.nonzero(x[:, None] < x)
    return float(np.median((y[second] - y[first]) / (x[second] - x[first]))) if len(first) else 0.0
