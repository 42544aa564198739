"""Made-up logs of steady runs over any part of a cell's curve, with capacities that are known exactly."""

from dataclasses import replace
from functools import cache
from unittest.mock import patch

import numpy as np

import edgesoh
from edgesoh.features.window import steady_stretch
from edgesoh.health.lstm import window_training
from edgesoh.phases import find_phases

PACK = edgesoh.Pack(2.0, "nmc", 1)
DAY_S = 86400.0
LIVES = (np.linspace(1.0, 0.76, 14), np.linspace(0.98, 0.74, 14))


def cell_v(soc, sign):
    return 3.45 + 0.5 * soc + 0.15 * soc**3 + 0.04 * sign


def run(soh, start, end, *, day=0, rate_c=0.5, celsius=25.0, pack=PACK, step_s=20.0, shift_v=0.0):
    """From one state of charge to another at one current."""
    sign, duration_s = np.sign(end - start), 3600 * abs(end - start) * soh / rate_c
    share = np.linspace(0, 1, round(duration_s / step_s) + 1)
    volts = cell_v(start + share * (end - start), sign) + shift_v
    amps = sign * rate_c * pack.rated_ah
    return edgesoh.Samples(day * DAY_S + share * duration_s, amps, volts * pack.series, celsius)


def life(sohs, ends=((0.05, 0.95), (0.95, 0.05))):
    """A log with a charge and a discharge for each SoH, and its labels."""
    runs = [
        run(soh, *each, day=2 * cycle + turn)
        for cycle, soh in enumerate(sohs)
        for turn, each in enumerate(ends)
    ]
    times_s = [each.time_s[-1] for each in runs]
    return edgesoh.Samples.join(runs), (times_s, PACK.rated_ah * np.repeat(sohs, len(ends)))


def phases(*runs, pack=PACK):
    return list(find_phases([edgesoh.Samples.join(runs)], pack)[1])


def stretch(samples, pack=PACK):
    (phase,) = phases(samples, pack=pack)
    return steady_stretch(phase, pack)


def briefly(updates):
    """A context in which training is cut short."""
    schedule = replace(window_training._SCHEDULE, updates=updates)
    return patch.multiple(
        window_training,
        _SCHEDULE=schedule,
        _REHEARSAL=schedule,
        _WINDOWS=3000,
        _MOST_STRETCHES=50,
        _HELD_WINDOWS=40,
    )


@cache
def sister_model():
    logs, labels = zip(*map(life, LIVES), strict=True)
    with briefly(250):
        return edgesoh.train(logs, PACK, labels=labels)


def offers(*runs, pack=PACK, model=None):
    source = (model or sister_model()).source(pack)
    return [source.observe(phase) for phase in phases(*runs, pack=pack)]
