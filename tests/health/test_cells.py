import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from edgesoh import Pack, Samples, analyze, assessment
from edgesoh.cli import main
from edgesoh.cli.cells import describe_cells
from edgesoh.health.cells.delivery import Delivery
from edgesoh.health.cells.report import Usable
from edgesoh.health.count import CountSource
from edgesoh.health.source import Evidence
from edgesoh.phases import Kind
from edgesoh.simulate.duties import lab_cycles, partial_cycles
from edgesoh.simulate.pack import SimulatedPack
from edgesoh.simulate.sensor import Sensor
from tests.support.uneven import ODD, RATED_AH, SERIES, middle, misread, partial, restless, uneven_pack, whole

TELLING = pytest.mark.parametrize(
    ("chemistry", "duty"),
    [("nmc", middle), *((name, duty) for name in ("lfp", "nmc") for duty in (whole, partial, restless))],
)


@pytest.fixture(autouse=True)
def only_the_count(monkeypatch):
    monkeypatch.setattr(assessment, "SOURCES", [CountSource])


def reports(simulated, batches):
    return [estimate.cells for estimate in analyze([misread(batches)], simulated.pack)]


@cache
def life(chemistry, duty, fault):
    """The reports on a pack, and its true capacity over that of a sister with no odd cell."""
    simulated = uneven_pack(chemistry, fault, fade_per_cycle=0, fade_per_year=0)
    return reports(simulated, [*duty(simulated), simulated.rest(86400)]), simulated.soh


def ever_weak(history):
    return {cell.number for cells in history if cells for cell in cells.each if cell.verdict == "weak"}


@TELLING
@pytest.mark.parametrize("fault", ["weak", "weak, level at full"])
def test_weak_cell_is_named(chemistry, duty, fault):
    history, true_share = life(chemistry, duty, fault)
    last = history[-1]
    assert ever_weak(history) == {ODD}
    assert (last.limiting, last.each[ODD - 1].verdict) == (ODD, "weak")
    assert last.each[ODD - 1].relative_capacity == pytest.approx(0.92, abs=0.02)
    assert last.usable_share == pytest.approx(true_share, abs=0.02)


@TELLING
@pytest.mark.parametrize(("fault", "imbalance"), [("low", -0.08), ("high", 0.08)])
def test_cell_out_of_balance_limits_the_pack_but_is_not_weak(chemistry, duty, fault, imbalance):
    history, true_share = life(chemistry, duty, fault)
    last = history[-1]
    assert not ever_weak(history)
    assert (last.limiting, last.each[ODD - 1].verdict) == (ODD, "out_of_balance")
    assert last.each[ODD - 1].imbalance == pytest.approx(imbalance, abs=0.015)
    assert last.usable_share == pytest.approx(true_share, abs=0.02)


@TELLING
def test_healthy_pack_has_no_odd_cell(chemistry, duty):
    history, _ = life(chemistry, duty, "healthy")
    assert not ever_weak(history)
    assert history[-1].limiting is None
    assert {cell.verdict for cell in history[-1].each} == {"ok"}


@TELLING
def test_high_resistance_is_not_weakness(chemistry, duty):
    assert not ever_weak(life(chemistry, duty, "resistive")[0])


@pytest.mark.parametrize("chemistry", ["lfp", "nmc"])
def test_resistance_of_each_cell(chemistry):
    each = life(chemistry, restless, "resistive")[0][-1].each
    ohms = np.array([cell.resistance_ohm for cell in each])
    assert ohms[ODD - 1] / np.median(ohms) == pytest.approx(1.6, rel=0.05)
    assert [cell.number for cell in each if cell.verdict == "high_resistance"] == [ODD]


def test_resistances_match_those_of_plain_resistors():
    ohms, current_a = np.array([0.001, 0.002, 0.0015]), np.tile(np.repeat([-10.0, -60.0], 5), 20)
    cells_v = 3.7 + current_a[:, None] * ohms
    samples = Samples(np.arange(200.0), current_a, cells_v.sum(axis=1), 25.0, cells_v)
    each = analyze([samples], Pack(100, "nmc"))[-1].cells.each
    assert [cell.resistance_ohm for cell in each] == pytest.approx(ohms, rel=0.01)


def test_shallow_lfp_cycles_do_not_make_a_resistive_cell_weak():
    simulated = uneven_pack("lfp", "resistive")
    assert not ever_weak(reports(simulated, partial_cycles(simulated, 30, depth=(0.15, 0.45))))


@pytest.mark.parametrize("fault", ["healthy", "weak", "high"])
def test_lfp_on_its_plateau_is_unknown(fault):
    last = life("lfp", middle, fault)[0][-1]
    assert (last.limiting, last.usable_share) == (None, None)
    assert {(cell.verdict, cell.relative_capacity, cell.imbalance) for cell in last.each} == {
        ("unknown", None, None)
    }
    assert next(describe_cells(last)).startswith("Whether a cell is weak is unknown")


