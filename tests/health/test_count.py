import numpy as np
import pytest

from edgesoh import Pack, Samples, analyze, read_log
from edgesoh.simulate.pack import SimulatedPack

from support.script import CELL, Script


def counts(batches, pack=CELL):
    return [each.sources["count"] for each in analyze(batches, pack) if "count" in each.sources]


def counts_of(script):
    return counts([script.samples])


def test_each_whole_discharge_is_counted():
    assert counts_of(Script().cycle(1.9).cycle(1.8)) == pytest.approx([1.9, 1.8], abs=0.012)


def test_counting_stops_at_the_empty_voltage():
    script = Script().charge().discharge(1.8).ramp(360, -2.0, (2.99, 2.5))
    assert counts_of(script) == pytest.approx([1.8], abs=0.012)


def test_a_discharge_in_several_parts_is_counted_whole():
    script = Script().charge().discharge(1.0, to_v=3.6).rest(3600, 3.7).discharge(0.8, from_v=3.6)
    assert counts_of(script) == pytest.approx([1.8], abs=0.02)


def test_full_survives_a_gap_when_the_voltage_agrees():
    script = Script().charge().gap(7200).rest(20, 4.19).discharge(1.8)
    assert counts_of(script) == pytest.approx([1.8], abs=0.012)


@pytest.mark.parametrize(
    "script",
    [
        pytest.param(Script().charge(finish=False).rest(600, 4.08).discharge(1.5), id="unfinished charge"),
        pytest.param(Script().charge().discharge(1.2, to_v=3.5).rest(600, 3.6), id="stops early"),
        pytest.param(
            Script().charge().gap(7200).rest(20, 3.9).discharge(1.2, from_v=3.8), id="used in a gap"
        ),
        pytest.param(
            Script().charge().discharge(0.5, 3.8).gap(900).discharge(0.8, from_v=3.6), id="gap inside"
        ),
        pytest.param(
            Script().charge().discharge(1.0, 3.6).ramp(1800, 1.0, (3.8, 4.0)).discharge(1.3, from_v=3.8),
            id="recharged on the way",
        ),
    ],
)
def test_an_incomplete_cycle_is_not_counted(script):
    assert counts_of(script) == []


def test_the_lowest_cell_ends_the_count():
    table = Script().charge().discharge(1.6, to_v=3.3).rest(600, 3.5).samples.table
    cells = np.column_stack([table[:, 2], table[:, 2]])
    cells[table[:, 1] < 0, 1] = np.linspace(4.05, 3.0, np.sum(table[:, 1] < 0))
    samples = Samples(table[:, 0], table[:, 1], cells.sum(axis=1), 25.0, cells)
    assert counts([samples], Pack(2.0, "nmc")) == pytest.approx([1.6], abs=0.012)


def test_counts_agree_with_the_capacities_that_nasa_published(reference):
    folder = reference / "data/nasa"
    published = np.genfromtxt(folder / "B0018.labels.csv", delimiter=",", names=True)["capacity_ah"]
    counted = counts(read_log(folder / "B0018.csv.gz"), Pack(2.0, "nca", empty_v=2.7))
    np.testing.assert_allclose(counted, published, atol=0.01)


def test_a_discharge_straight_after_a_charge_that_stops_at_a_tenth_c_is_counted():
    simulated = SimulatedPack(Pack(2, "nmc", 1))
    tapered = [simulated.charge(until_c=0.1), simulated.discharge()]
    unfinished = [simulated.charge(until_c=0.3), simulated.discharge()]
    assert counts(tapered + unfinished, simulated.pack) == pytest.approx([2.0], abs=0.04)
