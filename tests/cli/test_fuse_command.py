import pytest

from support.command import records, refusal, run
from support.script import Script, write_log


def test_a_log_becomes_a_table_and_then_a_health(tmp_path):
    script, sohs = Script(30.0), [1, 0.95, 0.9, 0.85]
    for soh in sohs:
        script.ramp(5400 * soh, 1.0, (3.5, 4.2)).ramp(1800, (1.0, 0.04), 4.2).rest(600, 4.19)
        script.discharge(1.8 * soh).rest(600, 3.3)
    log, table = write_log(tmp_path / "log.csv", script.samples), tmp_path / "table.csv"
    table.write_text(run("features", log, "--rated-ah", 2, "--chemistry", "nmc", "--series", 1).stdout)

    found = records("fuse", table, "--train", table, "--segments", 1, "--weights")
    assert [each["cycle"] for each in found] == [1, 2, 3, 4]
    assert [each["soh"] for each in found] == pytest.approx(sohs, abs=0.01)
    assert sum(found[-1]["weights"].values()) == pytest.approx(1, abs=1e-3)
    assert "cc_s" in run("fuse", table, "--weights").stdout


def test_a_bad_row_is_named(tmp_path):
    (tmp_path / "t.csv").write_text("cycle,x\n2,1\n\n1,1\n")
    assert "t.csv, row 4: cycles must rise" in refusal("fuse", tmp_path / "t.csv")
