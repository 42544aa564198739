import numpy as np
import pytest

from edgesoh import Samples, read_log
from edgesoh.cli import main

from support.ageing import PACK_FLAGS, YOUNG_SOH, ageing_log, write_log
from support.command import run
from support.exports import BEGAN, EXPORTS, RUN, export_text, unix_s, write_export


def command(*words):
    return main(list(map(str, words)))


def test_a_piped_export_is_printed_as_battery_data_format():
    done = run("convert", "/dev/stdin", input=export_text(*EXPORTS["maccor"]))
    header, *rows = done.stdout.splitlines()
    assert header == "Test Time / s,Voltage / V,Current / A,Surface Temperature T1 / degC,Unix Time / s"
    expected = np.column_stack([RUN[:, [0, 2, 1, 3]], RUN[:, 0] + unix_s(BEGAN)])
    np.testing.assert_array_equal(np.loadtxt(rows, delimiter=","), expected)


@pytest.mark.parametrize("name", ["out.csv", "out.csv.gz"])
def test_the_table_reads_back_to_the_same_samples(tmp_path, name):
    table = np.random.default_rng(0).normal(size=(50, 6))
    table[:, 0], table[7, 3:5] = 1.7e9 + np.arange(50) / 3, np.nan
    header = "time_s,current_a,voltage_v,temperature_c,cell_1_v,cell_2_v"
    np.savetxt(tmp_path / "log.csv", table, delimiter=",", header=header, comments="")
    assert command("convert", tmp_path / "log.csv", "--out", tmp_path / name) == 0
    np.testing.assert_array_equal(Samples.join(read_log(tmp_path / name)).table, table)


def test_a_failure_leaves_every_file_as_it_was(tmp_path, capsys):
    log, bad, out = (
        write_export(tmp_path / "log.csv", *EXPORTS["bdf"]),
        tmp_path / "bad.csv",
        tmp_path / "out.csv",
    )
    bad.write_text(log.read_text() + "x,1,1,1\n9999,1,1,1\n")
    out.write_text("old")
    before = {path: path.read_text() for path in tmp_path.iterdir()}
    for source, target, message in [
        (bad, out, "row 42"),
        (log, log, "overwrite"),
        (tmp_path, log, "overwrite"),
        (log, tmp_path, "not an ordinary file"),
        (log, tmp_path / "no/out.csv", "cannot write"),
    ]:
        assert command("convert", source, "--out", target) == 1
        assert message in capsys.readouterr().err
    assert {path: path.read_text() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("name", ["analyze", "features", "train"])
def test_a_folder_of_named_tables_gives_the_same_result_as_the_plain_log(tmp_path, capsys, name):
    plain = write_log(tmp_path / "plain.csv", ageing_log(YOUNG_SOH, step_s=60))
    rows = [f"{s},{-a},{v}\n" for s, a, v in Samples.join(read_log(plain)).table[:, :3].tolist()]
    plain.write_text("time_s,current_a,voltage_v\n" + "".join(rows))
    (tmp_path / "pack").mkdir()
    for file, piece in (("b", rows[: len(rows) // 2 + 50]), ("a", rows[len(rows) // 2 :])):
        (tmp_path / "pack" / file).write_text("time_s,load,voltage_v\n" + "".join(piece))
    flags = [*PACK_FLAGS, "--invert-current"]
    flags += ["--inputs", "cycle", "--out", tmp_path / "model.tflite"] * (name == "train")
    assert command(name, plain, *flags) == 0
    expected = capsys.readouterr().out
    assert command(name, tmp_path / "pack", *flags, "--current-column", "load", "--current-unit", "A") == 0
    assert capsys.readouterr().out == expected


@pytest.mark.parametrize(
    "words", [["divergence", "{}", "{}"], ["simulate", "--protocol", "bridge", "--replay", "{}"]]
)
def test_the_other_commands_take_the_layout_too(tmp_path, capsys, words):
    log = write_export(tmp_path / "log.csv", *EXPORTS["bdf"])
    assert command(*(word.format(log) for word in words), "--temperature-column", "probe") == 1
    assert "no column 'probe'" in capsys.readouterr().err
