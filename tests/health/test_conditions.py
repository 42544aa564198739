import numpy as np
import pytest

from edgesoh import Pack, analyze, read_log
from edgesoh.simulate.duties import lab_cycles
from edgesoh.simulate.pack import SimulatedPack


def cycle_at(simulated, ambient_c, rate_c):
    simulated.ambient_c = 25
    batches = [simulated.rest(3600), simulated.charge()]
    simulated.ambient_c = ambient_c
    return [*batches, simulated.rest(7200), simulated.discharge(rate_c), simulated.rest(600)]


@pytest.mark.parametrize(
    ("chemistry", "ambient_c", "rate_c"),
    [("nmc", -10, 0.5), ("nmc", 25, 3.0), ("lfp", -10, 1.0), ("lead-acid", 0, 0.3)],
)
def test_a_cold_or_fast_discharge_does_not_read_as_ageing(chemistry, ambient_c, rate_c):
    simulated = SimulatedPack(Pack(50, chemistry, 1))
    batches = list(lab_cycles(simulated, 3))
    for _ in range(8):
        batches += cycle_at(simulated, ambient_c, rate_c)
    counted = [each for each in analyze(batches, simulated.pack) if "count" in each.sources]
    assert counted[-1].sources["count"] / 50 < simulated.soh - 0.008
    assert [each.soh for each in counted] == pytest.approx([simulated.soh] * len(counted), abs=0.015)


def test_a_pack_only_ever_seen_in_the_cold_gets_a_wide_interval_and_advice():
    simulated = SimulatedPack(Pack(50, "nmc", 1))
    last = analyze([batch for _ in range(10) for batch in cycle_at(simulated, 0, 0.5)], simulated.pack)[-1]
    assert last.soh_low < simulated.soh < last.soh_high
    assert "room temperature" in last.needs


def test_a_reference_rate_set_by_the_user_moves_the_capacity_but_not_the_count():
    batches = cycle_at(SimulatedPack(Pack(50, "lead-acid", 1)), 25, 0.2)
    own, slow = (
        next(
            each
            for each in analyze(batches, Pack(50, "lead-acid", 1, reference_c=rate_c))
            if "count" in each.sources
        )
        for rate_c in (None, 0.05)
    )
    assert own.sources["count"] == slow.sources["count"] == pytest.approx(own.capacity_ah, rel=0.01)
    assert slow.capacity_ah > 1.03 * own.capacity_ah


def test_a_real_cell_that_gives_almost_nothing_at_4_degrees_and_2c_is_not_written_off(reference):
    estimates = analyze(read_log(reference / "data/nasa_cold/B0042.csv.gz"), Pack(2, "nca", 1))
    assert min(each.sources.get("count", np.inf) for each in estimates) < 0.1
    assert min(each.soh for each in estimates if each.soh) > 0.55
