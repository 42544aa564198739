import csv
import sys

import numpy as np
import openpyxl
import pytest

from edgesoh import Layout, Samples, read_log
from edgesoh.errors import LogError
from edgesoh.logs.dialects import DIALECTS
from edgesoh.logs.file import LogFile

from support.exports import BEGAN, EXPORTS, RUN, export_text, unix_s, write_export

ARBIN = "Data_Point,Test_Time(s),Date_Time,Current(A),Voltage(V),Charge_Capacity(Ah),Charge_Energy(Wh)"


@pytest.fixture
def read(tmp_path):
    def read(header, row, run=RUN, **layout):
        path = write_export(tmp_path / "log.txt", header, row, run)
        return Samples.join(read_log(path, layout=Layout(**layout))).table

    return read


def assert_is_run(table, columns=3):
    np.testing.assert_allclose(table[:, :columns], RUN[:, :columns], atol=1e-9)


@pytest.mark.parametrize("name", EXPORTS)
def test_each_dialect_reads_with_no_flags(read, name, caplog):
    table = read(*EXPORTS[name])
    assert_is_run(table, 3 if name in ("zketech", "digatron") else 4)
    assert table.shape[1] == 4 and not caplog.text


def test_every_dialect_has_an_example_and_the_dated_ones_know_their_date(tmp_path):
    met = set()
    for name, export in EXPORTS.items():
        file = LogFile(str(write_export(tmp_path / name, *export)), Layout())
        list(file.blocks())
        met.add(file.dialect)
        assert set(file.offsets_s.values()) == (set() if name in ("bdf", "zketech") else {unix_s(BEGAN)}), (
            name
        )
    assert met == set(DIALECTS[1:-1])


@pytest.mark.parametrize("name", ["arbin-mits", "neware-layers", "zketech", "pec"])
def test_an_export_saved_again_reads_the_same(tmp_path, name):
    text = export_text(*EXPORTS[name])
    (tmp_path / "a.csv").write_text(text.upper().replace(",", ";").replace(".", ","), encoding="utf-16")
    book = openpyxl.Workbook()
    book.active.append(["Test report", "Channel 1"])
    sheet = book.create_sheet("Channel_1")
    for row in csv.reader(text.splitlines()):
        sheet.append(row)
    book.create_sheet("Notes").append(["Time", "Remark"])
    book.save(tmp_path / "a.xlsx")
    for file in ("a.csv", "a.xlsx"):
        assert_is_run(Samples.join(read_log(tmp_path / file)).table)


def test_a_table_that_names_its_units_needs_no_flags(read):
    assert_is_run(
        read("Time [min],Battery current [mA],U [V],Temp [F]", "{minutes},{ma},{v},{fahrenheit}"), 4
    )


def test_any_table_reads_once_columns_and_units_are_named(read):
    columns = {"time_column": "Zeit", "current_column": "Strom", "voltage_column": "Spannung (V)"}
    table = read(
        "z10;Zeit;Strom;Spannung (V);Fühler;z2",
        "10;{hours};{ma};{v};{fahrenheit};2",
        **columns,
        **{"time_unit": "h", "current_unit": "mA", "temperature_column": "fühler", "temperature_unit": "F"},
        **{"cell_columns": ["z2", "z1*"], "cell_unit": "mV"},
    )
    assert_is_run(table, 4)
    np.testing.assert_allclose(table[0, 4:], [0.002, 0.01])


