import json
import math

import numpy as np
import pytest

from edgesoh import Engine, Pack, Samples, analyze
from edgesoh.simulate.duties import lab_cycles
from edgesoh.simulate.pack import SimulatedPack

from support.odd_lives import odd_life

pytestmark = pytest.mark.filterwarnings("error")


def assert_sound(estimates):
    assert [each.time_s for each in estimates] == sorted(each.time_s for each in estimates)
    for each in estimates:
        json.dumps(each.to_dict(), allow_nan=False)
        assert all(ah > 0 for ah in each.sources.values())
        for interval in (
            (each.soh_low, each.soh, each.soh_high),
            (each.rul_low, each.rul_cycles, each.rul_high),
            (each.rul_days_low, each.rul_days, each.rul_days_high),
        ):
            low, middle, high = (math.inf if figure is None else figure for figure in interval)
            assert 0 <= low <= middle <= high


@pytest.mark.parametrize("seed", range(10))
def test_an_odd_life_gives_sound_estimates_whatever_the_batching_and_the_future(seed):
    pack, samples = odd_life(seed, episodes=5)
    whole = analyze([samples], pack)
    assert_sound(whole)

    cuts = np.sort(np.random.default_rng(seed).integers(0, len(samples), 30))
    engine, early = Engine(pack), []
    for table in np.split(samples.table, cuts):
        early += engine.feed(Samples.from_table(table))
        assert early == whole[: len(early)]
    assert early + engine.finish() == whole


def test_a_clock_that_leaps_from_1970_does_not_wear_the_pack_out():
    simulated = SimulatedPack(Pack(2, "nmc", 1), fade_per_cycle=0.003, interval_s=120)
    before, after = (Samples.join(lab_cycles(simulated, count)) for count in (15, 3))
    after.time_s[:] += 1.7e9
    estimates = analyze([before, after], simulated.pack)
    assert_sound(estimates)
    assert min(each.soh for each in estimates if each.soh is not None) > 0.8
    assert estimates[-1].soh == pytest.approx(simulated.soh, abs=0.01)
    assert estimates[-1].rul_low < (simulated.soh - 0.8) / 0.003


def test_a_huge_ripple_about_no_current_in_the_cold_gives_no_estimate():
    simulated = SimulatedPack(Pack(2, "nmc", 1))
    charged = [simulated.charge(), simulated.rest(600)]
    ticks = np.arange(1, 40000)
    current_a = 100 * (-1.0) ** ticks - 0.02
    voltage_v = np.linspace(4.1, 2.9, len(ticks)) + 0.002 * current_a
    rippling = Samples(simulated.time_s + 0.1 * ticks, current_a, voltage_v, -30)
    assert analyze([*charged, rippling], simulated.pack)[-1].soh is None
