"""Runs a filter on into the future, alone or with a predictor's outputs as its measurements."""

from collections.abc import Sequence
from statistics import NormalDist
from typing import Protocol

import numpy as np

from edgesoh.kernels.particles import Motion, Particles
from edgesoh.life.curves import PERCENTILES, crossings
from edgesoh.life.history import History
from edgesoh.life.outlook import Outlook, Predictor
from edgesoh.samples import Floats

HORIZON_AGES = 30.0
STEPS = 96
FINEST = 0.1  # ages; steps are even up to about here, and grow in proportion after it
RUNS = 16  # filters, pooled: the median of one alone moves by a quarter with its seed
SAMPLED = slice(None, None, 4)  # the particles of each that percentiles are taken from
OPINIONS = 10.0  # independent measurements that a predictor is worth, each time the horizon grows e-fold


class Model(Protocol):
    """A filter set up for one history. Its time is in ages, counted from `now`."""

    now: float  # the last cycle
    age: float  # cycles
    history: History  # what a predictor is to continue,
    sisters: Sequence[History]  # and to learn from

    def filtered(self, seed: int) -> Particles: ...
    def motion(self, ahead: float) -> Motion: ...
    def observe(self, particles: Particles, capacity_ah: float, deviation_ah: float) -> None: ...
    def capacities(self, particles: Particles) -> Floats: ...


def project(model: Model, eol_ah: float, predictor: Predictor | None = None) -> Outlook:
    """A predictor's errors move together, so as independent measurements they would close the interval.

    Instead, each of several runs takes the whole predicted curve with one error of its own, and the runs are
    pooled. Each output also counts for only a part of a measurement, so the number of steps does not matter.
    """
    ahead = np.geomspace(FINEST, FINEST + HORIZON_AGES, STEPS + 1) - FINEST
    steps, cycles = np.diff(ahead), model.age * ahead
    runs = [model.filtered(seed) for seed in range(RUNS)]
    if predictor:
        mean, deviation = predictor.predict(model.history, model.now + cycles[1:])
        errors = [NormalDist().inv_cdf((run + 0.5) / RUNS) for run in range(RUNS)]
        measured = mean[:, None] + deviation[:, None] * errors
        noise = deviation * np.sqrt((FINEST + ahead[1:]) / (OPINIONS * steps))
    band = [_percentiles(model, runs)]
    for step, dt in enumerate(steps):
        motion = model.motion(ahead[step])
        for run, particles in enumerate(runs):
            particles.advance(motion, dt)
            if predictor:
                model.observe(particles, measured[step, run], noise[step])
        band.append(_percentiles(model, runs))
        if band[-1][-1] <= eol_ah:
            break
    cycles, paths = cycles[: len(band)], np.array(band)
    low, rul, high = crossings(cycles, paths.T, eol_ah).tolist()
    shown = slice(1, 2 + int(np.searchsorted(cycles, 2 * rul)))
    return Outlook(low, rul, high, model.now + cycles[shown], np.maximum(paths[shown], 0.0))


def _percentiles(model: Model, runs: Sequence[Particles]) -> Floats:
    pooled = np.concatenate([model.capacities(each)[SAMPLED] for each in runs])
    ranks = [int(share * len(pooled)) for share in PERCENTILES]
    return np.partition(pooled, ranks)[ranks]
