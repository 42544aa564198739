"""What is measured: a simulated pack, its life, and a model to read it."""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from edgesoh.health.lstm import Model
from edgesoh.health.lstm.model import Report
from edgesoh.health.lstm.network import Network
from edgesoh.health.lstm.window import BANDS, STEPS, Known, WindowInputs
from edgesoh.pack import Pack
from edgesoh.samples import Floats, Samples
from edgesoh.simulate.duties import partial_cycles
from edgesoh.simulate.pack import SimulatedPack
from edgesoh.simulate.sensor import Sensor

RATED_AH = 50.0
STEP_S = 60.0
_FADE_PER_CYCLE = 0.002  # ten times a real pack's, so that there is soon a trend to forecast from
_UNITS, _COLUMNS = 20, 7 + 4 * BANDS  # as `train` makes a window model


def stand_in_model(chemistry: str = "nmc") -> Model:
    """A model of a trained one's shape, with random weights and made-up sister packs.

    Training would take a Pi a minute, and the graph's integer arithmetic takes as long with any weights.
    """
    pack, rng = Pack(RATED_AH, chemistry), np.random.default_rng(0)
    network = Network.initial(STEPS, _COLUMNS, _UNITS, 2, rng)
    for weights in (network.head_weights, network.linear_weights):
        weights[:] = rng.normal(0, 1e-4, weights.shape)
    span_v = [pack.empty_v, pack.full_v]
    known = Known(span_v, [0.1, 1.0], None, span_v, [0.0, 1.0], whole=0.9, kept=0.7, level=0.02, tilt=0.01)
    directions = dict.fromkeys(("charge", "discharge"), known)
    sections = {
        "window": WindowInputs(math.log(0.97), [math.log(0.7), 0.0], directions),
        "report": Report(0, 0, 0.7, 1.0, {}, 0.0, 0.0, 0.0),
    }
    age = np.linspace(0, 150, 30)
    sisters = [np.array([age, 1 - pace * _FADE_PER_CYCLE * age]) for pace in (0.9, 1.0, 1.1)]
    return Model._build(network, pack, "window", sections, sisters)


def pack_for(model: Model, cells: int) -> Pack:
    trained = model.pack
    return Pack(RATED_AH, trained.chemistry, cells, empty_v=trained.empty_v, full_v=trained.full_v)


def simulated(pack: Pack, interval_s: float, *, soh: float = 1.0, start_s: float = 0.0) -> SimulatedPack:
    return SimulatedPack(
        pack,
        soh=soh,
        cell_capacities=np.random.default_rng(0).normal(1, 0.005, pack.series),
        sensor=Sensor(noise_a=0.05, noise_v=0.0005, noise_k=0.05),
        interval_s=interval_s,
        start_s=start_s,
    )


def spells(pack: Pack, start_s: float) -> Iterator[Floats]:
    """Without end: three partial cycles, a charge, and a discharge to empty that no rest has yet closed."""
    life = simulated(pack, STEP_S, start_s=start_s)
    life.fade_per_cycle = _FADE_PER_CYCLE
    for seed in count():
        partial = list(partial_cycles(life, 3, depth=(0.3, 0.55), rest_s=1800, seed=seed))
        yield Samples.join([*partial, life.charge(), life.rest(1800), life.discharge()]).table


def discharge(pack: Pack) -> Floats:
    """A row a second, of an hour's slow discharge."""
    return simulated(pack, 1.0).drive(np.full(3600, -0.1 * pack.rated_ah)).table
