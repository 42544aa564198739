import json
import math
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from edgesoh import Estimate
from edgesoh.errors import ConfigError
from edgesoh.gateway.metrics import Metrics
from edgesoh.health.cells import Cell, Cells
from edgesoh.link.reading import Reading

from support.board import MemoryBoard, pack_status

DOCS = Path(__file__).parents[2] / "docs"
RULES = DOCS / "deploy/alerts.yml"
ODD = '<b>=1+#/"\\ 电池'
NOW_S, DAY_S = 1.7e9, 86400
READING = Reading(
    time_s=NOW_S, voltage_v=13.2, current_a=-4.5, cell_voltages_v=(3.3, math.nan), temperatures_c=(21.0, 22.5)
)
WEAK = Cell(number=2, verdict="weak", relative_capacity=0.9, imbalance=0.01, resistance_ohm=0.002)
SOUND = Estimate(time_s=NOW_S, soh=0.95, evidence_s=NOW_S, rul_days=900)
WORN = Estimate(
    time_s=NOW_S,
    capacity_ah=78,
    soh=0.78,
    soh_low=0.76,
    soh_high=0.8,
    evidence_s=NOW_S - 100 * DAY_S,
    cycles=812.5,
    rul_cycles=2,
    rul_low=1,
    rul_high=3,
    rul_days=2,
    rul_days_low=1,
    rul_days_high=3,
    alarm=True,
    resistance_ohm=0.008,
    cells=Cells(limiting=2, usable_share=0.92, each=[WEAK]),
    warnings={"series": "the voltage does not fit"},
    bms_soh=1.0,
)


def full_board(name="house"):
    status = pack_status(name, WORN, reading=READING, reading_age_s=1.5)
    return MemoryBoard(replace(status, link=replace(status.link, lost_frames=7, device_restarts=1)))


def test_losses_are_shown_only_where_frames_are_numbered():
    assert values(full_board(), "port_lost_frames_total") == {("/dev/ttyUSB0",): 7}
    assert values(full_board(), "port_device_restarts_total") == {("/dev/ttyUSB0",): 1}
    assert values(MemoryBoard(pack_status("house")), "port_lost_frames_total") == {}


def text(board):
    return Metrics(board).render()[0].decode()


def samples(board):
    return [sample for family in text_string_to_metric_families(text(board)) for sample in family.samples]


def values(board, name):
    return {
        tuple(each.labels.values()): each.value for each in samples(board) if each.name == f"edgesoh_{name}"
    }


@pytest.fixture
def promtool(program):
    def run(*arguments, given=None):
        command = [program("promtool", "prometheus"), *arguments]
        done = subprocess.run(command, input=given, capture_output=True, encoding="utf-8")
        assert done.returncode == 0, done.stdout + done.stderr

    return run


def test_figures_are_in_base_units():
    board = full_board()
    assert values(board, "soh_ratio") == {("house",): 0.78}
    assert values(board, "capacity_coulombs") == {("house",): 280800}
    assert values(board, "remaining_life_seconds") == {("house",): 172800}
    assert values(board, "cycles_total") == {("house",): 812.5}
    assert values(board, "temperature_celsius") == {("house", "1"): 21, ("house", "2"): 22.5}
    assert values(board, "cell_voltage_volts") == {("1", "house"): 3.3}


def test_stale_reading_is_absent_while_health_and_its_age_stay():
    board = full_board()
    metrics = Metrics(board)
    assert b"edgesoh_voltage_volts" in metrics.render()[0]
    board.change("house", reading=None, reading_age_s=400.0)
    assert not re.search(b"volts|amperes|celsius", metrics.render()[0])
    assert values(board, "pack_up") == {("house",): 0}
    assert values(board, "reading_age_seconds") == {("house",): 400}
    assert values(board, "last_evidence_timestamp_seconds") == {("house",): 1691360000}


@pytest.mark.parametrize("estimate", [None, Estimate(time_s=5.0, evidence_s=4.0)])
def test_unknown_figures_are_absent_rather_than_zero(estimate):
    said = text(MemoryBoard(pack_status("house", estimate)))
    assert not re.search("edgesoh_(soh|capacity|alarm|remaining|last_|reading_age)", said)


