import json

import numpy as np
import pytest

from edgesoh.cli import main


@pytest.fixture
def write(tmp_path):
    def write(name, life, until):
        """A 100 Ah pack that reaches 80 Ah at `life`."""
        cycle = np.arange(1.0, until + 1)
        rows = np.column_stack([cycle, 100 - 20 * cycle / life])
        np.savetxt(tmp_path / name, rows, delimiter=",", header="cycle,capacity_ah", comments="")
        return str(tmp_path / name)

    return write


def test_json_has_a_line_for_each_history(write, capsys):
    paths = [write("old.csv", 500, 400), write("new.csv", 500, 2), write("spent.csv", 500, 600)]
    like = write("sister.csv", 500, 520)
    assert main(["forecast", *paths, "--eol-ah", "80", "--like", like, "--json"]) == 0
    old, new, spent = map(json.loads, capsys.readouterr().out.splitlines())
    assert [each["history"] for each in (old, new, spent)] == paths
    assert old["rul_low"] < 100 < old["rul_high"]
    assert old["rul_cycles"] == pytest.approx(100, rel=0.15)
    assert (new["rul_cycles"], new["rul_low"], new["rul_high"]) == (None, None, None)
    assert (spent["rul_cycles"], spent["rul_low"], spent["rul_high"]) == (0, 0, 0)


@pytest.mark.parametrize(
    ("life", "until", "words"),
    [
        (500, 400, "90 % interval"),
        (500, 2, "too short"),
        (500, 600, "No life remains"),
        (1e9, 30, "at least"),
    ],
)
def test_a_person_is_told_the_answer_or_why_there_is_none(write, capsys, life, until, words):
    assert main(["forecast", write("pack.csv", life, until), "--eol-ah", "80"]) == 0
    assert words in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--eol-ah", "0.8"], "such as 80 for 80 %"),
        (["--eol-ah", "nan"], "above 0 Ah"),
        (["--eol-ah", "80", "--method", "sisters"], "--like"),
        (["--eol-ah", "80", "--like", "absent.csv"], "absent.csv"),
    ],
)
def test_bad_input_gets_one_line(write, capsys, flags, words):
    assert main(["forecast", write("pack.csv", 500, 100), *flags]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
