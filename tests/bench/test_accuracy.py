"""The harness behind `make accuracy`. The experiments themselves take minutes, and are not run here."""

import gzip
import importlib.util
import re
from pathlib import Path

import numpy as np
import pytest

from bench import forecast, reference
from bench.accuracy import command, counts, records, scoring, slices, solar
from edgesoh import Estimate, Samples
from edgesoh.errors import LogError
from edgesoh.simulate.duties import lab_cycles
from edgesoh.simulate.pack import SimulatedPack
from edgesoh.simulate.sensor import EXACT

DOCS = Path(__file__).parents[2] / "docs"
REAL_ONLY = ["counts", "slices", "records", "forecast", "lstm", "particles", "trends"]
HEADER = "time_s,current_a,voltage_v,temperature_c,cycle"


@pytest.fixture(autouse=True)
def no_data(monkeypatch):
    monkeypatch.setenv(reference.VARIABLE, "")


def simulated_cell(cycles):
    """A log and its labels, of a cell that is like NASA's."""
    simulated = SimulatedPack(reference.PACKS["nasa"], rate_c=0.75, fade_per_cycle=0.01, sensor=EXACT)
    rows, labels = [], []
    for cycle in range(1, cycles + 1):
        table = Samples.join(lab_cycles(simulated, 1)).table[:, :4]
        rows.append(np.column_stack([table, np.full(len(table), cycle)]))
        labels.append((cycle, -np.sum(np.diff(table[:, 0]) * table[1:, 1].clip(max=0)) / 3600))
    return np.vstack(rows), np.array(labels)


def save(folder, rows, labels):
    folder.mkdir(parents=True)
    np.savetxt(folder / "A.csv.gz", rows, delimiter=",", header=HEADER, comments="")
    np.savetxt(folder / "A.labels.csv", labels, delimiter=",", header="cycle,capacity_ah", comments="")


def test_every_experiment_exists_and_is_in_the_docs():
    rows = re.findall(r"^\| `([a-z-]+)` \|.*\]\((\w+\.md)?#", (DOCS / "accuracy.md").read_text(), re.M)
    listed = {name: page or "accuracy.md" for name, page in rows}
    assert listed == {name: each.page for name, each in command.EXPERIMENTS.items()}
    assert all(importlib.util.find_spec(each.module) for each in command.EXPERIMENTS.values())


@pytest.mark.parametrize("name", REAL_ONLY)
@pytest.mark.parametrize("sets", [None, [], ["nasa"]], ids=["no folder", "no set", "empty set"])
def test_missing_data_is_named_and_is_no_fault(name, sets, tmp_path, capsys):
    for each in sets or ():
        (tmp_path / each).mkdir()
    assert command.main([name] + ([] if sets is None else ["--data", str(tmp_path)])) == 0
    assert re.search(rf"Skipped nasa\w*: .*{'--data' if sets is None else tmp_path}", capsys.readouterr().out)


@pytest.mark.parametrize(
    "words", [["nonesuch"], ["counts", "--data", "no/such/folder"]], ids=["name", "folder"]
)
def test_wrong_usage_is_refused(words, capsys):
    with pytest.raises(SystemExit, match="2"):
        command.main(words)
    assert words[-1] in capsys.readouterr().err


@pytest.mark.parametrize("inner", ["", "data"])
def test_one_set_is_scored_while_another_is_skipped(inner, tmp_path, capsys):
    rows, labels = simulated_cell(4)
    labels[:, 1] += 0.04  # two points
    save(tmp_path / inner / "nasa", rows, labels)
    assert command.main(["counts", "--data", str(tmp_path)]) == 0
    out = capsys.readouterr().out
    assert "Skipped calce" in out
    rmse = re.search(r"\| NASA, 1 cells \| 4 \| 100.0 % \| 0.0 % \| ([\d.]+) \|", out)[1]
    assert float(rmse) == pytest.approx(2, abs=0.1)


def test_label_of_a_cycle_that_was_cut_short_is_a_dip(tmp_path, monkeypatch):
    rows, labels = simulated_cell(5)
    labels[2, 1] -= 0.2
    save(tmp_path / "nasa", rows, labels)
    monkeypatch.setenv(reference.VARIABLE, str(tmp_path))
    regular, dips = counts.errors("nasa", "A")
    assert regular == pytest.approx([0] * 4, abs=0.1)
    assert dips == pytest.approx([10], abs=0.1)


def test_faulty_file_fails_the_command_but_not_the_next_experiment(tmp_path, capsys):
    save(tmp_path / "nasa", [[1, 0, 4, 20, 1], [0, 0, 4, 20, 1]], [[1, 2]])
    assert command.main(["counts", "records", "--data", str(tmp_path)]) == 1
    out, err = capsys.readouterr()
    assert err == f"counts: {tmp_path}/nasa/A.csv.gz: time_s falls after 1; sort the rows\n"
    assert "# records" in out


