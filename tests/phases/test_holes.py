"""Missing samples whose net charge is known. Expected capacities are the simulator's own."""

from functools import cache

import numpy as np
import pytest

from edgesoh import Engine, Pack, Samples, analyze
from edgesoh.errors import SamplesError
from edgesoh.phases import Kind, find_phases
from edgesoh.simulate.pack import SimulatedPack

from support.holes import PACK, changing_discharge, counts, holed


def charged(pack=PACK):
    simulated = SimulatedPack(pack, soh=0.9, interval_s=10)
    return simulated, [simulated.charge(), simulated.rest(1800)]


def with_unseen(seen, unseen, later):
    return holed(Samples.join([*seen, *unseen, *later]), (seen[-1].time_s[-1], unseen[-1].time_s[-1] + 1))


@cache
def bridged():
    samples, hole_s, truth_ah = changing_discharge()
    return holed(samples, hole_s), truth_ah


def test_count_spans_a_long_hole_in_which_the_load_changed():
    batches, truth_ah = bridged()
    assert counts(analyze(batches, PACK)) == pytest.approx([truth_ah], rel=0.003)
    assert counts(analyze([Samples.join(batches)], PACK)) == []


def test_hole_widens_the_interval():
    whole, across = (analyze(each, PACK)[-1] for each in ([changing_discharge()[0]], bridged()[0]))
    assert across.soh_high - across.soh_low > whole.soh_high - whole.soh_low


def test_after_gap_overrules_the_charge():
    first, second = bridged()[0]
    second = Samples.from_table(second.table, after_gap=True, bridged_ah=second.bridged_ah)
    assert counts(analyze([first, second], PACK)) == []


@pytest.mark.parametrize("rows", [1, 7])
def test_neither_batches_nor_a_restore_change_the_estimates(rows):
    samples, (start_s, end_s), _ = changing_discharge()
    batches = holed(samples, (start_s - 300, start_s - 270), (start_s, end_s), (end_s + 1, end_s + 400))
    engine, estimates = Engine(PACK), []
    for batch in batches:
        for start in range(0, len(batch), rows):
            estimates += engine.feed(batch[start : start + rows])
            if not start:
                engine = Engine.restore(engine.save(), PACK)
    assert estimates + engine.finish() == analyze(batches, PACK)
    assert len(counts(estimates)) == 1


def test_short_hole_stays_in_its_phase_with_its_charge_and_makes_no_step():
    time_s = np.r_[0:600:10, 630:1200:10]
    current_a = np.where(time_s < 600, -2.0, -4.0)
    samples = Samples(time_s, current_a, 7.6 + 0.02 * current_a)
    later = Samples.from_table(samples.table[60:], bridged_ah=-0.04)
    (plain,), (phase,) = (find_phases(each, PACK)[1] for each in ([samples], [samples[:60], later]))
    assert (plain.steps.count, phase.steps) == (1, None)
    assert phase.net_ah == pytest.approx(-(2 * 590 + 4 * 560) / 3600 - 0.04)
    assert np.all(phase.ripple_a == 0)


def test_short_hole_that_hid_a_load_ends_the_rest():
    rest = Samples(np.arange(0, 600, 10), 0, 7.6)
    later = Samples(np.arange(690, 1200, 10), 0, 7.58, bridged_ah=-0.25)
    first, second = find_phases([rest, later], PACK)[1]
    assert (first.kind, first.end_s, second.start_s, second.after_gap) == (Kind.REST, 590, 690, True)
    assert (first.net_ah, second.net_ah, second.charge_ah[0]) == (0, 0, -0.25)


def test_hole_at_the_start_of_a_discharge_fakes_no_full():
    # Just after it, the voltage alone would say that the pack is still full.
    simulated, seen = charged()
    unseen = [simulated.discharge(ah=0.1), simulated.rest(3000)]
    batches = with_unseen(seen, unseen, [simulated.rest(600), simulated.discharge()])
    assert counts(analyze(batches, PACK)) == pytest.approx([simulated.capacity_ah], rel=0.003)


def test_reversal_within_a_hole_leaves_the_count_right():
    simulated, seen = charged()
    seen.append(simulated.discharge(ah=4))
    unseen = [simulated.charge(ah=2), simulated.discharge(ah=3)]
    batches = with_unseen(seen, unseen, [simulated.discharge()])
    assert counts(analyze(batches, PACK)) == pytest.approx([simulated.capacity_ah], rel=0.005)


@pytest.mark.parametrize("ending", ["rest", "lighter load", "the last sample"])
def test_empty_within_a_hole_gives_no_count(ending):
    simulated, seen = charged()
    seen.append(simulated.discharge(ah=8.85 if ending == "the last sample" else 6))
    last = simulated.discharge()
    if ending == "the last sample":
        unseen, later = [last[:-1]], [last[-1:], simulated.rest(600)]
    else:
        unseen = [last, simulated.rest(600)]
        later = [simulated.rest(600) if ending == "rest" else simulated.discharge(0.3)]
    assert counts(analyze(with_unseen(seen, unseen, later), PACK)) == []


@pytest.mark.parametrize(
    ("chemistry", "hours", "counted"),
    [("nmc", 5, 1), ("nmc", 7, 0), ("lead-acid", 0.5, 1), ("lead-acid", 2, 0)],
)
def test_too_long_a_hole_is_a_gap(chemistry, hours, counted):
    pack = Pack(10, chemistry, 2)
    simulated, seen = charged(pack)
    seen.append(simulated.discharge(ah=3))
    batches = with_unseen(seen, [simulated.rest(3600 * hours)], [simulated.discharge()])
    assert len(counts(analyze(batches, pack))) == counted


@pytest.mark.parametrize("net_ah", [-13.0, 5.0])
def test_more_charge_than_the_pack_can_give_or_take_is_a_gap(net_ah):
    first, second = bridged()[0]
    batches = [first, Samples.from_table(second.table, bridged_ah=net_ah)]
    assert analyze(batches, PACK) == analyze([Samples.join(batches)], PACK)


@pytest.mark.parametrize(("batch", "row"), [(0, -1), (1, 0)])
def test_hole_beside_a_sample_that_is_left_out_is_a_gap(batch, row):
    batches = [Samples.from_table(each.table.copy(), bridged_ah=each.bridged_ah) for each in bridged()[0]]
    batches[batch].voltage_v[row] = 0
    assert counts(analyze(batches, PACK)) == []


def test_anchors_span_a_hole():
    simulated, seen = charged()
    seen.append(simulated.discharge(ah=1))
    unseen = [simulated.discharge(1.0, ah=4)]
    batches = with_unseen(seen, unseen, [simulated.discharge(ah=1), simulated.rest(7200)])
    last = analyze(batches, PACK)[-1]
    assert "anchors" in last.sources
    assert last.soh_low < simulated.soh < last.soh_high


@pytest.mark.parametrize(("times_s", "net_ah"), [([0], np.nan), ([0], "much"), ([0, 1], [1, 2]), ([], 1.0)])
def test_bridged_ah_is_one_number_before_a_sample(times_s, net_ah):
    with pytest.raises(SamplesError, match="bridged_ah"):
        Samples(times_s, 0, 3.7, bridged_ah=net_ah)
