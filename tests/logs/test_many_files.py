import tracemalloc
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgesoh import Layout, Samples, read_log
from edgesoh.errors import LogError

from support.exports import BEGAN, EXPORTS, RUN, unix_s, write_export

PLAIN = "time_s,current_a,voltage_v,temperature_c", "{s},{a},{v},{c}"
OLDER = RUN * [1, 1, 0.99, 1]


def read(*paths, **layout):
    return Samples.join(read_log(*paths, layout=Layout(**layout))).table


def later(run, seconds):
    return run + np.array([seconds, 0, 0, 0])


@given(st.lists(st.tuples(st.integers(0, 39), st.integers(1, 40)), min_size=2, max_size=5))
def test_pieces_in_any_order_give_each_row_once(tmp_path_factory, pieces):
    folder = tmp_path_factory.mktemp("pieces")
    rows = [range(start, min(start + count, 40)) for start, count in pieces]
    paths = [write_export(folder / f"{k}.csv", *PLAIN, RUN[each]) for k, each in enumerate(rows)]
    np.testing.assert_array_equal(read(*paths), RUN[sorted(set().union(*rows))])


@pytest.mark.parametrize("name", ["arbin", "maccor-minutes", "neware", "biologic", "basytec", "novonix"])
def test_tests_whose_time_starts_again_are_placed_by_their_dates(tmp_path, name):
    write_export(tmp_path / "a.txt", *EXPORTS[name], OLDER, BEGAN + timedelta(days=3))
    write_export(tmp_path / "b.txt", *EXPORTS[name], RUN[:30])
    write_export(tmp_path / "c.txt", *EXPORTS[name], RUN[20:])
    np.testing.assert_allclose(read(tmp_path), np.vstack([RUN, later(OLDER, 3 * 86400)]), atol=1e-6)


def test_pieces_of_one_test_keep_its_clock_when_the_dates_drift(tmp_path):
    write_export(tmp_path / "a.txt", *EXPORTS["maccor"], RUN[:30])
    write_export(tmp_path / "b.txt", *EXPORTS["maccor"], RUN[20:], BEGAN + timedelta(seconds=14))
    np.testing.assert_allclose(read(tmp_path), RUN)


def test_a_file_fills_a_hole_in_another(tmp_path):
    write_export(tmp_path / "a.csv", *PLAIN, np.delete(RUN, range(10, 30), axis=0))
    write_export(tmp_path / "b.csv", *PLAIN, RUN[8:33])
    np.testing.assert_array_equal(read(tmp_path), RUN)


@pytest.mark.parametrize(
    ("export", "second", "message"),
    [
        (PLAIN, OLDER, "other values"),
        (PLAIN, later(OLDER, 7), "other values"),
        (EXPORTS["arbin"], OLDER, "no date"),
    ],
)
def test_files_that_cannot_be_placed_are_refused_until_laid_end_to_end(tmp_path, export, second, message):
    paths = write_export(tmp_path / "a.csv", *PLAIN), write_export(tmp_path / "b.csv", *export, second)
    with pytest.raises(LogError, match=f"{message}.*--end-to-end"):
        read(*paths)
    np.testing.assert_allclose(
        read(*paths, end_to_end=True), np.vstack([RUN, later(OLDER, RUN[-1, 0] + 86400)])
    )


def test_day_and_month_are_settled_by_any_file_or_by_the_flag(tmp_path):
    export = "Timestamp,Elapsed time (s),Current (A),Voltage (V)", "{date:%d/%m/%Y %H:%M:%S},{s},{a},{v}"
    paths = [
        write_export(tmp_path / f"{day}.csv", *export, RUN, datetime(2024, 3, day, 8)) for day in (4, 5, 20)
    ]
    with pytest.raises(LogError, match="--date-order"):
        read(*paths[:2])
    assert read(*paths[:2], date_order="dmy")[40, 0] == read(*paths)[40, 0] == 86400


