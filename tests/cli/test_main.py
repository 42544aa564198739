import subprocess
import sys

import pytest

from support.command import EDGESOH


def closed(streams, *words):
    line = ["sh", "-c", f'exec "$@" {streams}', "sh", *EDGESOH, *words]
    return subprocess.run(line, capture_output=True, text=True, timeout=300)


@pytest.mark.parametrize("streams", [">&-", "<&- >&- 2>&-"], ids=["output", "all"])
def test_command_does_its_work_with_closed_streams(tmp_path, streams):
    log, report = tmp_path / "log.csv", tmp_path / "report.html"
    log.write_text("time_s,current_a,voltage_v\n" + "".join(f"{10 * n},-1,3.7\n" for n in range(20)))
    done = closed(streams, "analyze", log, "--rated-ah", "2", "--chemistry", "nmc", "--report", report)
    assert (done.returncode, done.stderr) == (0, "")
    assert report.exists()


def test_error_does_not_stray_into_the_results_when_standard_error_is_closed(tmp_path):
    done = closed("2>&-", "convert", tmp_path / "absent.csv")
    assert (done.returncode, done.stdout) == (1, "")


def test_help_does_not_import_numpy():
    line = [sys.executable, "-X", "importtime", "-m", "edgesoh", "--help"]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    assert "argparse" in done.stderr and "numpy" not in done.stderr
