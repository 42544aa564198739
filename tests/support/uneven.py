"""Packs of 16 unlike cells behind a cheap BMS."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from edgesoh import Pack, Samples
from edgesoh.simulate.duties import lab_cycles, partial_cycles
from edgesoh.simulate.pack import SimulatedPack
from edgesoh.simulate.sensor import Sensor

SERIES, ODD = 16, 7  # the odd cell's number
RATED_AH = 100.0

# The odd cell's capacity, state of charge and resistance. A weak cell may be level with the rest at any charge.
FAULTS = {
    "healthy": (1.0, 0.0, 1.0),
    "weak": (0.92, 0.0, 1.0),
    "weak, level at full": (0.92, -0.043, 1.0),
    "low": (1.0, -0.08, 1.0),
    "high": (1.0, 0.08, 1.0),
    "resistive": (1.0, 0.0, 1.6),
}


def uneven_pack(chemistry: str, fault: str, seed: int = 0, **options: Any) -> SimulatedPack:
    rng = np.random.default_rng(seed)
    capacities, socs = rng.normal(1, 0.004, SERIES), rng.normal(0, 0.003, SERIES)
    resistances = rng.normal(1, 0.03, SERIES)
    capacities[ODD - 1], socs[ODD - 1], resistances[ODD - 1] = FAULTS[fault]
    return SimulatedPack(
        Pack(RATED_AH, chemistry, SERIES),
        cell_capacities=capacities,
        cell_soc_offsets=socs,
        cell_resistances=resistances,
        sensor=Sensor(noise_a=0.1, noise_v=0.001),
        seed=seed,
        **options,
    )


def misread(batches: Iterable[Samples], seed: int = 0) -> Samples:
    """Each channel is a few millivolts off, and rounds to one."""
    samples = Samples.join(list(batches))
    offsets_v = np.random.default_rng([seed, 1]).uniform(-0.004, 0.004, SERIES)
    cells_v = np.round(samples.cell_voltages_v + offsets_v, 3)
    return Samples(samples.time_s, samples.current_a, samples.voltage_v, samples.temperature_c, cells_v)


def whole(simulated: SimulatedPack, seed: int = 0) -> Iterator[Samples]:
    return lab_cycles(simulated, 3)


def partial(simulated: SimulatedPack, seed: int = 0) -> Iterator[Samples]:
    return partial_cycles(simulated, 12, depth=(0.3, 0.7), seed=seed)


def shallow(simulated: SimulatedPack, seed: int = 0) -> Iterator[Samples]:
    return partial_cycles(simulated, 20, depth=(0.15, 0.35), seed=seed)


def middle(simulated: SimulatedPack, seed: int = 0) -> Iterator[Samples]:
    """Between 45 and 80 % of the charge, which for LFP is all plateau."""
    yield simulated.charge(ah=0.3 * RATED_AH)
    for _ in range(12):
        yield simulated.discharge(ah=0.35 * RATED_AH)
        yield simulated.rest(1800)
        yield simulated.charge(ah=0.35 * RATED_AH)


def restless(simulated: SimulatedPack, seed: int = 0) -> Iterator[Samples]:
    """Discharges to about a fifth, under a load that changes every few minutes."""
    rng = np.random.default_rng(seed)
    for _ in range(6):
        yield simulated.charge()
        demand_a = np.repeat(rng.uniform(0.05, 0.8, 200), rng.integers(1, 15, 200)) * RATED_AH
        drawn_ah = np.cumsum(demand_a) * simulated.interval_s / 3600
        yield simulated.drive(-demand_a[drawn_ah < 0.75 * RATED_AH])
        yield simulated.rest(1800)