def test_a_makers_own_order_of_day_and_month_is_taken_with_a_warning(tmp_path, caplog):
    for day in (4, 5):
        write_export(tmp_path / f"{day}.csv", *EXPORTS["pec"], RUN, datetime(2024, 3, day, 8))
    assert read(tmp_path)[40, 0] == 86400
    assert caplog.text.count("--date-order") == 1


def test_a_folder_passes_over_other_files_with_a_warning(tmp_path, caplog):
    with pytest.raises(LogError, match="holds no files"):
        read(tmp_path)
    (tmp_path / "labels.csv").write_text("time_s,capacity_ah\n0,2\n")
    with pytest.raises(LogError, match="no column"):
        read(tmp_path)
    write_export(tmp_path / "log.csv", *PLAIN)
    np.testing.assert_array_equal(read(tmp_path), RUN)
    assert "labels.csv" in caplog.text


def test_files_without_cell_voltages_join_those_with_them(tmp_path):
    write_export(tmp_path / "a.csv", *PLAIN, RUN[:20])
    write_export(tmp_path / "b.csv", PLAIN[0] + ",cell_1_v", PLAIN[1] + ",{v}", RUN[20:])
    np.testing.assert_array_equal(read(tmp_path)[:, 4], [*[np.nan] * 20, *RUN[20:, 2]])


def test_long_overlapping_files_stream_in_flat_memory(tmp_path, monkeypatch):
    monkeypatch.setattr("edgesoh.logs.table.BLOCK_ROWS", 2000)
    for file in range(9):
        rows = (f"{k // 2},1,{3 + k % 997 / 1000:.4f}\n" for k in range(6000 * file, 6000 * file + 9000))
        (tmp_path / f"{file:02}.csv").write_text("time_s,current_a,voltage_v\n" + "".join(rows))
    paths, peaks = sorted(tmp_path.iterdir()), []
    for count in (3, 9):
        tracemalloc.start()
        assert sum(map(len, read_log(*paths[:count]))) == 6000 * count + 3000
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


@pytest.mark.parametrize("stray", [5, 16383, 16384])
def test_a_single_row_whose_time_falls_back_is_left_out(tmp_path, stray, caplog):
    times = [0 if k == stray else 100 + k for k in range(16390)]
    (tmp_path / "log.csv").write_text("time_s,current_a,voltage_v\n" + "".join(f"{s},1,3.7\n" for s in times))
    assert read(tmp_path / "log.csv")[:, 0].tolist() == [s for s in times if s]
    assert "falls back" in caplog.text


def test_times_of_day_are_placed_only_by_a_date_beside_them(tmp_path):
    header, row = "Time,Current (A),Voltage (V)", "{date:%H:%M:%S},{a},{v}"
    starts = datetime(2024, 3, 25, 23, 50), datetime(2024, 3, 28, 8)
    for k, began in enumerate(starts):
        write_export(tmp_path / f"{k}.csv", header, row, RUN, began)
    with pytest.raises(LogError, match=r"no date.*--end-to-end"):
        read(tmp_path)
    for k, began in enumerate(starts):
        write_export(tmp_path / f"{k}.csv", "Date," + header, "{date:%d/%m/%Y}," + row, RUN, began)
    np.testing.assert_array_equal(
        read(tmp_path)[:, 0], np.ravel([RUN[:, 0] + unix_s(began) for began in starts])
    )


def test_a_step_just_after_a_files_end_is_kept_and_infinities_pass(tmp_path):
    run = RUN.copy()
    run[10, 0], run[7, 1] = run[9, 0] + 0.002, np.inf
    np.savetxt(tmp_path / "a.csv", run[:10], delimiter=",", header=PLAIN[0], comments="")
    np.savetxt(tmp_path / "b.csv", run[5:], delimiter=",", header=PLAIN[0], comments="")
    np.testing.assert_array_equal(read(tmp_path), run)