@pytest.mark.parametrize(
    ("header", "row", "flag", "settled"),
    [
        ("time,current_a,voltage_v", "{minutes},{a},{v}", "--time-unit", {"time_unit": "min"}),
        ("time_s,current,voltage_v", "{s},{ma},{v}", "--current-unit", {"current_unit": "mA"}),
        ("time_s,current (C),voltage_v", "{s},{a},{v}", "--current-unit", {"current_unit": "A"}),
        ("time_s,current_a,voltage", "{s},{a},{mv}", "--voltage-unit", {"voltage_unit": "mV"}),
        ("time_s,load_a,voltage_v", "{s},{a},{v}", "--current-column", {"current_column": "load_a"}),
        ("t_s,I (A),Amps,V (V)", "{s},7,{a},{v}", "--current-column", {"current_column": "amps"}),
        ("Rec#\tTestTime\tAmps\tVolts", "{n}\t{s}\t{a}\t{v}", "--time-unit", {"time_unit": "s"}),
        ("Time(s),Amps,Volts", "{s},{a},{mv}", "--voltage-unit", {"voltage_unit": "mV"}),
        (ARBIN, "{n},{hours},{date},{a},{v},{ah},{wh}", "is in h .*--time-unit", {"time_unit": "h"}),
        (
            ARBIN,
            "{n},{s},{date},{ma},{v},{ah},{wh}",
            "count of charge.*--current-unit",
            {"current_unit": "mA"},
        ),
    ],
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(read, header, row, flag, settled):
    with pytest.raises(LogError, match=rf"log\.txt: .*{flag}"):
        read(header, row)
    assert_is_run(read(header, row, **settled))


def test_the_counters_show_millivolts_under_the_name_of_volts(read, caplog):
    assert_is_run(read(ARBIN, "{n},{s},{date},{a},{mv},{ah},{wh}"))
    assert "read as mV" in caplog.text


def test_an_unsigned_discharge_is_refused_until_its_direction_is_given(read):
    run = RUN.copy()
    run[:, 1:3] = np.column_stack([np.full(40, -2.0), np.linspace(4.1, 3.0, 40)])
    export = "Time (s),Current (A),Voltage (V),Mode,Note", "{s},{size},{v},{state},ok"
    with pytest.raises(LogError, match=r"never negative.*--current-sign"):
        read(*export, run)
    for flag in ({"current_sign": "discharge"}, {"invert_current": True}, {"direction_column": "Mode"}):
        np.testing.assert_array_equal(read(*export, run, **flag)[:, 1], -2)
    np.testing.assert_array_equal(read(*export, run, current_sign="signed")[:, 1], 2)
    with pytest.raises(LogError, match="neither charge"):
        read(*export, run, direction_column="Note")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("*1-2,Wait,0,0\n", "", "no wait between"),
        ("0.200", "0.900", "do not match"),
        ("*1-1,C-CV,0.200,0.74\n*1-2,Wait,0,0\n*1-3,D-CC,0.150,0.56\n", "", "--current-sign"),
    ],
)
def test_a_step_summary_that_does_not_settle_the_direction_is_refused(read, old, new, message):
    header, row = EXPORTS["zketech"]
    with pytest.raises(LogError, match=message):
        read(header.replace(old, new), row)


def test_a_table_with_discharge_positive_is_refused_until_inverted(read):
    run = RUN.copy()
    run[:, 1] = np.tile([2, 2, -1, -1], 10)
    run[:, 2] = 3.7 - 0.05 * run[:, 1]
    export = "Time (s),Current (A),Voltage (V)", "{s},{a},{v}"
    with pytest.raises(LogError, match="--invert-current"):
        read(*export, run)
    np.testing.assert_array_equal(read(*export, run, invert_current=True)[:, 1], -run[:, 1])


def test_auxiliary_voltages_are_cells_only_if_they_add_up_to_the_pack(read, caplog):
    header = (
        "Data_Point,Test_Time(s),Current(A),Voltage(V),Aux_Voltage_2(V),Aux_Voltage_1(V),Aux_Voltage_3(V)"
    )
    np.testing.assert_array_equal(read(header, "{n},{s},{a},7.3,3.7,3.6,0.001")[0, 4:], [3.6, 3.7])
    assert read(header, "{n},{s},{a},14.6,3.7,3.6,0.001").shape[1] == 4
    assert "--cell-columns" in caplog.text


def test_a_probe_that_comes_loose_reads_as_missing(read):
    run = RUN.copy()
    run[30:, 3] = -2500
    celsius = read(*EXPORTS["maccor"], run)[:, 3]
    assert np.isnan(celsius[30:]).all() and np.isfinite(celsius[:30]).all()


@pytest.mark.parametrize("layout", [{"time_unit": "weeks"}, {"cell_columns": "a,b"}, {"date_order": "ymd"}])
def test_an_impossible_layout_is_refused(layout):
    with pytest.raises(LogError):
        Layout(**layout)


def test_a_binary_neware_file_names_its_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "NewareNDA", None)
    with pytest.raises(LogError, match=r"edgesoh\[neware\]"):
        next(read_log(tmp_path / "cell.ndax"))


@pytest.mark.parametrize("name", ["cell.nda", "cell.NDAX"])
def test_a_damaged_neware_file_is_refused(tmp_path, name):
    pytest.importorskip("NewareNDA")
    (tmp_path / name).write_bytes(b"NEWARE" + bytes(range(200)))
    with pytest.raises(LogError, match="damaged"):
        next(read_log(tmp_path / name))


@pytest.mark.parametrize("binary", [False, True])
def test_published_exports_read_as_described(reference, binary):
    if binary:
        pytest.importorskip("NewareNDA")
    folder = reference / "data/exports"
    files = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    files = [file for file in files if file["file"].endswith((".nda", ".ndax")) == binary]
    assert files
    for file in files:
        log = Samples.join(read_log(folder / file["file"]))
        assert len(log) == int(file["rows"]) - int(file["backward_time_rows"]), file["file"]
        charge_ah, discharge_ah = (
            np.sum(np.diff(log.time_s) * (amps[1:] + amps[:-1])) / 7200
            for amps in (log.current_a.clip(min=0), -log.current_a.clip(max=0))
        )
        found = {
            "duration_s": np.ptp(log.time_s),
            "min_voltage_v": log.voltage_v.min(),
            "max_voltage_v": log.voltage_v.max(),
            "integrated_charge_ah": charge_ah,
            "integrated_discharge_ah": discharge_ah,
        }
        assert found == pytest.approx({key: float(file[key]) for key in found}, rel=1e-3), file["file"]
