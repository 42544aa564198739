import numpy as np
import pytest

from edgesoh import Pack, Samples, analyze
from edgesoh.simulate.duties import lab_cycles
from edgesoh.simulate.pack import SimulatedPack
from tests.support.script import CELL, Script


def commissioned(chemistry="nmc", series=1, cycles=1):
    simulated = SimulatedPack(Pack(50.0, chemistry, series), fade_per_cycle=0, fade_per_year=0)
    return simulated, [*lab_cycles(simulated, cycles), simulated.charge(), simulated.discharge(ah=8.0)]


def shallow(simulated, count, rate_c=None):
    """Cycles that reach neither full nor empty, and never rest."""
    for _ in range(count):
        yield simulated.discharge(rate_c, ah=20.0)
        yield simulated.charge(rate_c, ah=20.0 / simulated.charge_efficiency)


def offers_ah(batches, pack, since_s=0.0):
    estimates = analyze([Samples.join(batches)], pack)
    return [each.sources["curve"] for each in estimates if "curve" in each.sources and each.time_s > since_s]


@pytest.mark.parametrize(("chemistry", "series"), [("nmc", 1), ("nca", 4)])
def test_fade_is_tracked_from_shallow_cycles_alone(chemistry, series):
    simulated, batches = commissioned(chemistry, series)
    simulated.fade_per_cycle = 0.008
    *earlier, last = analyze([*batches, *shallow(simulated, 40)], simulated.pack)
    latest_ah = [each.sources["curve"] for each in earlier[-6:] if "curve" in each.sources]
    assert simulated.soh < 0.9
    assert np.mean(latest_ah) == pytest.approx(simulated.capacity_ah, abs=1.5)
    assert last.soh_low < simulated.soh < last.soh_high < 0.96
    assert max(last.rests_on, key=last.rests_on.get) == "curve"


def test_relaxation_after_each_reversal_is_not_ageing():
    simulated, batches = commissioned()
    assert analyze([*batches, *shallow(simulated, 40)], simulated.pack)[-1].soh == pytest.approx(1, abs=0.01)


def test_cooler_weather_is_not_ageing():
    simulated, batches = commissioned()
    simulated.ambient_c = 19.0
    found = offers_ah([*batches, *shallow(simulated, 10)], simulated.pack)
    assert np.mean(found[-10:]) == pytest.approx(simulated.capacity_ah, rel=0.02)


@pytest.mark.parametrize(("ambient_c", "rate_factor"), [(5.0, 1.0), (25.0, 0.5)])
def test_abstains_in_conditions_with_no_reference(ambient_c, rate_factor):
    simulated, batches = commissioned()
    simulated.ambient_c = ambient_c
    batches.append(simulated.rest(7200))
    since_s = simulated.time_s
    batches += shallow(simulated, 3, rate_factor * simulated.rate_c)
    assert offers_ah(batches, simulated.pack, since_s) == []


def test_abstains_on_the_flat_curve_of_lfp():
    simulated, batches = commissioned("lfp")
    assert offers_ah([*batches, *shallow(simulated, 3)], simulated.pack) == []


def test_abstains_with_no_whole_cycle():
    simulated = SimulatedPack(Pack(50.0, "nmc", 1), soc=0.8)
    assert offers_ah(list(shallow(simulated, 3)), simulated.pack) == []


def test_charge_from_empty_to_full_stands_in_for_a_count():
    script = Script().ramp(6480, 1.0, (CELL.empty_v, 4.2)).ramp(720, (1.0, 0.04), 4.2)
    assert offers_ah([script.samples], CELL) == [pytest.approx(1.8 + 0.104, rel=0.01)]


@pytest.mark.parametrize(("held_s", "offered"), [(0, True), (14400, False)])
def test_never_offers_less_than_the_phase_moved(held_s, offered):
    script = Script().cycle(1.7).charge().gap(30 * 86400)
    since_s = script.now_s
    script.ramp(2700, 1.0, (3.85, 4.2))
    if held_s:
        script.ramp(held_s, (0.8, 0.3), 4.2)
    assert bool(offers_ah([script.samples], CELL, since_s)) == offered
