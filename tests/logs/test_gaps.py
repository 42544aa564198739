import numpy as np
import pytest

from edgesoh import Layout, Pack, Samples, analyze, read_log
from edgesoh.errors import LogError
from edgesoh.logs.bdf import bdf_text
from edgesoh.logs.table import BLOCK_ROWS

HEADER = "time_s,current_a,voltage_v,after_gap\n"


def write(path, times, marked):
    path.write_text(HEADER + "".join(f"{time},-1,3.7,{int(time in marked)}\n" for time in times))
    return path


def marked_times(log):
    return [samples.time_s[0] for samples in log if samples.after_gap]


def test_marked_rows_begin_batches_and_no_row_is_lost(tmp_path):
    times, marked = range(BLOCK_ROWS + 50), [0, 7, 8, BLOCK_ROWS, BLOCK_ROWS + 49]
    path = write(tmp_path / "log.csv", times, marked)
    assert marked_times(read_log(path)) == marked
    np.testing.assert_array_equal(Samples.join(read_log(path)).time_s, times)


def test_marks_follow_their_rows_through_overlapping_and_shifted_files(tmp_path):
    first, second = (
        write(tmp_path / "a.csv", range(20), [5, 15]),
        write(tmp_path / "b.csv", range(10, 30), [15, 25]),
    )
    assert marked_times(read_log(second, first)) == [5, 15, 25]
    shift_s = 19 + 86400 - 10
    in_order = read_log(first, second, layout=Layout(end_to_end=True))
    assert marked_times(in_order) == [5, 15, 15 + shift_s, 25 + shift_s]


def test_convert_keeps_the_marks(tmp_path):
    converted = tmp_path / "log.bdf.csv"
    converted.write_text("".join(bdf_text(read_log(write(tmp_path / "log.csv", range(20), [5, 19])))))
    assert marked_times(read_log(converted)) == [5, 19]


def test_mark_other_than_0_or_1_is_refused(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text(HEADER + "0,-1,3.7,\n1,-1,3.7,30\n")
    with pytest.raises(LogError, match="row 3: 'after_gap' holds 30"):
        list(read_log(path))


@pytest.mark.parametrize(("marked", "counts"), [(False, 1), (True, 0)])
def test_no_charge_is_counted_across_a_mark(marked, counts):
    current_a = np.concatenate([np.ones(500), 0.97 ** np.arange(150), np.zeros(100), -np.ones(650)])
    voltage_v = np.concatenate([np.linspace(3.5, 4.2, 500), np.full(250, 4.2), np.linspace(4.1, 2.9, 650)])
    table = Samples(10.0 * np.arange(1400), current_a, voltage_v).table
    batches = [Samples.from_table(table[:1000]), Samples.from_table(table[1000:], after_gap=marked)]
    assert sum("count" in each.sources for each in analyze(batches, Pack(2, "nmc"))) == counts


def test_only_a_slice_with_the_first_sample_follows_the_gap():
    samples = Samples([0, 1, 2], 0, 3.7, after_gap=True)
    assert [samples[:2].after_gap, samples[1:].after_gap, samples[:0].after_gap] == [True, False, False]


def holes_in(log):
    return [(samples.time_s[0], samples.bridged_ah) for samples in log if samples.bridged_ah is not None]


def test_bridged_charge_is_read_converted_and_inverted_with_the_current(tmp_path):
    path, again = tmp_path / "log.csv", tmp_path / "again.csv"
    path.write_text("time_s,current_a,voltage_v,bridged_ah\n0,-1,3.7,\n900,-1,3.6,-0.5\n901,-1,3.6,\n")
    again.write_text("".join(bdf_text(read_log(path))))
    assert holes_in(read_log(path)) == holes_in(read_log(again)) == [(900, -0.5)]
    assert holes_in(read_log(path, layout=Layout(invert_current=True))) == [(900, 0.5)]


@pytest.mark.parametrize(("value", "cause"), [("inf", "holds inf"), ("0", "is filled with 0")])
def test_bridged_charge_that_cannot_be_meant_is_refused(tmp_path, value, cause):
    rows = "".join(f"{second},-1,3.7,{value}\n" for second in range(30))
    (tmp_path / "log.csv").write_text("time_s,current_a,voltage_v,bridged_ah\n" + rows)
    with pytest.raises(LogError, match=f"row 2: 'bridged_ah' {cause}"):
        list(read_log(tmp_path / "log.csv"))
