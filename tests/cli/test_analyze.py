import subprocess
import sys

import pytest

from edgesoh import analyze

from support.command import records, refusal, run
from support.script import CELL, Script, write_log

PACK = ["--rated-ah", 2, "--chemistry", "nmc"]


@pytest.fixture
def log(tmp_path):
    return write_log(tmp_path / "log.csv", Script().cycle(1.8).cycle(1.8).samples)


def test_json_lines_are_the_estimates_of_the_python_api(log):
    lines = records("analyze", log, *PACK)
    assert lines == [estimate.to_dict() for estimate in analyze(log, CELL)]
    assert {"time_s", "capacity_ah", "soh", "soh_low", "soh_high", "sources"} <= lines[0].keys()


def test_a_person_gets_a_table_and_a_conclusion(log):
    text = run("analyze", log, *PACK).stdout
    assert "count 1.80" in text
    assert "State of health 90." in text


def test_a_log_in_two_files_gives_the_same_estimates(log, tmp_path):
    samples = Script().cycle(1.8).cycle(1.8).samples
    parts = write_log(tmp_path / "a.csv", samples[:900]), write_log(tmp_path / "b.csv", samples[900:])
    assert records("analyze", *parts, *PACK) == records("analyze", log, *PACK)


def test_a_missing_file_gets_one_line(tmp_path):
    assert "absent.csv: No such file" in refusal("analyze", tmp_path / "absent.csv", *PACK)


def test_a_missing_column_gets_one_line(tmp_path):
    (tmp_path / "log.csv").write_text("time_s,voltage_v\n0,3.7\n")
    assert "current_a" in refusal("analyze", tmp_path / "log.csv", *PACK)


def test_a_series_count_that_no_sample_fits_gets_one_line(log):
    assert "--series" in refusal("analyze", log, *PACK, "--series", 4)


def test_a_missing_flag_is_a_usage_error(log):
    assert run("analyze", log).returncode == 2


def test_help_does_not_load_numpy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "edgesoh", "--help"], capture_output=True
    )
    assert b"analyze" in done.stdout
    assert b"numpy" not in done.stderr
