import numpy as np
import pytest

from edgesoh import Pack, analyze
from edgesoh.health.context import Context
from edgesoh.health.gauge import Gauge
from edgesoh.health.history import LoadHistory
from edgesoh.phases import find_phases
from edgesoh.simulate.duties import lab_cycles
from edgesoh.simulate.pack import SimulatedPack
from edgesoh.simulate.sensor import Sensor

RATED_AH = 100.0


def simulated(chemistry="nmc", **options):
    options = {"soh": 0.85, "fade_per_cycle": 0, "fade_per_year": 0, "interval_s": 60, **options}
    return SimulatedPack(Pack(RATED_AH, chemistry, 1), **options)


def shallow(pack, drawn_ah, cycles=1, rest_s=7200):
    batches = []
    for _ in range(cycles):
        batches += [pack.charge(), pack.rest(1800), pack.discharge(ah=drawn_ah), pack.rest(rest_s)]
    return batches


def offers(batches, pack):
    return [each.sources["anchors"] for each in analyze(batches, pack) if "anchors" in each.sources]


def learnt_sensor(batches, pack):
    context = Context(pack)
    for phase in find_phases(batches, pack)[1]:
        context.observe(phase)
    return context.sensor


@pytest.mark.parametrize(
    ("chemistry", "drawn_ah"), [("lfp", 72), ("nmc", 55), ("nca", 55), ("lco", 55), ("lead-acid", 55)]
)
def test_a_pack_that_is_never_emptied_gets_an_estimate_whose_interval_holds_the_truth(chemistry, drawn_ah):
    pack = simulated(chemistry)
    last = analyze(shallow(pack, drawn_ah, cycles=3), pack.pack)[-1]
    assert list(last.rests_on) == ["anchors"]
    assert last.soh_low < pack.soh < last.soh_high
    assert last.soh_high - last.soh_low < 0.3
    assert last.soh == pytest.approx(pack.soh, abs=0.08)


def test_the_load_between_two_anchors_may_be_anything():
    errors_ah = []
    for seed in range(8):  # one offer is good to some 3 Ah, so one seed would pass or fail by luck
        wild = simulated()
        demand_a = np.random.default_rng(seed).choice([-90.0, -40.0, 0.0, 30.0], 132)
        batches = [wild.charge(), wild.rest(1800), wild.drive(demand_a), wild.rest(7200)]
        errors_ah.append(offers(batches, wild.pack)[-1] - wild.capacity_ah)
    assert np.mean(np.abs(errors_ah)) < 3


def test_the_plateau_of_lfp_gives_no_anchor():
    pack = simulated("lfp")
    last = analyze(shallow(pack, 35, cycles=3), pack.pack)[-1]
    assert last.soh is None
    assert "below a third" in last.needs


def test_no_voltage_on_the_plateau_of_lfp_is_read_however_long_the_rest():
    pack = simulated("lfp")
    batches = [pack.charge()]
    for _ in range(16):  # down to 45 %
        batches += [pack.discharge(ah=2.9), pack.rest(4 * 3600)]
    context = Context(pack.pack)
    gauge, depths = Gauge(context), []
    for phase in find_phases(batches, pack.pack)[1]:
        context.observe(phase)
        gauge.observe(phase)
        if depth := gauge.read(phase, len(phase.time_s) - 1):
            depths.append(depth.value)
    assert max(depths) < 0.05


def test_no_charge_is_counted_across_a_gap():
    pack = simulated()
    batches = [pack.charge(), pack.rest(1800), pack.discharge(ah=15)]
    pack.discharge(ah=25)
    pack.gap(4 * 3600)
    batches += [pack.discharge(ah=15), pack.rest(7200)]
    assert offers(batches, pack.pack) == []


@pytest.mark.parametrize("offset_a", [0.3, -0.2])
def test_the_offset_of_the_current_sensor_is_learnt_between_full_charges(offset_a):
    pack = simulated(sensor=Sensor(offset_a=offset_a))
    batches = shallow(pack, 40, cycles=8, rest_s=20 * 3600)
    assert learnt_sensor(batches, pack.pack).offset_a == pytest.approx(offset_a, abs=0.03)


