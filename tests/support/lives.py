"""Short lives that between them bring every part of the engine into play. Each is a pack, a log and a model."""

from contextlib import contextmanager
from functools import cache
from unittest.mock import patch

import numpy as np

from edgesoh import Pack, Samples
from edgesoh.health.symbolic import watch
from edgesoh.simulate.duties import hotel_and_pulse, lab_cycles, partial_cycles
from edgesoh.simulate.pack import SimulatedPack

from support import ageing, pulsed, windows


@contextmanager
def short_records():
    """Lets the `symbolic` source measure after an hour or two."""
    with patch.object(watch, "_RECORD_BLOCKS", 2):
        yield


@cache
def storage():
    """Counted as it ages fast, and then in partial service. One cell is weak."""
    simulated = SimulatedPack(
        Pack(100, "nmc", 4), fade_per_cycle=0.004, cell_capacities=[1, 1, 0.93, 1], interval_s=120
    )
    log = [*lab_cycles(simulated, 14), *partial_cycles(simulated, 6, depth=(0.4, 0.6))]
    return Pack(100, "nmc"), Samples.join(log), None


@cache
def locomotive():
    simulated, log = SimulatedPack(pulsed.PACK, sensor=pulsed.SENSOR), []
    for visit in range(7):
        simulated.interval_s = 2
        log += hotel_and_pulse(simulated, 2)
        simulated.interval_s = 300
        log += [simulated.charge(), simulated.discharge()] if visit < 6 else [simulated.charge()]
        simulated.gap(8 * 86400)
        simulated.lose_capacity(0.04)
    return pulsed.PACK, Samples.join(log), None


@cache
def cycled():
    return ageing.PACK, ageing.ageing_log(np.linspace(0.95, 0.85, 8), step_s=60), ageing.young_model()


@cache
def windowed():
    ends = ((0.05, 0.95), (0.8, 0.4), (0.3, 0.7))
    return windows.PACK, windows.life(np.linspace(0.97, 0.88, 8), ends)[0], windows.sister_model()
