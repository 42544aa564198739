import numpy as np
import pytest

from edgesoh.cli import main

from support.ageing import PACK_FLAGS, YOUNG_SOH, ageing_log, discharge_end_s, write_log
from support.command import records, refusal
from support.windows import briefly

FLAGS = [*map(str, PACK_FLAGS), "--inputs", "cycle"]


@pytest.fixture
def log(tmp_path):
    return write_log(tmp_path / "young.csv", ageing_log(YOUNG_SOH))


def test_model_trained_on_a_labels_file_reads_on_its_scale(log, tmp_path):
    labels, model = tmp_path / "labels.csv", tmp_path / "m.tflite"
    rows = np.column_stack([discharge_end_s(np.arange(24), YOUNG_SOH), 0.9 * 2 * YOUNG_SOH])
    np.savetxt(labels, rows, delimiter=",", header="time_s,capacity_ah", comments="")
    (report,) = records("train", log, *FLAGS, "--labels", labels, "--out", model)
    assert (report["model"], report["inputs"], report["examples"]) == (str(model), "cycle", 24)
    sources = records("analyze", log, *PACK_FLAGS, "--model", model)[-1]["sources"]
    assert (sources["count"], sources["lstm"]) == pytest.approx((1.8, 0.9 * 1.8), abs=0.005)


def test_summary_shows_the_linear_path_and_a_pipe_gets_no_bar(log, tmp_path, capsys):
    assert main(["train", str(log), *FLAGS, "--out", str(tmp_path / "m.tflite")]) == 0
    printed = capsys.readouterr()
    assert "Trained on 24 discharges, SoH 90.0% to 100.0%" in printed.out
    assert "linear path alone" in printed.out
    assert printed.err == ""


def test_default_model_reads_half_a_discharge(tmp_path, capsys):
    log, model = (
        write_log(tmp_path / "life.csv", ageing_log(np.linspace(1.0, 0.8, 14))),
        tmp_path / "m.tflite",
    )
    with briefly(100):
        assert main(["train", str(log), *map(str, PACK_FLAGS), "--out", str(model)]) == 0
    assert "Trained on 14 steady charges and discharges, SoH 80.0% to 100.0%" in capsys.readouterr().out
    whole = ageing_log([0.9])
    half = write_log(tmp_path / "half.csv", whole[whole.time_s < 3000])
    sources = records("analyze", half, *PACK_FLAGS, "--model", model)[-1]["sources"]
    assert "count" not in sources
    assert sources["lstm"] == pytest.approx(1.8, abs=0.04)


def test_labels_file_without_capacities_gets_one_line(log, tmp_path):
    labels = tmp_path / "labels.csv"
    labels.write_text("time_s,soh\n0,1\n")
    line = refusal("train", log, *FLAGS, "--labels", labels, "--out", tmp_path / "m.tflite")
    assert str(labels) in line
    assert "capacity_ah" in line
    assert not (tmp_path / "m.tflite").exists()


@pytest.mark.parametrize(
    ("out", "cause"),
    [("log.csv", "would overwrite"), ("no/m.tflite", "folder does not exist"), ("", "not an ordinary file")],
)
def test_bad_destination_is_refused_before_the_log_is_read(out, cause, tmp_path, capsys):
    log = tmp_path / "log.csv"
    log.write_text("not a log")
    assert main(["train", str(log), *FLAGS, "--out", str(tmp_path / out)]) == 1
    assert cause in capsys.readouterr().err
    assert log.read_text() == "not a log"
