"""Thousands of noisy offers that share a bias must not carry the estimate away from them all."""

import math

import numpy as np
import pytest

from edgesoh import Pack, analyze
from edgesoh.health.conditions import Conditions, Load
from edgesoh.health.context import Context
from edgesoh.health.lstm.window import Known, WindowInputs, WindowSource
from edgesoh.health.tracker import Tracker, Wear
from edgesoh.simulate.duties import partial_cycles
from edgesoh.simulate.pack import SimulatedPack

from support.windows import PACK, phases, run


def belief_after(offers, rated_ah):
    tracker = Tracker(rated_ah)
    for offer in offers:
        tracker.age(Wear(cycles=1, days=1))
        tracker.update({"source": offer})
    return tracker.belief()


@pytest.mark.parametrize("load", [Load(0.5, 10, 0), Load(1.0, 25, 0)], ids=["cold", "fast"])
def test_scattered_counts_under_one_correction(load):
    conditions, rng = Conditions(Pack(100, "lfp", 4), 0.5), np.random.default_rng(0)
    clean = conditions.refer(85, 0.4, load)
    counts = (conditions.refer(ah, 0.4, load) for ah in rng.normal(85, clean.sigma_ah, 1000))
    belief = belief_after(counts, 100)
    assert belief.low < clean.capacity_ah / 100 < belief.high


@pytest.mark.parametrize("last_soh", [0.85, 0.7], ids=["within the labels", "below them"])
def test_scattered_readings_of_a_model(last_soh):
    sohs = np.linspace(0.95, last_soh, 1500)
    read = np.log(sohs) + np.random.default_rng(0).normal(0, 0.01, len(sohs))
    answers = (np.array([each, math.log(0.01 / 0.02) / 2]) for each in read)
    known = Known([3.4, 4.2], [0.5, 0.5], None, [3.4, 4.2], [0.0, 1.0], 0.9, level=0.015)
    inputs = WindowInputs(0.0, [math.log(0.8), 0.0], {"charge": known})
    source = WindowSource(inputs, lambda _rows: next(answers), Context(PACK), None)
    (phase,) = phases(run(0.9, 0.2, 0.6))
    belief = belief_after((source.observe(phase) for _ in sohs), PACK.rated_ah)
    assert belief.soh == pytest.approx(last_soh, abs=0.02)


def test_anchors_of_an_lfp_pack_that_is_never_emptied():
    pack = Pack(100, "lfp", 4)
    simulated = SimulatedPack(pack, interval_s=60, fade_per_cycle=1e-4, fade_per_year=0)
    last = analyze(partial_cycles(simulated, 1500, depth=(0.68, 0.85)), pack)[-1]
    assert last.soh_low < simulated.soh < last.soh_high