def test_columns_are_found_by_name(tmp_path, monkeypatch):
    monkeypatch.setenv(reference.VARIABLE, str(tmp_path))
    (tmp_path / "nasa").mkdir()
    path = tmp_path / "nasa/A.csv.gz"
    path.write_bytes(
        gzip.compress(b"cycle,voltage_v,time_s,current_a,temperature_c\n1,3.5,10,-2,\n2,3.6,20,1,\n")
    )
    np.testing.assert_equal(reference.log("nasa", "A"), [[10, -2, 3.5, np.nan, 1], [20, 1, 3.6, np.nan, 2]])
    path.write_bytes(gzip.compress(f"{HEADER}\n0,1,3.5,20,2\n1,1,3.5,20,1\n".encode()))
    with pytest.raises(LogError, match="cycle is blank or falls"):
        reference.log("nasa", "A")


def test_spectra_give_one_capacity_a_cycle(tmp_path, monkeypatch):
    monkeypatch.setenv(reference.VARIABLE, str(tmp_path))
    (tmp_path / "eis_cambridge").mkdir()
    text = b"cell,cycle,capacity_ah,frequency_hz\nB,2,0.04,10\nB,2,0.04,1\nB,4,0.03,10\nA,2,0.05,10\n"
    (tmp_path / "eis_cambridge/eis.csv.gz").write_bytes(gzip.compress(text))
    found = {name: rows.tolist() for name, rows in forecast.histories("eis_cambridge").items()}
    assert found == {"B": [[2, 0.04], [4, 0.03]], "A": [[2, 0.05]]}


ESTIMATES = [
    Estimate(time_s=10, soh=0.9, soh_low=0.88, soh_high=0.92, sources={"count": 1.8}),
    Estimate(time_s=20, soh=0.8, soh_low=0.76, soh_high=0.84, sources={"curve": 1.6}),
]


def test_score_takes_no_later_estimate_and_takes_none_as_new():
    found = scoring.score(ESTIMATES, np.array([5.0, 10, 19, 30]), np.array([0.96, 0.9, 0.87, 0.8]))
    assert found == pytest.approx((np.sqrt((4**2 + 3**2) / 4), 50, (0 + 2 + 2 + 4) / 4))


def test_offer_belongs_only_to_its_own_span():
    found = scoring.offers(ESTIMATES, "count", np.array([0.0, 5, 10]), np.array([5.0, 10, 25]))
    np.testing.assert_equal(found, [np.nan, 1.8, np.nan])


def test_recovery_is_the_greatest_rise_from_an_earlier_low():
    assert records.recovery(np.array([5.0, 2, 3, 1, 2, 4, 0])) == 3


def test_slices_tell_nothing_of_capacity_by_their_length_or_time():
    rows, labels = simulated_cell(9)
    labels[5, 1] -= 0.2  # a dip
    labels[8, 1] = 1.3  # worn out
    cell, before = slices.Cell(reference.PACKS["nasa"], 1.5, rows, labels), rows.copy()
    life = cell.sliced(0)

    assert life.true_soh == pytest.approx(labels[[3, 4, 6, 7], 1] / 2)
    whole = rows[rows[:, 4] <= 3, :4]
    np.testing.assert_equal(life.samples.table[: len(whole)], whole)
    assert life.samples.current_a[len(whole) :] == pytest.approx(1.5)
    assert 1.5 * (life.ends_s - life.starts_s) / 3600 == pytest.approx([0.6] * 4, abs=0.03)
    assert life.starts_s - [whole[-1, 0], *life.ends_s[:-1]] == pytest.approx([86400] * 4)
    assert life.samples.voltage_v[-1] != cell.sliced(1).samples.voltage_v[-1]
    np.testing.assert_equal(rows, before)


def test_controller_stops_at_both_limits():
    flowing_c = solar.limited(np.array([6.0, 6, 6, -12, -12, -12, 6]), room=0.15, reserve=0.1)
    assert flowing_c == pytest.approx([6, 3, 0, -12, -3, 0, 6])


def test_solar_pack_is_filled_and_drawn_low_but_never_emptied():
    samples, simulated = solar.life(EXACT, seed=0, days=45)
    assert samples.voltage_v.max() / 16 >= solar.ABSORPTION_V - 0.001
    assert 3.0 < samples.voltage_v.min() / 16 < 3.2
    assert np.sum(np.diff(samples.time_s) >= 3600) == 1  # the outage
    assert simulated.pack == solar.PACK
