import numpy as np
import pytest

from edgesoh.engine import analyze
from edgesoh.errors import PackError
from edgesoh.pack import CHEMISTRIES, Pack
from edgesoh.samples import Samples
from edgesoh.simulate.duties import lab_cycles, partial_cycles
from edgesoh.simulate.pack import SimulatedPack
from edgesoh.simulate.sensor import EXACT, Sensor

NMC = Pack(10, "nmc", 4)


def exact(pack=NMC, **options):
    return SimulatedPack(pack, **{"sensor": EXACT, "fade_per_cycle": 0, "fade_per_year": 0, **options})


def moved_ah(samples, since_s):
    return float(samples.current_a @ np.diff(samples.time_s, prepend=since_s)) / 3600


def delivered_ah(simulated, rate_c=None):
    simulated.charge()
    simulated.rest(7200)
    since_s = simulated.time_s
    return -moved_ah(simulated.discharge(rate_c), since_s)


@pytest.mark.parametrize("chemistry", CHEMISTRIES)
def test_pack_delivers_the_health_asked_for(chemistry):
    simulated = exact(Pack(10, chemistry, 3), soh=0.85)
    assert delivered_ah(simulated) == pytest.approx(8.5, abs=0.01)
    assert simulated.capacity_ah == pytest.approx(8.5, abs=0.001)


@pytest.mark.parametrize("chemistry", CHEMISTRIES)
def test_engine_counts_the_truth_of_every_lab_cycle(chemistry):
    simulated = SimulatedPack(Pack(10, chemistry, 6), fade_per_cycle=0.01)
    counts = [each for each in analyze(lab_cycles(simulated, 5), simulated.pack) if "count" in each.sources]
    assert len(counts) == 5
    for each in counts:
        assert each.sources["count"] / 10 == pytest.approx(simulated.soh_at(each.time_s), abs=0.003)
    assert 0.93 < simulated.soh < 0.96


@pytest.mark.parametrize("interval_s", [1, 30, 1200])
def test_limits_act_on_the_extreme_cell_at_any_interval(interval_s):
    simulated = exact(cell_capacities=(1, 0.9, 1, 1), interval_s=interval_s)
    charge, discharge = simulated.charge(), simulated.discharge()
    assert charge.cell_voltages_v[-1, 1] == pytest.approx(4.2, abs=0.003)
    assert charge.cell_voltages_v.max() < 4.205
    assert charge.current_a[-1] < 0.6
    assert discharge.cell_voltages_v[-1, 1] == pytest.approx(3.0, abs=0.002)
    assert discharge.cell_voltages_v[-1, 0] > 3.1


def test_weak_cell_is_extreme_at_both_ends_and_an_unbalanced_one_is_always_low():
    for options, highest_when_full in (
        ({"cell_capacities": (1, 1, 0.9, 1)}, True),
        ({"cell_soc_offsets": (0, 0, -0.1, 0)}, False),
    ):
        simulated = exact(**options)
        assert simulated.soh == pytest.approx(0.9, abs=0.015)
        assert (simulated.charge().cell_voltages_v[-1].argmax() == 2) == highest_when_full
        assert simulated.discharge().cell_voltages_v[-1].argmin() == 2


def test_cold_and_wear_raise_the_resistance():
    def sag_v(**options):
        simulated = exact(**options)
        return simulated.rest(10).voltage_v[-1] - simulated.drive([-10]).voltage_v[0]

    assert sag_v(ambient_c=0) > 1.8 * sag_v()
    assert sag_v(soh=0.8) > 1.3 * sag_v()


def test_cold_and_haste_deliver_less_but_leave_the_truth():
    cold = exact(ambient_c=-5)
    assert delivered_ah(cold) < 9.7
    assert delivered_ah(exact(), rate_c=2) < 9.8
    assert cold.soh == pytest.approx(1, abs=1e-4)


def test_load_warms_the_pack_and_rest_cools_it_exponentially():
    simulated = exact(soc=1)
    rise_k = simulated.discharge(1).temperature_c[-1] - 25
    assert 4 < rise_k < 15
    since_s = simulated.time_s
    rest = simulated.rest(1e6)
    np.testing.assert_allclose(
        rest.temperature_c - 25, rise_k * np.exp((since_s - rest.time_s) / 900), atol=1e-9
    )