def test_shared_port_is_counted_once():
    link = replace(pack_status("").link, unanswered=7, readings=3)
    board = MemoryBoard(pack_status("a", link=link), pack_status("b", link=replace(link, readings=5)))
    assert text(board).count("edgesoh_port_unanswered_requests_total{") == 1
    assert values(board, "port_unanswered_requests_total") == {("/dev/ttyUSB0",): 7}
    assert values(board, "readings_total") == {("a",): 3, ("b",): 5}


def test_problems_are_by_part_and_without_their_text():
    board = MemoryBoard()
    board.troubles["store"] = "the disk is full"
    assert values(board, "problem") == {("store",): 1, ("mqtt",): 0, ("http",): 0}
    assert "disk" not in text(board)


def test_odd_name_stays_text():
    assert values(full_board(ODD), "soh_ratio") == {(ODD,): 0.78}


def test_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "prometheus_client", None)
    with pytest.raises(ConfigError, match=r"edgesoh\[prometheus\]"):
        Metrics(MemoryBoard())


def test_manual_lists_exactly_the_metrics_that_exist():
    listed = re.findall(r"`(edgesoh_\w+)`", (DOCS / "prometheus.md").read_text(encoding="utf-8"))
    assert set(listed) == {each.name for each in samples(full_board())}


def test_rules_use_only_metrics_that_exist():
    used = set(re.findall(r"edgesoh_\w+", RULES.read_text()))
    assert used
    assert used <= {each.name for each in samples(full_board())}


def test_promtool_accepts_metrics_and_rules(promtool):
    promtool("check", "metrics", given=text(full_board(ODD)))
    promtool("check", "rules", RULES)


def test_each_alert_fires_on_the_real_metrics_of_a_troubled_board_and_none_on_a_sound_one(promtool, tmp_path):

    troubled = MemoryBoard(
        *full_board("worn").statuses(),
        pack_status("old", replace(SOUND, rul_days=60), reading=READING, problem="the model does not fit"),
        pack_status("mute", SOUND, problem="no answer"),
    )
    troubled.troubles["store"] = "the disk is full"
    sound = MemoryBoard(pack_status("good", SOUND, reading=READING), pack_status("new", reading=READING))
    firing = {
        "BatteryHealthLow": 'pack="worn"',
        "BatteryEndOfLifeNear": 'pack="old"',
        "BatteryCellWeak": 'pack="worn",cell="2"',
        "BatteryEvidenceOld": 'pack="worn"',
        "BatteryDescriptionWrong": 'pack="worn"',
        "BatterySilent": 'pack="mute"',
        "BatteryNotEstimated": 'pack="old"',
        "BatteryPortFlapping": 'port="/dev/ttyUSB0"',
        "EdgesohProblem": 'part="store"',
        "EdgesohDown": "",
    }
    assert list(firing) == re.findall(r"alert: (\w+)", RULES.read_text())

    def case(board, firing, up, losses_a_step):
        series = [{"series": 'up{job="edgesoh"}', "values": f"{up}+0x320"}]
        for line in re.findall("^edgesoh.*", text(board), re.MULTILINE):
            name, value = line.rsplit(" ", 1)
            step = losses_a_step if "losses" in name else 0
            first = float(value) - (NOW_S if "timestamp" in name else 0)  # promtool's clock starts at 0
            series.append({"series": name, "values": f"{first:f}+{step}x320"})
        expected = [{"labels": f'{{alertname="{name}",{rest}}}', "value": 1} for name, rest in firing.items()]
        query = 'count by (alertname, pack, cell, port, part) (ALERTS{alertstate="firing"})'
        check = {"expr": query, "eval_time": "25h", "exp_samples": expected}
        return {"interval": "5m", "input_series": series, "promql_expr_test": [check]}

    cases = [case(troubled, firing, up=0, losses_a_step=1), case(sound, {}, up=1, losses_a_step=0)]
    labels = {"pack": "worn", "severity": "warning"}
    words = {"summary": "worn is down to 78% of its rated capacity"}
    alerts = [{"exp_labels": labels, "exp_annotations": words}]
    cases[0]["alert_rule_test"] = [{"alertname": "BatteryHealthLow", "eval_time": "2h", "exp_alerts": alerts}]
    script = {"rule_files": [str(RULES)], "evaluation_interval": "1h", "tests": cases}
    (tmp_path / "test.yml").write_text(json.dumps(script))  # JSON is YAML
    promtool("test", "rules", tmp_path / "test.yml")
