"""Seeded lives that no one planned for: odd loads and clocks, failing sensors, and wrong descriptions."""

from dataclasses import replace

import numpy as np

from edgesoh import Pack, Samples
from edgesoh.pack import CHEMISTRIES
from edgesoh.samples import CURRENT, FIRST_CELL, TEMPERATURE, TIME, VOLTAGE
from edgesoh.simulate.duties import lab_cycles, partial_cycles
from edgesoh.simulate.pack import SimulatedPack
from edgesoh.simulate.sensor import EXACT, Sensor

DAY_S = 86400.0


def odd_life(seed, chemistry=None, episodes=8):
    """A pack as its owner describes it, and its samples."""
    rng = np.random.default_rng(seed)
    chemistry = chemistry or list(CHEMISTRIES)[seed % len(CHEMISTRIES)]
    pack = Pack(rng.choice([0.05, 2, 100, 3000]), chemistry, rng.choice([1, 2, 3, 4, 16]))
    simulated = _simulated(rng, pack, rng.choice([0, -1e5, 1.7e9]))
    tables = []
    for _ in range(episodes):
        if rng.random() < 0.1:  # swapped for another
            simulated = _simulated(rng, pack, simulated.time_s + rng.choice([1, DAY_S]))
        simulated.interval_s = rng.choice([10, 30, 60, 120, 600, 3600])
        if rng.random() < 0.3:
            simulated.ambient_c = rng.choice([-25, 0, 25, 25, 55])
        table = Samples.join(list(_episode(rng, simulated))).table
        tables.append(_spoilt(rng, table) if rng.random() < 0.4 else table)
    table = np.vstack(tables)
    if rng.random() < 0.2:
        table = _spoilt(rng, table)
    if rng.random() < 0.3:
        table = table[:, :FIRST_CELL]
        pack = replace(pack, series=max(pack.series + rng.choice([0, 0, -1, 1]), 1))
    pack = replace(pack, rated_ah=pack.rated_ah * rng.choice([1] * 8 + [0.1, 0.5, 2, 10, 1000]))
    return replace(pack, reference_c=rng.choice([None] * 6 + [0.001, 1, 50])), Samples.from_table(table)


def _simulated(rng, pack, start_s):
    rated_ah = pack.rated_ah
    rough = Sensor(
        noise_a=0.003 * rated_ah, offset_a=0.004 * rated_ah, dead_band_a=0.01 * rated_ah, noise_v=0.003
    )
    return SimulatedPack(
        pack,
        soh=rng.uniform(0.5, 1.1),
        fade_per_cycle=rng.choice([0, 0.002, 0.02]),
        cell_capacities=1 + rng.choice([0, 0.05]) * rng.normal(size=pack.series),
        sensor=rng.choice([EXACT, Sensor(noise_a=0.0005 * rated_ah), rough]),
        start_s=start_s,
        seed=rng.integers(1000),
    )


def _episode(rng, simulated):
    rated_ah = simulated.pack.rated_ah
    match rng.integers(10):
        case 0 | 1:
            yield from lab_cycles(simulated, rng.integers(1, 8))
        case 2 | 3:
            yield from partial_cycles(simulated, rng.integers(1, 8), seed=rng.integers(1000))
        case 4:  # a random load, down to phases of one sample
            simulated.interval_s = rng.choice([0.1, 1, 60, 3600])
            yield simulated.drive(np.repeat(rng.normal(0, 0.4 * rated_ah, 60), rng.choice([1, 5])))
        case 5:
            simulated.gap(rng.choice([1e3, 1e6, 1e9]))
            yield simulated.discharge(rng.choice([0.1, 1, 5]))
        case 6:
            simulated.lose_capacity(rng.choice([0.1, 0.5, 0.9]), cell=rng.choice([None, 0]))
            yield from lab_cycles(simulated, 2)
        case 7:  # on float
            yield simulated.charge()
            simulated.interval_s = 3600
            table = simulated.rest(rng.uniform(1, 20) * DAY_S).table
            table[:, CURRENT] += rng.choice([0, 0.001, 0.01, -0.01]) * rated_ah
            yield Samples.from_table(table)
        case 8:  # the ends of a charge and of a discharge, with next to nothing between
            yield simulated.charge()
            yield simulated.rest(rng.choice([100, 4000]))
            yield simulated.discharge()[-rng.integers(1, 4) :]
        case 9:
            yield simulated.charge(rng.choice([0.05, 3]))
            yield simulated.discharge(rng.choice([0.02, 3]))


def _spoilt(rng, table):
    table, some = table.copy(), rng.random(len(table)) < rng.choice([0.02, 0.5, 1])
    match rng.integers(10):
        case 0:
            table[:, CURRENT] *= rng.choice([-1, -1, 0, 0.1, 10])
        case 1:
            table[some, TEMPERATURE] = rng.choice([np.nan, np.nan, -273.15, -40, 120, 6553.5, np.inf])
        case 2:
            table[some, FIRST_CELL:] = rng.choice([np.nan, 0])
        case 3:
            table[some, -1] = rng.choice([np.nan, 0, 3.3, 65.535, np.inf, -1e300])
        case 4:  # stuck
            column = rng.choice([CURRENT, VOLTAGE])
            table[:, column] = table[rng.integers(len(table)), column]
        case 5:
            table[some, rng.integers(FIRST_CELL)] = rng.choice([np.nan, np.inf, 0])
        case 6:  # coarse
            table[:, VOLTAGE:] = table[:, VOLTAGE:].round(1)
            table[:, TIME] = table[:, TIME].round(-1)
        case 7:  # the current is read late
            table[:, CURRENT] = np.roll(table[:, CURRENT], rng.choice([1, 20]))
        case 8:
            table[:, VOLTAGE:] = rng.permutation(table[:, VOLTAGE:])
        case 9:
            table[:, FIRST_CELL:] = table[0, FIRST_CELL:]
    return table
