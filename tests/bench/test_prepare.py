"""From the publishers' files to the folder of data."""

import gzip
from datetime import datetime

import numpy as np
import pytest
from openpyxl import Workbook
from scipy.io import savemat

from bench import reference as data
from bench.accuracy import prepare

SIGNALS = ("Voltage_measured", "Current_measured", "Temperature_measured", "Time")
# The kind, the hour of its start, its samples, and its results.
NASA_TESTS = [
    ("charge", 0, [[3.9, 1.5, 24, 0], [4.2, 1.5, 25, 60]], {}),
    ("discharge", 1, [[4.1, -2, 24, 0], [2.7, -2, 30, 90]], {"Capacity": 1.8}),
    ("impedance", 2, [], {"Re": 0.04, "Rct": 0.07}),
    ("charge", 3, [[3.9, 1.5, 24, 0]], {}),
    ("impedance", 4, [], {"Re": 0.05 + 1j, "Rct": 0.08}),
    ("discharge", 5, [[4.1, -2, 24, 0]], {"Capacity": 1.7}),
    ("impedance", 6, [], {"Re": 0.06, "Rct": 0.09}),
]
ARBIN = ["Test_Time(s)", "Date_Time", "Cycle_Index", "Current(A)", "Voltage(V)", "Discharge_Capacity(Ah)"]


def as_matlab(folder):
    tests = np.empty(len(NASA_TESTS), dtype=[("type", "O"), ("time", "O"), ("data", "O")])
    for index, (kind, hour, samples, results) in enumerate(NASA_TESTS):
        signals = dict(zip(SIGNALS, np.transpose(samples), strict=False))
        tests[index] = kind, np.array([2008, 4, 2, hour, 0, 0.5]), signals | results
    savemat(folder / "B0005.mat", {"B0005": {"cycle": tests}})


def as_tables(folder):
    (folder / "data").mkdir()
    lines = ["type,start_time,battery_id,test_id,filename,Capacity,Re,Rct"]
    for index, (kind, hour, samples, results) in enumerate(NASA_TESTS):
        given = ",".join(str(results.get(name, "")) for name in ("Capacity", "Re", "Rct"))
        lines.append(f"{kind},[2.008e+03 4. 2. {hour}. 0. 0.5],B0005,{index},{index}.csv,{given}")
        np.savetxt(
            folder / f"data/{index}.csv", samples, delimiter=",", header=",".join(SIGNALS), comments=""
        )
    (folder / "metadata.csv").write_text("\n".join(lines))


def workbook(path, day, rows):
    book = Workbook()
    sheet = book.create_sheet("Channel_1-008")
    for row in [ARBIN, *([row[0], datetime(2010, 8, day, 12, 0, row[0]), *row[1:]] for row in rows)]:
        sheet.append(row)
    book.save(path)


@pytest.fixture
def prepared(tmp_path, monkeypatch):
    def run(publisher, *cells):
        prepare.main([publisher, str(tmp_path), str(tmp_path / "out" / publisher), *cells])
        monkeypatch.setenv(data.VARIABLE, str(tmp_path / "out"))
        return tmp_path / "out" / publisher

    return run


@pytest.mark.parametrize("write", [as_matlab, as_tables])
def test_nasa_tests_go_on_one_clock_with_the_nearest_sweep(write, tmp_path, prepared):
    write(tmp_path)
    labels = (prepared("nasa") / "B0005.labels.csv").read_text().splitlines()
    assert labels == [
        "cycle,capacity_ah,re_ohm,rct_ohm",
        "1,1.80000,0.040000,0.070000",
        "2,1.70000,,0.080000",
    ]
    assert data.log("nasa", "B0005").tolist() == [
        [0, 1.5, 3.9, 24, 1],
        [60, 1.5, 4.2, 25, 1],
        [3600, -2, 4.1, 24, 1],
        [3690, -2, 2.7, 30, 1],
        [10800, 1.5, 3.9, 24, 2],
        [18000, -2, 4.1, 24, 2],
    ]


def test_calce_workbooks_go_by_date_and_a_copy_counts_once(tmp_path, prepared):
    (cell := tmp_path / "CS2_35").mkdir()
    workbook(
        cell / "b.xlsx",
        16,
        [[10, 1, -1, 4, 0.5], [20, 1, -1, 3, 1.1], [20, 2, -1, 4, 1.5], [30, 2, -1, 3, 2.1]],
    )
    for name in ("a.xlsx", "copy.xlsx"):
        workbook(cell / name, 17, [[10, 1, 0.5, 4, 0], [20, 2, -1, 3, 0.9]])
    prepared("calce")
    assert data.labels("calce", "CS2_35").tolist() == [[1, 1.1], [2, 1.0], [4, 0.9]]
    rows = data.log("calce", "CS2_35")
    assert rows[:, 0].tolist() == [0, 10, 10.01, 20, 86400, 86410]
    assert rows[:, data.CYCLE].tolist() == [1, 1, 2, 2, 3, 4]


def test_xjtu_rows_are_numbered_and_only_named_cells_are_kept(tmp_path, prepared):
    for name in ("one", "two"):
        (tmp_path / f"{name}.csv").write_text("voltage mean,capacity\n4.09,1.839\n4.08,1.843\n")
    prepared("xjtu", "two")
    assert data.cells("xjtu") == ["two"]
    assert data.labels("xjtu", "two").tolist() == [[1, 1.839], [2, 1.843]]
    with pytest.raises(SystemExit, match="no cell called three"):
        prepared("xjtu", "three")


@pytest.mark.parametrize(
    ("publisher", "name", "fault"),
    [
        ("nasa", "B0005.mat", "B0005.mat: not one of NASA's"),
        ("nasa", "metadata.csv", "metadata.csv: not the list"),
        ("calce", "loose.xlsx", "no file matches"),
        ("xjtu", "cell.csv", "must name capacity"),
    ],
)
def test_other_files_are_refused(publisher, name, fault, tmp_path, prepared):
    (tmp_path / name).write_text("a,b\n" + "1,2\n" * 100)
    with pytest.raises(SystemExit, match=fault):
        prepared(publisher)


def test_real_calce_workbook_gives_the_reference_cycles(reference, tmp_path, prepared):
    (tmp_path / "CS2_35").mkdir()
    (tmp_path / "CS2_35/run.xlsx").symlink_to(reference / "data/calce/original/CS2_35_8_18_10.xlsx")
    prepared("calce")
    with gzip.open(reference / "data/calce/CS2_35.csv.gz", "rt") as file:
        second = np.genfromtxt([line for line in file if line.endswith(",2\n")], delimiter=",")
    np.testing.assert_allclose(
        data.log("calce", "CS2_35")[:, :3], second[:, :3] - [second[0, 0], 0, 0], atol=0.011
    )
    assert data.labels("calce", "CS2_35").tolist() == [[1, 1.13773]]
