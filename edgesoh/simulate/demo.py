"""The demo's scenario: a few packs to learn from, and another to watch."""

from collections.abc import Iterator

import numpy as np

from edgesoh.health.lstm import Model
from edgesoh.pack import Pack
from edgesoh.samples import Samples
from edgesoh.simulate.duties import lab_cycles, partial_cycles
from edgesoh.simulate.pack import SimulatedPack
from edgesoh.simulate.sensor import Sensor
from edgesoh.training import Progress, train

PACK = Pack(50.0, "nmc", 4)
TRAINING_PACKS, TRAINING_CYCLES, WATCHED_CYCLES = 3, 8, 14

_DEPTH = (0.3, 0.55)
_FADE_PER_CYCLE = 0.016  # some eighty times a real pack's, to show a whole life in seconds


def train_model(progress: Progress) -> Model:
    """An LSTM trained on packs like the watched one, labelled by their own counts."""
    return train([_sister(seed) for seed in range(1, TRAINING_PACKS + 1)], PACK, progress=progress)


def watched_pack() -> tuple[SimulatedPack, Iterator[Samples]]:
    """A pack that the model has not seen and that is never emptied, and its samples."""
    simulated = _build(seed=0)
    return simulated, partial_cycles(simulated, WATCHED_CYCLES, depth=_DEPTH)


def _sister(seed: int) -> Iterator[Samples]:
    """Service like the watched pack's, with a full cycle now and then to give the labels."""
    simulated = _build(seed)
    yield from lab_cycles(simulated, 1)
    for cycle in range(TRAINING_CYCLES):
        yield from partial_cycles(simulated, 3, depth=_DEPTH, seed=seed * TRAINING_CYCLES + cycle)
        yield from lab_cycles(simulated, 1)


def _build(seed: int) -> SimulatedPack:
    """No two packs have the same cells, wear, room or sensor errors."""
    rng = np.random.default_rng(seed)
    return SimulatedPack(
        PACK,
        fade_per_cycle=_FADE_PER_CYCLE * rng.uniform(0.9, 1.2),
        cell_capacities=rng.normal(1, 0.005, PACK.series),
        cell_resistances=rng.normal(1, 0.04, PACK.series),
        ambient_c=rng.uniform(23, 27),
        sensor=Sensor(
            noise_a=0.05,
            offset_a=rng.normal(0, 0.02),
            gain=rng.normal(1, 0.003),
            noise_v=0.0005,
            noise_k=0.05,
        ),
        interval_s=60.0,
        seed=seed,
    )