@pytest.mark.parametrize("chemistry", ["lfp", "nmc"])
def test_balancer_clears_an_imbalance_without_a_false_alarm(chemistry):
    simulated, batches = uneven_pack(chemistry, "high"), []
    for _ in range(10):
        batches.append(simulated.charge())
        socs = simulated.cell_socs
        socs[ODD - 1] = max(socs[ODD - 1] - 0.015, np.median(socs))
        simulated._cells = replace(simulated._cells, soc=socs)
        batches += [simulated.rest(3600), simulated.discharge()]
    history = reports(simulated, batches)
    assert not ever_weak(history)
    assert [history[k].each[ODD - 1].verdict for k in (1, -1)] == ["out_of_balance", "ok"]


def test_cell_that_weakens_later_is_found():
    simulated = uneven_pack("nmc", "healthy")
    batches = list(lab_cycles(simulated, 10))
    simulated.lose_capacity(0.08, cell=2)
    history = reports(simulated, [*batches, *lab_cycles(simulated, 3)])
    assert (ever_weak(history[:10]), history[-1].limiting, ever_weak(history)) == (set(), 3, {3})


@pytest.mark.parametrize(("fault", "weak"), [("weak", {ODD}), ("low", set())])
def test_gaps_and_missing_cell_voltages_do_not_mislead(fault, weak):
    simulated = uneven_pack("nmc", fault)
    samples = misread(batch for k, batch in enumerate(partial(simulated)) if k % 5 != 4)
    cells_v = samples.cell_voltages_v.copy()
    cells_v[:300] = cells_v[900:1000] = np.nan
    estimates = analyze(
        [Samples(samples.time_s, samples.current_a, samples.voltage_v, 25.0, cells_v)], simulated.pack
    )
    assert ever_weak(estimate.cells for estimate in estimates) == weak
    json.dumps([estimate.to_dict() for estimate in estimates], allow_nan=False)


@pytest.mark.parametrize("series", [2, 3, 4])
def test_short_strings(series):
    simulated = SimulatedPack(Pack(10, "nmc", series), cell_capacities=[0.88] + [1] * (series - 1))
    assert ever_weak(estimate.cells for estimate in analyze(whole(simulated), simulated.pack)) == {1}


@pytest.mark.parametrize(("series", "sensor"), [(4, Sensor(has_cell_voltages=False)), (1, Sensor())])
def test_no_cells_without_voltages_to_compare(series, sensor):
    simulated = SimulatedPack(Pack(10, "nmc", series), sensor=sensor)
    assert analyze(whole(simulated), simulated.pack)[-1].to_dict()["cells"] is None


class MeanCellSource:
    """Knows that the mean cell holds its rating."""

    name = "mean"

    def __init__(self, context):
        pass

    def observe(self, phase):
        return Evidence(RATED_AH, 1.0) if phase.kind is Kind.DISCHARGE else None


def test_tracker_hears_what_the_pack_delivers_and_sources_shows_the_mean_cell(monkeypatch):
    monkeypatch.setattr(assessment, "SOURCES", [MeanCellSource])
    simulated = uneven_pack("nmc", "low")
    last = analyze([misread(partial(simulated))], simulated.pack)[-1]
    assert last.sources == {"mean": RATED_AH}
    assert last.soh == pytest.approx(simulated.soh, abs=0.015)
    assert last.soh_low < simulated.soh < last.soh_high < 0.99


def heard_ah(delivery, names, usable, been_full=False):
    heard = delivery.correct(dict.fromkeys(names, Evidence(100.0, 1.0)), usable, 100.0, been_full=been_full)
    return [heard[name].capacity_ah for name in names]


def test_loss_that_a_count_has_taught_is_not_taken_twice():
    delivery, early, late = Delivery(), Usable(0.9, 0.9, 0.01, 1), Usable(0.81, 0.81, 0.01, 1)
    assert heard_ah(delivery, ["count", "curve", "lstm"], early) == pytest.approx([100, 100, 90])
    assert heard_ah(delivery, ["curve", "lstm"], late) == pytest.approx([90, 81])
    assert heard_ah(delivery, ["curve", "lstm"], None) == [100, 100]


def test_source_that_reads_the_lowest_cell_misses_only_its_unfilled_part():
    weak_and_low = Usable(share=0.85, filled=0.95, sigma=0.01, limiting=1)
    assert heard_ah(Delivery(), ["anchors"], weak_and_low) == pytest.approx([95])
    assert heard_ah(Delivery(), ["anchors"], weak_and_low, been_full=True) == [100]


def test_command_names_the_weak_cell(tmp_path, capsys):
    samples, log = misread(whole(uneven_pack("nmc", "weak"))), tmp_path / "pack.csv"
    names = ["time_s", "current_a", "voltage_v", "temperature_c", *(f"cell_{k + 1}_v" for k in range(SERIES))]
    np.savetxt(log, samples.table, "%.4f", ",", header=",".join(names), comments="")
    command = ["analyze", str(log), "--rated-ah", "100", "--chemistry", "nmc"]
    assert main(command) == 0
    lines = capsys.readouterr().out.splitlines()
    assert "Cell 7 is weak: it holds 8 % less than the others. Balancing will not cure that." in lines
    assert [line.split()[0] for line in lines if line.endswith("  weak")] == ["7"]
    assert main([*command, "--json"]) == 0
    cells = json.loads(capsys.readouterr().out.splitlines()[-1])["cells"]
    assert (cells["limiting"], len(cells["each"])) == (ODD, SERIES)