def test_rested_voltage_remembers_the_direction():
    charged, discharged = exact(Pack(10, "lfp"), soc=0.3), exact(Pack(10, "lfp"), soc=0.7)
    charged.charge(ah=2)
    discharged.discharge(ah=2)
    gap_v = charged.rest(7200).voltage_v[-1] - discharged.rest(7200).voltage_v[-1]
    assert gap_v == pytest.approx(0.03, abs=0.003)


def test_lead_acid_takes_more_than_it_gives():
    simulated = exact(Pack(100, "lead-acid", 6))
    given_ah, since_s = delivered_ah(simulated), simulated.time_s
    assert given_ah / moved_ah(simulated.charge(), since_s) == pytest.approx(0.9, abs=0.005)


def test_amounts_are_met():
    assert moved_ah(exact().charge(ah=1.234), 0) == pytest.approx(1.234)
    assert moved_ah(exact().discharge(ah=1.234), 0) == pytest.approx(-1.234)


def test_bms_blocks_a_load_until_the_demand_reverses():
    simulated = exact(soc=0.05)
    load = simulated.drive(np.full(100, -10))
    assert load.cell_voltages_v.min() == pytest.approx(3.0, abs=0.002)
    assert load.time_s[-1] == 3000
    assert load.current_a[-1] == 0
    assert simulated.drive([-1, 5, 5, -1]).current_a.tolist() == [0, 5, 5, -1]


def test_time_always_advances_even_against_a_limit():
    simulated = exact()
    actions = [simulated.charge] * 3 + [simulated.discharge] * 3
    batches = [act() for act in actions] + [simulated.drive(np.tile([-40, 40, 40], 2000))]
    assert np.diff(Samples.join(batches).time_s).min() > 0


def test_history_keeps_the_truth_from_before_a_drop_and_a_gap():
    simulated = exact(fade_per_year=0.1)
    simulated.rest(600)
    simulated.lose_capacity(0.2, cell=1)
    simulated.gap(365 * 86400)
    assert simulated.rest(60).time_s[0] > 365 * 86400
    truths = [simulated.soh_at(time_s) for time_s in (300, 900, simulated.time_s)]
    assert truths == pytest.approx([1, 0.8, 0.7], abs=0.02)


def test_truth_of_a_discharge_survives_a_rounded_clock():
    simulated = exact(soc=1, fade_per_cycle=0.02)
    end_s = simulated.discharge().time_s[-1]
    assert simulated.soh_at(end_s + 0.001) == pytest.approx(1, abs=1e-4)
    assert simulated.soh_at(end_s + 1) < 0.992


def test_sensor_errors_reach_the_samples_but_not_the_pack():
    sensor = Sensor(noise_a=0, gain=1.1, offset_a=0.2, dead_band_a=0.5, has_cell_voltages=False)
    misread, true = exact(sensor=sensor), exact()
    samples = misread.drive([0, -0.4, -10])
    true.drive([0, -0.4, -10])
    assert samples.current_a == pytest.approx([0, 0, -10.8])
    assert samples.cell_voltages_v.size == 0
    np.testing.assert_array_equal(misread.cell_socs, true.cell_socs)


def test_seed_fixes_the_noise():
    first, again, other = (SimulatedPack(NMC, seed=seed).charge().table for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("chemistry", ["lfp", "lead-acid"])
def test_partial_cycles_neither_empty_the_pack_nor_always_fill_it(chemistry):
    simulated = exact(Pack(10, chemistry))
    socs = np.array([simulated.cell_socs[0] for _ in partial_cycles(simulated, 20)]).reshape(20, 4)
    assert socs.min() > 0.2
    assert np.flatnonzero(socs[:, 0] > 0.95).tolist() == [0, 5, 10, 15]


@pytest.mark.parametrize(
    ("mistake", "named"),
    [
        (lambda: exact(cell_capacities=(1, 1)), "cell_capacities"),
        (lambda: exact(cell_soc_offsets=(0, 0)), "cell_soc_offsets"),
        (lambda: exact(soc=80), "soc"),
        (lambda: exact(soh=90), "soh"),
        (lambda: exact().discharge(-1), "rate_c"),
        (lambda: exact().drive([np.nan]), "current_a"),
        (lambda: exact().lose_capacity(10), "share"),
    ],
)
def test_impossible_script_is_refused_by_name(mistake, named):
    with pytest.raises(PackError, match=named):
        mistake()
