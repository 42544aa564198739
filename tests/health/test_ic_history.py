import math

import numpy as np
import pytest

from edgesoh import Engine, Pack, Samples
from edgesoh.features.incremental import incremental_capacity
from edgesoh.features.window import Stretch
from edgesoh.health.context import Context
from edgesoh.health.ic_history import IcHistory
from edgesoh.phases import PhaseFinder
from edgesoh.simulate.duties import partial_cycles
from edgesoh.simulate.pack import SimulatedPack

PACK = Pack(50, "nmc", 1)


@pytest.mark.parametrize("direction", ["charge", "discharge"])
def test_a_logistic_plateau_gives_its_derivative_through_millivolt_steps(direction):
    share = np.linspace(0.1, 0.9, 192)
    volts = np.round(3.7 + 0.06 * np.log(share / (1 - share)), 3)
    stretch = Stretch(direction, 0.8, volts if direction == "charge" else volts[::-1], 0.3, math.nan, 0.0)
    curve = incremental_capacity(stretch, PACK, 0.0)
    exact = 50 / (4 * 0.06) / np.cosh((curve.cell_v - 3.7) / 0.12) ** 2
    assert curve.ah_per_v[8:-8] == pytest.approx(exact[8:-8], rel=0.03)


def test_a_voltage_that_stands_or_runs_the_wrong_way_gives_no_curve():
    for volts in (np.full(192, 3.7), np.linspace(4.0, 3.6, 192)):
        assert incremental_capacity(Stretch("charge", 0.5, volts, 0.3, math.nan, 0.0), PACK, 0.0) is None


def charged(rates_c):
    """A history of half charges, a cycle apart."""
    history, finder = IcHistory(Context(PACK)), PhaseFinder(PACK)
    along = np.linspace(0, 1, 60)
    for cycle, rate_c in enumerate(rates_c):
        rows = np.column_stack(
            [1e5 * cycle + along * 1800 / rate_c, np.full(60, 50 * rate_c), 3.6 + 0.4 * along]
        )
        samples = Samples(*rows.T)
        phases = finder.cut(*finder.screen(samples)) + finder.cut(*finder.screen(None)) + finder.close()
        for phase in phases:
            history.observe(phase, cycle)
    return history.curves


@pytest.mark.parametrize("count", [30, 333])
def test_eight_curves_are_spread_from_the_first_to_the_latest(count):
    cycles = [curve.cycles for curve in charged([0.3] * count)]
    assert (len(cycles), cycles[0], cycles[-1]) == (8, 0, count - 1)
    assert np.diff(cycles).max() <= 2 * count / 7


def test_odd_rates_neither_join_the_usual_curves_nor_push_them_out():
    curves = charged([0.3] * 30 + [0.4, 0.5, 0.7, 0.9, 1.2, 0.2] + [0.31])
    assert {round(curve.rate_c, 1) for curve in curves} == {0.3}
    assert (curves[0].cycles, curves[-1].cycles) == (0, 36)


def test_a_new_charger_takes_over_in_time():
    assert charged([0.2] * 20 + [0.5] * 20)[-1].cycles == 39


def test_the_engine_keeps_curves_of_a_pack_that_is_never_cycled_whole():
    engine = Engine(PACK)
    assert engine._curves == ()
    simulated = SimulatedPack(PACK, fade_per_cycle=0.02, interval_s=120)
    list(engine.run(partial_cycles(simulated, 14, depth=(0.4, 0.6))))
    early, late = engine._curves[0], engine._curves[-1]
    assert late.direction == early.direction == "charge"
    assert np.interp(4.05, late.cell_v, late.ah_per_v) < 0.95 * np.interp(4.05, early.cell_v, early.ah_per_v)
