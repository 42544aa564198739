"""The pack behind a simulated device that replays no log."""

from collections.abc import Iterator

import numpy as np

from edgesoh.pack import Pack
from edgesoh.samples import Samples
from edgesoh.simulate.pack import SimulatedPack
from edgesoh.simulate.sensor import Sensor

LIVE_PACK = Pack(20.0, "lfp", 4)

_LOAD_A = (4.0, 20.0)
_LOAD_LASTS_S = (5, 60)
_REST_S = 300.0


def live_samples() -> Iterator[Samples]:
    """Endless samples of `LIVE_PACK`, a second apart: a varying load until empty, then a full charge."""
    simulated = SimulatedPack(
        LIVE_PACK,
        soh=0.94,
        soc=0.8,
        cell_capacities=(1.01, 1.0, 0.98, 1.005),
        cell_resistances=(1.0, 0.95, 1.15, 1.0),
        sensor=Sensor(noise_a=0.01, noise_k=0.05),
        interval_s=1.0,
    )
    second = 0
    for samples in _life(simulated):
        # A BMS reports on its own beat, whenever a cut-off falls.
        samples.time_s[:] = second + np.arange(len(samples))
        second += len(samples)
        yield samples


def _life(simulated: SimulatedPack) -> Iterator[Samples]:
    rng = np.random.default_rng(0)
    while True:
        load = simulated.drive(np.full(rng.integers(*_LOAD_LASTS_S), -rng.uniform(*_LOAD_A)))
        yield load
        if load.current_a[-1] > -_LOAD_A[0] / 2:  # the BMS has cut the load off
            yield simulated.rest(_REST_S)
            yield simulated.charge()
            yield simulated.rest(_REST_S)
