import numpy as np
import pytest

from edgesoh import SymbolicReference

from support.command import records, refusal, run
from support.pulsed import duties


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    paths = [tmp_path_factory.mktemp("logs") / f"{soh}.csv" for soh in (1.0, 0.9, 0.8)]
    for path in paths:
        table = duties(float(path.stem)).table[:, :3]
        np.savetxt(path, table, "%.4f", ",", header="time_s,current_a,voltage_v", comments="")
    return paths


def test_prints_a_line_a_log_with_the_chosen_settings(logs):
    new = SymbolicReference(logs[0], alphabet=3, partition=4, depth=2)
    assert records("divergence", *logs, "--alphabet", 3, "--partition", 4, "--depth", 2) == [
        {"log": str(log), "divergence": pytest.approx(new.divergence(log), abs=1e-6)} for log in logs[1:]
    ]


def test_known_soh_gives_that_of_the_other_logs(logs):
    middle, last = records("divergence", *logs, "--soh", "1,,0.8")
    assert (middle["soh"], last["soh"]) == (pytest.approx(0.9, abs=0.03), 0.8)
    assert "on 3 logs of known SoH" in run("divergence", *logs, "--soh", "1,0.9,0.8").stdout


@pytest.mark.parametrize(
    ("soh", "cause"), [("1,0.9", "2 entries for 3"), ("100,90,80", "a share"), ("1,,", "two")]
)
def test_bad_soh_is_refused(logs, soh, cause):
    assert cause in refusal("divergence", *logs, "--soh", soh)
