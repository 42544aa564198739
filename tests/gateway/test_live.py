from dataclasses import replace

import pytest

import edgesoh
from edgesoh import Engine, Pack, Reading, Samples
from edgesoh.errors import LinkError
from edgesoh.gateway.live import follow
from edgesoh.simulate.terminal import SimulatedDevice

from support.wire import one_cycle

CELL = Pack(1.0, "nmc", 1)


def readings(samples):
    return [Reading(time_s=row[0], current_a=row[1], voltage_v=row[2]) for row in samples.table.tolist()]


def counts(estimates):
    return [estimate.sources["count"] for estimate in estimates if "count" in estimate.sources]


def replayed(batches, pack):
    with SimulatedDevice("bridge", batches) as device:
        return list(edgesoh.monitor(device.port, "bridge", Engine(pack)))


def test_replay_gives_the_estimates_of_analyze():
    batches = [one_cycle(1.7e9), one_cycle(1.7e9 + 6000)]
    estimates = replayed(batches, CELL)
    assert counts(estimates) == pytest.approx([1, 1], abs=0.01)
    assert estimates == edgesoh.analyze(batches, CELL)


def test_nasa_cell_replayed_gives_the_estimates_of_analyze(reference):
    log, pack = reference / "data/nasa/B0005.csv.gz", Pack(2.0, "nca", empty_v=2.7)
    estimates = replayed(edgesoh.read_log(log), pack)
    assert len(counts(estimates)) > 150
    assert estimates == edgesoh.analyze(log, pack)


def test_no_charge_is_counted_across_a_gap_that_the_link_marks():
    cycle = readings(one_cycle())
    del cycle[300:310]
    assert counts(follow([cycle], Engine(CELL))) == pytest.approx([1], abs=0.01)
    cycle[300].after_gap = True
    assert all(count < 0.98 for count in counts(follow([cycle], Engine(CELL))))


def test_estimates_already_earned_come_before_a_link_error():
    def arrivals():
        yield from ([reading] for reading in readings(one_cycle()))
        raise LinkError("gone")

    estimates = follow(arrivals(), Engine(CELL))
    assert counts([next(estimates)]) == pytest.approx([1], abs=0.01)
    with pytest.raises(LinkError):
        next(estimates)


def test_readings_that_fit_no_such_pack_get_one_warning(caplog):
    assert not list(follow([[r] for r in readings(Samples(range(20), 0, 13.2))], Engine(CELL)))
    assert caplog.text.count("13.2 V at 0 A is impossible") == 1


@pytest.mark.parametrize(
    ("claims", "expected"),
    [
        ({"soh_pct": 70, "full_ah": 0.6, "design_ah": 1.2}, (0.7, "reported")),
        ({"soh_pct": 0, "full_ah": 0.6, "design_ah": 1.2}, (0.5, "full/design")),
        ({"full_ah": 0.6}, (0.6, "full/rated")),
        ({"full_ah": 0}, (None, None)),
    ],
)
def test_bms_figure_stands_beside_the_estimate_and_does_not_move_it(claims, expected):
    plain = readings(one_cycle())
    (estimate,) = follow([[replace(reading, **claims) for reading in plain]], Engine(CELL))
    assert (estimate.bms_soh, estimate.bms_soh_basis) == expected
    assert [replace(estimate, bms_soh=None, bms_soh_basis=None)] == list(follow([plain], Engine(CELL)))


def test_old_bms_figure_is_not_shown():
    first, *rest = readings(one_cycle())
    (estimate,) = follow([[replace(first, soh_pct=70)], rest], Engine(CELL))
    assert estimate.bms_soh is None


def test_packs_on_one_bus_each_get_their_own_estimates():
    mixed = [
        [replace(each, address=1), replace(each, address=2, current_a=0.9 * each.current_a)]
        for each in readings(one_cycle())
    ]
    estimates = follow(mixed, {1: Engine(CELL), 2: Engine(CELL)})
    assert {each.address: each.sources["count"] for each in estimates} == pytest.approx(
        {1: 1, 2: 0.9}, abs=0.01
    )
