import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import cumulative_trapezoid

from edgesoh import Pack, Samples
from edgesoh.errors import PackError
from edgesoh.phases import Kind, find_phases

from support.script import CELL, Script


def phases_of(*batches, pack=CELL):
    return list(find_phases(batches, pack)[1])


def kinds(script):
    return [phase.kind.name for phase in phases_of(script.samples)]


def test_a_cycle_is_cut_at_its_steps():
    script = Script().cycle(1.8)
    phases = phases_of(script.samples)
    assert [phase.kind for phase in phases] == [Kind.CHARGE, Kind.REST, Kind.DISCHARGE, Kind.REST]
    assert [phase.end_s for phase in phases] == [table[-1, 0] for table in script.tables[1:]]
    assert phases[2].net_ah == pytest.approx(-1.8)


def test_a_pulsed_load_with_regeneration_is_one_discharge():
    script = Script(1)
    for _ in range(30):
        script.ramp(20, -4.0, 3.6).rest(20, 3.75).ramp(5, 2.0, 3.85)
    assert kinds(script.ramp(20, -4.0, 3.6)) == ["DISCHARGE"]


def test_a_spike_at_the_start_of_a_charge_is_no_discharge():
    script = Script(2).rest(100, 3.5).ramp(0, -4.0, 3.1).ramp(600, 1.5, (3.7, 3.9))
    assert "DISCHARGE" not in kinds(script)


def test_no_phase_spans_a_gap_and_no_charge_is_counted_across_it():
    first, second = phases_of(Script().ramp(1800, -1.0, 3.8).gap(5000).ramp(1800, -1.0, 3.7).samples)
    assert second.after_gap
    assert second.charge_ah[-1] - first.charge_ah[0] == pytest.approx(-1.0)


def test_an_endless_phase_is_cut_every_two_days():
    phases = phases_of(Script(600).rest(7 * 86400, 3.7).samples)
    assert len(phases) == 4
    assert max(phase.duration_s for phase in phases) <= 2 * 86400


def test_a_long_phase_keeps_its_shape_in_a_bounded_trace():
    (phase,) = phases_of(Script(0.1).ramp(3600, -1.0, (4.0, 3.4)).samples)
    assert 256 < len(phase.time_s) <= 514
    np.testing.assert_allclose(phase.mean_cell_v, 4.0 - 0.6 * phase.time_s / 3600, atol=1e-9)


@given(st.integers(0, 2**32 - 1))
def test_charge_equals_the_trapezoid_rule_and_every_sample_is_in_one_phase(seed):
    rng = np.random.default_rng(seed)
    current_a = np.repeat(rng.choice([-2, -0.5, 0, 0, 1], 40), rng.integers(1, 60, 40))
    time_s = np.cumsum(rng.uniform(0.5, 20, len(current_a)))
    phases = phases_of(Samples(time_s, current_a, 3.7 + 0.05 * current_a))
    firsts = np.searchsorted(time_s, [phase.start_s for phase in phases])
    lasts = np.searchsorted(time_s, [phase.end_s for phase in phases])
    assert [*firsts, len(time_s)] == [0, *(lasts + 1)]
    expected_ah = cumulative_trapezoid(current_a, time_s, initial=0) / 3600
    np.testing.assert_allclose([phase.charge_ah[-1] for phase in phases], expected_ah[lasts], atol=1e-9)


def test_cell_voltages_that_begin_late_are_used_from_then_on():
    table = Script().ramp(1000, -1.0, 7.4).samples.table
    late = Samples.from_table(np.column_stack([table[50:], np.full((51, 2), 3.7)]))
    before, after = phases_of(Samples.from_table(table[:50]), late, pack=Pack(2.0, "nmc", 2))
    assert (before.cell_voltages_v.shape[1], after.cell_voltages_v.shape[1]) == (0, 2)


def test_a_cell_count_other_than_the_series_count_is_refused():
    with pytest.raises(PackError, match="2 cell voltages, but --series is 1"):
        phases_of(Samples(0, 0, 7.4, 25, [3.7, 3.7]))
