import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from edgesoh.kernels.screen import Screen
from edgesoh.phases.limits import screen_limits

from support.script import CELL, Script


def screened(table):
    screen = Screen(screen_limits(CELL), table.shape[1])
    rows, after_gap = screen.push(np.ascontiguousarray(table), flush=True)
    return rows, after_gap, screen.tally


def steady():
    return Script().ramp(200, -1.0, (3.8, 3.79)).samples.table


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [
        (0, np.nan, "blank"),
        (1, np.nan, "blank"),
        (2, np.nan, "blank"),
        (0, 30.0, "out_of_order"),
        (2, 8.0, "impossible"),
        (2, 0.0, "impossible"),
        (1, -3000.0, "impossible"),
        (1, np.inf, "impossible"),
        (1, 9.0, "spikes"),
        (2, 2.9, "spikes"),
    ],
)
def test_a_faulty_sample_is_dropped_and_counted(column, value, cause):
    table = steady()
    table[7, column] = value
    rows, _, tally = screened(table)
    np.testing.assert_array_equal(rows, np.delete(table, 7, axis=0))
    assert {name: count for name, count in tally.items() if count} == {cause: 1}


def test_a_pulse_that_moves_current_and_voltage_together_is_kept():
    table = steady()
    table[7, 1:3] = -9.0, 3.4
    np.testing.assert_array_equal(screened(table)[0], table)


def test_an_impossible_temperature_is_replaced_by_the_last_one():
    table = steady()
    table[7, 3] = -22089.0
    np.testing.assert_array_equal(screened(table)[0], steady())


def test_a_dead_temperature_sensor_reads_as_missing_after_ten_minutes():
    table = Script().ramp(1000, -1.0, 3.8).samples.table
    table[1:, 3] = np.nan
    rows = screened(table)[0]
    np.testing.assert_array_equal(np.isnan(rows[:, 3]), rows[:, 0] > 600)


def test_one_impossible_cell_blanks_the_cells_but_keeps_the_sample():
    table = np.column_stack([steady(), steady()[:, 2]])
    table[7, 4] = 100.0
    rows = screened(table)[0]
    assert len(rows) == len(table)
    assert np.flatnonzero(np.isnan(rows[:, 4])).tolist() == [7]


@pytest.mark.parametrize(
    ("step_s", "amps", "volts", "silence_s", "is_gap"),
    [
        (10, -1.0, 3.8, 100, False),
        (10, -1.0, 3.8, 600, True),
        (1200, -0.1, 3.8, 0, False),
        (10, 0.0, 3.8, 1200, False),
        (10, 0.3, 4.2, 1200, False),
        (10, 0.0, 3.8, 7200, True),
    ],
)
def test_a_silence_is_a_gap_unless_usual_or_harmless(step_s, amps, volts, silence_s, is_gap):
    script = Script(step_s).ramp(9 * step_s, amps, volts).gap(silence_s).ramp(9 * step_s, amps, volts)
    assert np.flatnonzero(screened(script.samples.table)[1]).tolist() == ([0, 10] if is_gap else [0])


@given(arrays(np.float64, st.tuples(st.integers(0, 40), st.just(5)), elements=st.floats(2, 5) | st.floats()))
def test_whatever_goes_in_what_comes_out_is_finite_ordered_and_accounted_for(table):
    rows, _, tally = screened(table)
    assert np.isfinite(rows[:, :3]).all()
    assert (rows[1:, 0] > rows[:-1, 0]).all()
    assert len(rows) + sum(tally.values()) - tally["gaps"] == len(table)


def test_rows_of_another_width_are_refused():
    with pytest.raises(ValueError, match="5 columns"):
        Screen(screen_limits(CELL), 4).push(np.zeros((1, 5)))