@pytest.mark.parametrize(
    "sensor", [Sensor(offset_a=0.3), Sensor(dead_band_a=0.5)], ids=["offset", "dead band"]
)
def test_a_standby_load_that_the_sensor_misreads_does_not_change_the_capacity(sensor):
    def last_offer(sensor):
        pack, batches = simulated(sensor=sensor), []
        for _ in range(10):  # 8 Ah go at 0.4 A
            batches += [
                pack.charge(),
                pack.drive(np.full(1200, -0.4)),
                pack.discharge(ah=50),
                pack.rest(7200),
            ]
        return offers(batches, pack.pack)[-1]

    assert last_offer(sensor) == pytest.approx(last_offer(Sensor()), abs=2.5)


def test_the_charge_that_lead_acid_loses_is_not_taken_for_capacity():
    pack = simulated("lead-acid")
    sensor = learnt_sensor(shallow(pack, 55, cycles=5), pack.pack)
    stored_ah, _ = sensor.true_ah(read_ah=60, seconds=6 * 3600, zero_s=0, charged_ah=60)
    assert stored_ah == pytest.approx(60 * pack.charge_efficiency, abs=0.5)


def raised(batches, by_v):
    """As from a cell whose curve lies above its chemistry's in the middle."""
    for batch in batches:
        cell_v = batch.voltage_v
        batch.table[:, [2, 4]] += (
            by_v * np.clip(np.minimum(4.15 - cell_v, cell_v - 3.05) / 0.3, 0, 1)[:, None]
        )
    return batches


def test_whole_cycles_refine_the_curve():
    fresh, taught = simulated(), simulated()
    before = offers(raised(shallow(fresh, 50), 0.04), fresh.pack)[-1]
    after = offers(raised([*lab_cycles(taught, 2), *shallow(taught, 50)], 0.04), taught.pack)[-1]
    assert abs(before - fresh.capacity_ah) > 5
    assert after == pytest.approx(taught.capacity_ah, abs=2)


def test_a_curve_from_the_user_replaces_that_of_the_chemistry():
    slow = simulated(rate_c=0.02, interval_s=600)
    slow.charge(0.5)
    (reference,) = raised([slow.discharge()], 0.04)
    socs = np.linspace(1, 0, len(reference))
    ocv = [(soc, np.interp(-soc, -socs, reference.voltage_v) + 0.008) for soc in np.linspace(0, 1, 41)]
    pack = simulated()
    batches = raised(shallow(pack, 50), 0.04)
    assert offers(batches, Pack(RATED_AH, "nmc", 1, ocv=ocv))[-1] == pytest.approx(pack.capacity_ah, abs=4)


def test_real_lfp_drive_cycles(reference):
    last = analyze(reference / "data/a123_lfp_dynamic/a123_p25.csv.gz", Pack(2.05, "lfp", 1, empty_v=2.0))[-1]
    assert last.soh_low * 2.05 < 2.03 < last.soh_high * 2.05
    assert last.capacity_ah == pytest.approx(2.03, abs=0.08)


@pytest.mark.parametrize("celsius", ["n25", "p05", "p35"])
def test_real_lfp_is_read_honestly_part_of_the_way_down_a_drive_cycle(reference, celsius):
    log = reference / f"data/a123_lfp_dynamic/a123_{celsius}.csv.gz"
    known = [each for each in analyze(log, Pack(2.05, "lfp", 1, empty_v=2.0)) if each.soh is not None]
    assert len(known) > 3
    assert all(each.soh_low * 2.05 < 2.03 < each.soh_high * 2.05 for each in known)
    assert np.mean([each.capacity_ah for each in known]) == pytest.approx(2.03, rel=0.05)


def test_braking_on_the_way_down_leaves_lfp_on_its_discharge_branch():
    pack = simulated("lfp")
    batches = [pack.charge(), pack.drive(np.tile([60.0] * 3 + [-60.0] * 5, 25)), pack.rest(1800)]
    history = LoadHistory(RATED_AH)
    for phase in find_phases(batches, pack.pack)[1]:
        history.observe(phase)
    assert history.past(phase, len(phase.time_s) - 1).side == -1


def test_a_broken_record_gets_no_confident_figure(reference):
    estimates = analyze(reference / "data/nasa_cold/B0050.csv.gz", Pack(2.0, "nca", 1, empty_v=2.7))
    known = [each for each in estimates if each.soh is not None]
    assert min(each.soh_high - each.soh_low for each in known) > 0.06
    assert max(each.soh for each in known) < 1.1
