import csv
import io

import pytest

import edgesoh
from edgesoh.cli import main
from edgesoh.errors import ModelError

from support.stores import PACK, batches, record

NAMES = ['<b>=1+#/"', "=1+1"]
GAP = edgesoh.Samples((), (), (), after_gap=True)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """One of its packs has no cell voltages at first."""
    folder, fed = tmp_path_factory.mktemp("store"), [*batches(), GAP]
    late = [edgesoh.Samples.from_table(samples.table[:, :4]) for samples in fed[:9]] + fed[9:]
    return folder, {name: record(folder, each, name) for name, each in zip(NAMES, (fed, late), strict=True)}


def export(capsys, folder, *flags):
    assert main(["export", "--store", str(folder), *flags]) == 0
    return capsys.readouterr().out


def test_estimates_are_rows_and_no_name_becomes_a_formula(store, capsys):
    folder, estimates = store
    rows = list(csv.DictReader(io.StringIO(export(capsys, folder))))
    expected = [
        (shown, e) for shown, name in zip([NAMES[0], "'=1+1"], NAMES, strict=True) for e in estimates[name]
    ]
    assert [(row["pack"], float(row["time_s"]), float(row["soh"])) for row in rows] == [
        (name, each.time_s, each.soh) for name, each in expected
    ]
    assert rows[0]["time_utc"].startswith("2027-01-15T")


@pytest.mark.parametrize("name", NAMES)
def test_analyze_gives_the_stored_estimates_from_exported_samples(store, capsys, tmp_path, name):
    folder, estimates = store
    text = export(capsys, folder, "--samples", "--pack", name)
    assert text.startswith("time_s,current_a,voltage_v,temperature_c,cell_1_v,cell_2_v,after_gap\n")
    (tmp_path / "log.csv").write_text(text)
    assert edgesoh.analyze(tmp_path / "log.csv", PACK) == estimates[name]


def test_training_on_exported_estimates_is_not_silent(store, capsys, tmp_path, caplog):
    (tmp_path / "own.csv").write_text(export(capsys, store[0], "--pack", NAMES[0]))
    with pytest.raises(ModelError, match="too little"):
        edgesoh.train([batches()], PACK, labels=[tmp_path / "own.csv"])
    assert "own estimates" in caplog.text


@pytest.mark.parametrize(
    ("below", "flags", "said"),
    [
        ("", ["--samples"], "has 2 packs"),
        ("", ["--pack", "x"], "no pack named 'x'"),
        ("no", [], "no store is here"),
    ],
)
def test_an_unclear_request_gets_one_line_and_no_table(store, capsys, below, flags, said):
    assert main(["export", "--store", str(store[0] / below), *flags]) == 1
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n"), said in printed.err) == ("", 1, True)
